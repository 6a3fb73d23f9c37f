"""Result files: HDF5 that is also netCDF-4. docs/output.md describes the format."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import MISSING, asdict, fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.errors import InputError
from kdvrun.locking import replacing
from kdvrun.options import Array
from kdvrun.result import FIELDS, HISTORIES, Facts, Result

FORMAT_VERSION = 1
BLOCK_BYTES = 1 << 22
"""How much of an array is in memory at a time."""

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."


class BadResultFile(InputError):
    """A file that is damaged, foreign, or of a newer format."""


def _checksum(facts: Facts, digests: dict[str, Any]) -> str:
    known = {key: value for key, value in asdict(facts).items() if value is not None}
    parts = [json.dumps(known, sort_keys=True), *(digests[name].hexdigest() for name in digests)]
    return hashlib.sha256("".join(parts).encode()).hexdigest()


def write_result(path: Path, facts: Facts, frames: int, blocks: Iterable[dict[str, Array]]) -> None:
    """Write a file from blocks of consecutive frames. It takes its name only when whole."""
    import h5py

    with replacing(path) as scratch, h5py.File(scratch, "w", libver="v108", locking=False) as file:
        scales = []
        for name, size in (("time", frames), ("node", facts.points)):
            scales.append(file.create_dataset(name, (size,), "f4"))
            scales[-1].make_scale(f"{_BARE_DIMENSION}{size:10}")
        datasets = {}
        for name in (*HISTORIES, *FIELDS):
            shape = (frames, facts.points) if name in FIELDS else (frames,)
            datasets[name] = file.create_dataset(name, shape, "<f8")
            for axis, scale in zip(datasets[name].dims, scales, strict=False):
                axis.attach_scale(scale)
        datasets["u"].attrs["coordinates"] = "t x"
        digests = {name: hashlib.sha256() for name in datasets}
        done = 0
        for block in blocks:
            rows = slice(done, done := done + len(block["t"]))
            for name, dataset in datasets.items():
                dataset[rows] = values = np.ascontiguousarray(block[name], "<f8")
                digests[name].update(values.data)
        assert done == frames
        attributes = asdict(facts) | {
            "warnings": json.dumps(facts.warnings),
            "format_version": FORMAT_VERSION,
            "checksum": _checksum(facts, digests),
        }
        for key, value in attributes.items():
            if value is not None:
                file.attrs[key] = value


def load_result(path: str | PathLike[str]) -> Result:
    """Open a result file, after checking all of it against its checksum."""
    import h5py

    path = Path(path)
    try:
        with path.open("rb") as stream:
            head = stream.read(len(_SIGNATURE))
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; give a result's .h5 file"
        ) from None
    if head != _SIGNATURE:
        raise BadResultFile(
            f"{path} is damaged, or is not a kdvrun result: it is not HDF5. Give a file that "
            "`kdvrun run` wrote"
        )
    try:
        with h5py.File(path, "r", locking=False) as file:
            facts, histories = _verified(file, path)
            checksum = file.attrs["checksum"]
    except BadResultFile:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise BadResultFile(f"{path} is damaged ({error}); run its experiment again") from None
    absolute = path.absolute()

    def read(name: str, rows: Any) -> Array:
        if name in histories:
            return histories[name][rows]
        with h5py.File(absolute, "r", locking=False) as file:
            if file.attrs.get("checksum") != checksum:
                raise BadResultFile(f"{path} has changed since it was loaded; load it again")
            return file[name][rows]

    return Result(facts, read, path)


def _verified(file: Any, path: Path) -> tuple[Facts, dict[str, Array]]:
    attributes = dict(file.attrs)
    if not {"format_version", "kdvrun_version"} <= set(attributes):
        raise BadResultFile(
            f"{path} is HDF5 but not a kdvrun result; give a file that `kdvrun run` wrote"
        )
    if (version := int(attributes["format_version"])) > FORMAT_VERSION:
        raise BadResultFile(
            f"{path} has format {version}, which is newer than this kdvrun's format "
            f"{FORMAT_VERSION}; upgrade kdvrun to read it"
        )
    values: dict[str, Any] = {"period": None}
    for field in fields(Facts):
        if field.name in attributes or (field.default is MISSING and field.name not in values):
            value = attributes[field.name]
            values[field.name] = value.item() if isinstance(value, np.generic) else value
    values["warnings"] = tuple(json.loads(values["warnings"]))
    facts = Facts(**values)
    digests = {name: hashlib.sha256() for name in (*HISTORIES, *FIELDS)}
    histories = {}
    for name, digest in digests.items():
        dataset = file[name]
        if dataset.nbytes > path.stat().st_size:
            raise ValueError(f"{name} is larger than the file")
        if name in HISTORIES:
            histories[name] = dataset[:]
            digest.update(histories[name].data)
            continue
        rows = max(1, BLOCK_BYTES // (8 * facts.points))
        for first in range(0, len(dataset), rows):
            digest.update(dataset[first : first + rows].data)
    if version != FORMAT_VERSION or attributes["checksum"] != _checksum(facts, digests):
        raise ValueError("its contents do not match its checksum")
    return facts, histories
