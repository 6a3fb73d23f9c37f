"""What runs on a Dask worker. It assumes no disk in common with the command that sent the work.

Checkpoints and finished files lie in the worker's own directory, which Dask removes with it.
"""

import hashlib
import pickle
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from kdvrun.executors.base import perform, seldom
from kdvrun.solver.case import discard_partial
from kdvrun.solver.control import Control, Stopped
from kdvrun.solver.identity import solver_digest
from kdvrun.storage.seal import BLOCK_BYTES
from kdvrun.version import __version__

TOPIC = "kdvrun-progress"
"""Its events are pairs of a task's key and the share done, which is None while compiling."""

_locks: dict[str, threading.Lock] = {}


def doorway() -> Callable[..., dict[str, Any]]:
    """A function that calls one of this module's by name, if the worker has the same kdvrun.

    It travels by value and takes plain data, so the scheduler needs no kdvrun, and a worker with
    none, or another, can still say so: its answer then has the key "unfit".
    """
    version, digest = __version__, solver_digest()

    def enter(action: str, *arguments: Any, **options: Any) -> dict[str, Any]:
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
        return getattr(remote, action)(*arguments, **options)

    return enter


def _folder(worker: Any) -> Path:
    return Path(worker.local_directory, "kdvrun")


def survey(worker: Any) -> dict[str, Any]:
    """The stems of the cases of which this worker holds a checkpoint or a finished file."""
    paths = [*_folder(worker).glob("*.*"), *_folder(worker).glob(".partial/*")]
    return {"holds": [path.stem for path in paths]}


def solve(name: str, pickled: bytes, force: bool) -> dict[str, Any]:
    """The answer has an "error", or else the first piece of the file and who has the rest."""
    from distributed import get_worker

    worker = get_worker()
    key, file = worker.get_current_task(), _folder(worker) / name
    stop = threading.Event()
    announce = seldom(lambda share: worker.log_event(TOPIC, [key, share]), 0.5)

    def report(share: float | None = None) -> None:
        # Dask cannot end a thread. It marks the task when no client wants it any longer.
        if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
            stop.set()
        announce(share)

    try:
        task = replace(pickle.loads(pickled), file=file)
    except Exception as error:  # a user's scheme may need anything
        return {"error": f"a worker could not load the scheme ({error}); install what it needs"}
    with _locks.setdefault(name, threading.Lock()):  # a cancelled run of it may still be saving
        file.parent.mkdir(exist_ok=True)
        if force:
            discard_partial(file)
            file.unlink(missing_ok=True)
        try:
            if not file.exists() and (failure := perform(task, Control(stop, report, report))):
                return {"error": f"on the worker {worker.address}, {failure}"}
        except Stopped:
            return {"error": "it was cancelled; run the same command again to go on"}
        with file.open("rb") as stream:
            digest = checksum(stream)
        return piece(worker, name, 0) | {"holder": worker.address, "digest": digest}


def checksum(stream: Any) -> str:
    stream.seek(0)
    return hashlib.file_digest(stream, "sha256").hexdigest()


def piece(worker: Any, name: str, offset: int) -> dict[str, Any]:
    """Part of a finished file, which is deleted once its last part has been read."""
    file = _folder(worker) / name
    with file.open("rb") as stream:
        stream.seek(offset)
        data, more = stream.read(BLOCK_BYTES), bool(stream.read(1))
    if not more:
        file.unlink()
    return {"data": data, "more": more}
