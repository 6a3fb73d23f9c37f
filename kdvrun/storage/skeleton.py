"""The metadata of an HDF5 file that is also netCDF-4, with gaps where its arrays belong."""

import io
import os
from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np

from kdvrun.data.safe_hdf5 import BARE_DIMENSION
from kdvrun.storage.result import COORDINATES, unit_attributes


class Skeleton(io.RawIOBase):
    """A file in memory that records what HDF5 writes around the arrays.

    HDF5 can crash the process after a failed write, so it is never given the disk to write to.
    """

    def __init__(self) -> None:
        self.pieces: list[tuple[int, bytes]] = []
        """Each write with its offset, in order. A later one may overlap an earlier one."""
        self.size = 0
        self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self.size}
        self._position = origins[whence] + offset
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self.size = self._position if size is None else size
        return self.size

    def write(self, data: Any) -> int:
        self.pieces.append((self._position, bytes(data)))
        self._position += len(data)
        self.size = max(self.size, self._position)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        found = bytearray(len(buffer))
        start, end = self._position, self._position + len(found)
        for offset, piece in self.pieces:
            first, last = max(offset, start), min(offset + len(piece), end)
            if first < last:
                found[first - start : last - start] = piece[first - offset : last - offset]
        memoryview(buffer)[:] = found
        self._position = end
        return len(found)

    def replace(self, old: bytes, new: bytes) -> None:
        """Change a text in the pieces to another of the same length."""
        self.pieces = [(offset, piece.replace(old, new, 1)) for offset, piece in self.pieces]

    def copy_to(self, stream: BinaryIO) -> None:
        """Write the pieces around the arrays of a real file, and give that its final size."""
        for offset, piece in self.pieces:
            stream.seek(offset)
            stream.write(piece)
        stream.truncate(self.size)


def storable(value: Any) -> Any:
    """A value that HDF5 takes as an attribute: text loses any NUL or lone surrogate."""
    if isinstance(value, str):
        return value.replace("\0", " ").encode(errors="replace").decode()
    return value


def annotate(owner: Any, attributes: Mapping[str, Any]) -> None:
    """Add attributes to a file or an array, in a third of the time of `attrs.update`."""
    import h5py

    text = h5py.string_dtype()
    scalar = h5py.h5s.create(h5py.h5s.SCALAR)
    for key, value in attributes.items():
        array = np.array(storable(value), text if isinstance(value, str) else None)
        kind = h5py.h5t.py_create(array.dtype, logical=True)
        h5py.h5a.create(owner, key.encode(), kind, scalar).write(array)


def reserve(file: Any, key: str, shape: tuple[int, ...], dtype: Any, chunked: bool = False) -> Any:
    """Create an array whose place in the file is fixed but unwritten. A chunk is one row."""
    import h5py

    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    properties.set_obj_track_times(False)
    if chunked:
        properties.set_chunk((1, *shape[1:]))
    kind = h5py.h5t.py_create(np.dtype(dtype), logical=True)
    space = h5py.h5s.create_simple(shape)
    return h5py.h5d.create(file.id, key.encode(), kind, space, properties)


def name_axes(file: Any, array: Any, axes: Sequence[str], scales: dict[str, Any]) -> None:
    """Name an array's axes as netCDF does. `scales` keeps the file's dimensions so far."""
    import h5py

    for index, (axis, size) in enumerate(zip(axes, array.shape, strict=True)):
        if axis not in scales:
            scales[axis] = file.create_dataset(axis, (size,), "f4").id
            h5py.h5ds.set_scale(scales[axis], f"{BARE_DIMENSION}{size:10}".encode())
        h5py.h5ds.attach_scale(array, scales[axis], index)


def xarray_attributes(key: str, units: Mapping[str, str] | None) -> dict[str, str]:
    """The attributes that give xarray an array's unit and its coordinates."""
    attributes = unit_attributes(key, units)
    if key in COORDINATES:
        attributes["coordinates"] = " ".join(COORDINATES[key])
    return attributes
