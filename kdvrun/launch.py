"""The start of the command line, which answers SIGINT and SIGTERM before its slow imports."""

import os
import signal
import sys
from contextlib import suppress
from types import FrameType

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
    """Leaving at once is safe, since every file appears whole or not at all."""
    global _raised
    if not _raised and _in_a_command(frame):
        _raised = True
        raise KeyboardInterrupt
    with suppress(OSError, RuntimeError):
        os.write(2, b"Interrupted. Run the same command again to resume.\n")
        sys.stdout.flush()
    os._exit(130)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    from kdvrun import cli

    cli.main()
