"""An experiment's folder, which one command at a time may write to."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from kdvrun.errors import InputError
from kdvrun.locking import locked

_PATIENCE = 3.0  # seconds; the workers of a killed command have ended by then


@dataclass(frozen=True)
class Folder:
    path: Path
    lock: int
    """The lock's descriptor. Workers inherit it, so it holds until the last of them has ended."""

    def check_room(self, needed: int) -> None:
        free = shutil.disk_usage(self.path).free
        if needed > free:
            raise InputError(
                f"the results need {needed / 1e6:.0f} MB, but {self.path} has {free / 1e6:.0f} MB "
                "free; make room, lower output.frames, or choose another folder with --out"
            )


def default_folder(name: str) -> Path:
    return Path("results", name)


@contextmanager
def open_folder(path: Path) -> Iterator[Folder]:
    """Create and lock the folder, and prove that it can be written to."""
    deadline = time.monotonic() + _PATIENCE

    def waiting() -> None:
        if time.monotonic() > deadline:
            raise InputError(
                f"another kdvrun command is writing to {path}; wait for it to end, or choose "
                "another folder with --out"
            )

    with ExitStack() as stack:
        try:
            path.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context(locked(path / ".lock", waiting))
            probe = path / f".probe.{os.getpid()}.tmp"
            try:
                probe.write_bytes(b"0")
            finally:
                probe.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot write to the folder {path}: {error.strerror}; choose another with --out"
            ) from None
        yield Folder(path, lock)
        with suppress(OSError):
            for partial in [path / ".partial", *path.glob("*/.partial")]:
                if partial.is_dir() and not any(partial.iterdir()):
                    partial.rmdir()


def sweep_scratch(directory: Path) -> None:
    """Delete the scratch files that a killed command left where results go. Needs the lock."""
    for scratch in directory.glob(".*.h5.[0-9]*.tmp"):
        scratch.unlink(missing_ok=True)
