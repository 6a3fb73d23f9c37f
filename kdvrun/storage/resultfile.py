"""Result files: HDF5 that is also netCDF-4. docs/output.md describes the format."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from itertools import chain
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from kdvrun.data.safe_hdf5 import FAULTS, SIGNATURE, attribute, opened
from kdvrun.errors import InputError
from kdvrun.notices import Notice, as_notice
from kdvrun.options import Array
from kdvrun.storage import seal
from kdvrun.storage.inventory import DOUBLE, Inventory, first_changed
from kdvrun.storage.locking import replacing
from kdvrun.storage.result import DIMENSIONS, FIELDS, HISTORIES, Facts, Gauges, Result
from kdvrun.storage.skeleton import lay_out, storable

FORMAT_VERSION = 2
ENSEMBLE = "ensemble"
"""The attribute that marks an ensemble's file. It tells whose members the file holds."""

_GIVE_A_RESULT = "give a file that `kdvrun run` wrote"
_RUN_AGAIN = "run its experiment again"


class BadResultFile(InputError):
    """A file that is damaged, foreign, or of a newer format."""

    def __init__(self, fault: str, advice: str) -> None:
        super().__init__(fault, advice)
        self.fault, self.advice = fault, advice

    def __str__(self) -> str:
        return f"{self.fault}; {self.advice}"


def write_result(
    path: Path,
    facts: Facts,
    frames: int,
    blocks: Iterable[dict[str, Array]],
    gauges: Gauges | None = None,
    units: Mapping[str, str] | None = None,
) -> None:
    """Write a file from blocks of consecutive frames. It takes its name only when whole."""
    blocks = iter(blocks)
    first = next(blocks)
    sizes = {"time": frames, "node": first["u"].shape[1]}
    if gauges is not None:
        sizes |= {"gauge": len(gauges.x), "sample": gauges.samples}
    shapes = {
        key: tuple(sizes[axis] for axis in axes)
        for key, axes in DIMENSIONS.items()
        if axes[0] in sizes
    }
    stated = {"format_version": FORMAT_VERSION, "written_as": path.name} | facts.attributes()
    stated = {key: storable(value) for key, value in stated.items()}
    inventory = Inventory(stated, shapes)
    blank = inventory.text()  # the seal comes first, to lie near the start
    skeleton, offsets = lay_out({"checksum": seal.BLANK, "contents": blank} | stated, shapes, units)
    with replacing(path) as scratch, scratch.open("w+b") as stream:
        done = dict.fromkeys(shapes, 0)
        for key, part in _parts(chain([first], blocks), gauges):
            values = inventory.add(key, part)
            for row, run in enumerate(values.T) if key == "gauge_u" else [(0, values)]:
                stream.seek(offsets[key] + DOUBLE.itemsize * (row * shapes[key][-1] + done[key]))
                stream.write(np.ascontiguousarray(run).data)
            done[key] += run.size
        assert all(done[key] == math.prod(shapes[key][key == "gauge_u" :]) for key in shapes)
        filled = inventory.text().encode()
        for offset, piece in skeleton.pieces:
            stream.seek(offset)
            stream.write(piece.replace(blank.encode(), filled, 1))
        stream.truncate(skeleton.size)
        seal.fill_in(stream)


def _parts(
    blocks: Iterable[dict[str, Array]], gauges: Gauges | None
) -> Iterator[tuple[str, Array]]:
    """The next rows of each array in turn."""
    streams = [({key: block[key] for key in (*HISTORIES, *FIELDS)} for block in blocks)]
    if gauges is not None:
        yield "gauge_x", gauges.x
        streams.append({"gauge_t": t, "gauge_u": u} for t, u in gauges.blocks)
    for stream in streams:
        for count, block in enumerate(stream):
            if count:
                seal.between_blocks.get()()
            yield from block.items()


class _Checked(NamedTuple):
    facts: Facts
    checksum: str
    """As it was written, which names the result whatever became of the file."""
    arrays: dict[str, tuple[tuple[int, ...], int | None]]
    """Each one's shape, and its offset unless it was repacked."""
    state: tuple[Any, ...]


def is_result(path: Path) -> bool:
    """Whether a file was written as a result, whatever became of it; if it is missing, its name."""
    if not os.path.isfile(path):
        return path.suffix.lower() == ".h5"
    with suppress(*FAULTS), path.open("rb") as stream:
        if seal.stated(stream):
            return True
        stream.seek(0)
        if stream.read(len(SIGNATURE)) == SIGNATURE:
            with opened(stream) as file:
                return "kdvrun_version" in file.attrs
    return False


def load_result(path: str | PathLike[str]) -> Result:
    """Open a result file, after checking all of it against its checksums."""
    return open_result(Path(path))


