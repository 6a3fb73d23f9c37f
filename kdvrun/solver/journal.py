"""Where a run's frames and gauges gather until it ends, beside its last checkpoint.

Each is a row of doubles. Rows are appended to a plain file, which no crash can corrupt, and only a
finished run is turned into HDF5.
"""

import shutil
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.errors import RunError
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.solver.checkpoint import read_checkpoint, write_checkpoint
from kdvrun.storage.seal import BLOCK_BYTES, allow_stop

CHECKPOINT, FRAMES, GAUGES = "checkpoint.bin", "frames.bin", "gauges.bin"

_WORTH_SAVING = 0.5  # seconds
_DOUBLE_BYTES = 8
_ARRAY_BYTES = 200  # that NumPy needs for an array besides its values, roughly


@dataclass
class Position:
    """How far a run has come. It has a status once it has ended."""

    step: int = 0
    seconds: float = 0.0
    status: str = ""
    place: float = 0.0
    """The x at which a failed run broke down."""
    momentum_range: float | None = None
    seen: dict[str, Any] = field(default_factory=dict)
    """What its observers remember, by a key of their choice, such as "probes" or "snapshots".

    It is saved in every checkpoint, so it may hold only arrays, numbers, text, lists and dicts.
    Whatever an observer keeps elsewhere, as in a closure, is lost when a run resumes.
    """


class Rows:
    """A table of doubles that grows. Rows wait in memory until a block of them is worth writing.

    With no file they all stay in memory.
    """

    def __init__(self, file: Path | None) -> None:
        self.file = file
        self.width = 0
        self.written = 0
        """How many rows are in the file."""
        self.crc = 0
        """The checksum of those rows."""
        self._pending: list[Array] = []
        self._pending_rows = 0

    def __len__(self) -> int:
        return self.written + self._pending_rows

    def _tampered(self) -> RunError:
        return RunError(
            f"{self.file} was deleted or changed during the run; run the same command again"
        )

    def _file_size(self) -> int:
        return self.file.stat().st_size if self.file and self.file.is_file() else 0

    def append(self, *columns: Array) -> None:
        """Add rows, which are these columns and tables side by side."""
        rows = np.column_stack(columns)
        self._pending.append(rows)
        self._pending_rows += len(rows)
        self.width = rows.shape[1]
        held = _DOUBLE_BYTES * self.width * self._pending_rows + _ARRAY_BYTES * len(self._pending)
        if held >= BLOCK_BYTES:
            self.flush()

    def flush(self) -> None:
        """Write the rows that are waiting, if there is a file."""
        if self.file is None or not self._pending:
            return
        size = _DOUBLE_BYTES * self.width * self.written
        if self._file_size() < size:
            raise self._tampered()
        self.file.parent.mkdir(parents=True, exist_ok=True)
        crc = self.crc
        with self.file.open("ab") as stream:
            stream.truncate(size)  # drops any rows beyond the last checkpoint
            for rows in self._pending:
                data = np.ascontiguousarray(rows).data
                stream.write(data)
                crc = zlib.crc32(data, crc)
        self.written, self.crc = len(self), crc
        self._pending, self._pending_rows = [], 0

    def matches(self, width: int, written: int, crc: int) -> bool:
        """Whether the file begins with so many rows of that width and that checksum."""
        size = _DOUBLE_BYTES * width * written
        if size == 0:
            return True
        if self.file is None or self._file_size() < size:
            return False
        found = 0
        with self.file.open("rb") as stream:
            for first in range(0, size, BLOCK_BYTES):
                found = zlib.crc32(stream.read(min(BLOCK_BYTES, size - first)), found)
                allow_stop()
        return found == crc

    def blocks(self) -> Iterator[Array]:
        """All rows, a few at a time, once those on disk have passed their checksum."""
        if not self.matches(self.width, self.written, self.crc):
            raise self._tampered()
        row_bytes = _DOUBLE_BYTES * max(self.width, 1)
        count = max(1, BLOCK_BYTES // row_bytes)
        for first in range(0, self.written, count):
            assert self.file is not None
            size = min(count, self.written - first) * self.width
            rows = np.fromfile(self.file, count=size, offset=row_bytes * first)
            if len(rows) < size:
                raise self._tampered()
            yield rows.reshape(-1, self.width)
        if self._pending:
            yield np.concatenate(self._pending)


class Journal:
    """All that an unfinished run has kept, in a folder. With no folder it cannot be resumed."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self.notices: list[Notice] = []
        """Warnings that arose in this process. They are not saved in a checkpoint."""
        self.frames = Rows(folder / FRAMES if folder else None)
        """The rows of the frames. Those of `frame_keeper` are t, the three integrals, x and u."""
        self.gauges = Rows(folder / GAUGES if folder else None)
        """The rows of the gauges. Those of `gauge_keeper` are t, and u at each gauge."""

    def save(self, position: Position, state: dict[str, Any]) -> None:
        """Write a checkpoint, which also says how many rows belong to it."""
        if self.folder is None:
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        marks = []
        for rows in (self.frames, self.gauges):
            rows.flush()
            marks.append((rows.width, rows.written, rows.crc))
        contents = {"position": vars(position), "rows": marks, "state": state}
        write_checkpoint(self.folder / CHECKPOINT, contents)

    def emptied(self) -> "Journal":
        """A journal in the same folder, once all that this one has kept is deleted."""
        if self.folder is not None:
            shutil.rmtree(self.folder, ignore_errors=True)
        return Journal(self.folder)

    def save_ended(self, position: Position) -> None:
        """Save a run that has ended, unless it would be quick to make again."""
        if position.seconds > _WORTH_SAVING or self.frames.written:
            self.save(position, {})

    def restore(self) -> tuple[Position, dict[str, Any]] | None:
        """The last checkpoint, if it and all rows before it are intact."""
        if self.folder is None or not (self.folder / CHECKPOINT).exists():
            return None
        saved = read_checkpoint(self.folder / CHECKPOINT)
        if saved is None or not self._take_up_rows(*saved["rows"]):
            cause = "the checkpoint was damaged, so the run began again"
            self.notices.append(Notice("damaged-checkpoint", cause))
            return None
        return Position(**saved["position"]), saved["state"]

    def _take_up_rows(self, frames: tuple[int, int, int], gauges: tuple[int, int, int]) -> bool:
        """Go on from the rows that a checkpoint has marked, if both files still hold them."""
        if not (self.frames.matches(*frames) and self.gauges.matches(*gauges)):
            return False
        self.frames.width, self.frames.written, self.frames.crc = frames
        self.gauges.width, self.gauges.written, self.gauges.crc = gauges
        return True
