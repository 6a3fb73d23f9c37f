"""Which workers of a Dask cluster can be given work, and whether more are to be expected."""

import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary, ref

from kdvrun.executors import link
from kdvrun.executors.link import GO_ON, Broken, Link

FIRST_WORKER_SECONDS = 5.0
NEXT_WORKER_SECONDS = 60.0
"""How long a cluster that starts no workers of its own may be without any."""
ENDED_SECONDS = 15.0
"""A batch job whose workers have all been gone so long has ended, and is not just restarting."""
QUEUE_SECONDS = 30.0
"""While there are no workers, the batch system is asked about their jobs so often."""

_FALSE_STARTS = 3  # times in a row that jobs may end without a worker
_LISTINGS = {"sbatch": ["squeue", "-h", "-j"], "qsub": ["qstat"]}
_GONE = ("invalid job id", "unknown job id", "job has finished")

_sightings: WeakKeyDictionary[Any, dict[Any, tuple[Any, float]]] = WeakKeyDictionary()
"""For each cluster object, by their names, its jobs and when they were last seen to work.
The references are weak, since a cluster does not close cleanly while a job of its own is held."""


def _has_left_the_queue(job: Any) -> bool:
    """False unless Slurm or PBS says so plainly."""
    with suppress(AttributeError, KeyError, TypeError, OSError, subprocess.TimeoutExpired):
        command = [*_LISTINGS[job.submit_command], job.job_id]
        said = subprocess.run(command, capture_output=True, text=True, timeout=10)
        if said.returncode == 0:
            return not said.stdout.strip()
        return any(words in said.stderr.lower() for words in _GONE)
    return False


class Crew:
    def __init__(self, connection: Link, note: Callable[[str], None]) -> None:
        self.link, self.note = connection, note
        self.live: dict[str, int] = {}
        """The threads of each worker that answers, by its address."""
        self.silent: set[str] = set()
        self._manager = connection.client.cluster  # such as dask-jobqueue's
        self._staffed, self._patience = time.monotonic(), FIRST_WORKER_SECONDS
        self._said_waiting = self._jobs_ended = False
        self._asked, self._false_starts = time.monotonic(), 0

    def count(self) -> None:
        """Raises `Broken` if there are no workers, and none will come."""
        workers = self.link.query("identity")["workers"]
        newest = max((worker["last_seen"] for worker in workers.values()), default=0)
        since = newest - link.SILENT_SECONDS
        self.live = {key: w["nthreads"] for key, w in workers.items() if w["last_seen"] >= since}
        silent = workers.keys() - self.live
        for address in sorted(silent - self.silent):
            self.note(f"the worker {address} does not answer; its work goes to the others")
        self.silent = silent
        if hasattr(self._manager, "worker_spec"):
            self._drop_ended_jobs({str(worker["name"]) for worker in workers.values()})
        if workers:
            self._staffed, self._patience = time.monotonic(), NEXT_WORKER_SECONDS
            self._said_waiting, self._jobs_ended, self._false_starts = False, False, 0
        else:
            self._do_without()

    def _drop_ended_jobs(self, present: set[str]) -> None:
        """Dask keeps them in its plan, and so would neither replace them nor admit to none."""
        manager, now, ended = self._manager, time.monotonic(), []
        seen = _sightings.setdefault(manager, {})
        if ask := not present and now - self._asked > QUEUE_SECONDS:
            self._asked = now
        unseen = False
        for name, spec in list(manager.worker_spec.items()):
            job = manager.workers.get(name)
            members = {f"{name}{suffix}" for suffix in spec.get("group", [""])}
            if job is not None and members & present:
                seen[name] = ref(job), now
            elif name in seen and job in (None, seen[name][0]()):
                ended += [name] * (now - seen[name][1] > ENDED_SECONDS)
            elif ask and _has_left_the_queue(job):
                ended, unseen = [*ended, name], True
        self._false_starts += unseen
        if ended:
            self._jobs_ended = True
            for name in ended:
                seen.pop(name, None)
            with suppress(Exception):  # the plan has changed even if the queue complains
                manager.sync(manager.scale_down, ended)

    def _do_without(self) -> None:
        address, manager = self.link.address, self._manager
        adaptive = getattr(manager, "_adaptive", None)
        coming = getattr(manager, "plan", None) or getattr(adaptive, "periodic_callback", None)
        if self._false_starts >= (_FALSE_STARTS if coming else 1):
            raise Broken(
                "the cluster's jobs have ended without giving a worker; read their logs, start "
                f"more, and {GO_ON}"
            )
        if not coming and self._jobs_ended:
            raise Broken(
                "the cluster's jobs have ended, perhaps at their walltime, and the work so far "
                f"is saved; start more, or let `cluster.adapt` do so, and {GO_ON}"
            )
        if not coming and time.monotonic() - self._staffed > self._patience:
            raise Broken(
                f"the scheduler at {address} has no workers; start some with `dask worker "
                f"{address}` and run the same command again"
            )
        if not self._said_waiting:
            self._said_waiting = True
            self.note(f"the scheduler at {address} has no workers; waiting for one")
