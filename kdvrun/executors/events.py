"""What can happen to a task that was sent to a worker, as the dispatcher hears of it."""

from dataclasses import dataclass
from typing import TypeAlias

from kdvrun.executors.failures import Failure


@dataclass(frozen=True)
class Progress:
    """This share of the task is done, and this is what it is doing."""

    share: float
    activity: str = ""


@dataclass(frozen=True)
class Compiling:
    """The task is waiting for the compiler."""


@dataclass(frozen=True)
class Saved:
    """A checkpoint has arrived that is further on than any earlier one of the task."""


@dataclass(frozen=True)
class Finished:
    """The task's file is in its place, or else the task has failed for good."""

    failure: Failure | None = None


@dataclass(frozen=True)
class Lost:
    """The task came to nothing, but another try may succeed."""

    failure: Failure
    """What to report if this was its last try."""


Event: TypeAlias = Progress | Compiling | Saved | Finished | Lost
