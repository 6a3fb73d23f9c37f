"""Which workers of a Dask cluster can be given work, and whether more are to be expected."""

import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary, ref

from kdvrun.executors import link
from kdvrun.executors.dispatch import WorkersUnavailable
from kdvrun.executors.failures import GO_ON
from kdvrun.executors.link import Link
from kdvrun.notices import Notice

FIRST_WORKER_SECONDS = 5.0
"""How long to wait for a first worker, where the cluster starts none of its own. It is short, since
the user has probably forgotten to start any."""
NEXT_WORKER_SECONDS = 60.0
"""How long such a cluster may be without workers once it has had some, which may be restarting."""
ENDED_SECONDS = 15.0
"""A batch job whose workers have all been gone so long has ended, and is not just restarting."""
QUEUE_SECONDS = 30.0
"""While there are no workers, the batch system is asked about their jobs so often, and no more,
since all the machine's users share it."""

_SILENCE_MARGIN = 2  # on the longest silence after which a worker has come back
_FALSE_STARTS = 3  # times in a row that jobs may end without a worker, before the setup is blamed
_LISTING_SECONDS = 10  # to wait for the batch system, during which the command does nothing else
_LISTING_COMMANDS = {"sbatch": ["squeue", "-h", "-j"], "qsub": ["qstat"]}
_NO_SUCH_JOB = ("invalid job id", "unknown job id", "job has finished")


@dataclass(frozen=True)
class _LastSeen:
    """When a batch job last had a worker."""

    job: "ref[Any]"
    """A weak reference, since a cluster does not close cleanly while a job of its own is held."""
    time: float


_last_seen: WeakKeyDictionary[Any, dict[Any, _LastSeen]] = WeakKeyDictionary()
"""For each cluster object, by the names of its jobs. A job may end between two runs on it."""


def _has_left_the_queue(job: Any) -> bool:
    """Whether Slurm or PBS says plainly that it does not have this job. In doubt, False."""
    try:
        command = [*_LISTING_COMMANDS[job.submit_command], job.job_id]
        listing = subprocess.run(command, capture_output=True, text=True, timeout=_LISTING_SECONDS)
    except (AttributeError, KeyError, TypeError):  # another batch system, or not yet submitted
        return False
    except (OSError, subprocess.TimeoutExpired):
        return False
    if listing.returncode == 0:
        return not listing.stdout.strip()
    # The exit status does not tell an unknown job from a batch system that is down.
    return any(words in listing.stderr.lower() for words in _NO_SUCH_JOB)


