"""What runs on a Dask worker, which shares no disk with the command and keeps nothing for it.

A task works in a temporary folder. It sends `Message`s as it goes, and ends with an `Answer`.
"""

import pickle
import shutil
import tempfile
import time
import uuid
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from kdvrun.executors.events import Compiling, Progress
from kdvrun.executors.failures import UNLOADABLE, Failure
from kdvrun.executors.performer import Performer
from kdvrun.executors.transfer import RemoteFile, hand_over, offer, zip_folder
from kdvrun.solver.case import partial_folder
from kdvrun.solver.control import Stopped

TOPIC = "kdvrun-progress"
"""The topic of Dask's event log that carries messages, each a task's key and a pickle."""

_INBOX_POLL_SECONDS = 0.02  # between looks for an uploaded checkpoint, while the task stands idle

# The wait between checkpoints trades the work that a lost worker wastes against network traffic.
_WAIT_PER_SECOND_RUN = 0.25  # it grows with the time that the task has run
_LONGEST_WAIT = 60.0  # up to so many seconds,
_BYTES_PER_SECOND = 2e6  # or beyond, to keep a large checkpoint's mean traffic under this


@dataclass(frozen=True)
class Began:
    """A task has begun on the worker with this address."""

    worker: str
    inbox: str
    """The path on that worker at which a task that resumes awaits its checkpoint."""


@dataclass(frozen=True)
class Checkpoint:
    """A task's partial folder as a zip file, and the share of the task that was done by then."""

    file: RemoteFile
    share: float


Message: TypeAlias = Began | Progress | Compiling | Checkpoint
Answer: TypeAlias = RemoteFile | Failure | Checkpoint | None
"""The task's file or its failure. After a stop, its checkpoint, or None if there is none."""

_stopped_prefixes: set[str] = set()


def ping() -> None:
    """Do nothing. As a remote call, it only checks the worker's Python and kdvrun."""


def stop_tasks(prefix: str) -> None:
    """Have this worker's tasks with keys `prefix`-N stop, and answer with their checkpoints."""
    _stopped_prefixes.add(prefix)


def run_task(pickled: bytes, resumes: bool, first_wait: float) -> Answer:
    """Perform a task on this worker. It first offers a checkpoint after `first_wait` seconds.

    One that `resumes` waits for the command to upload its earlier checkpoint.
    """
    from distributed import get_worker

    worker = get_worker()
    with tempfile.TemporaryDirectory(prefix="kdvrun-", dir=worker.local_directory) as scratch:
        return _DaskPerformer(worker, Path(scratch), resumes, first_wait).run(pickled)


class _DaskPerformer(Performer):
    """Makes one try at one task in a scratch folder, and offers its checkpoints to the command."""

    report_seconds = 0.5  # longer than in the pool, since every report passes through the scheduler
    unloadable_advice = "install what it needs"

    _file: Path
    """The task's file, in the scratch folder. It is known once the task has been unpickled."""

    def __init__(self, worker: Any, scratch: Path, resumes: bool, first_wait: float) -> None:
        super().__init__()
        self._worker = worker
        self._key = worker.get_current_task()
        self._scratch = scratch
        self._resumes = resumes
        self._first_wait = first_wait
        self._began_at = time.monotonic()
        self._next_offer_at = self._began_at + first_wait
        self._last_zip: Path | None = None
        self._share = 0.0

    def run(self, pickled: bytes) -> Answer:
        """Perform the task, and put its outcome in the form that goes to the command."""
        try:
            failure = self.perform(pickled)
        except Stopped:
            if self._is_abandoned() or not partial_folder(self._file).exists():
                return None
            return Checkpoint(hand_over(self._zip_checkpoint(), self._worker), self._share)
        if failure is None:
            return hand_over(self._file, self._worker)
        if failure.code == UNLOADABLE:  # its message speaks of the worker already
            return failure
        return replace(failure, message=f"on the worker {self._worker.address}, {failure.message}")

    def prepare(self, task: Any) -> Any:
        """Point the task at the scratch folder, and put its checkpoint there if it resumes."""
        self._file = self._scratch / task.file.name
        inbox = self._scratch / ".inbox"
        self.send(Began(self._worker.address, str(inbox)))
        if self._resumes:
            while not inbox.exists():
                if self._should_stop():
                    raise Stopped
                time.sleep(_INBOX_POLL_SECONDS)
            shutil.unpack_archive(inbox, partial_folder(self._file), "zip")
            inbox.unlink()
        return replace(task, file=self._file)

    def report(self, event: Progress | Compiling) -> None:
        """Pass on an event, look for a stop, and offer a checkpoint if one is due."""
        if self._should_stop():
            self.stop.set()
        super().report(event)
        if isinstance(event, Progress):
            self._share = event.share
            if time.monotonic() > self._next_offer_at and partial_folder(self._file).exists():
                self._offer_checkpoint()

    def send(self, message: Message) -> None:
        self._worker.log_event(TOPIC, [self._key, pickle.dumps(message)])

    def _is_abandoned(self) -> bool:
        """Whether no client wants the task any longer, or the worker is closing.

        Dask cannot end a thread, and so only marks the task as cancelled.
        """
        task = self._worker.state.tasks.get(self._key)
        if task is None or task.state == "cancelled":
            return True
        return self._worker.status.name.startswith(("closing", "closed"))

    def _should_stop(self) -> bool:
        prefix = self._key.rpartition("-")[0]
        return prefix in _stopped_prefixes or self._is_abandoned()

    def _offer_checkpoint(self) -> None:
        """Offer the partial folder to the command, and decide when to do so next.

        This runs between bursts, when the folder is as a kill would leave it, and so fit to
        resume from.
        """
        zipped = self._zip_checkpoint()
        size = zipped.stat().st_size
        self.send(Checkpoint(offer(zipped, self._worker), self._share))
        now = time.monotonic()
        grown_wait = min(_WAIT_PER_SECOND_RUN * (now - self._began_at), _LONGEST_WAIT)
        self._next_offer_at = now + max(self._first_wait, grown_wait, size / _BYTES_PER_SECOND)

    def _zip_checkpoint(self) -> Path:
        """Zip the partial folder under a new name, since the last zip file may be being read."""
        if self._last_zip is not None:
            self._last_zip.unlink(missing_ok=True)
        self._last_zip = self._scratch / f".{uuid.uuid4().hex}"
        zip_folder(partial_folder(self._file), self._last_zip)
        return self._last_zip
