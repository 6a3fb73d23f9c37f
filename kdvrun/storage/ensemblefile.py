"""An ensemble's file, and the draft that becomes it. docs/ensembles.md describes the format.

Every member's place is known from the start, so it is written there as plain bytes, in any order.
What makes the file HDF5 is added last. Until then no reader takes it, and no kill can corrupt it:
a member is there if it matches its checksum.
"""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.data.safe_hdf5 import FAULTS, attribute, opened
from kdvrun.errors import InputError
from kdvrun.options import Array
from kdvrun.storage.members import FAILURE, WARNING, Form, Note, is_done
from kdvrun.storage.resultfile import ENSEMBLE
from kdvrun.storage.seal import BLOCK_BYTES, between_blocks
from kdvrun.storage.skeleton import Skeleton, annotate, labels, name_axes, reserve

FILE_NAME = "ensemble.h5"

_CHUNKED = ("u", "x", "t", "gauge_t", "gauge_u")
_NOTES = {FAILURE: "failures", WARNING: "warnings"}


def _lay_out(
    form: Form, size: int, units: Mapping[str, str], attributes: Mapping[str, Any]
) -> tuple[Skeleton, dict[str, int]]:
    """The arrays come first, so that their offsets do not depend on the attributes.

    In the format of HDF5 1.10, chunks that are set aside at once follow each other with no index.
    """
    import h5py

    skeleton, arrays, offsets = Skeleton(), {}, {}
    with h5py.File(skeleton, "w", libver=("v110", "v110"), track_order=True) as file:
        for key in form.axes:
            field, chunked = form.dtype[key], key in _CHUNKED
            array = arrays[key] = reserve(file, key, (size, *field.shape), field.base, chunked)
            offsets[key] = array.get_chunk_info(0).byte_offset if chunked else array.get_offset()
        scales = {"member": arrays.pop("member")}
        h5py.h5ds.set_scale(scales["member"], b"member")
        for key, array in arrays.items():
            name_axes(file, array, ("member", *form.axes[key]), scales)
            annotate(array, {"dtype": "bool"} if key == "completed" else labels(key, units))
        annotate(file.id, attributes)
    return skeleton, offsets


class Store:
    """Members that lie on the disk."""

    path: Path
    size: int

    def column(self, key: str, first: int, last: int) -> Array:
        raise NotImplementedError

    def notes(self) -> Iterable[Note]:
        raise NotImplementedError

    def done(self, form: Form, wanted: Array) -> Iterator[Array]:
        """The records of those `wanted` members that match their checksums."""
        size, count = min(self.size, len(wanted)), max(1, BLOCK_BYTES // form.dtype.itemsize)
        for first in range(0, size, count):
            last = min(first + count, size)
            between_blocks.get()()
            records = np.empty(last - first, form.dtype)
            try:
                if not (wanted[first:last] & (self.column("checksum", first, last) > 0)).any():
                    continue
                for key in form.axes:
                    records[key] = self.column(key, first, last)
            except FAULTS:
                continue
            for row in np.flatnonzero(wanted[first:last]):
                if records["member"][row] == first + row and is_done(record := records[row, ...]):
                    yield record


class EnsembleFile(Store):
    """A finished file, open for reading."""

    def __init__(self, path: Path, file: Any) -> None:
        self.path, self.file = path, file
        self.identity, self.name, self.config = (
            str(attribute(file, key)) for key in (ENSEMBLE, "name", "config")
        )
        self.size = len(file["completed"])
        self._notes = [
            Note(kind, item["text"], item["members"])
            for kind, key in _NOTES.items()
            for item in json.loads(attribute(file, key))
        ]

    def column(self, key: str, first: int, last: int) -> Array:
        return self.file[key][first:last]

    def notes(self) -> list[Note]:
        return self._notes


@contextmanager
def open_ensemble(path: Path) -> Iterator[EnsembleFile]:
    """It takes no lock, so the file may also be open in a notebook."""
    with ExitStack() as stack:
        try:
            stream = stack.enter_context(path.open("rb"))
            found = EnsembleFile(path, stack.enter_context(opened(stream)))
        except FAULTS:
            raise InputError(
                f"{path} is damaged, or is not an ensemble; run `kdvrun ensemble` again"
            ) from None
        yield found


def is_ensemble(path: Path) -> bool:
    with suppress(*FAULTS), path.open("rb") as stream, opened(stream) as file:
        return ENSEMBLE in file.attrs
    return False


class Draft(Store):
    """An unfinished file, named by its size. Its notes are lines in a file beside it."""

    SUFFIX = ".draft"

    def __init__(self, folder: Path, form: Form, size: int) -> None:
        self.form, self.size, self.path = form, size, folder / f"{size}{self.SUFFIX}"
        self._notes = self.path.with_suffix(".notes")
        self._offsets = _lay_out(form, size, {}, {})[1]

    def _offset(self, key: str, member: int) -> int:
        return self._offsets[key] + member * self.form.dtype[key].itemsize

    def column(self, key: str, first: int, last: int) -> Array:
        values = np.zeros(last - first, self.form.dtype[key])
        with self.path.open("rb") as stream:
            stream.seek(self._offset(key, first))
            stream.readinto(values.data)
        return values

    def notes(self) -> Iterator[Note]:
        with suppress(FileNotFoundError), self._notes.open("rb") as stream:
            for line in stream:
                with suppress(ValueError, TypeError):  # a crash tore it
                    yield Note(*json.loads(line))

    def note(self, notes: Iterable[Note]) -> None:
        if lines := "".join(f"\n{json.dumps(note)}" for note in notes):
            with self._notes.open("a", encoding="utf-8") as stream:
                stream.write(lines)

    def put(self, record: Array) -> None:
        with self.path.open("r+b") as stream:
            for key in self.form.axes:
                stream.seek(self._offset(key, int(record["member"])))
                stream.write(record[key].reshape(-1).view(np.uint8).data)

    def seal(
        self, notes: list[Note], units: Mapping[str, str], attributes: Mapping[str, Any]
    ) -> None:
        """Make it HDF5, once every member is in it."""
        listed = {
            key: json.dumps(
                [{"text": n.text, "members": n.members} for n in notes if n.kind == kind]
            )
            for kind, key in _NOTES.items()
        }
        skeleton, offsets = _lay_out(self.form, self.size, units, {**attributes, **listed})
        assert offsets == self._offsets
        with self.path.open("r+b") as stream:
            for offset, piece in skeleton.pieces:
                stream.seek(offset)
                stream.write(piece)
            stream.truncate(skeleton.size)
            stream.flush()
            os.fsync(stream.fileno())

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self._notes.unlink(missing_ok=True)
