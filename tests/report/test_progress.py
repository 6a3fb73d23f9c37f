"""The progress bar, by a clock that the tests set."""

import io
import re
import sys
from types import SimpleNamespace

import pytest

from kdvrun.report import progress


def watch(monkeypatch, terminal):
    """A resumed batch jumps to 50%, and then gains 1% a second up to 80%."""
    stream, clock = io.StringIO(), SimpleNamespace(monotonic=lambda: 0.0)
    stream.isatty = lambda: terminal
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "time", clock)
    watcher = progress.TerminalWatcher()
    watcher.resuming(2)
    watcher.progress(0.0, 0, 2)
    for tick in range(1, 241):
        clock.monotonic = lambda tick=tick: tick / 8
        watcher.progress(0.5 + tick / 800, 1, 2)
    watcher.idle()
    return stream.getvalue()


def test_the_time_left_follows_the_recent_pace(monkeypatch):
    assert re.findall(r"1/2 runs, (\S+) left", watch(monkeypatch, terminal=True))[-1] == "0:20"


@pytest.mark.parametrize("forced", ["", "1"])
def test_piped_progress_is_plain_lines(monkeypatch, forced):
    monkeypatch.setenv("FORCE_COLOR", forced)
    assert watch(monkeypatch, terminal=False) == "Resuming 2 unfinished runs.\n"
