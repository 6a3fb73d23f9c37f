"""An ensemble's members as records of one size, and the notes on those that went wrong."""

import json
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.storage.result import DIMENSIONS

PARAMETER = "parameter_"
FAILURE, WARNING = "failure", "warning"

_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?|-?\b(nan|inf)\b")


@dataclass(frozen=True)
class Form:
    """What each member holds. A record is an array of no dimensions, with a field for each."""

    sizes: Mapping[str, int]
    """Of time and node, and with gauges of gauge and sample."""
    lengths: Mapping[str, int | None]
    """Of each parameter; None for a number."""
    precision: str

    @cached_property
    def axes(self) -> dict[str, tuple[str, ...]]:
        gauges = [key for key in DIMENSIONS if key.startswith("gauge_") and "gauge" in self.sizes]
        return {
            **{key: DIMENSIONS[key] for key in ("u", "t", *gauges)},
            "x": ("node",),
            **{
                PARAMETER + name: (f"item_{length}",) if length else ()
                for name, length in sorted(self.lengths.items())
            },
            **dict.fromkeys(("estimated_error", "member", "completed", "checksum"), ()),
        }

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        sizes = {**self.sizes, **{f"item_{n}": n for n in self.lengths.values() if n}}
        kinds = {"member": "<i8", "completed": "?", "checksum": "<u4"}
        kinds |= dict.fromkeys(("u", "gauge_u"), "<f4" if self.precision == "single" else "<f8")
        return np.dtype(
            [
                (key, kinds.get(key, "<f8"), tuple(sizes[axis] for axis in axes))
                for key, axes in self.axes.items()
            ]
        )

    def record(self, member: int, values: Mapping[str, Any]) -> Array:
        """What is not given is NaN. It has no checksum yet, and so counts as still to be done."""
        record = np.empty((), self.dtype)
        given = {"member": member, "completed": False, "checksum": 0, **values}
        with np.errstate(over="ignore"):
            for key in self.axes:
                record[key] = given.get(key, np.nan)
        return record


def checksum(record: Array) -> int:
    """Of all fields but the last, which is for this. Never zero, as an unwritten one is."""
    return zlib.crc32(record.reshape(1).view(np.uint8)[:-4].data) or 1


def is_done(record: Array) -> bool:
    stated = int(record["checksum"])
    return bool(stated) and stated == checksum(record)


class Note(NamedTuple):
    """A failure or a warning, in the words of the first of the members that it is about."""

    kind: str
    text: str
    members: list[int]


def grouped(notes: Iterable[Note], completed: Array) -> list[Note]:
    """One for all that differ only in their numbers. A member's last failure alone counts."""
    texts: dict[tuple[str, str], tuple[int, str]] = {}
    groups: dict[tuple[str, str], set[int]] = {}
    for kind, text, members in notes:
        key = kind, _NUMBER.sub("#", text)
        kept = [i for i in members if i < len(completed) and completed[i] == (kind == WARNING)]
        for other, group in groups.items():
            if other[0] == kind == FAILURE:
                group.difference_update(kept)
        if kept:
            groups.setdefault(key, set()).update(kept)
            texts[key] = min(texts.get(key, (kept[0], text)), (kept[0], text))
    found = [Note(key[0], texts[key][1], sorted(group)) for key, group in groups.items() if group]
    return sorted(found, key=lambda note: (-len(note.members), note.members[0], note.text))


def entry(record: Array, notes: Iterable[Note]) -> bytes:
    """A member in a file to which one after another is appended."""
    return json.dumps(list(notes)).encode() + b"\n" + record.tobytes()


def entries(path: Path, form: Form) -> Iterator[tuple[Array, list[Note], int]]:
    """Each record, its notes and the offset of its end, up to the first that a crash has torn."""
    with path.open("rb") as stream, suppress(ValueError, TypeError):
        while line := stream.readline():
            notes = [Note(*item) for item in json.loads(line)]
            record = np.frombuffer(stream.read(form.dtype.itemsize), form.dtype).reshape(())
            if record["checksum"] and not is_done(record):
                return
            yield record, notes, stream.tell()
