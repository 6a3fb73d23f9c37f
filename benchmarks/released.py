"""The first release, 4b0384b, as a contender. It comes from this repository's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

COMMIT = "4b0384b"
_ROOT = Path(__file__).parent.parent
_SERVER = """
import json, sys, time, warnings
import kdvrun
warnings.simplefilter("ignore")
for line in sys.stdin:
    began = time.process_time()
    result = kdvrun.solve(**json.loads(line))
    spent = time.process_time() - began
    print(json.dumps([spent, result.seconds, result.u[-1].tolist()]), flush=True)
"""


class Timing(NamedTuple):
    whole: float
    """Seconds of the processor in `kdvrun.solve`."""
    stepping: float
    u: list[float]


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


@contextmanager
def both_releases() -> Iterator[Callable[[dict[str, Any], dict[str, Any], int], list[Timing]]]:
    """A function that solves one problem with this kdvrun and one with the first, taking turns.

    It takes their arguments and the number of turns, and gives the best of each.
    """
    ours = [sys.executable, "-P"], os.environ | {"PYTHONPATH": str(_ROOT)}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        servers = [
            stack.enter_context(subprocess.Popen([*python, "-c", _SERVER], env=settings, **pipes))
            for python, settings in (ours, released_python())
        ]

        def ask(server: Any, arguments: dict[str, Any]) -> Timing:
            print(json.dumps(arguments), file=server.stdin, flush=True)
            return Timing(*json.loads(server.stdout.readline()))

        def race(new: dict[str, Any], old: dict[str, Any], turns: int) -> list[Timing]:
            rounds = [list(map(ask, servers, (new, old))) for _ in range(turns)]
            return [
                Timing(min(run.whole for run in runs), min(run.stepping for run in runs), runs[0].u)
                for runs in zip(*rounds, strict=True)
            ]

        yield race
