"""The progress bar, by a clock that the tests set."""

import io
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import ZK

from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.folder import open_folder
from kdvrun.experiment.load import load_experiment
from kdvrun.experiment.runner import run_experiment
from kdvrun.report import progress
from kdvrun.solver.control import Watcher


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
    watcher.announce("run 2, t = 3, 384 points")
    for tick in range(1, 241):
        clock.monotonic = lambda tick=tick: tick / 8
        watcher.progress(0.5 + tick / 800, 1, 2)
    watcher.idle()
    return stream.getvalue()


def test_the_time_left_follows_the_recent_pace(monkeypatch):
    assert re.findall(r"1/2 runs, (\S+) left", watch(monkeypatch, terminal=True))[-1] == "0:20"


def test_the_bar_says_what_is_being_done(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert "left; run 2, t = 3, 384 points" in watch(monkeypatch, terminal=True)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_search_tells_its_run_its_time_and_its_points(workers):
    heard = []

    class Listener(Watcher):
        def announce(self, activity):
            heard.append(activity)

    config = ZK | {"time": {"end": 40}, "accuracy": 1e-5, "sweep": {"boost": [0, 1]}}
    options = RunOptions(workers=workers, watcher=Listener())
    with open_folder(Path("out")) as folder:
        run_experiment(load_experiment(config), folder, options)
    assert heard and all(re.fullmatch(r"run \d, t = [\d.]+, \d+ points", text) for text in heard)


@pytest.mark.parametrize("forced", ["", "1"])
def test_piped_progress_is_plain_lines(monkeypatch, forced):
    monkeypatch.setenv("FORCE_COLOR", forced)
    assert watch(monkeypatch, terminal=False) == "Resuming 2 unfinished runs.\n"
