"""Opening HDF5 files that may be damaged, or open elsewhere in this process."""

import io
import math
import os
import struct
from typing import Any, BinaryIO

import numpy as np

from kdvrun.options import Array

SIGNATURE = b"\x89HDF\r\n\x1a\n"
"""The first bytes of an HDF5 file."""
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
"""How netCDF-4 begins the NAME of an array that only gives a dimension its length."""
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

_CHUNKS_AT_ONCE = 4096  # HDF5 takes over a kilobyte for each chunk of one read
_HEAP_SIGNATURE = b"GCOL\x01"
_HEADER = struct.Struct("<H6xQ")  # of the heap and of each object: a number, and a size
_FREE_SPACE = 0  # the number of the object that holds the rest of a heap


class _HeapCheckingStream(io.RawIOBase):
    """A stream that checks each global heap of an HDF5 file as the library reads it.

    HDF5 keeps text in these heaps. They have no checksum, and it can loop for ever on a damaged
    one. The layout is section III.E of the HDF5 File Format Specification.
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
        if memoryview(buffer)[: len(_HEAP_SIGNATURE)] == _HEAP_SIGNATURE:
            self._check_heap(start)
            self.stream.seek(start + count)
        return count

    def _check_heap(self, start: int) -> None:
        """Raise an OSError unless each object of the heap has a size, and ends inside it."""
        _, heap_size = self._header(start)
        at, end = start + _HEADER.size, start + heap_size
        while at + _HEADER.size <= end:
            number, size = self._header(at)
            if number != _FREE_SPACE:  # whose size already counts its header
                size = _HEADER.size + (size + 7) // 8 * 8  # padded to a multiple of 8 bytes
            if not 0 < size <= end - at:
                raise OSError("a damaged heap")
            at += size

    def _header(self, at: int) -> tuple[int, int]:
        self.stream.seek(at)
        return _HEADER.unpack(self.stream.read(_HEADER.size).ljust(_HEADER.size, b"\0"))


def open_hdf5(stream: BinaryIO) -> Any:
    """Open a stream as an `h5py.File`. HDF5 then neither locks it nor knows who else has it."""
    import h5py

    return h5py.File(_HeapCheckingStream(stream), "r")


def attribute(owner: Any, key: str) -> Any:
    """Read an attribute that is one text or number, whether h5py, netCDF or MATLAB wrote it."""
    import h5py

    found = h5py.h5a.open(owner.id, key.encode())
    shape = found.shape
    if shape is None:  # an empty attribute
        return ""
    if math.prod(shape) != 1:
        raise ValueError(f"{key} is not one value")
    array = np.zeros(shape, found.dtype)
    found.read(array)
    value = array.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def chunk_counts(dataset: Any) -> list[int]:
    """How many chunks an array has along each of its dimensions. One without chunks is one."""
    sides = zip(dataset.shape, dataset.chunks or dataset.shape, strict=True)
    return [-(-length // max(side, 1)) for length, side in sides]


def read_in_slabs(dataset: Any, field: str = "") -> Array:
    """All the values of an array, or of one of its fields, read a few chunks at a time."""
    source = dataset.fields(field) if field else dataset
    counts = chunk_counts(dataset)
    if math.prod(counts) <= _CHUNKS_AT_ONCE:
        return source[...]
    axis = int(np.argmax(counts))
    thickness = dataset.chunks[axis] * max(1, _CHUNKS_AT_ONCE * counts[axis] // math.prod(counts))
    whole_sides = (slice(None),) * axis
    starts = range(0, dataset.shape[axis], thickness)
    return np.concatenate([source[*whole_sides, at : at + thickness] for at in starts], axis)


def holds_its_numbers(dataset: Any) -> bool:
    """Whether an array is of numbers that are all in its file, and so costs as its size says."""
    if getattr(dataset, "shape", None) is None or dataset.dtype.kind not in "fiub":
        return False
    if dataset.external or dataset.is_virtual:
        return False
    if dataset.chunks:
        return bool(dataset.id.get_num_chunks() == math.prod(chunk_counts(dataset)))
    return bool(dataset.id.get_storage_size() == dataset.nbytes)
