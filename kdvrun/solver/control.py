"""How a running case is watched and stopped."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from kdvrun.notices import Notice
from kdvrun.schemes.native.loader import while_compiling
from kdvrun.storage.seal import between_blocks

GRACE = 1.2
"""Seconds in which a case may save a checkpoint after a stop."""
_OVERDUE = GRACE + 0.4  # seconds, which leave a case that has saved the time to return


class Stopped(Exception):
    """A run was asked to stop, and has saved what it could."""


@dataclass(frozen=True)
class Control:
    """How a running case reports its progress and learns that it should stop."""

    stop: threading.Event = field(default_factory=threading.Event)
    report: Callable[[float], None] = lambda share: None
    """Takes the share of the case that is done."""
    compiling: Callable[[], None] = lambda: None
    """Called again and again while the case waits for the compiler."""
    announce: Callable[[str], None] = lambda activity: None
    """Takes a few words on what the case is doing, which go with its next report."""

    def part(self, start: float, share: float) -> "Control":
        """The control for a stage that begins at `start` of the work and takes `share` of it."""
        return replace(self, report=lambda done: self.report(start + share * done))

    def numbered(self, run: int) -> "Control":
        """The control for one of the runs of a search."""
        return replace(self, announce=lambda activity: self.announce(f"run {run}, {activity}"))

    def report_reached(self, share: float, time: str, points: int | None) -> None:
        """Report a run's progress, with the time that it has reached and its number of points."""
        self.announce(f"{time}, {points} points")
        self.report(share)

    def silent(self) -> "Control":
        """The control for side work, which reports no progress."""
        return replace(self, report=lambda share: None, announce=lambda activity: None)

    def check(self) -> None:
        """Raise `Stopped` if a stop has been asked for."""
        if self.stop.is_set():
            raise Stopped

    def wait_for_compiler(self) -> None:
        self.check()
        self.compiling()

    @contextmanager
    def stepping(self) -> Iterator[None]:
        """Around a scheme's work: a stop ends the wait for a compiler, and NumPy keeps quiet."""
        hook = while_compiling.set(self.wait_for_compiler)
        try:
            with np.errstate(all="ignore"):  # a blow-up is reported once, as a failure
                yield
        finally:
            while_compiling.reset(hook)

    @contextmanager
    def stopping_files(self) -> Iterator[None]:
        """Let a stop break off the writing or the checking of a large file."""
        hook = between_blocks.set(self.check)
        try:
            yield
        finally:
            between_blocks.reset(hook)


class Watcher:
    """Hears how a batch of cases is going. This one ignores it."""

    def progress(self, share: float, finished: int, total: int) -> None:
        """`share` is of the estimated work; the counts are of cases."""

    def announce(self, activity: str) -> None:
        """What the case that reports next is doing, as in "run 2, t = 3.5, 384 points"."""

    def compiling(self) -> None:
        """Called again and again while a case waits for the compiler."""

    def resuming(self, cases: int) -> None:
        """So many cases go on from their checkpoints."""

    def warn(self, notice: Notice) -> None:
        """Something that the user should know now."""

    def idle(self) -> None:
        """The batch has ended."""


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """An event that SIGINT and SIGTERM set, so that work stops between steps.

    Work that is still going soon after the grace, such as a user's step that never returns, is
    ended by a KeyboardInterrupt. Further signals change nothing, since wrappers such as `timeout`
    deliver each one twice.
    """
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():  # which alone gets signals
        yield stop
        return
    handler = _SignalHandler(stop)
    numbers = (signal.SIGINT, signal.SIGTERM)
    previous = {number: signal.signal(number, handler.handle) for number in numbers}
    try:
        yield stop
    finally:
        handler.leaving = True
        handler.end_watchdog()
        for number, earlier in previous.items():
            signal.signal(number, signal.SIG_DFL if earlier is None else earlier)


class _SignalHandler:
    """Sets `stop` at the first signal, and starts a watchdog that interrupts overdue work."""

    def __init__(self, stop: threading.Event) -> None:
        self.stop = stop
        self.signalled = self.overdue = self.leaving = False
        self._work_ended = threading.Event()
        self._main_thread = threading.get_ident()
        self._watchdog = threading.Thread(target=self._interrupt_when_overdue, daemon=True)

    def handle(self, number: int, frame: object) -> None:
        if not self.signalled:  # a handler can interrupt itself, and `set` would then deadlock
            self.signalled = True
            self.stop.set()
            self._watchdog.start()
        elif self.overdue and not self.leaving:
            raise KeyboardInterrupt

    def _interrupt_when_overdue(self) -> None:
        # It signals again and again, since Python drops an exception raised in a finaliser.
        while not self._work_ended.wait(_OVERDUE):
            self.overdue = True
            signal.pthread_kill(self._main_thread, signal.SIGINT)

    def end_watchdog(self) -> None:
        self._work_ended.set()
        if self.signalled:
            self._watchdog.join()
