"""Progress and warnings, on standard error."""

import sys
import time
from collections import deque
from typing import Any

from kdvrun.notices import Notice
from kdvrun.report.tables.terminal import paragraph
from kdvrun.report.wording import counted
from kdvrun.solver.control import Watcher

_QUIET_START = 0.4  # seconds; shorter work shows no bar
_REDRAW_GAP = 0.1  # seconds
# The time left comes from the pace over so many redrawings, so a resumed run's leap is forgotten.
_PACE_SAMPLES = 150
_COMPILING = "Compiling the kernels for this machine. Later runs reuse them."


def say(text: str) -> None:
    """Print a line on standard error, wrapped if that is a terminal."""
    print(paragraph(text, "  ") if sys.stderr.isatty() else text, file=sys.stderr, flush=True)


class TerminalWatcher(Watcher):
    """A bar with the time left on a terminal; when piped, plain lines for what matters."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._pace: deque[tuple[float, float]] = deque(maxlen=_PACE_SAMPLES)  # (time, share)
        self._said_compiling = False
        self._drawn_at = 0.0
        self._activity = ""

    def warn(self, notice: Notice) -> None:
        self._remove_bar()
        say(f"warning: {notice}")

    def resuming(self, cases: int) -> None:
        say(f"Resuming {counted(cases, 'unfinished run')}.")

    def compiling(self) -> None:
        self._pace.clear()  # waiting says nothing of the time left
        if not self._said_compiling:
            self._said_compiling = True
            self._remove_bar()
            say(_COMPILING)

    def announce(self, activity: str) -> None:
        self._activity = activity

    def progress(self, share: float, finished: int, total: int) -> None:
        now = time.monotonic()
        if self._pace and share < self._pace[-1][1]:  # a search has begun another run
            self._pace.clear()
        if not self._pace:
            self._pace.append((now, share))
        began, share_then = self._pace[0]
        is_quiet = self._bar is None and now - began < _QUIET_START
        if is_quiet or now - self._drawn_at < _REDRAW_GAP:
            return
        if not sys.stderr.isatty():
            return
        self._drawn_at = now
        self._pace.append((now, share))
        text = f"{finished}/{total} runs"
        if share > share_then:
            seconds_left = (now - began) * (1 - share) / (share - share_then)
            minutes, seconds = divmod(round(seconds_left), 60)
            text += f", {minutes}:{seconds:02} left"
        if self._activity:
            text += f"; {self._activity}"
        if self._bar is None:
            self._start_bar()
        self._bar.update(0, completed=share, description=text)

    def idle(self) -> None:
        self._remove_bar()
        self._pace.clear()
        self._activity = ""

    def _start_bar(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
        self._bar = Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        self._bar.add_task("", total=1.0)
        self._bar.start()

    def _remove_bar(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None
