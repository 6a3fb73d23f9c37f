"""The interface through which cases are run somewhere, and the executor that runs them here."""

import errno
import os
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from kdvrun.config.settings import Settings
from kdvrun.errors import InputError, RunError
from kdvrun.schemes.plugins import describe
from kdvrun.solver.case import solve_to_file
from kdvrun.solver.control import Control, Stopped, Watcher
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import open_result

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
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
        self.finished: dict[int, Result | str] = {}
        """Each job's result, or why it has none."""
        self._files = [job.file for job in jobs]
        self._costs = [job.cost for job in jobs]
        self._shares = [0.0] * len(jobs)
        self._total, self._done = sum(self._costs), 0.0

    @property
    def begun(self) -> bool:
        return self._done > 0

    def report(self, index: int, share: float) -> None:
        self._done += (share - self._shares[index]) * self._costs[index]
        self._shares[index] = share
        self.watcher.progress(self._done / self._total, len(self.finished), len(self._costs))

    def finish(self, index: int, error: str = "") -> None:
        """The job has written its file, or else `error` says why not."""

        def load() -> None:
            self.finished[index] = open_result(self._files[index])

        with suppress(Stopped), Control(self.stop).stopping_files():
            if error := error or attempt(load):
                self.finished[index] = error
            self.report(index, 1.0)


class Executor(Protocol):
    def run(self, jobs: Sequence[Job], tracker: Tracker) -> None:
        """Start the jobs in order and see them finish. After a stop, soon return or raise it."""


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
        place = f": {error.filename}" if error.filename else ""
        remedy = "make room" if error.errno in _NO_ROOM else "put that right"
        return (
            f"a file could not be written or read ({os.strerror(error.errno)}{place}); {remedy} "
            "and run the same command again to go on"
        )
    except (Exception, SystemExit) as error:  # a user's own scheme may raise anything
        return f"the scheme raised {describe(error)}"
    return ""


def perform(job: Job, control: Control) -> str:
    with control.stopping_files():
        return attempt(lambda: solve_to_file(job.settings, job.file, control))


def seldom(report: Callable[[Any], None], seconds: float) -> Callable[[Any], None]:
    """`report`, less the calls that come within so many seconds of the last one."""
    last = time.monotonic()

    def thinned(share: Any) -> None:
        nonlocal last
        if time.monotonic() - last > seconds:
            last = time.monotonic()
            report(share)

    return thinned


class InProcess:
    """One job after another, in this process."""

    def run(self, jobs: Sequence[Job], tracker: Tracker) -> None:
        for index, job in enumerate(jobs):
            report = partial(tracker.report, index)
            control = Control(tracker.stop, report, tracker.watcher.compiling)
            control.check()
            tracker.finish(index, perform(job, control))
