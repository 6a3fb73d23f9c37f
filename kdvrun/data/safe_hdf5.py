"""Opening HDF5 files that may be damaged, or open elsewhere in this process."""

import io
import math
import os
import struct
from typing import Any, BinaryIO

import numpy as np

SIGNATURE = b"\x89HDF\r\n\x1a\n"
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
FAULTS = (
    OSError,
    LookupError,
    ValueError,
    TypeError,
    RuntimeError,
    OverflowError,
    AttributeError,
    struct.error,
)
"""What reading a damaged file raises."""

_HEAP = b"GCOL\x01"
_HEADER = struct.Struct("<H6xQ")  # of the heap and of each object: a number, and a size


class _Guarded(io.RawIOBase):
    """HDF5 keeps text in heaps that have no checksum, and can loop for ever on a damaged one.

    So each heap is walked here as HDF5 asks for it. The layout is section III.E of the HDF5 File
    Format Specification.
    """

    def __init__(self, stream: BinaryIO) -> None:
        self.stream = stream

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self.stream.seek(offset, whence)

    def tell(self) -> int:
        return self.stream.tell()

    def readinto(self, buffer: Any) -> int:
        start = self.stream.tell()
        count: int = self.stream.readinto(buffer)  # type: ignore[attr-defined]
        if memoryview(buffer)[: len(_HEAP)] == _HEAP:
            at, end = start + _HEADER.size, start + self._header(start)[1]
            while at + _HEADER.size <= end:
                number, size = self._header(at)
                size = _HEADER.size + (size + 7) // 8 * 8 if number else size  # 0 is free space
                if not 0 < size <= end - at:
                    raise OSError("a damaged heap")
                at += size
            self.stream.seek(start + count)
        return count

    def _header(self, at: int) -> tuple[int, int]:
        self.stream.seek(at)
        return _HEADER.unpack(self.stream.read(_HEADER.size).ljust(_HEADER.size, b"\0"))


def opened(stream: BinaryIO) -> Any:
    """An `h5py.File`. Given a stream, HDF5 neither locks the file nor knows who else has it."""
    import h5py

    return h5py.File(_Guarded(stream), "r")


def attribute(owner: Any, key: str) -> Any:
    """One text or number of a file or an array, as h5py, netCDF or MATLAB wrote it."""
    import h5py

    found = h5py.h5a.open(owner.id, key.encode())
    if (shape := found.shape) is None:
        return ""
    if math.prod(shape) != 1:
        raise ValueError(f"{key} is not one value")
    found.read(array := np.zeros(shape, found.dtype))
    value = array.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value
