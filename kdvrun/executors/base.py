"""The interface through which tasks are run somewhere, and the executor that runs them here."""

import errno
import os
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

from kdvrun.errors import InputError, RunError
from kdvrun.schemes.plugins import describe
from kdvrun.solver.control import Control, Stopped, Watcher

INTERRUPTED, ERROR = "interrupted", "error"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


Product = TypeVar("Product", covariant=True)


class Task(Protocol[Product]):
    """Work that ends in one file: a frozen dataclass, which may be pickled and given another file.

    What it keeps in `partial_folder(file)` is there again when it is performed after a break.
    """

    @property
    def file(self) -> Path: ...

    @property
    def cost(self) -> float:
        """Seconds, roughly."""

    def perform(self, control: Control) -> None:
        """Write the file, whole or not at all."""

    def open(self) -> Product:
        """What the file holds. Called in the process that wants it."""


@dataclass(frozen=True)
class Missing:
    """Why a task has no product."""

    status: str
    message: str


class Tracker:
    """What an executor reports to. Tasks are known by their index."""

    def __init__(
        self,
        tasks: Sequence[Task[Any]],
        receive: Callable[[int, Any], None],
        watcher: Watcher,
        stop: threading.Event,
    ) -> None:
        self.tasks, self.watcher, self.stop = tasks, watcher, stop
        self.finished: set[int] = set()
        self._receive = receive
        self._costs = [task.cost for task in tasks]
        self._shares = [0.0] * len(tasks)
        self._total, self._done = sum(self._costs), 0.0

    @property
    def begun(self) -> bool:
        return self._done > 0

    def report(self, index: int, share: float) -> None:
        self._done += (share - self._shares[index]) * self._costs[index]
        self._shares[index] = share
        self.watcher.progress(self._done / self._total, len(self.finished), len(self._costs))

    def finish(self, index: int, error: str = "") -> None:
        """The task has written its file, or else `error` says why not."""
        opened: list[Any] = []
        with suppress(Stopped), Control(self.stop).stopping_files():
            error = error or attempt(lambda: opened.append(self.tasks[index].open()))
            self._receive(index, Missing(ERROR, error) if error else opened[0])
            self.finished.add(index)
            self.report(index, 1.0)


class Executor(Protocol):
    def run(self, tracker: Tracker) -> None:
        """Start the tasks in order and see them finish. After a stop, soon return or raise it."""


def attempt(work: Callable[[], None]) -> str:
    """Do a task's work. Returns why it failed, or nothing. Only `Stopped` passes through."""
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


def perform(task: Task[Any], control: Control) -> str:
    with control.stopping_files():
        return attempt(lambda: task.perform(control))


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
    """One task after another, in this process."""

    def run(self, tracker: Tracker) -> None:
        for index, task in enumerate(tracker.tasks):
            report = partial(tracker.report, index)
            control = Control(tracker.stop, report, tracker.watcher.compiling)
            control.check()
            tracker.finish(index, perform(task, control))
