"""Buffers for the intermediate arrays from which weights and tables are worked out.

Those arrays take about a megabyte, and are needed again for every block of steps and every trial
run. If they were made afresh, the C library would hand their memory back to the operating system
each time, and faulting it in again would cost about as much as the arithmetic.
"""

import math
import threading

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.native.abi import aligned_zeros

_BUFFER_BYTES = 3 << 20  # enough for a chunk of weights; larger arrays are not kept


class _Buffers(threading.local):
    """Each thread's buffers, by name."""

    def __init__(self) -> None:
        self.by_name: dict[str, Array] = {}


_buffers = _Buffers()


def scratch(name: str, shape: tuple[int, ...], dtype: type = float) -> Array:
    """An uninitialised array, which is good until this thread next asks for the same name."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size > _BUFFER_BYTES:
        return np.empty(shape, dtype)
    buffer = _buffers.by_name.get(name)
    if buffer is None:  # its pages take no memory until they are used
        buffer = aligned_zeros(_BUFFER_BYTES // np.dtype(float).itemsize)
        _buffers.by_name[name] = buffer
    return np.ndarray(shape, dtype, buffer)
