"""The worker's side of a task, which is the same in the local pool and on a cluster."""

import threading
from abc import ABC, abstractmethod
from typing import Any, ClassVar

from kdvrun.executors.base import Task, perform, throttled
from kdvrun.executors.events import Compiling, Progress
from kdvrun.executors.failures import Failure
from kdvrun.executors.pickling import unpickle_task
from kdvrun.solver.control import Control


class Performer(ABC):
    """Unpickles tasks in a worker, performs them, and reports how they are going."""

    report_seconds: ClassVar[float]
    """The shortest time between two reports. Those that come sooner are dropped."""
    unloadable_advice: ClassVar[str]
    """What the user can do about a task that cannot be unpickled here."""

    def __init__(self) -> None:
        self.stop = threading.Event()
        """Once it is set, the task saves its work and raises `Stopped`."""
        self._activity = ""
        self._send_if_due = throttled(self.send, self.report_seconds)

    def perform(self, pickled: bytes) -> Failure | None:
        """Do a task's work, and return why it failed, if it did. Raises `Stopped`."""
        task = unpickle_task(pickled, self.unloadable_advice)
        if isinstance(task, Failure):
            return task
        self._activity = ""
        control = Control(
            self.stop,
            report=lambda share: self.report(Progress(share, self._activity)),
            compiling=lambda: self.report(Compiling()),
            announce=self._note_activity,
        )
        return perform(self.prepare(task), control)

    def _note_activity(self, activity: str) -> None:
        self._activity = activity

    def prepare(self, task: Task[Any]) -> Task[Any]:
        """The task as this worker is to perform it."""
        return task

    def report(self, event: Progress | Compiling) -> None:
        """Pass on an event. The task calls this between bursts, and while it awaits a kernel."""
        self._send_if_due(event)

    @abstractmethod
    def send(self, event: Progress | Compiling) -> None:
        """Send an event to the command."""
