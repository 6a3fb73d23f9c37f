"""A scheme's state on disk. Reading one never runs code.

The file is a line of JSON, the bytes of the arrays that it names, and a CRC of both.
"""

import json
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Literal

import numpy as np

from kdvrun.options import Array
from kdvrun.storage.locking import replacing

_CRC_BYTES = 4
_UNSAVABLE_KINDS = "OVT"  # NumPy's codes for objects, records and strings of any length


class Unsavable(TypeError):
    """The state holds something other than arrays, numbers, text and containers of them."""


def _pack(value: Any, arrays: dict[int, Any]) -> Any:
    """The value as JSON, with each array or NumPy scalar replaced by its key in `arrays`.

    The key is its id, so an array that is held twice is stored once, and comes back as one.
    """
    if type(value) is np.ndarray or isinstance(value, np.generic):
        if value.dtype.kind in _UNSAVABLE_KINDS:
            raise Unsavable("an array of objects or records")
        arrays[id(value)] = value
        kind = "array" if type(value) is np.ndarray else "scalar"
        return {kind: str(id(value))}
    if type(value) is dict:
        return {"dict": [_pack(pair, arrays) for pair in value.items()]}
    if type(value) in (list, tuple):
        return {type(value).__name__: [_pack(item, arrays) for item in value]}
    if type(value) is complex:
        return {"complex": [value.real, value.imag]}
    if value is None or type(value) in (bool, int, float, str):
        return value
    raise Unsavable(f"a {type(value).__name__}")


def _unpack(packed: Any, arrays: dict[str, Array]) -> Any:
    """The value that `_pack` was given."""
    if not isinstance(packed, dict):
        return packed
    [(kind, content)] = packed.items()
    if kind == "array":
        return arrays[content]
    if kind == "scalar":
        return arrays[content][()]
    if kind == "complex":
        return complex(*content)
    containers: dict[str, Any] = {"dict": dict, "list": list, "tuple": tuple}
    return containers[kind](_unpack(item, arrays) for item in content)


def _serialise(contents: dict[str, Any]) -> list[Any]:
    """The buffers that make up the file before its CRC: the line of JSON, and then each array."""
    arrays: dict[int, Any] = {}
    outline = _pack(contents, arrays)
    layouts = {}
    buffers = []
    for key, value in arrays.items():
        array = np.asarray(value)
        # The order in memory is kept, since it decides the order of sums.
        order: Literal["C", "F"] = "F" if array.flags.fnc else "C"
        layouts[key] = (array.dtype.str, array.shape, order)
        buffers.append(array.ravel(order).view(np.uint8).data)
    header = json.dumps([outline, layouts]).encode() + b"\n"
    return [header, *buffers]


def _crc(buffers: list[Any]) -> bytes:
    crc = 0
    for buffer in buffers:
        crc = zlib.crc32(buffer, crc)
    return crc.to_bytes(_CRC_BYTES)


def write_checkpoint(path: Path, contents: dict[str, Any]) -> None:
    """Replace the checkpoint at `path`. Raises `Unsavable`.

    It does not wait for the disk: a file torn by a power cut fails its CRC, and is ignored.
    """
    buffers = _serialise(contents)
    with (
        ThreadPoolExecutor(1) as thread,  # the CRC takes as long as the writing
        replacing(path, durable=False) as scratch,
        scratch.open("wb") as stream,
    ):
        crc = thread.submit(_crc, buffers)
        for buffer in buffers:
            stream.write(buffer)
        stream.write(crc.result())


def read_checkpoint(path: Path) -> dict[str, Any] | None:
    """The contents that `write_checkpoint` was given, or None if the file is damaged."""
    stored = path.read_bytes()
    body = memoryview(stored)[:-_CRC_BYTES]
    if b"\n" not in stored or _crc([body]) != stored[-_CRC_BYTES:]:
        return None
    offset = stored.index(b"\n") + 1
    outline, layouts = json.loads(stored[:offset])
    arrays = {}
    for key, (dtype, shape, order) in layouts.items():
        arrays[key] = np.ndarray(shape, dtype, stored, offset, order=order).copy(order)
        offset += arrays[key].nbytes
    return _unpack(outline, arrays)
