"""Where tasks, such as cases, run: in this process, in a pool, or on Dask.

`base` has the interface, and `failures` says why a task failed. The `Dispatcher` in `dispatch`
queues tasks for other processes, and hears their `events`. In each of those a `Performer` does the
work. There are two kinds:

                the command's side       the worker's side
    local pool  `pool.LocalWorkers`      `worker`
    Dask        `cluster.DaskFutures`    `remote`
"""
