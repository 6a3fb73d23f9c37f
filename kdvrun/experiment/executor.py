"""The interface through which cases are run somewhere, and the executor that runs them here."""

import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Protocol

from kdvrun.config.settings import Settings
from kdvrun.errors import InputError, RunError
from kdvrun.experiment.case import solve_to_file
from kdvrun.experiment.control import Control, Stopped, Watcher
from kdvrun.schemes.plugins import describe

_SEARCH_SECONDS = 0.3  # a guess for a case whose grid is still to be chosen


@dataclass(frozen=True)
class Job:
    settings: Settings
    file: Path

    @property
    def cost(self) -> float:
        """Seconds, roughly."""
        settings = self.settings
        points, step = settings.domain.points, settings.time.step
        if points is None or step is None:
            return _SEARCH_SECONDS
        return 0.01 + settings.scheme.cost(points) * settings.time.length / step


class Tracker:
    """What an executor reports to. Jobs are known by their index."""

    def __init__(self, jobs: Sequence[Job], watcher: Watcher, stop: threading.Event) -> None:
        self.watcher, self.stop = watcher, stop
        self.errors: dict[int, str] = {}
        self.finished: set[int] = set()
        self._costs = [job.cost for job in jobs]
        self._shares = [0.0] * len(jobs)
        self._total, self._done = sum(self._costs), 0.0

    def report(self, index: int, share: float) -> None:
        self._done += (share - self._shares[index]) * self._costs[index]
        self._shares[index] = share
        self.watcher.progress(self._done / self._total, len(self.finished), len(self._costs))

    def finish(self, index: int, error: str = "") -> None:
        """The job has written its file, or else `error` says why not."""
        self.finished.add(index)
        if error:
            self.errors[index] = error
        self.report(index, 1.0)


class Executor(Protocol):
    def run(self, jobs: Sequence[Job], tracker: Tracker) -> None:
        """Start the jobs in order. Return when all have finished, or soon after a stop."""


def attempt(work: Callable[[], None]) -> str:
    """Do a job's work. Returns why it failed, or nothing. Only `Stopped` passes through."""
    try:
        work()
    except Stopped:
        raise
    except (InputError, RunError) as error:
        return str(error)
    except MemoryError:
        return "the memory ran out; use fewer domain.points or fewer --workers"
    except OSError as error:
        if error.errno is None:
            return describe(error)
        return (
            f"a file could not be written or read ({os.strerror(error.errno)}); make room or "
            "put that right, and run the same command again to go on"
        )
    except Exception as error:  # a user's own scheme may raise anything
        return f"the scheme raised {describe(error)}"
    return ""


def perform(job: Job, control: Control) -> str:
    return attempt(lambda: solve_to_file(job.settings, job.file, control))


class InProcess:
    """One job after another, in this process."""

    def run(self, jobs: Sequence[Job], tracker: Tracker) -> None:
        for index, job in enumerate(jobs):
            if tracker.stop.is_set():
                return
            report = partial(tracker.report, index)
            try:
                error = perform(job, Control(tracker.stop, report, tracker.watcher.compiling))
            except Stopped:
                return
            tracker.finish(index, error)
