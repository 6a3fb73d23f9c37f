"""A checksum of each value of a result, which holds however the file is packed or added to."""

import json
import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from kdvrun.data.safe_hdf5 import attribute
from kdvrun.options import Array
from kdvrun.storage.seal import BLOCK_BYTES, between_blocks

DOUBLE = np.dtype("<f8")


class Inventory:
    """The CRC-32 of each attribute and array. Its text keeps one length while the arrays fill."""

    def __init__(
        self, attributes: Mapping[str, Any], shapes: Mapping[str, tuple[int, ...]]
    ) -> None:
        self.shapes = shapes
        self.sums = dict.fromkeys(shapes, 0) | {
            key: zlib.crc32(value.encode() if isinstance(value, str) else struct.pack("<d", value))
            for key, value in attributes.items()
        }

    def add(self, key: str, rows: Any) -> Array:
        """Count the next frames or samples of an array, and return them as they are stored."""
        values = np.ascontiguousarray(rows, DOUBLE)
        self.sums[key] = zlib.crc32(values.data, self.sums[key])
        return values

    def entry(self, key: str) -> list[Any]:
        return [f"{self.sums[key]:08x}", *self.shapes.get(key, ())]

    def text(self) -> str:
        return json.dumps({key: self.entry(key) for key in self.sums}, separators=(",", ":"))


def first_changed(file: Any, listed: Mapping[str, list[Any]]) -> str | None:
    """The name of a listed attribute or array that is gone from an open HDF5 file, or differs."""
    for key, entry in listed.items():
        shape = tuple(entry[1:])
        if not shape and key in file.attrs:
            found = Inventory({key: attribute(file, key)}, {})
        elif shape and key in file and (array := file[key]).shape == shape:
            found, sideways = Inventory({}, {key: shape}), key == "gauge_u"
            length = shape[sideways]
            stride = 1 + BLOCK_BYTES * length // (DOUBLE.itemsize * math.prod(shape) + 1)
            for at in range(0, length, stride):
                rows = slice(at, at + stride)
                found.add(key, array[:, rows].T if sideways else array[rows])
                between_blocks.get()()
        else:
            return key
        if found.entry(key) != entry:
            return key
    return None
