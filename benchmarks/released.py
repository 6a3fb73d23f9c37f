"""The last release, 731d6bd, as a contender. It comes from this repository's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from benchmarks.timing import best_of

COMMIT = "731d6bd"
_ROOT = Path(__file__).parent.parent
# Reads the arguments of `kdvrun.solve` from each line, and answers with a `Timing`.
_SERVER = """
import json, sys, time, warnings
import kdvrun
warnings.simplefilter("ignore")
for line in sys.stdin:
    began = time.process_time()
    result = kdvrun.solve(**json.loads(line))
    spent = time.process_time() - began
    print(json.dumps([spent, result.seconds]), flush=True)
"""


class Timing(NamedTuple):
    whole: float
    """Seconds of the processor in `kdvrun.solve`."""
    stepping: float
    """Seconds in the scheme's steps alone."""


Race: TypeAlias = Callable[[dict[str, Any], int], tuple[Timing, Timing]]
"""Takes the arguments of `solve` and a number of turns. Returns our best timing, and theirs."""


@cache
def released_python() -> tuple[list[str], dict[str, str]]:
    """The start of a command, and its environment, that run Python with that release's kdvrun."""
    folder = _ROOT / "build" / COMMIT
    if not (folder / "pyproject.toml").exists():
        command = ["git", "-C", str(_ROOT), "archive", COMMIT]
        archive = subprocess.run(command, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder)
    return [sys.executable, "-P"], os.environ | {"PYTHONPATH": str(folder)}


def _our_python() -> tuple[list[str], dict[str, str]]:
    return [sys.executable, "-P"], os.environ | {"PYTHONPATH": str(_ROOT)}


def _start_server(python: list[str], environment: dict[str, str]) -> subprocess.Popen:
    command, pipe = [*python, "-c", _SERVER], subprocess.PIPE
    return subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, text=True)


def _solve_on(server: subprocess.Popen, arguments: dict[str, Any]) -> Timing:
    print(json.dumps(arguments), file=server.stdin, flush=True)
    return Timing(*json.loads(server.stdout.readline()))


def _best(runs: list[Timing]) -> Timing:
    return Timing(min(run.whole for run in runs), min(run.stepping for run in runs))


@contextmanager
def both_releases() -> Iterator[Race]:
    """Start a process for this kdvrun and one for the last release, and yield a race of them."""
    with (
        _start_server(*_our_python()) as our_server,
        _start_server(*released_python()) as their_server,
    ):

        def race(arguments: dict[str, Any], turns: int) -> tuple[Timing, Timing]:
            ours, theirs = [], []
            for _ in range(turns):
                ours.append(_solve_on(our_server, arguments))
                theirs.append(_solve_on(their_server, arguments))
            return _best(ours), _best(theirs)

        yield race


def race_command(arguments: list[str], turns: int) -> tuple[float, float]:
    """The least seconds of the wall clock for a whole `kdvrun` process: ours, and the release's."""

    def seconds(python: list[str], environment: dict[str, str]) -> float:
        command = [*python, "-m", "kdvrun", *arguments]
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            return time.perf_counter() - began

    pythons = {"ours": _our_python(), "theirs": released_python()}
    best = best_of(turns, {name: partial(seconds, *python) for name, python in pythons.items()})
    return best["ours"], best["theirs"]
