"""How a running case is watched and stopped."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


class Stopped(Exception):
    """A run was asked to stop, and has saved what it could."""


@dataclass(frozen=True)
class Control:
    """Given to a case, which calls it between bursts."""

    stop: threading.Event = field(default_factory=threading.Event)
    report: Callable[[float], None] = lambda share: None
    """Takes the share of the case that is done."""
    compiling: Callable[[], None] = lambda: None

    def wait_for_compiler(self) -> None:
        if self.stop.is_set():
            raise Stopped
        self.compiling()


class Watcher:
    """Hears how a batch of cases is going. This one ignores it."""

    def progress(self, share: float, finished: int, total: int) -> None:
        """`share` is of the estimated work; the counts are of cases."""

    def compiling(self) -> None:
        """Called again and again while a case waits for the compiler."""

    def note(self, text: str) -> None:
        """Something that the user should know now."""

    def idle(self) -> None:
        """The batch has ended."""


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """An event that SIGINT and SIGTERM set, so that work stops between steps.

    A second signal does not wait, in case a user's own step never returns.
    """
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def handle(number: int, frame: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
