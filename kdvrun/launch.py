"""The start of the command line, which answers SIGINT and SIGTERM before its slow imports."""

import gc
import os
import signal
import sys
from contextlib import suppress
from types import FrameType
from typing import Any

_raised = False


def _in_a_command(frame: FrameType | None) -> bool:
    """Whether a command would see an exception. An import may swallow one, or disguise it."""
    modules = []
    while frame is not None:
        modules.append(str(frame.f_globals.get("__name__")))
        frame = frame.f_back
    importing = any(name.startswith("importlib._bootstrap") for name in modules)
    return not importing and any(name.startswith("kdvrun.cli.") for name in modules)


def _interrupt(number: int, frame: FrameType | None) -> None:
    global _raised
    if not _raised and _in_a_command(frame):
        _raised = True
        raise KeyboardInterrupt
    _leave()


def _unraisable(report: Any) -> None:
    """Python drops an exception that is raised in a finaliser, of which h5py runs many."""
    if issubclass(report.exc_type, KeyboardInterrupt):
        _leave()
    sys.__unraisablehook__(report)


def _leave() -> None:
    """Leaving at once is safe, since every file appears whole or not at all."""
    with suppress(OSError, RuntimeError):
        os.write(2, b"Interrupted. Run the same command again to resume.\n")
        sys.stdout.flush()
    os._exit(130)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    sys.unraisablehook = _unraisable
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    from kdvrun.cli import main as run_command

    try:
        run_command()
    finally:
        gc.freeze()  # spares the exit a sweep over them all
