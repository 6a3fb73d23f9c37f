"""How a running case is watched and stopped."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from kdvrun.schemes.native.loader import while_compiling
from kdvrun.storage.seal import between_blocks

GRACE = 1.2
"""Seconds in which a case may save a checkpoint after a stop."""


class Stopped(Exception):
    """A run was asked to stop, and has saved what it could."""


@dataclass(frozen=True)
class Control:
    """Given to a case, which calls it between bursts."""

    stop: threading.Event = field(default_factory=threading.Event)
    report: Callable[[float], None] = lambda share: None
    """Takes the share of the case that is done."""
    compiling: Callable[[], None] = lambda: None

    def check(self) -> None:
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

    def compiling(self) -> None:
        """Called again and again while a case waits for the compiler."""

    def resuming(self, cases: int) -> None:
        """So many cases go on from their checkpoints."""

    def note(self, text: str) -> None:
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
    stop, over, overdue = threading.Event(), threading.Event(), threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return
    signalled = False

    def handle(number: int, frame: object) -> None:
        nonlocal signalled
        if not signalled:  # a handler can interrupt itself, and `set` would then deadlock
            signalled = True
            stop.set()
            watchdog.start()
        elif overdue.is_set() and not leaving:
            raise KeyboardInterrupt

    def insist() -> None:
        while not over.wait(GRACE + 0.4):  # Python drops an exception raised in a finaliser
            overdue.set()
            signal.pthread_kill(main_thread, signal.SIGINT)

    main_thread, leaving = threading.get_ident(), False
    watchdog = threading.Thread(target=insist, daemon=True)
    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        leaving = True
        over.set()
        if signalled:
            watchdog.join()
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
