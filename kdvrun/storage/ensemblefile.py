"""An ensemble's file, and the draft that becomes it. docs/ensembles.md describes the format.

Every member's place is known from the start, so it is written there as plain bytes, in any order.
What makes the file HDF5 is added last. Until then no reader takes it, and no kill can corrupt it:
a member is there if it matches its checksum.
"""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.data.safe_hdf5 import FAULTS, attribute, holds_its_numbers, open_hdf5
from kdvrun.errors import InputError
from kdvrun.options import Array
from kdvrun.storage.member_messages import FAILURE, WARNING, MemberMessage
from kdvrun.storage.members import EnsembleLayout, is_intact
from kdvrun.storage.resultfile import ENSEMBLE
from kdvrun.storage.seal import BLOCK_BYTES, allow_stop
from kdvrun.storage.skeleton import Skeleton, annotate, name_axes, reserve, xarray_attributes

FILE_NAME = "ensemble.h5"

_CHUNKED = ("u", "x", "t", "gauge_t", "gauge_u")  # with a chunk for each member
_MESSAGE_ATTRIBUTES = {FAILURE: "failures", WARNING: "warnings"}


def _lay_out(
    layout: EnsembleLayout, size: int, units: Mapping[str, str], attributes: Mapping[str, Any]
) -> tuple[Skeleton, dict[str, int]]:
    """An ensemble's file without its arrays, and the offset at which each of them belongs.

    The arrays come first, so that their offsets do not depend on the attributes. In the format of
    HDF5 1.10, chunks that are reserved at once follow each other with no index between them.
    """
    import h5py

    skeleton = Skeleton()
    arrays, offsets = {}, {}
    with h5py.File(skeleton, "w", libver=("v110", "v110"), track_order=True) as file:
        for key in layout.axes:
            field = layout.dtype[key]
            chunked = key in _CHUNKED
            array = reserve(file, key, (size, *field.shape), field.base, chunked)
            arrays[key] = array
            offsets[key] = array.get_chunk_info(0).byte_offset if chunked else array.get_offset()
        scales = {"member": arrays.pop("member")}
        h5py.h5ds.set_scale(scales["member"], b"member")
        for key, array in arrays.items():
            name_axes(file, array, ("member", *layout.axes[key]), scales)
            if key == "completed":
                annotate(array, {"dtype": "bool"})  # netCDF has no such type, so xarray needs this
            else:
                annotate(array, xarray_attributes(key, units))
        annotate(file.id, attributes)
    return skeleton, offsets


