"""Result files: HDF5 that is also netCDF-4. docs/output.md describes the format."""

import io
import json
import os
from collections.abc import Iterable
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from kdvrun.errors import InputError
from kdvrun.options import Array
from kdvrun.storage import seal
from kdvrun.storage.locking import replacing
from kdvrun.storage.result import FIELDS, HISTORIES, Facts, Result

FORMAT_VERSION = 1

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
_DOUBLE = np.dtype("<f8")
_GIVE_A_RESULT = "give a file that `kdvrun run` wrote"
_RUN_AGAIN = "run its experiment again"


class BadResultFile(InputError):
    """A file that is damaged, foreign, or of a newer format."""

    def __init__(self, fault: str, advice: str) -> None:
        super().__init__(fault, advice)
        self.fault, self.advice = fault, advice

    def __str__(self) -> str:
        return f"{self.fault}; {self.advice}"


class _Skeleton(io.RawIOBase):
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


def _lay_out(name: str, facts: Facts, frames: int) -> tuple[_Skeleton, dict[str, int]]:
    """A file without its numbers, and the offset at which each array belongs."""
    import h5py

    reserved = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    reserved.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    reserved.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    reserved.set_obj_track_times(False)
    attributes = {"checksum": seal.BLANK, "format_version": FORMAT_VERSION, "written_as": name}
    attributes |= vars(facts) | {"warnings": json.dumps(facts.warnings)}
    skeleton, offsets = _Skeleton(), {}
    with h5py.File(skeleton, "w", libver="v108") as file:
        store = file.attrs
        for key, value in attributes.items():  # the seal comes first, to lie near the start
            if isinstance(value, str):  # HDF5 takes neither NUL nor a lone surrogate
                store[key] = value.replace("\0", " ").encode(errors="replace").decode()
            elif value is not None:
                store[key] = value
        scales = []
        for axis, size in (("time", frames), ("node", facts.points)):
            scales.append(file.create_dataset(axis, (size,), "f4").id)
            h5py.h5ds.set_scale(scales[-1], f"{_BARE_DIMENSION}{size:10}".encode())
        for key in (*HISTORIES, *FIELDS):
            shape = (frames, facts.points) if key in FIELDS else (frames,)
            space = h5py.h5s.create_simple(shape)
            dataset = h5py.h5d.create(file.id, key.encode(), h5py.h5t.IEEE_F64LE, space, reserved)
            for index in range(len(shape)):
                h5py.h5ds.attach_scale(dataset, scales[index], index)
            offsets[key] = dataset.get_offset()
        file["u"].attrs["coordinates"] = "t x"
    return skeleton, offsets


def write_result(path: Path, facts: Facts, frames: int, blocks: Iterable[dict[str, Array]]) -> None:
    """Write a file from blocks of consecutive frames. It takes its name only when whole."""
    skeleton, offsets = _lay_out(path.name, facts, frames)
    with replacing(path) as scratch, scratch.open("w+b") as stream:
        for offset, piece in skeleton.pieces:
            stream.seek(offset)
            stream.write(piece)
        done = 0
        for block in blocks:
            for key in offsets:
                stream.seek(offsets[key])
                offsets[key] += stream.write(np.ascontiguousarray(block[key], _DOUBLE).data)
            if (done := done + len(block["t"])) < frames:
                seal.between_blocks.get()()
        assert done == frames
        stream.truncate(skeleton.size)
        seal.fill_in(stream)


def load_result(path: str | PathLike[str]) -> Result:
    """Open a result file, after checking all of it against its checksum."""
    return open_result(Path(path))


def open_result(path: Path, name: str | None = None) -> Result:
    """`load_result`. With a `name`, a result that was written under another one is refused."""
    try:
        with path.open("rb") as stream:
            if stream.read(len(_SIGNATURE)) != _SIGNATURE:
                fault = f"{path} is damaged, or is not a kdvrun result: it is not HDF5"
                raise BadResultFile(fault, _GIVE_A_RESULT)
            digits = seal.stated(stream)
            facts, frames, offsets = _contents(path, seal.is_intact(stream), name)
            histories = {key: _doubles(stream, offsets[key], (frames,)) for key in HISTORIES}
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; give a result's .h5 file"
        ) from None
    absolute = path.absolute()

    def read(key: str, rows: int | slice) -> Array:
        if key in histories:
            return histories[key][rows]
        with absolute.open("rb") as stream:
            if seal.stated(stream) != digits:
                raise BadResultFile(f"{path} has changed since it was loaded", "load it again")
            if isinstance(rows, slice):
                return _doubles(stream, offsets[key], (frames, facts.points))[rows]
            first = offsets[key] + range(frames)[rows] * facts.points * _DOUBLE.itemsize
            return _doubles(stream, first, (facts.points,))

    return Result(facts, read, path)


def _doubles(stream: BinaryIO, offset: int, shape: tuple[int, ...]) -> Array:
    values = np.empty(shape, _DOUBLE)
    stream.seek(offset)
    if stream.readinto(values.data) != values.nbytes:  # type: ignore[attr-defined]
        raise BadResultFile(f"{stream.name} is damaged: it is cut short", _RUN_AGAIN)
    return values


def _contents(path: Path, intact: bool, name: str | None) -> tuple[Facts, int, dict[str, int]]:
    """The facts, the number of frames and where the arrays lie. Text is read only if `intact`."""
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            store = file.attrs
            if "format_version" not in store or "kdvrun_version" not in store:
                raise BadResultFile(f"{path} is HDF5 but not a kdvrun result", _GIVE_A_RESULT)
            numeric = store.get_id("format_version").dtype.kind in "iuf"
            if numeric and (version := int(store["format_version"])) > FORMAT_VERSION:
                raise BadResultFile(
                    f"{path} has format {version}, which is newer than this kdvrun's format "
                    f"{FORMAT_VERSION}",
                    "upgrade kdvrun to read it",
                )
            if not intact:
                fault = f"{path} is damaged or was edited: it does not match its checksum"
                raise BadResultFile(fault, _RUN_AGAIN)
            if name is not None and (written_as := store["written_as"]) != name:
                raise BadResultFile(
                    f"{path} is the result of another case, {written_as}", _RUN_AGAIN
                )
            values: dict[str, Any] = {"period": None}
            for key in {field.name for field in fields(Facts)}.intersection(store):
                value = store[key]
                values[key] = value.item() if isinstance(value, np.generic) else value
            values["warnings"] = tuple(json.loads(values["warnings"]))
            arrays = {key: h5py.h5d.open(file.id, key.encode()) for key in (*HISTORIES, *FIELDS)}
            offsets = {key: array.get_offset() for key, array in arrays.items()}
            return Facts(**values), arrays["t"].shape[0], offsets
    except BadResultFile:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError):
        raise BadResultFile(f"{path} is damaged: HDF5 cannot read it", _RUN_AGAIN) from None
