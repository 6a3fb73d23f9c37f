"""An experiment's folder, which one command at a time may write to."""

import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from kdvrun.errors import InputError
from kdvrun.experiment.records import MANIFEST
from kdvrun.notices import Notice
from kdvrun.storage.locking import locked

_LOCK_WAIT_SECONDS = 3.0  # the workers of a killed command have ended by then


@dataclass(frozen=True)
class Folder:
    """A folder for results, which this command has locked."""

    path: Path
    locks: tuple[int, ...]
    """The locks' descriptors. Workers inherit them, so they hold until the last has ended."""
    notices: list[Notice] = field(default_factory=list)
    """What the user has yet to be told before anything is computed here."""
    computed: set[Path] = field(default_factory=set)
    """The results computed under this lock, which `force` need not compute a second time."""


def joined(folders: Sequence[Folder]) -> Folder:
    """Several folders as one, for a batch that writes to them all."""
    return replace(folders[0], locks=tuple(lock for folder in folders for lock in folder.locks))


def default_folder(name: str) -> Path:
    """Where the results of the config with that name go, unless --out is given."""
    return Path("results", name)


@contextmanager
def open_folder(path: Path) -> Iterator[Folder]:
    """Create and lock the folder, and prove that it can be written to."""
    deadline = time.monotonic() + _LOCK_WAIT_SECONDS

    def waiting() -> None:
        if time.monotonic() > deadline:
            raise InputError(
                f"another kdvrun command is writing to {path}; wait for it to end, or choose "
                "another folder with --out"
            )

    with ExitStack() as stack:
        prove_writable(path)
        try:
            lock = stack.enter_context(locked(path / ".lock", waiting))
        except OSError as error:
            raise InputError(
                f"cannot lock the folder {path}: {error.strerror}; choose another with --out"
            ) from None
        if lock is not None:
            yield Folder(path, (lock,))
            return
        notice = Notice(
            "no-locks",
            f"the file system of {path} has no locks",
            "take care that no other kdvrun command writes to that folder until this one ends",
        )
        yield Folder(path, (), [notice])


def prove_writable(directory: Path) -> None:
    """Create a folder and write a byte in it, since permission bits miss a full disk."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=directory) as probe:
            probe.write(b"0")
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"cannot write to the folder {directory}: {reason}; put that right, or choose "
            "another with --out"
        ) from None


def sweep_scratch(directory: Path) -> None:
    """Delete the scratch files that a killed command left where results go. Needs the lock."""
    for name in ("*.h5", "*-gauges.csv", "summary.*", MANIFEST):
        for scratch in directory.glob(f".{name}.[0-9]*.tmp"):
            scratch.unlink(missing_ok=True)
