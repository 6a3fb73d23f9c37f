"""Where a run's frames gather until it ends, beside its last checkpoint.

A frame is a row of doubles: t, the three invariants, x and u. Rows are appended to a plain file,
which no crash can corrupt, and only a finished run is turned into HDF5.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.errors import RunError
from kdvrun.options import Array
from kdvrun.solver.checkpoint import read_checkpoint, write_checkpoint
from kdvrun.storage.result import HISTORIES
from kdvrun.storage.seal import BLOCK_BYTES, between_blocks

CHECKPOINT, FRAMES = "checkpoint.bin", "frames.bin"


@dataclass
class Position:
    """How far a run has come. It has a status once it has ended."""

    step: int = 0
    seconds: float = 0.0
    status: str = ""
    place: float = 0.0
    """Where a failed run broke down."""
    momentum_range: float | None = None


class Journal:
    """With no folder it stays in memory. Otherwise short runs still never touch the disk."""

    def __init__(self, points: int, folder: Path | None = None) -> None:
        self.points, self.folder = points, folder
        self.warnings: list[str] = []
        self._width = len(HISTORIES) + 2 * points
        self._pending: list[Array] = []
        self._written = self._crc = 0

    def __len__(self) -> int:
        return self._written + len(self._pending)

    @property
    def on_disk(self) -> bool:
        return self._written > 0

    @property
    def _file(self) -> Path:
        assert self.folder is not None
        return self.folder / FRAMES

    def _tampered(self) -> RunError:
        return RunError(
            f"{self._file} was deleted or changed during the run; run the same command again"
        )

    def _check_length(self) -> None:
        size = self._file.stat().st_size if self._file.exists() else 0
        if size < 8 * self._width * self._written:
            raise self._tampered()

    def append(self, t: float, invariants: tuple[float, ...], x: Array, u: Array) -> None:
        self._pending.append(np.concatenate(((t, *invariants), x, u), dtype=float))
        if self.folder is not None and 8 * self._width * len(self._pending) >= BLOCK_BYTES:
            self._flush()

    def _flush(self) -> None:
        self._check_length()
        self._file.parent.mkdir(parents=True, exist_ok=True)
        with self._file.open("ab") as stream:
            stream.truncate(8 * self._width * self._written)  # rows beyond the last checkpoint
            crc = self._crc
            for row in self._pending:
                stream.write(row.data)
                crc = zlib.crc32(row.data, crc)
        self._written, self._crc, self._pending = len(self), crc, []

    def save(self, position: Position, state: dict[str, Any]) -> None:
        if self.folder is not None:
            self._flush()
            contents = {"position": vars(position), "frames": self._written, "crc": self._crc}
            write_checkpoint(self.folder / CHECKPOINT, contents | {"state": state})

    def restore(self) -> tuple[Position, dict[str, Any]] | None:
        """The last checkpoint, if it and all frames before it are intact."""
        if self.folder is None or not (self.folder / CHECKPOINT).exists():
            return None
        saved = read_checkpoint(self.folder / CHECKPOINT)
        if saved is None or self._crc_on_disk(saved["frames"]) != saved["crc"]:
            self.warnings.append("the checkpoint was damaged, so the run began again")
            return None
        self._written, self._crc = saved["frames"], saved["crc"]
        return Position(**saved["position"]), saved["state"]

    def _crc_on_disk(self, frames: int) -> int | None:
        size, crc = 8 * self._width * frames, 0
        if not self._file.is_file() or self._file.stat().st_size < size:
            return None
        with self._file.open("rb") as stream:
            for first in range(0, size, BLOCK_BYTES):
                crc = zlib.crc32(stream.read(min(BLOCK_BYTES, size - first)), crc)
                between_blocks.get()()
        return crc

    def rows(self, first: int, last: int) -> dict[str, Array]:
        """Frames `first` up to `last`, by the names of a result's arrays."""
        parts = self._pending[max(first - self._written, 0) : max(last - self._written, 0)]
        if (stored := min(last, self._written) - first) > 0:
            self._check_length()
            offset = 8 * self._width * first
            parts.insert(0, np.fromfile(self._file, count=stored * self._width, offset=offset))
        table = (parts[0] if len(parts) == 1 else np.concatenate(parts)).reshape(-1, self._width)
        x, u = np.hsplit(table[:, len(HISTORIES) :], 2)
        return {**dict(zip(HISTORIES, table.T, strict=False)), "x": x, "u": u}

    def frame(self, index: int) -> tuple[Array, Array]:
        index %= len(self)
        row = self.rows(index, index + 1)
        return row["x"][0], row["u"][0]

    def blocks(self) -> Iterator[dict[str, Array]]:
        """All frames, a few at a time, once those on disk have passed their checksum."""
        if self.on_disk and self._crc_on_disk(self._written) != self._crc:
            raise self._tampered()
        count = max(1, BLOCK_BYTES // (8 * self._width))
        for first in range(0, len(self), count):
            yield self.rows(first, first + count)
