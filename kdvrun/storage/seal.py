"""A checksum of every byte of a result file, which can be tested without HDF5.

The seal is a text attribute: a mark, then the SHA-256 of the file in which the seal's own digits
are zeros. A file that matches it is as it was written. Any other is judged by its inventory.
"""

import hashlib
import re
from collections.abc import Callable
from contextvars import ContextVar
from typing import BinaryIO

BLOCK_BYTES = 1 << 22
"""How much of a file or an array is in memory at a time."""

between_blocks: ContextVar[Callable[[], None]] = ContextVar("hook", default=lambda: None)
"""Called often while a large file is written or checked. It may raise to give that up."""

_MARK, _ZEROS = b"kdvrun-sha256:", b"0" * 64
BLANK = (_MARK + _ZEROS).decode()
_SEAL = re.compile(_MARK + b"([0-9a-f]{64})")
_HEAD_BYTES = 1 << 14  # the seal lies within these


def allow_stop() -> None:
    """Call the `between_blocks` hook, which raises if the user has asked to stop."""
    hook = between_blocks.get()
    hook()


def _find(stream: BinaryIO) -> re.Match[bytes] | None:
    stream.seek(0)
    return _SEAL.search(stream.read(_HEAD_BYTES))


def _digest(stream: BinaryIO, seal: re.Match[bytes]) -> bytes:
    """The SHA-256 of a file in hexadecimal, with the digits of its seal taken as zeros."""
    digest = hashlib.sha256(seal.string[: seal.start(1)] + _ZEROS)
    stream.seek(seal.end(1))
    while block := stream.read(BLOCK_BYTES):
        digest.update(block)
        if len(block) == BLOCK_BYTES:
            allow_stop()
    return digest.hexdigest().encode()


def fill_in(stream: BinaryIO) -> None:
    """Seal a finished file that holds `BLANK`."""
    seal = _find(stream)
    assert seal is not None
    digits = _digest(stream, seal)
    stream.seek(seal.start(1))
    stream.write(digits)


def stated(stream: BinaryIO) -> bytes | None:
    """The digits of a file's seal, untested."""
    seal = _find(stream)
    return None if seal is None else seal[1]


def is_intact(stream: BinaryIO) -> bool:
    """Whether a file has a seal, and matches it."""
    seal = _find(stream)
    return seal is not None and seal[1] == _digest(stream, seal)
