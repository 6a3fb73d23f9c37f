"""The last release, 731d6bd, as a contender. It comes from this repository's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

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
    environment = os.environ | {"PYTHONPATH": str(_ROOT)}
    with (
        _start_server([sys.executable, "-P"], environment) as our_server,
        _start_server(*released_python()) as their_server,
    ):

        def race(arguments: dict[str, Any], turns: int) -> tuple[Timing, Timing]:
            ours, theirs = [], []
            for _ in range(turns):
                ours.append(_solve_on(our_server, arguments))
                theirs.append(_solve_on(their_server, arguments))
            return _best(ours), _best(theirs)

        yield race
