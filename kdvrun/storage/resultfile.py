"""Checking and reading a result file. docs/output.md describes the format."""

import json
import math
import os
from contextlib import suppress
from dataclasses import fields
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from kdvrun.arguments import PATH, require
from kdvrun.data.safe_hdf5 import FAULTS, SIGNATURE, attribute, holds_its_numbers, open_hdf5
from kdvrun.errors import InputError
from kdvrun.notices import Notice, as_notice
from kdvrun.options import Array
from kdvrun.storage import seal
from kdvrun.storage.inventory import DOUBLE, first_changed
from kdvrun.storage.result import DIMENSIONS, FIELDS, HISTORIES, Facts, Result

FORMAT_VERSION = 2
ENSEMBLE = "ensemble"
"""The attribute that marks an ensemble's file. Its value is the ensemble's identity."""

_GIVE_A_RESULT = "give a file that `kdvrun run` wrote"
_RUN_AGAIN = "run its experiment again"


class BadResultFile(InputError):
    """A file that is damaged, foreign, or of a newer format."""

    def __init__(self, fault: str, advice: str) -> None:
        super().__init__(fault, advice)
        self.fault = fault
        self.advice = advice

    def __str__(self) -> str:
        return f"{self.fault}; {self.advice}"


class _StoredArray(NamedTuple):
    shape: tuple[int, ...]
    offset: int | None
    """Where its doubles begin. None if it was repacked, so that only HDF5 can read it."""


class _FileState(NamedTuple):
    """What tells cheaply that a file has been touched."""

    size: int
    modified: int
    seal: bytes | None


class _CheckedFile(NamedTuple):
    """What is known of a file that has passed its checks."""

    facts: Facts
    checksum: str
    """The seal as it was written, which identifies the result even after harmless edits."""
    arrays: dict[str, _StoredArray]
    state: _FileState


def is_result(path: Path) -> bool:
    """Whether a file was written as a result, even if damaged. A missing one goes by its suffix."""
    if not os.path.isfile(path):
        return path.suffix.lower() == ".h5"
    with suppress(*FAULTS), path.open("rb") as stream:
        if seal.stated(stream):
            return True
        if _is_hdf5(stream):
            with open_hdf5(stream) as file:
                return "kdvrun_version" in file.attrs
    return False


def load_result(path: str | PathLike[str]) -> Result:
    """Open a result file, after checking all of it against its checksums."""
    require(PATH, path=path)
    return open_result(Path(path))


def open_result(path: Path, name: str | None = None) -> Result:
    """Check and open a result file. With a `name`, one written under another name is refused."""
    absolute = path.absolute()  # arrays are read later, perhaps from another working folder
    try:
        with path.open("rb") as stream:
            checked = _check(stream, path, name)
            histories = {key: _read_rows(stream, key, checked, slice(None)) for key in HISTORIES}
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; give a result's .h5 file"
        ) from None

    def read(key: str, rows: Any) -> Array:
        nonlocal checked
        if key in histories:
            return histories[key][rows]
        if key not in checked.arrays:
            raise KeyError(key)
        with absolute.open("rb") as stream:
            if _state(stream) != checked.state:
                current = _check(stream, path, None)
                if current.checksum != checked.checksum:
                    raise BadResultFile(f"{path} has changed since it was loaded", "load it again")
                checked = current
            return _read_rows(stream, key, checked, rows)

    return Result(checked.facts, read, path)


def _is_hdf5(stream: BinaryIO) -> bool:
    stream.seek(0)
    return stream.read(len(SIGNATURE)) == SIGNATURE


def _state(stream: BinaryIO) -> _FileState:
    found = os.fstat(stream.fileno())
    return _FileState(found.st_size, found.st_mtime_ns, seal.stated(stream))


def _read_rows(stream: BinaryIO, key: str, checked: _CheckedFile, rows: Any) -> Array:
    """Index an array. All of it, or one row, is read without HDF5 where its offset is known."""
    shape, offset = checked.arrays[key]
    is_one_row = isinstance(rows, Integral)
    if offset is None or not (is_one_row or rows == slice(None)):
        with open_hdf5(stream) as file:
            return np.asarray(file[key][rows], DOUBLE)
    if is_one_row:
        row = range(shape[0])[rows]  # counts a negative one from the end, and checks the bounds
        shape = shape[1:]
        offset += row * math.prod(shape) * DOUBLE.itemsize
    values = np.empty(shape, DOUBLE)
    stream.seek(offset)
    if stream.readinto(values.data) != values.nbytes:  # type: ignore[attr-defined]
        raise BadResultFile(f"{stream.name} is damaged: it is cut short", _RUN_AGAIN)
    return values


def _check(stream: BinaryIO, path: Path, name: str | None) -> _CheckedFile:
    """Test a file against its checksums, and read all but its arrays. Raises `BadResultFile`."""
    if not _is_hdf5(stream):
        fault = f"{path} is damaged, or is not a kdvrun result: it is not HDF5"
        raise BadResultFile(fault, _GIVE_A_RESULT)
    state = _state(stream)
    sealed = seal.is_intact(stream)
    try:
        with open_hdf5(stream) as file:
            own = _own_names(file, path, sealed)
            if name is not None and (written_as := attribute(file, "written_as")) != name:
                fault = f"{path} is the result of another case, {written_as}"
                raise BadResultFile(fault, _RUN_AGAIN)
            arrays = {key: _locate(file, key, sealed) for key in own.intersection(DIMENSIONS)}
            return _CheckedFile(_read_facts(file, own), attribute(file, "checksum"), arrays, state)
    except BadResultFile:
        raise
    except FAULTS:
        raise BadResultFile(f"{path} is damaged: HDF5 cannot read it", _RUN_AGAIN) from None


def _locate(file: Any, key: str, sealed: bool) -> _StoredArray:
    import h5py

    if not sealed and not holds_its_numbers(file[key]):
        raise ValueError(f"{key} is not an array of numbers")
    array = h5py.h5d.open(file.id, key.encode())
    if sealed or array.dtype == DOUBLE:
        return _StoredArray(array.shape, array.get_offset())
    return _StoredArray(array.shape, None)


def _read_facts(file: Any, own: set[str]) -> Facts:
    values: dict[str, Any] = {"period": None}  # which only a periodic box stores
    for key in own.intersection(field.name for field in fields(Facts)):
        values[key] = attribute(file, key)
    values["notices"] = _read_notices(file, own)
    return Facts(**values)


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
