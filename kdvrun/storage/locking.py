"""Locks between processes, and files that appear whole or not at all."""

import errno
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from kdvrun.errors import InputError

try:
    import fcntl
except ImportError:  # all work passes through this module, so it speaks for signals and pipes too
    raise InputError(
        "kdvrun needs a POSIX system, and this Python has no fcntl; on Windows, use WSL"
    ) from None

_ENOTSUPP = 524  # the Linux kernel's own code, which some cluster file systems let out
_UNSUPPORTED = {
    errno.ENOSYS,
    errno.ENOLCK,
    errno.EOPNOTSUPP,
    errno.ENOTSUP,
    errno.EINVAL,
    _ENOTSUPP,
}
_RETRY_SECONDS = 0.05  # between two tries for a lock


@contextmanager
def locked(path: Path, waiting: Callable[[], None]) -> Iterator[int | None]:
    """Hold an exclusive lock on `path`. Yields its descriptor, or None where there are no locks.

    `waiting` is called repeatedly while another process has the lock, and gives up by raising.
    The system drops the lock when its last holder dies, so there is no stale lock to clean up.
    """
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        yield descriptor if _acquire(descriptor, waiting) else None
    finally:
        os.close(descriptor)


def _acquire(descriptor: int, waiting: Callable[[], None]) -> bool:
    """Wait for the lock. Returns False if the file system has no locks."""
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        except BlockingIOError:
            waiting()
            time.sleep(_RETRY_SECONDS)
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
            return False


@contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[Path]:
    """Yield a scratch name that takes the place of `path` if the block ends well.

    `durable` also flushes the contents to the disk first, which guards against a power cut.
    """
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        yield scratch
        if durable:
            with scratch.open("rb") as stream:
                os.fsync(stream.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Replace a text file in one step."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
