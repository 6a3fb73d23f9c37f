"""The executor that hands tasks to workers, whether those of the local pool or of a cluster."""

import time
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from typing import Any, ClassVar

from kdvrun.errors import InputError
from kdvrun.executors.base import Task, Tracker
from kdvrun.executors.events import Compiling, Event, Finished, Lost, Progress, Saved
from kdvrun.executors.failures import Failure
from kdvrun.executors.pickling import pickle_task
from kdvrun.notices import Notice
from kdvrun.solver.control import GRACE, Control, Stopped

POLL_SECONDS = 0.1
"""The longest that `Workers.poll` waits for an event. A stop goes unnoticed for as long."""


class WorkersUnavailable(Exception):
    """No more tasks can be run. The text names the cause and the fix."""


class Workers(ABC):
    """Other processes that perform tasks, as the dispatcher sees them.

    A task is out from `send` until its `Finished` or `Lost` event. `start`, `send` and `poll` may
    raise `WorkersUnavailable`.
    """

    tries: ClassVar[int]
    """A task fails when it has been `Lost` so many times with no `Saved` in between."""
    unpicklable_advice: ClassVar[str]
    """What the user can do about a task that cannot be pickled."""

    @abstractmethod
    def start(self, tasks: Sequence[Task[Any]], warn: Callable[[Notice], None]) -> None:
        """Get ready for these tasks, which from then on are known by their index."""

    @abstractmethod
    def has_room(self) -> bool:
        """Whether another task may be sent now."""

    @abstractmethod
    def is_busy(self) -> bool:
        """Whether any task is out."""

    @abstractmethod
    def send(self, index: int, pickled: bytes) -> None:
        """Have a worker perform the task, from its checkpoint if it has one."""

    @abstractmethod
    def poll(self, check: Callable[[], None]) -> Iterator[tuple[int, Event]]:
        """Wait briefly, and yield what has happened, each event with the index of its task.

        Long work, such as the copying of a file, calls `check`, which ends it by raising `Stopped`.
        """

    @abstractmethod
    def ask_to_stop(self) -> None:
        """Have the tasks that are out save their work and end."""

    @abstractmethod
    def close(self) -> None:
        """Give up the tasks that are still out, and free what `start` took, even if it failed."""


class Dispatcher:
    """The executor that queues tasks for `Workers`, and sends lost ones again. It runs once."""

    _tracker: Tracker

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._waiting: deque[int] = deque()
        self._setbacks: Counter[int] = Counter()
        """How many times each task has been lost since it last saved progress."""

    def run(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._waiting.extend(range(len(tracker.tasks)))
        with closing(self._workers):
            try:
                self._workers.start(tracker.tasks, tracker.warn)
                self._dispatch()
            except WorkersUnavailable as error:
                self._fail_unfinished(error)
            except BaseException:  # usually `Stopped`, but the work is worth saving in any case
                self._wind_down()
                raise

    def _dispatch(self) -> None:
        """Keep the workers supplied until every task has finished. Raises `Stopped`."""
        check = Control(self._tracker.stop).check
        while self._waiting or self._workers.is_busy():
            check()
            self._supply()
            for index, event in self._workers.poll(check):
                try:
                    if isinstance(event, Finished) and not self._tracker.stop.is_set():
                        self._supply()  # or its worker would idle while the product is stored
                finally:  # a product that has arrived is kept, even if the workers are lost
                    self._handle(index, event)

    def _supply(self) -> None:
        while self._waiting and self._workers.has_room():
            self._send(self._waiting.popleft())

    def _send(self, index: int) -> None:
        pickled = pickle_task(self._tracker.tasks[index], self._workers.unpicklable_advice)
        if isinstance(pickled, Failure):
            self._tracker.finish(index, pickled)
        else:
            self._workers.send(index, pickled)

    def _handle(self, index: int, event: Event) -> None:
        match event:
            case Progress(share, activity):
                self._tracker.watcher.announce(activity)
                self._tracker.report(index, share)
            case Compiling():
                self._tracker.watcher.compiling()
            case Saved():
                self._setbacks[index] = 0
            case Finished(failure):
                self._tracker.finish(index, failure)
            case Lost(failure):
                self._retry(index, failure)

    def _retry(self, index: int, failure: Failure) -> None:
        """Put a lost task at the front of the queue, or fail it if that was its last try."""
        if self._tracker.stop.is_set():  # it ended because it was asked to
            return
        self._setbacks[index] += 1
        if self._setbacks[index] < self._workers.tries:
            self._waiting.appendleft(index)
        else:
            self._tracker.finish(index, failure)

    def _wind_down(self) -> None:
        """Give the tasks that are out `GRACE` seconds to finish or to save their work."""
        if not self._workers.is_busy():
            return
        deadline = time.monotonic() + GRACE

        def check_deadline() -> None:
            if time.monotonic() > deadline:
                raise Stopped

        self._workers.ask_to_stop()
        with suppress(Stopped, WorkersUnavailable):
            while self._workers.is_busy():
                check_deadline()
                for index, event in self._workers.poll(check_deadline):
                    self._handle(index, event)

    def _fail_unfinished(self, error: WorkersUnavailable) -> None:
        """End the remaining tasks. If none has begun, the workers given were bad input."""
        if not self._tracker.begun:
            raise InputError(str(error)) from None
        for index in range(len(self._tracker.tasks)):
            if index not in self._tracker.finished:
                self._tracker.finish(index, Failure("no-workers", str(error)))
