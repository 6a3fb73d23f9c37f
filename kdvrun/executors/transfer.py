"""Files to and from Dask workers, which share no disk with the command.

A file travels in pieces, so that no process holds the whole of it, and a folder as a zip file.
`read_piece`, `discard`, `append_piece`, `offer` and `hand_over` run on the worker.
"""

import hashlib
import shutil
import tempfile
import uuid
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kdvrun.executors.failures import TransferError, TransferTimeout
from kdvrun.executors.link import Link, remote_call, result_of
from kdvrun.storage.locking import replacing
from kdvrun.storage.seal import BLOCK_BYTES


@dataclass(frozen=True)
class Piece:
    """Some consecutive bytes of a file."""

    data: bytes
    is_last: bool


@dataclass(frozen=True)
class RemoteFile:
    """A file that waits on a worker to be downloaded."""

    worker: str
    """The worker's address."""
    path: str
    checksum: str
    first_piece: Piece = Piece(b"", is_last=False)
    """The start of the file, if that came along. A small file then needs no further call."""


def _checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def zip_folder(folder: Path, file: Path) -> None:
    """Write the folder's contents to a zip file, without compression."""
    with zipfile.ZipFile(file, "w", strict_timestamps=False) as archive:
        for path in sorted(folder.rglob("*")):
            archive.write(path, path.relative_to(folder))


def read_piece(path: str, offset: int) -> Piece:
    """Read a piece of a file. A call that came too late can be made again."""
    with open(path, "rb") as stream:
        stream.seek(offset)
        data = stream.read(BLOCK_BYTES)
        is_last = not stream.read(1)
    return Piece(data, is_last)


def discard(path: str) -> None:
    Path(path).unlink(missing_ok=True)


def append_piece(path: str, piece: Piece) -> None:
    """Add a piece to a file, which takes its name with the last one."""
    growing = Path(f"{path}.part")
    with growing.open("ab") as stream:
        stream.write(piece.data)
    if piece.is_last:
        growing.rename(path)


def offer(file: Path, worker: Any) -> RemoteFile:
    """Describe a file on this worker, so that the command can download it from where it is."""
    return RemoteFile(worker.address, str(file), _checksum(file))


def hand_over(file: Path, worker: Any) -> RemoteFile:
    """Move a file to where it outlives its task's folder, and offer it with its first piece."""
    kept = file.rename(Path(worker.local_directory, f"kdvrun-{uuid.uuid4().hex}"))
    offered = offer(kept, worker)
    first_piece = read_piece(offered.path, 0)
    if first_piece.is_last:
        discard(offered.path)
    return replace(offered, first_piece=first_piece)


class Transfers:
    """The command's side of the copying. Its methods raise `TransferError`.

    `check` is called between pieces, and breaks off the copying by raising.
    """

    def __init__(self, link: Link, check: Callable[[], None]) -> None:
        self._link = link
        self._check = check

    def download(self, source: RemoteFile, file: Path) -> None:
        """Copy a file from a worker. It takes its name only if it passes its checksum."""
        with replacing(file) as scratch:
            with scratch.open("wb") as stream:
                piece = source.first_piece
                stream.write(piece.data)
                while not piece.is_last:
                    piece = self._call(source.worker, read_piece, source.path, stream.tell())
                    stream.write(piece.data)
            if not source.first_piece.is_last:
                self._link.ask_workers([source.worker], remote_call(discard, source.path))
            if _checksum(scratch) != source.checksum:
                raise TransferError

    def download_folder(self, source: RemoteFile, folder: Path) -> None:
        """Replace a folder by the contents of a worker's zip file, once that has come whole."""
        with _scratch_beside(folder) as scratch:
            self.download(source, scratch / "zip")
            shutil.unpack_archive(scratch / "zip", scratch / "new", "zip")
            if folder.exists():
                folder.rename(scratch / "old")
            (scratch / "new").mkdir(exist_ok=True)  # an empty zip file makes no folder
            (scratch / "new").rename(folder)

    def upload_folder(self, folder: Path, worker: str, path: str) -> None:
        """Copy a folder to a zip file at `path` on a worker."""
        with _scratch_beside(folder) as scratch:
            zip_folder(folder, scratch / "zip")
            size = (scratch / "zip").stat().st_size
            with (scratch / "zip").open("rb") as stream:
                while data := stream.read(BLOCK_BYTES):
                    piece = Piece(data, is_last=stream.tell() >= size)
                    self._call(worker, append_piece, path, piece)

    def _call(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function on one worker, and return its result."""
        self._check()
        replies = self._link.ask_workers([worker], remote_call(function, *arguments))
        if replies is None:
            raise TransferTimeout
        if not replies or "mismatch" in replies[worker]:  # it is gone, or another has its address
            raise TransferError
        return result_of(replies[worker], f"the worker {worker}")


@contextmanager
def _scratch_beside(folder: Path) -> Iterator[Path]:
    """A temporary folder on the same disk as `folder`, so that renaming works between them."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        yield Path(scratch)
