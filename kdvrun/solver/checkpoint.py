"""A scheme's state on disk. Reading one never runs code.

The file is a line of JSON, the bytes of the arrays that it names, and a CRC of both.
"""

import json
import zlib
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.options import Array
from kdvrun.storage.locking import replacing


class Unsavable(TypeError):
    """The state holds something other than arrays, numbers, text and containers of them."""


def _pack(value: Any, arrays: dict[int, tuple[Any, Array]]) -> Any:
    """An array that is held twice is stored once, so that it comes back as one."""
    if type(value) is np.ndarray or isinstance(value, np.generic):
        if value.dtype.kind in "OVT":
            raise Unsavable("an array of objects or records")
        arrays.setdefault(id(value), (value, np.asarray(value)))
        return {"array" if type(value) is np.ndarray else "scalar": str(id(value))}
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
    if not isinstance(packed, dict):
        return packed
    [(kind, content)] = packed.items()
    if kind in ("array", "scalar"):
        return arrays[content] if kind == "array" else arrays[content][()]
    if kind == "complex":
        return complex(*content)
    containers: dict[str, Any] = {"dict": dict, "list": list, "tuple": tuple}
    return containers[kind](_unpack(item, arrays) for item in content)


def write_checkpoint(path: Path, contents: dict[str, Any]) -> None:
    """It carries a checksum, so it need not wait for the disk: a torn one is ignored."""
    arrays: dict[int, tuple[Any, Array]] = {}
    outline = _pack(contents, arrays)
    layouts: dict[int, Any] = {  # the order in memory is kept, since it decides the order of sums
        key: (array.dtype.str, array.shape, "F" if array.flags.fnc else "C")
        for key, (_, array) in arrays.items()
    }
    parts: list[Any] = [json.dumps([outline, layouts]).encode() + b"\n"]
    parts += [
        array.ravel(layouts[key][2]).view(np.uint8).data for key, (_, array) in arrays.items()
    ]
    with (
        ThreadPoolExecutor(1) as aside,  # the checksum takes as long as the writing
        replacing(path, durable=False) as scratch,
        scratch.open("wb") as stream,
    ):
        crc = aside.submit(reduce, lambda crc, part: zlib.crc32(part, crc), parts, 0)
        for part in parts:
            stream.write(part)
        stream.write(crc.result().to_bytes(4))


def read_checkpoint(path: Path) -> dict[str, Any] | None:
    """None if the file is damaged."""
    stored = path.read_bytes()
    if b"\n" not in stored or zlib.crc32(memoryview(stored)[:-4]).to_bytes(4) != stored[-4:]:
        return None
    offset = stored.index(b"\n") + 1
    outline, layouts = json.loads(stored[:offset])
    arrays = {}
    for key, (dtype, shape, order) in layouts.items():
        arrays[key] = np.ndarray(shape, dtype, stored, offset, order=order).copy(order)
        offset += arrays[key].nbytes
    return _unpack(outline, arrays)
