"""An ensemble's members as records of one size, and the files in which a batch collects them."""

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.storage.member_messages import MemberMessage
from kdvrun.storage.result import DIMENSIONS

PARAMETER = "parameter_"
"""The prefix of a parameter's field."""

_CHECKSUM = np.dtype("<u4")


@dataclass(frozen=True)
class EnsembleLayout:
    """The fields that each member of an ensemble has, with their shapes and types.

    A member's record is a NumPy array of no dimensions with these fields. The ensemble's file has
    an array for each field, whose first axis is the member.
    """

    sizes: Mapping[str, int]
    """The lengths of the axes "time" and "node", and with gauges of "gauge" and "sample"."""
    parameter_lengths: Mapping[str, int | None]
    """The length of each parameter that is a list, and None for each that is a number."""
    precision: str
    """That of the values of u: single or double."""

    @cached_property
    def axes(self) -> dict[str, tuple[str, ...]]:
        """The axes of each field, in the order of the record. The checksum is last."""
        axes = {key: DIMENSIONS[key] for key in ("u", "t")}
        if "gauge" in self.sizes:
            axes |= {key: DIMENSIONS[key] for key in ("gauge_x", "gauge_t", "gauge_u")}
        axes["x"] = ("node",)
        for name, length in sorted(self.parameter_lengths.items()):
            axes[PARAMETER + name] = (_list_axis(length),) if length else ()
        return axes | dict.fromkeys(("estimated_error", "member", "completed", "checksum"), ())

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        """The type of a record."""
        sizes = dict(self.sizes)
        for length in self.parameter_lengths.values():
            if length:
                sizes[_list_axis(length)] = length
        types: dict[str, Any] = {"member": "<i8", "completed": "?", "checksum": _CHECKSUM}
        if self.precision == "single":
            types |= {"u": "<f4", "gauge_u": "<f4"}
        fields = []
        for key, axes in self.axes.items():
            fields.append((key, types.get(key, "<f8"), tuple(sizes[axis] for axis in axes)))
        return np.dtype(fields)

    @property
    def member_bytes(self) -> int:
        return self.dtype.itemsize

    def record(self, member: int, values: Mapping[str, Any]) -> Array:
        """A member's record, with NaN in the fields that are not given and no checksum yet."""
        record = np.empty((), self.dtype)
        given = {"member": member, "completed": False, "checksum": 0, **values}
        with np.errstate(over="ignore"):  # the caller sees what single precision made infinite
            for key in self.axes:
                record[key] = given.get(key, np.nan)
        return record


def _list_axis(length: int) -> str:
    return f"item_{length}"


def checksum(record: Array) -> int:
    """The CRC-32 of a record's other fields. It is never zero, which stands for no checksum."""
    others = record.reshape(1).view(np.uint8)[: -_CHECKSUM.itemsize]
    return zlib.crc32(others.data) or 1


def is_intact(record: Array) -> bool:
    """Whether a record has a checksum and matches it. Any other member is computed again."""
    stated = int(record["checksum"])
    return stated != 0 and stated == checksum(record)


class BatchEntry(NamedTuple):
    """One member in a batch's file: a line of JSON with its messages, and then its record."""

    record: Array
    messages: list[MemberMessage]
    end: int
    """The offset at which the next entry begins."""


def batch_entry(record: Array, messages: Iterable[MemberMessage]) -> bytes:
    """The bytes that append a member to a batch's file."""
    return json.dumps(list(messages)).encode() + b"\n" + record.tobytes()


def read_batch(path: Path, layout: EnsembleLayout) -> Iterator[BatchEntry]:
    """The entries of a batch's file, up to the first that a crash has torn."""
    with path.open("rb") as stream, suppress(ValueError, TypeError):
        while line := stream.readline():
            messages = [MemberMessage(*item) for item in json.loads(line)]
            record = np.frombuffer(stream.read(layout.member_bytes), layout.dtype).reshape(())
            if record["checksum"] and not is_intact(record):
                return
            yield BatchEntry(record, messages, stream.tell())
