"""Where a run's frames and gauges gather until it ends, beside its last checkpoint.

Each is a row of doubles. Rows are appended to a plain file, which no crash can corrupt, and only a
finished run is turned into HDF5.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.errors import RunError
from kdvrun.options import Array
from kdvrun.solver.checkpoint import read_checkpoint, write_checkpoint
from kdvrun.storage.seal import BLOCK_BYTES, between_blocks

CHECKPOINT, FRAMES, GAUGES = "checkpoint.bin", "frames.bin", "gauges.bin"


@dataclass
class Position:
    """How far a run has come. It has a status once it has ended."""

    step: int = 0
    seconds: float = 0.0
    status: str = ""
    place: float = 0.0
    """Where a failed run broke down."""
    momentum_range: float | None = None
    seen: dict[str, Any] = field(default_factory=dict)
    """What its observers remember."""


class Rows:
    """With no file they stay in memory. Otherwise a few still never touch the disk."""

    def __init__(self, file: Path | None) -> None:
        self.file = file
        self._pending: list[Array] = []
        self.width = self.written = self.crc = self._held = 0

    def __len__(self) -> int:
        return self.written + self._held

    def _tampered(self) -> RunError:
        return RunError(
            f"{self.file} was deleted or changed during the run; run the same command again"
        )

    def append(self, *columns: Array) -> None:
        rows = np.column_stack(columns)
        self._pending.append(rows)
        self.width, self._held = rows.shape[1], self._held + len(rows)
        if 8 * self.width * self._held + 200 * len(self._pending) >= BLOCK_BYTES:
            self.flush()

    def flush(self) -> None:
        if self.file is None or not self._pending:
            return
        size = 8 * self.width * self.written
        if (self.file.stat().st_size if self.file.exists() else 0) < size:
            raise self._tampered()
        self.file.parent.mkdir(parents=True, exist_ok=True)
        with self.file.open("ab") as stream:
            stream.truncate(size)  # rows beyond the last checkpoint
            crc = self.crc
            for rows in self._pending:
                data = np.ascontiguousarray(rows).data
                stream.write(data)
                crc = zlib.crc32(data, crc)
        self.written, self.crc, self._pending, self._held = len(self), crc, [], 0

    def matches(self, width: int, written: int, crc: int) -> bool:
        """Whether the file begins with such rows."""
        size, found = 8 * width * written, 0
        if not size:
            return True
        if self.file is None or not self.file.is_file() or self.file.stat().st_size < size:
            return False
        with self.file.open("rb") as stream:
            for first in range(0, size, BLOCK_BYTES):
                found = zlib.crc32(stream.read(min(BLOCK_BYTES, size - first)), found)
                between_blocks.get()()
        return found == crc

    def blocks(self) -> Iterator[Array]:
        """All rows, a few at a time, once those on disk have passed their checksum."""
        if not self.matches(self.width, self.written, self.crc):
            raise self._tampered()
        count = max(1, BLOCK_BYTES // (8 * self.width or 1))
        for first in range(0, self.written, count):
            assert self.file is not None
            size = min(count, self.written - first) * self.width
            rows = np.fromfile(self.file, count=size, offset=8 * self.width * first)
            if len(rows) < size:
                raise self._tampered()
            yield rows.reshape(-1, self.width)
        if self._pending:
            yield np.concatenate(self._pending)


class Journal:
    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self.warnings: list[str] = []
        self.frames = Rows(folder and folder / FRAMES)
        """t, the three invariants, x and u."""
        self.gauges = Rows(folder and folder / GAUGES)
        """t, and u at each gauge."""

    def save(self, position: Position, state: dict[str, Any]) -> None:
        if self.folder is not None:
            self.folder.mkdir(parents=True, exist_ok=True)
            marks = []
            for rows in (self.frames, self.gauges):
                rows.flush()
                marks.append((rows.width, rows.written, rows.crc))
            contents = {"position": vars(position), "rows": marks, "state": state}
            write_checkpoint(self.folder / CHECKPOINT, contents)

    def restore(self) -> tuple[Position, dict[str, Any]] | None:
        """The last checkpoint, if it and all rows before it are intact."""
        if self.folder is None or not (self.folder / CHECKPOINT).exists():
            return None
        saved = read_checkpoint(self.folder / CHECKPOINT)
        pairs = list(zip((self.frames, self.gauges), saved["rows"], strict=True)) if saved else []
        if saved is None or not all(rows.matches(*mark) for rows, mark in pairs):
            self.warnings.append("the checkpoint was damaged, so the run began again")
            return None
        for rows, mark in pairs:
            rows.width, rows.written, rows.crc = mark
        return Position(**saved["position"]), saved["state"]
