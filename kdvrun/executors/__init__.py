"""Where tasks, such as cases, run: in this process, in a pool, or on Dask."""
