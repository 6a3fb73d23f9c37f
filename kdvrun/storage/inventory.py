"""A checksum of each value of a result, which holds however the file is packed or added to."""

import json
import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from kdvrun.data.safe_hdf5 import attribute, holds_its_numbers
from kdvrun.options import Array
from kdvrun.storage.seal import BLOCK_BYTES, allow_stop

DOUBLE = np.dtype("<f8")


class Inventory:
    """The CRC-32 of each attribute and array of a result, which its `contents` attribute lists."""

    def __init__(
        self, attributes: Mapping[str, Any], shapes: Mapping[str, tuple[int, ...]]
    ) -> None:
        self._shapes = shapes
        self._checksums = dict.fromkeys(shapes, 0)
        for key, value in attributes.items():
            data = value.encode() if isinstance(value, str) else struct.pack("<d", value)
            self._checksums[key] = zlib.crc32(data)

    def add(self, key: str, rows: Any) -> Array:
        """Add an array's next frames or samples to its checksum, and return them as stored."""
        values = np.ascontiguousarray(rows, DOUBLE)
        self._checksums[key] = zlib.crc32(values.data, self._checksums[key])
        return values

    def entry(self, key: str) -> list[Any]:
        """The checksum in hexadecimal, followed by the shape if the key is an array's."""
        return [f"{self._checksums[key]:08x}", *self._shapes.get(key, ())]

    def text(self) -> str:
        """All the entries as JSON. Its length stays the same while the arrays are added."""
        return json.dumps({key: self.entry(key) for key in self._checksums}, separators=(",", ":"))


def first_changed(file: Any, listed: Mapping[str, list[Any]]) -> str | None:
    """The name of a listed attribute or array that is gone from an open HDF5 file, or differs."""
    for key, entry in listed.items():
        shape = tuple(entry[1:])
        found = _array_entry(file, key, shape) if shape else _attribute_entry(file, key)
        if found != entry:
            return key
    return None


def _attribute_entry(file: Any, key: str) -> list[Any] | None:
    """The entry for an attribute as it is now, or None if it is gone."""
    if key not in file.attrs:
        return None
    return Inventory({key: attribute(file, key)}, {}).entry(key)


def _array_entry(file: Any, key: str, shape: tuple[int, ...]) -> list[Any] | None:
    """The entry for an array as it is now, or None if it is gone or of another kind or shape."""
    if key not in file or not holds_its_numbers(file[key]) or file[key].shape != shape:
        return None
    array, inventory = file[key], Inventory({}, {key: shape})
    # Arrays are summed in the order of time, which in `gauge_u` is the second axis.
    by_column = key == "gauge_u"
    times = shape[1] if by_column else shape[0]
    array_bytes = max(1, DOUBLE.itemsize * math.prod(shape))
    times_per_block = max(1, BLOCK_BYTES * times // array_bytes)
    for first in range(0, times, times_per_block):
        block = slice(first, first + times_per_block)
        inventory.add(key, array[:, block].T if by_column else array[block])
        allow_stop()
    return inventory.entry(key)
