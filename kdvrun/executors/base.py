"""The interface through which tasks are run somewhere, and the executor that runs them here."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

from kdvrun.executors.failures import Failure, attempt
from kdvrun.notices import Notice
from kdvrun.solver.control import Control, Stopped, Watcher

INTERRUPTED = "interrupted"
ERROR = "error"

Product = TypeVar("Product", covariant=True)
Value = TypeVar("Value")


class Task(Protocol[Product]):
    """Work that ends in one file: a frozen dataclass, which may be pickled and given another file.

    What it keeps in `partial_folder(file)` is there again when it is performed after a break.
    """

    @property
    def file(self) -> Path: ...

    @property
    def cost(self) -> float:
        """A rough estimate of the seconds that the work takes."""

    def perform(self, control: Control) -> None:
        """Write the file, whole or not at all."""

    def open(self) -> Product:
        """Read the product from the file. This is called in the process that wants it."""


@dataclass(frozen=True)
class Missing:
    """Why a task has no product."""

    status: str
    """`ERROR` or `INTERRUPTED`."""
    message: str
    code: str = ""
    """The `Failure.code` of an error. An interrupted task has none."""


class Tracker:
    """Takes an executor's reports, and passes on the products and the overall progress.

    Tasks are known by their index.
    """

    def __init__(
        self,
        tasks: Sequence[Task[Any]],
        receive: Callable[[int, Any], None],
        watcher: Watcher,
        stop: threading.Event,
    ) -> None:
        self.tasks = tasks
        self.watcher = watcher
        self.stop = stop
        self.finished: set[int] = set()
        self._receive = receive
        self._costs = [task.cost for task in tasks]
        self._shares = [0.0] * len(tasks)
        self._total_cost = sum(self._costs)
        self._cost_done = 0.0

    @property
    def begun(self) -> bool:
        """Whether any task has made progress or ended."""
        return self._cost_done > 0

    def report(self, index: int, share: float) -> None:
        """Record that this share of a task is done."""
        self._cost_done += (share - self._shares[index]) * self._costs[index]
        self._shares[index] = share
        overall = self._cost_done / self._total_cost
        self.watcher.progress(overall, len(self.finished), len(self._costs))

    def warn(self, notice: Notice) -> None:
        self.watcher.warn(notice)

    def finish(self, index: int, failure: Failure | None = None) -> None:
        """Pass on a task's product, or its failure. A stop may break off the reading of a file."""
        with suppress(Stopped), Control(self.stop).stopping_files():
            if failure is None:
                self._receive(index, self._open(index))
            else:
                self._receive(index, _missing(failure))
            self.finished.add(index)
            self.report(index, 1.0)

    def _open(self, index: int) -> Any:
        """The task's product, or `Missing` if its file cannot be read."""
        products: list[Any] = []
        failure = attempt(lambda: products.append(self.tasks[index].open()))
        return _missing(failure) if failure else products[0]


def _missing(failure: Failure) -> Missing:
    return Missing(ERROR, failure.message, failure.code)


class Executor(Protocol):
    """Runs a tracker's tasks somewhere."""

    def run(self, tracker: Tracker) -> None:
        """Start the tasks in order and see them finish.

        After a stop it soon returns, or raises `Stopped`.
        """


def perform(task: Task[Any], control: Control) -> Failure | None:
    """Do a task's work in this process, and return why it failed, if it did. Raises `Stopped`."""
    with control.stopping_files():
        return attempt(lambda: task.perform(control))


def throttled(report: Callable[[Value], None], seconds: float) -> Callable[[Value], None]:
    """Wrap `report` so that calls within `seconds` of the last one that passed are dropped."""
    last = time.monotonic()

    def report_if_due(value: Value) -> None:
        nonlocal last
        if time.monotonic() - last > seconds:
            last = time.monotonic()
            report(value)

    return report_if_due


class InProcess:
    """The executor that runs one task after another, in this process."""

    def run(self, tracker: Tracker) -> None:
        for index, task in enumerate(tracker.tasks):
            report = partial(tracker.report, index)
            watcher = tracker.watcher
            control = Control(tracker.stop, report, watcher.compiling, watcher.announce)
            control.check()
            tracker.finish(index, perform(task, control))
