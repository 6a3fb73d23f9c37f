"""How a kernel's workspace crosses from Python to machine code.

A workspace is a nested NamedTuple of C-contiguous arrays, floats and integers. It travels as a
table of 64-bit words: a number is one word; an array is its address and then its shape.
"""

import struct
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from kdvrun.options import Array

Binder: TypeAlias = Callable[[Any], dict[str, Callable[[float, float, int, int], int]]]
"""From a workspace to a module's entries by name, which then take (t0, dt, first, count)."""

_CACHE_LINE = 64  # bytes
_ITEM = 8  # bytes in a float

GAP = 64
"""Unused entries after each vector. A compiled loop goes scalar if its arrays lie closer together.
That changes the order of its sums, so results would depend on where memory was allocated."""


def _address(array: Array) -> int:
    return array.__array_interface__["data"][0]


def words(value: Any) -> Iterator[int]:
    """The table of words for a workspace. `views` reads it back."""
    if isinstance(value, tuple):
        for item in value:
            yield from words(item)
    elif isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        yield _address(value)
        yield from value.shape
    elif isinstance(value, float):
        yield struct.unpack("q", struct.pack("d", value))[0]  # the same bits
    else:
        yield int(value)


def skeleton(value: Any) -> Any:
    """A workspace of the same types that holds no data."""
    if isinstance(value, tuple):
        return type(value)(*map(skeleton, value))
    if isinstance(value, np.ndarray):
        return np.zeros((1,) * value.ndim, value.dtype)
    return 0.0 if isinstance(value, float) else 0


def aligned_zeros(size: int, first: int = 0) -> Array:
    """Zeros whose element `first` starts a cache line, where vector loops run fastest."""
    memory = np.zeros(size + GAP + _CACHE_LINE // _ITEM)
    bytes_to_next_line = -(_address(memory) + _ITEM * first) % _CACHE_LINE
    skip = bytes_to_next_line // _ITEM
    return memory[skip : skip + size]
