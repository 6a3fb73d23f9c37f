"""Python warnings that point at the user's own call."""

import sys
import warnings
from types import FrameType

from kdvrun.notices import Notice
from kdvrun.solver.control import Watcher


def warn_caller(*messages: Notice | str) -> None:
    """Issue a warning for each message, which points at the line that called kdvrun."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and _is_in_kdvrun(frame):
        level += 1
        frame = frame.f_back
    for message in messages:
        warnings.warn(str(message), stacklevel=level)


def _is_in_kdvrun(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("kdvrun.")


class WarningWatcher(Watcher):
    """A watcher that shows no progress, and turns notices into Python warnings."""

    def warn(self, notice: Notice) -> None:
        warn_caller(notice)
