"""A scheme's state on disk: arrays, and JSON for the rest. Reading one never runs code."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.locking import replacing
from kdvrun.options import Array


class Unsavable(TypeError):
    """The state holds something other than arrays, numbers, text and containers of them."""


def _pack(value: Any, arrays: list[Array]) -> Any:
    if isinstance(value, np.ndarray | np.generic | complex):
        arrays.append(np.asarray(value))
        if arrays[-1].dtype.hasobject:
            raise Unsavable("an array of objects")
        return {"array" if isinstance(value, np.ndarray) else "scalar": len(arrays) - 1}
    if type(value) is dict:
        return {"dict": [_pack(pair, arrays) for pair in value.items()]}
    if type(value) in (list, tuple):
        return {type(value).__name__: [_pack(item, arrays) for item in value]}
    if value is None or isinstance(value, int | float | str):
        return value
    raise Unsavable(f"a {type(value).__name__}")


def _unpack(packed: Any, arrays: Any) -> Any:
    if not isinstance(packed, dict):
        return packed
    [(kind, content)] = packed.items()
    if kind in ("array", "scalar"):
        array = arrays[f"arr_{content}"]
        return array if kind == "array" else array[()]
    containers: dict[str, Any] = {"dict": dict, "list": list, "tuple": tuple}
    return containers[kind](_unpack(item, arrays) for item in content)


def write_checkpoint(path: Path, contents: dict[str, Any]) -> None:
    """The archive carries checksums, so it need not wait for the disk: a torn one is ignored."""
    arrays: list[Array] = []
    outline = json.dumps(_pack(contents, arrays))
    with replacing(path, durable=False) as scratch, scratch.open("wb") as stream:
        np.savez(stream, *arrays, outline=np.array(outline))


def read_checkpoint(path: Path) -> dict[str, Any] | None:
    """None if the file is damaged."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            return _unpack(json.loads(archive["outline"].item()), archive)
    except MemoryError:
        raise
    except Exception:  # zipfile and NumPy report damage through many kinds of exception
        return None
