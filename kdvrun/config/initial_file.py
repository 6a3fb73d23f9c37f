"""`initial: {file: ...}`: a text table, a NumPy array, or a frame of an earlier result."""

import io
import math
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import yaml

from kdvrun.config.syntax.convert import build
from kdvrun.config.syntax.node import Node
from kdvrun.data import limits
from kdvrun.data.columns import choice_notes, pick_columns
from kdvrun.data.resampling import Samples
from kdvrun.data.samples import Data, checked, real_numbers
from kdvrun.data.text import decode, read_bytes
from kdvrun.data.texttable import Columns, read_table
from kdvrun.errors import InputError
from kdvrun.options import Options
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import load_result

_OTHER_FORMATS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"MATLAB ")


class FileOptions(Options):
    file: str
    x: str | None = None
    u: str | None = None
    decimal: Literal["point", "comma"] | None = None
    endpoint: bool | None = None
    frame: int | None = None
    time: float | None = None

    @property
    def wanted(self) -> dict[str, str]:
        return self.model_dump(include={"x", "u"}, exclude_none=True)

    def allow(self, kind: str, *keys: str) -> None:
        for key in self.model_dump(exclude={"file", *keys}, exclude_none=True):
            raise InputError(f"initial.{key} does not apply to {kind}; remove it")


def read_file(node: Node, folder: Path, seen: dict[FileOptions, Data]) -> Data:
    """`seen` keeps what has been read, so that a sweep reads each file once."""
    options = build(FileOptions, node, "initial")
    if options not in seen:
        try:
            seen[options] = _read(options, _locate(options.file, folder))
        except InputError as error:
            raise (node.get("file") or node).error(str(error)) from None
    return seen[options]


def _locate(name: str, folder: Path) -> Path:
    spellings = [
        os.path.expanduser(text) for text in (name, name.replace("\\", "/")) if "\0" not in text
    ]
    for path in (folder / text for text in spellings):
        if os.path.isfile(path):
            return path
        if os.path.exists(path):
            raise InputError(f"{name[:200]} is a folder or a device; name a data file")
    hint = "check the path"
    if os.path.isfile(name):
        hint = f"write {os.path.abspath(name)} for the one in the current folder"
    raise InputError(f"there is no data file {name[:200]!r}, looking from {folder}; {hint}")


def is_result(path: Path) -> bool:
    """By its name, or by its first bytes."""
    if path.suffix.lower() == ".h5" or not os.path.isfile(path):
        return path.suffix.lower() == ".h5"
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(4) == b"\x89HDF"
    return False


def _read(options: FileOptions, path: Path) -> Data:
    block = options.model_dump(exclude_none=True) | {"file": str(path.absolute())}
    if is_result(path):
        options.allow("a result file", "frame", "time")
        return _frame(load_result(path), options, block)
    content, source = read_bytes(path, limits.DATA_BYTES, "data file"), options.file
    if content.startswith(b"\x93NUMPY"):
        options.allow("a .npy file", "x", "u", "endpoint")
        table = _array(content, source, options.wanted)
    elif content.startswith(_OTHER_FORMATS):
        raise InputError(f"{source} is a workbook or an archive; save the data as CSV or as .npy")
    else:
        options.allow("a text table", "x", "u", "endpoint", "decimal")
        table = read_table(decode(content, source), source, options.wanted, options.decimal)
    if table.x is not None:
        options.allow("data with x, where domain.end decides", "x", "u", "decimal")
    data = checked(table.u, table.x, source, table.place, block)
    return replace(data, endpoint=options.endpoint, notes=(*table.notes, *data.notes))


def _load_array(content: bytes, source: str) -> Any:
    """A view of the bytes: nothing is unpickled, and no header can claim memory."""
    from numpy.lib import format as npy

    stream = io.BytesIO(content)
    try:
        first = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        shape, fortran, dtype = read_header(stream)
        if min(shape, default=0) < 0 or not dtype.itemsize:
            raise ValueError
        flat = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
        return flat.reshape(shape, order="F" if fortran else "C")
    except Exception:  # the header is Python source, and its parser raises many kinds
        raise InputError(
            f"{source} is damaged, or holds Python objects; save an array of numbers with "
            "numpy.save"
        ) from None


def _array(content: bytes, source: str, wanted: dict[str, str]) -> Columns:
    array = _load_array(content, source).squeeze()
    if array.ndim not in ((1,) if array.dtype.names else (1, 2)) or not array.size:
        raise InputError(f"{source} has the shape {array.shape}; save u, or x and u side by side")
    if names := list(array.dtype.names or ()):
        columns: Any = [array[name] for name in names]
    else:
        columns = (
            array.T if array.ndim == 2 and len(array) >= array.shape[1] else np.atleast_2d(array)
        )
        names = [""] * len(columns)
    if np.size(columns[0]) > limits.POINTS or np.ndim(columns[0]) != 1:
        raise InputError(f"{source} is over the limit of {limits.POINTS} samples; thin it out")
    x, u = pick_columns(names, range(len(names)), wanted, source)
    return Columns(
        None if x is None else real_numbers(columns[x], source),
        real_numbers(columns[u], source),
        lambda index: f"{source}, index {index}",
        choice_notes(names, range(len(names)), (x, u), wanted, source),
    )


def _frame(result: Result, options: FileOptions, block: dict[str, Any]) -> Data:
    facts = result.facts
    if options.time is not None and options.frame is not None:
        raise InputError("give initial.frame or initial.time, not both")
    if options.time is None and options.frame is None and not result.ok:
        raise InputError(
            f"the run in {options.file} ended as {facts.status} and has no final state; pick one "
            f"of its frames, 0 to {len(result.t) - 1}, with initial.frame"
        )
    index = -1 if options.frame is None else options.frame
    index = index if options.time is None else result.frame_at(options.time)
    x, u = result.frame(index)
    block = {"file": block["file"], "frame": index % len(result.t)}
    data = checked(u, x, options.file, lambda node: f"{options.file}, node {node}", block)
    config = yaml.safe_load(facts.config)
    inherited = {"equation": config["equation"], "time": {"start": float(result.t[index])}}
    if config["domain"].get("boundary") == "open":
        inherited["domain"] = {"start": float(x[0]), "end": float(x[-1]), "boundary": "open"}
    if facts.period is None:
        return replace(data, inherited=inherited)
    inherited["domain"] = {key: config["domain"][key] for key in ("start", "end")}
    return replace(
        data, inherited=inherited, periodic=Samples(x, u, facts.period, facts.spline_degree)
    )