class StoredMembers(ABC):
    """The members of an ensemble on the disk, whether in a finished file or in a draft."""

    path: Path
    size: int

    @abstractmethod
    def column(self, key: str, first: int, last: int) -> Array:
        """One field of the members from `first` up to, but not including, `last`."""

    @abstractmethod
    def messages(self) -> Iterable[MemberMessage]:
        """The members' failures and warnings."""

    def intact_records(self, layout: EnsembleLayout, wanted: Array) -> Iterator[Array]:
        """The records that match their checksums, of the members for which `wanted` is true."""
        size = min(self.size, len(wanted))
        block_size = max(1, BLOCK_BYTES // layout.member_bytes)
        for first in range(0, size, block_size):
            last = min(first + block_size, size)
            allow_stop()
            try:
                written = self.column("checksum", first, last) > 0
                rows = np.flatnonzero(wanted[first:last] & written)
                if rows.size == 0:
                    continue
                records = self._records(layout, first, last)
            except FAULTS:  # the members of a damaged block count as missing
                continue
            for row in rows:
                record = records[row, ...]
                if record["member"] == first + row and is_intact(record):
                    yield record

    def _records(self, layout: EnsembleLayout, first: int, last: int) -> Array:
        records = np.empty(last - first, layout.dtype)
        for key in layout.axes:
            records[key] = self.column(key, first, last)
        return records


class EnsembleFile(StoredMembers):
    """An ensemble's finished file, open for reading."""

    def __init__(self, path: Path, file: Any) -> None:
        self.path = path
        self.file = file
        """The `h5py.File`."""
        self.identity = str(attribute(file, ENSEMBLE))
        self.name = str(attribute(file, "name"))
        self.config = str(attribute(file, "config"))
        if not all(holds_its_numbers(file[key]) for key in ("u", "x", "t", "completed")):
            raise ValueError("an array is not one of numbers")
        self.size = len(file["completed"])
        self._messages = []
        for kind, key in _MESSAGE_ATTRIBUTES.items():
            for item in json.loads(attribute(file, key)):
                self._messages.append(MemberMessage.from_stored(kind, item))

    def column(self, key: str, first: int, last: int) -> Array:
        return self.file[key][first:last]

    def messages(self) -> list[MemberMessage]:
        return self._messages


@contextmanager
def open_ensemble(path: Path) -> Iterator[EnsembleFile]:
    """Open an ensemble's file. This takes no lock, so it may also be open in a notebook."""
    with ExitStack() as stack:
        try:
            stream = stack.enter_context(path.open("rb"))
            found = EnsembleFile(path, stack.enter_context(open_hdf5(stream)))
        except FAULTS:
            raise InputError(
                f"{path} is damaged, or is not an ensemble; run `kdvrun ensemble` again"
            ) from None
        yield found


def is_ensemble(path: Path) -> bool:
    with suppress(*FAULTS), path.open("rb") as stream, open_hdf5(stream) as file:
        return ENSEMBLE in file.attrs
    return False


class EnsembleDraft(StoredMembers):
    """An ensemble's unfinished file, named by its size. Its messages are in a file beside it."""

    SUFFIX = ".draft"

    def __init__(self, folder: Path, layout: EnsembleLayout, size: int) -> None:
        self.path = folder / f"{size}{self.SUFFIX}"
        self.size = size
        self._layout = layout
        self._messages_path = self.path.with_suffix(".messages")
        _, self._offsets = _lay_out(layout, size, {}, {})

    def _offset(self, key: str, member: int) -> int:
        return self._offsets[key] + member * self._layout.dtype[key].itemsize

    def column(self, key: str, first: int, last: int) -> Array:
        values = np.zeros(last - first, self._layout.dtype[key])  # the file may end before them
        with self.path.open("rb") as stream:
            stream.seek(self._offset(key, first))
            stream.readinto(values.data)
        return values

    def messages(self) -> Iterator[MemberMessage]:
        with suppress(FileNotFoundError), self._messages_path.open("rb") as stream:
            for line in stream:
                with suppress(ValueError, TypeError):  # a crash tore it
                    yield MemberMessage(*json.loads(line))

    def add_messages(self, messages: Iterable[MemberMessage]) -> None:
        # Each begins a new line, in case a crash tore the last one.
        lines = "".join(f"\n{json.dumps(message)}" for message in messages)
        if lines:
            with self._messages_path.open("a", encoding="utf-8") as stream:
                stream.write(lines)

    def write_record(self, record: Array) -> None:
        with self.path.open("r+b") as stream:
            for key in self._layout.axes:
                stream.seek(self._offset(key, int(record["member"])))
                stream.write(record[key].reshape(-1).view(np.uint8).data)

    def finish(
        self, messages: list[MemberMessage], units: Mapping[str, str], attributes: Mapping[str, Any]
    ) -> None:
        """Turn the draft into an HDF5 file, once every member is in it."""
        attributes = dict(attributes)
        for kind, key in _MESSAGE_ATTRIBUTES.items():
            items = [message.as_stored() for message in messages if message.kind == kind]
            attributes[key] = json.dumps(items)
        skeleton, offsets = _lay_out(self._layout, self.size, units, attributes)
        assert offsets == self._offsets
        with self.path.open("r+b") as stream:
            skeleton.copy_to(stream)
            stream.flush()
            os.fsync(stream.fileno())

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self._messages_path.unlink(missing_ok=True)
