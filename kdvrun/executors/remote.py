"""What runs on a Dask worker, which shares no disk with the command and keeps nothing for it.

A file leaves as a parcel: a dictionary that says where it can be read, in pieces, and what its
checksum is. A task's unfinished work travels both ways as a zip file.
"""

import hashlib
import pickle
import shutil
import sys
import tempfile
import threading
import time
import uuid
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from kdvrun.executors.base import perform, seldom
from kdvrun.solver.case import partial_folder
from kdvrun.solver.control import Control, Stopped
from kdvrun.solver.identity import solver_digest
from kdvrun.storage.seal import BLOCK_BYTES
from kdvrun.version import __version__

TOPIC = "kdvrun-progress"
"""Its events are a task's key, and then "began" with the worker and a place for earlier work,
"share" with a number, "compiling", or "saved" with a parcel."""

_LONGEST_WAIT = 60.0  # seconds between offers of unfinished work, unless it is large
_BYTES_PER_SECOND = 2e6  # the most that those offers take of the network, on average

_DOORWAY = """
import sys
def enter():
    if (theirs := "%d.%d" % sys.version_info[:2]) != python:
        return {"unfit": f"runs Python {theirs}, not {python}"}
    try:
        from kdvrun.version import __version__ as theirs
        if theirs != version:
            return {"unfit": f"has kdvrun {theirs}, not {version}"}
        from kdvrun.executors import remote
        from kdvrun.solver import identity
    except ImportError as error:
        return {"unfit": f"cannot import kdvrun ({error})"}
    if identity.solver_digest() != digest:
        return {"unfit": f"has a kdvrun {version} whose solver code differs from this one's"}
    return getattr(remote, action)(*arguments) if action else {}
"""
PYTHON = "{}.{}".format(*sys.version_info)

_halted: set[str] = set()


def order(action: str, *arguments: Any) -> Callable[[], dict[str, Any]]:
    """A call of one of this module's functions, for a worker with the same Python and kdvrun.

    Any other worker answers with the key "unfit". The check travels as text, since a pickled
    function can crash another Python, and so the scheduler needs no kdvrun.
    """
    scope = {"python": PYTHON, "version": __version__, "digest": solver_digest()}
    rest = {"source": _DOORWAY, "action": action, "arguments": arguments}
    return partial(eval, "exec(source, globals()) or enter()", scope | rest)


def checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def pack(folder: Path, bundle: Path) -> None:
    with zipfile.ZipFile(bundle, "w", strict_timestamps=False) as archive:
        for path in sorted(folder.rglob("*")):
            archive.write(path, path.relative_to(folder))


def read(path: str, offset: int) -> dict[str, Any]:
    """A piece of a parcel's file, which is deleted once its last piece has been read."""
    with open(path, "rb") as stream:
        stream.seek(offset)
        data, more = stream.read(BLOCK_BYTES), bool(stream.read(1))
    if not more:
        Path(path).unlink()
    return {"data": data, "more": more}


def write(path: str, data: bytes, more: bool) -> dict[str, Any]:
    """Add a piece to a file, which takes its name with the last one."""
    with open(f"{path}.part", "ab") as stream:
        stream.write(data)
    if not more:
        Path(stream.name).rename(path)
    return {}


def halt(prefix: str) -> dict[str, Any]:
    """Have the tasks whose keys start so answer with their unfinished work."""
    _halted.add(prefix)
    return {}


def solve(pickled: bytes, resumes: bool, first_wait: float) -> dict[str, Any]:
    """The answer has an "error"; or else a parcel, as "file" or after a stop as "saved"."""
    from distributed import get_worker

    worker = get_worker()
    try:
        task = pickle.loads(pickled)
    except Exception as error:  # a user's scheme may need anything
        return {"error": f"a worker could not load the scheme ({error}); install what it needs"}
    with tempfile.TemporaryDirectory(prefix="kdvrun-", dir=worker.local_directory) as scratch:
        task = replace(task, file=Path(scratch, task.file.name))
        return _Attempt(worker, task, first_wait).run(resumes)


class _Attempt:
    """One task on one worker."""

    def __init__(self, worker: Any, task: Any, first_wait: float) -> None:
        self.worker, self.task, self.key = worker, task, worker.get_current_task()
        self.folder, self.share = partial_folder(task.file), 0.0
        self.offer = task.file.parent / ".offer"
        self.first_wait, self.began = first_wait, time.monotonic()
        self.offer_at = self.began + first_wait
        self.stop = threading.Event()
        self.announce = seldom(self._tell, 0.5)

    def run(self, resumes: bool) -> dict[str, Any]:
        inbox = self.task.file.parent / ".inbox"
        self._tell(("began", [self.worker.address, str(inbox)]))
        while resumes and not inbox.exists():
            if self._halted() or self._abandoned():
                return {}
            time.sleep(0.02)
        try:
            if resumes:
                shutil.unpack_archive(inbox, self.folder, "zip")
                inbox.unlink()
            control = Control(self.stop, self._report, partial(self._look_up, "compiling", None))
            if failure := perform(self.task, control):
                return {"error": f"on the worker {self.worker.address}, {failure}"}
        except Stopped:
            if self._abandoned() or not self.folder.exists():
                return {}
            return {"saved": self._hand_over(self._packed())}
        return {"file": self._hand_over(self.task.file)}

    def _tell(self, news: tuple[str, Any]) -> None:
        self.worker.log_event(TOPIC, [self.key, *news])

    def _halted(self) -> bool:
        return self.key.rpartition("-")[0] in _halted

    def _abandoned(self) -> bool:
        """Dask cannot end a thread. It marks the task when no client wants it any longer."""
        state = getattr(self.worker.state.tasks.get(self.key), "state", "cancelled")
        return state == "cancelled" or self.worker.status.name.startswith("clos")

    def _look_up(self, *news: Any) -> None:
        if self._halted() or self._abandoned():
            self.stop.set()
        self.announce(news)

    def _report(self, share: float) -> None:
        """Between bursts the folder is as a kill would leave it, and so fit to resume from."""
        self.share = share
        self._look_up("share", share)
        if time.monotonic() > self.offer_at and self.folder.exists():
            size = self._packed().stat().st_size
            self._tell(("saved", self._parcel(self.offer)))
            now = time.monotonic()
            wait = max(self.first_wait, min((now - self.began) / 4, _LONGEST_WAIT))
            self.offer_at = now + max(wait, size / _BYTES_PER_SECOND)

    def _packed(self) -> Path:
        """Each has a new name, since the last may be being read."""
        self.offer.unlink(missing_ok=True)
        self.offer = self.offer.with_name(f".{uuid.uuid4().hex}")
        pack(self.folder, self.offer)
        return self.offer

    def _parcel(self, file: Path) -> dict[str, Any]:
        origin = {"holder": self.worker.address, "path": str(file), "share": self.share}
        return origin | {"checksum": checksum(file), "data": b"", "more": True}

    def _hand_over(self, file: Path) -> dict[str, Any]:
        """A parcel that outlives the task's folder, and holds its first piece."""
        kept = file.rename(Path(self.worker.local_directory, f"kdvrun-{uuid.uuid4().hex}"))
        return self._parcel(kept) | read(str(kept), 0)
