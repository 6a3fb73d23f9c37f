"""An HDF5 file that is also netCDF-4, without its numbers."""

import io
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kdvrun.data.safe_hdf5 import BARE_DIMENSION
from kdvrun.storage.result import COORDINATES, DIMENSIONS, unit_attributes


class Skeleton(io.RawIOBase):
    """What HDF5 writes around the arrays, kept in memory.

    HDF5 can crash the process after a failed write, so it is never given the disk to write to.
    """

    def __init__(self) -> None:
        self.pieces: list[tuple[int, bytes]] = []
        self.size = self._at = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self.size)[whence]
        return self._at

    def truncate(self, size: int | None = None) -> int:
        self.size = self._at if size is None else size
        return self.size

    def write(self, data: Any) -> int:
        self.pieces.append((self._at, bytes(data)))
        self._at += len(data)
        self.size = max(self.size, self._at)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        found = bytearray(len(buffer))
        for offset, piece in self.pieces:
            first, last = max(offset, self._at), min(offset + len(piece), self._at + len(found))
            if first < last:
                found[first - self._at : last - self._at] = piece[first - offset : last - offset]
        memoryview(buffer)[:] = found
        self._at += len(found)
        return len(found)


def storable(value: Any) -> Any:
    """HDF5 takes neither NUL nor a lone surrogate in text."""
    if isinstance(value, str):
        return value.replace("\0", " ").encode(errors="replace").decode()
    return value


def annotate(owner: Any, attributes: Mapping[str, Any]) -> None:
    """What `attrs.update` does, in a third of its time."""
    import h5py

    text, scalar = h5py.string_dtype(), h5py.h5s.create(h5py.h5s.SCALAR)
    for key, value in attributes.items():
        array = np.array(storable(value), text if isinstance(value, str) else None)
        kind = h5py.h5t.py_create(array.dtype, logical=True)
        h5py.h5a.create(owner, key.encode(), kind, scalar).write(array)


def reserve(file: Any, key: str, shape: tuple[int, ...], dtype: Any, chunked: bool = False) -> Any:
    """An array whose place in the file is set aside, and left unwritten. A chunk is one row."""
    import h5py

    reserved = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    reserved.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    reserved.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    reserved.set_obj_track_times(False)
    if chunked:
        reserved.set_chunk((1, *shape[1:]))
    kind, space = h5py.h5t.py_create(np.dtype(dtype), logical=True), h5py.h5s.create_simple(shape)
    return h5py.h5d.create(file.id, key.encode(), kind, space, reserved)


def name_axes(file: Any, array: Any, axes: Sequence[str], scales: dict[str, Any]) -> None:
    """As netCDF does. `scales` keeps the dimensions that the file has so far."""
    import h5py

    for index, (axis, size) in enumerate(zip(axes, array.shape, strict=True)):
        if axis not in scales:
            scales[axis] = file.create_dataset(axis, (size,), "f4").id
            h5py.h5ds.set_scale(scales[axis], f"{BARE_DIMENSION}{size:10}".encode())
        h5py.h5ds.attach_scale(array, scales[axis], index)


def labels(key: str, units: Mapping[str, str] | None) -> dict[str, str]:
    """The attributes that give xarray an array's unit and its coordinates."""
    places = {"coordinates": " ".join(COORDINATES[key])} if key in COORDINATES else {}
    return unit_attributes(key, units) | places


def lay_out(
    attributes: Mapping[str, Any],
    shapes: Mapping[str, tuple[int, ...]],
    units: Mapping[str, str] | None,
) -> tuple[Skeleton, dict[str, int]]:
    """A result file, and the offset at which each array of doubles belongs."""
    import h5py

    skeleton, offsets, scales = Skeleton(), {}, dict[str, Any]()
    # netCDF writes only to files that track the order of creation.
    with h5py.File(skeleton, "w", libver="v108", track_order=True) as file:
        annotate(file.id, attributes)
        for key, shape in shapes.items():
            array = reserve(file, key, shape, "<f8")
            name_axes(file, array, DIMENSIONS[key], scales)
            offsets[key] = array.get_offset() or 0  # an empty array lies nowhere
            annotate(array, labels(key, units))
    return skeleton, offsets
