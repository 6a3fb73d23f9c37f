"""The entry point of the command line, which handles SIGINT and SIGTERM before its slow imports."""

import gc
import os
import signal
import sys
from contextlib import suppress
from types import FrameType
from typing import Any

_EXIT_INTERRUPTED = 130  # as shells report SIGINT: 128 plus its number
_GC_THRESHOLD = 100_000  # objects between collections; imports make many, and no garbage

_interrupt_was_raised = False


def _in_a_command(frame: FrameType | None) -> bool:
    """Whether a command would see an exception. An import may swallow one, or disguise it."""
    modules = []
    while frame is not None:
        modules.append(str(frame.f_globals.get("__name__")))
        frame = frame.f_back
    importing = any(name.startswith("importlib._bootstrap") for name in modules)
    return not importing and any(name.startswith("kdvrun.cli.") for name in modules)


def _handle_signal(number: int, frame: FrameType | None) -> None:
    """Let a running command clean up after the first signal. In any other case, exit at once."""
    global _interrupt_was_raised
    if not _interrupt_was_raised and _in_a_command(frame):
        _interrupt_was_raised = True
        raise KeyboardInterrupt
    _exit_at_once()


def _handle_unraisable(report: Any) -> None:
    """Exit if the interrupt was raised in a finaliser, where Python drops it. h5py runs many."""
    if issubclass(report.exc_type, KeyboardInterrupt):
        _exit_at_once()
    sys.__unraisablehook__(report)


def _exit_at_once() -> None:
    """End the process without cleaning up. That is safe: every file appears whole or not at all."""
    with suppress(OSError, RuntimeError):
        os.write(2, b"Interrupted. Run the same command again to resume.\n")
        sys.stdout.flush()
    os._exit(_EXIT_INTERRUPTED)


def main() -> None:
    """Install the signal handlers, and only then import and run the command line."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _handle_signal)
    sys.unraisablehook = _handle_unraisable
    gc.set_threshold(_GC_THRESHOLD)
    from kdvrun.cli import main as run_command

    try:
        run_command()
    finally:
        gc.freeze()  # so that the exit does not wait for a last collection of every object
