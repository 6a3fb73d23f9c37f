"""The folder of compiled kernels."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

from kdvrun.storage.locking import locked, replacing

_CHECKSUM_BYTES = 32  # each file begins with the SHA-256 of the rest


def _candidates() -> Iterator[Path]:
    """The folders that could serve, best first."""
    if chosen := os.environ.get("KDVRUN_CACHE_DIR"):
        yield Path(chosen)
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if parent := os.environ.get(variable):
            yield Path(parent, "kdvrun")
    with suppress(RuntimeError):  # a user with no home
        yield Path.home() / ".cache" / "kdvrun"
    yield Path(tempfile.gettempdir(), f"kdvrun-cache-{os.getuid()}")


@cache
def cache_folder() -> Path | None:
    """The first usable folder. It holds code that will run, so it must be the user's own."""
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder.stat().st_uid == os.getuid() and os.access(folder, os.W_OK):
                return folder
    return None


def _read(path: Path) -> bytes | None:
    """The stored bytes, or None if they are missing or fail their checksum."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, contents = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(contents).digest() != checksum:
        return None
    return contents


def cached(name: str, build: Callable[[], bytes], waiting: Callable[[], None]) -> bytes:
    """The bytes stored under `name`. They come from `build` if there are none yet.

    Of several processes that miss them, one builds. The others call `waiting` meanwhile.
    """
    folder = cache_folder()
    if folder is None:
        return build()
    path = folder / name
    if found := _read(path):
        return found
    with ExitStack() as stack:
        with suppress(OSError):  # without a lock, the worst is that two processes build
            stack.enter_context(locked(path.with_suffix(".lock"), waiting))
        if found := _read(path):  # another process built it while this one waited
            return found
        built = build()
        with suppress(OSError), replacing(path) as scratch:  # a full disk only costs time
            scratch.write_bytes(hashlib.sha256(built).digest() + built)
        return built