def open_result(path: Path, name: str | None = None) -> Result:
    """`load_result`. With a `name`, a result that was written under another one is refused."""
    absolute = path.absolute()
    try:
        with path.open("rb") as stream:
            known = _check(stream, path, name)
            histories = {key: _rows(stream, key, known, slice(None)) for key in HISTORIES}
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; give a result's .h5 file"
        ) from None

    def read(key: str, rows: Any) -> Array:
        nonlocal known
        if key in histories:
            return histories[key][rows]
        if key not in known.arrays:
            raise KeyError(key)
        with absolute.open("rb") as stream:
            if _state(stream) != known.state:
                if (now := _check(stream, path, None)).checksum != known.checksum:
                    raise BadResultFile(f"{path} has changed since it was loaded", "load it again")
                known = now
            return _rows(stream, key, known, rows)

    return Result(known.facts, read, path)


def _state(stream: BinaryIO) -> tuple[Any, ...]:
    found = os.fstat(stream.fileno())
    return found.st_size, found.st_mtime_ns, seal.stated(stream)


def _rows(stream: BinaryIO, key: str, known: _Checked, rows: Any) -> Array:
    shape, offset = known.arrays[key]
    if offset is None or not (isinstance(rows, Integral) or rows == slice(None)):
        with opened(stream) as file:
            return np.asarray(file[key][rows], DOUBLE)
    if not isinstance(rows, slice):
        offset += range(shape[0])[rows] * math.prod(shape[1:]) * DOUBLE.itemsize
        shape = shape[1:]
    values = np.empty(shape, DOUBLE)
    stream.seek(offset)
    if stream.readinto(values.data) != values.nbytes:  # type: ignore[attr-defined]
        raise BadResultFile(f"{stream.name} is damaged: it is cut short", _RUN_AGAIN)
    return values


def _check(stream: BinaryIO, path: Path, name: str | None) -> _Checked:
    import h5py

    stream.seek(0)
    if stream.read(len(SIGNATURE)) != SIGNATURE:
        fault = f"{path} is damaged, or is not a kdvrun result: it is not HDF5"
        raise BadResultFile(fault, _GIVE_A_RESULT)
    state, sealed = _state(stream), seal.is_intact(stream)
    try:
        with opened(stream) as file:
            own = _own_names(file, path, sealed)
            if name is not None and (written_as := attribute(file, "written_as")) != name:
                raise BadResultFile(
                    f"{path} is the result of another case, {written_as}", _RUN_AGAIN
                )
            values: dict[str, Any] = {"period": None}
            for key in own.intersection(field.name for field in fields(Facts)):
                values[key] = attribute(file, key)
            values["notices"] = _read_notices(file, own)
            arrays = {}
            for key in own.intersection(DIMENSIONS):
                array = h5py.h5d.open(file.id, key.encode())
                plain = sealed or array.dtype == DOUBLE
                arrays[key] = array.shape, array.get_offset() if plain else None
            return _Checked(Facts(**values), attribute(file, "checksum"), arrays, state)
    except BadResultFile:
        raise
    except FAULTS:
        raise BadResultFile(f"{path} is damaged: HDF5 cannot read it", _RUN_AGAIN) from None


def _read_notices(file: Any, own: set[str]) -> tuple[Notice, ...]:
    """A file's warnings. One from before version 1.2 holds only their text."""
    if "notices" in own:
        return tuple(Notice(*parts) for parts in json.loads(attribute(file, "notices")))
    return tuple(as_notice(text) for text in json.loads(attribute(file, "warnings")))


def _own_names(file: Any, path: Path, sealed: bool) -> set[str]:
    """The attributes and arrays that kdvrun wrote, once they are known to be as it wrote them."""
    if not sealed and ENSEMBLE in file.attrs:
        raise BadResultFile(
            f"{path} is an ensemble, not one result",
            "draw it with `kdvrun plot`, open it with xarray, or get one member as a result with "
            "`kdvrun run CONFIG --member 0`",
        )
    if not sealed and not {"format_version", "kdvrun_version"} <= {*file.attrs}:
        raise BadResultFile(f"{path} is HDF5 but not a kdvrun result", _GIVE_A_RESULT)
    if (version := attribute(file, "format_version")) > FORMAT_VERSION:
        raise BadResultFile(
            f"{path} has format {version}, which is newer than this kdvrun's format "
            f"{FORMAT_VERSION}",
            "upgrade kdvrun to read it",
        )
    if version == 1 and sealed:
        return {*file.attrs, *HISTORIES, *FIELDS}
    if version == 1:
        raise BadResultFile(
            f"{path} is damaged or was edited, and the one checksum of format 1 cannot tell which",
            f"{_RUN_AGAIN}, or read it unchecked with xarray",
        )
    listed = json.loads(attribute(file, "contents"))
    if not sealed and (changed := first_changed(file, listed)) is not None:
        fault = f"{path} is damaged or was edited: {changed!r} does not match its checksum"
        raise BadResultFile(fault, _RUN_AGAIN)
    return set(listed)