class ClusterWorkers:
    """The workers that a scheduler has, as of the last `refresh`."""

    def __init__(self, scheduler_link: Link, warn: Callable[[Notice], None]) -> None:
        self.live: dict[str, int] = {}
        """The number of threads of each worker that answers, by its address."""
        self.silent: dict[str, float] = {}
        """The time of the last heartbeat of each worker that has fallen silent."""
        self._allowed_silence = link.SILENT_SECONDS
        self._link = scheduler_link
        self._warn = warn
        self._cluster = scheduler_link.client.cluster  # such as dask-jobqueue's, or None
        self._give_up_at = time.monotonic() + FIRST_WORKER_SECONDS
        self._queue_asked_at = time.monotonic()
        # These three start afresh whenever there is a worker.
        self._warned_of_waiting = False
        self._jobs_ended = False
        self._false_starts = 0

    @property
    def threads(self) -> int:
        """How many tasks the live workers can run at a time."""
        return sum(self.live.values())

    def refresh(self) -> None:
        """Ask the scheduler anew. Raises `WorkersUnavailable` if it has none and none will come."""
        workers = self._link.ask_scheduler("identity")["workers"]
        self._sort_by_heartbeat(workers)
        if hasattr(self._cluster, "worker_spec"):
            self._drop_ended_jobs({str(worker["name"]) for worker in workers.values()})
        if workers:
            self._give_up_at = time.monotonic() + NEXT_WORKER_SECONDS
            self._warned_of_waiting = False
            self._jobs_ended = False
            self._false_starts = 0
        else:
            self._wait_or_give_up()

    def _sort_by_heartbeat(self, workers: dict[str, Any]) -> None:
        """Set `live` and `silent`, and warn of each worker that has fallen silent.

        Heartbeats are compared with the newest, since their times are by the scheduler's clock.
        """
        heartbeats = {address: worker["last_seen"] for address, worker in workers.items()}
        for address in self.silent.keys() & heartbeats.keys():
            # One that has come back was only busy, and its next steps may take as long.
            silence = heartbeats[address] - self.silent[address]
            self._allowed_silence = max(self._allowed_silence, _SILENCE_MARGIN * silence)

        oldest = max(heartbeats.values(), default=0) - self._allowed_silence
        silent = {address: time for address, time in heartbeats.items() if time < oldest}
        for address in sorted(silent.keys() - self.silent.keys()):
            cause = (
                f"the worker {address} does not answer; its work goes to the others as well, in "
                "case it is frozen and not just busy"
            )
            self._warn(Notice("silent-worker", cause))
        self.silent = silent
        self.live = {address: workers[address]["nthreads"] for address in workers.keys() - silent}

    def _drop_ended_jobs(self, worker_names: set[str]) -> None:
        """Take the batch jobs that have ended out of the cluster's plan.

        Dask would keep them there, and so would neither replace them nor admit to having none.
        """
        now = time.monotonic()
        ask_queue = not worker_names and now - self._queue_asked_at > QUEUE_SECONDS
        if ask_queue:
            self._queue_asked_at = now
        last_seen = _last_seen.setdefault(self._cluster, {})
        ended_after_working = []
        ended_without_worker = []
        for name, spec in list(self._cluster.worker_spec.items()):
            job = self._cluster.workers.get(name)
            its_workers = {f"{name}{suffix}" for suffix in spec.get("group", [""])}
            seen = last_seen.get(name)
            if job is not None and its_workers & worker_names:
                last_seen[name] = _LastSeen(ref(job), now)
            elif seen and (job is None or job is seen.job()):  # a new job may reuse the name
                if now - seen.time > ENDED_SECONDS:
                    ended_after_working.append(name)
            elif ask_queue and _has_left_the_queue(job):
                ended_without_worker.append(name)
        if ended_without_worker:
            self._false_starts += 1
        ended = ended_after_working + ended_without_worker
        if ended:
            self._jobs_ended = True
            for name in ended:
                last_seen.pop(name, None)
            with suppress(Exception):  # the plan has changed even if the queue complains
                self._cluster.sync(self._cluster.scale_down, ended)

    def _more_are_coming(self) -> bool:
        """Whether the cluster object has asked for workers, or is adaptive and will."""
        if getattr(self._cluster, "plan", None):
            return True
        adaptive = getattr(self._cluster, "_adaptive", None)
        return getattr(adaptive, "periodic_callback", None) is not None

    def _wait_or_give_up(self) -> None:
        """With no workers: raise `WorkersUnavailable` if none will come, or else warn once."""
        address = self._link.address
        coming = self._more_are_coming()
        most_false_starts = _FALSE_STARTS if coming else 1
        if self._false_starts >= most_false_starts:
            raise WorkersUnavailable(
                "the cluster's jobs have ended without giving a worker; read their logs, start "
                f"more, and {GO_ON}"
            )
        if not coming and self._jobs_ended:
            raise WorkersUnavailable(
                "the cluster's jobs have ended, perhaps at their walltime, and the work so far "
                f"is saved; start more, or let `cluster.adapt` do so, and {GO_ON}"
            )
        if not coming and time.monotonic() > self._give_up_at:
            raise WorkersUnavailable(
                f"the scheduler at {address} has no workers; start some with `dask worker "
                f"{address}` and run the same command again"
            )
        if not self._warned_of_waiting:
            self._warned_of_waiting = True
            cause = f"the scheduler at {address} has no workers; waiting for one"
            self._warn(Notice("waiting-for-workers", cause))
