"""The folder of compiled kernels."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

from kdvrun.storage.locking import locked, replacing


def _candidates() -> Iterator[Path]:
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
    return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None


def cached(name: str, build: Callable[[], bytes], waiting: Callable[[], None]) -> bytes:
    """The bytes stored under `name`. Of several processes that miss them, one builds."""
    folder = cache_folder()
    if folder is None:
        return build()
    path = folder / name
    if found := _read(path):
        return found
    with ExitStack() as stack:
        with suppress(OSError):  # without a lock, the worst is that two processes build
            stack.enter_context(locked(path.with_suffix(".lock"), waiting))
        if found := _read(path):
            return found
        built = build()
        with suppress(OSError), replacing(path) as scratch:  # a full disk only costs time
            scratch.write_bytes(hashlib.sha256(built).digest() + built)
        return built
