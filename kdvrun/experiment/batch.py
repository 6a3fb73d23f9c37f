"""Getting a set of result files: reusing those that exist and computing the rest."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from kdvrun.config.sizes import stored_bytes
from kdvrun.errors import InputError
from kdvrun.executors.base import Executor, InProcess, Job, Tracker
from kdvrun.experiment.folder import Folder, prove_writable, sweep_scratch
from kdvrun.solver.case import discard_partial, partial_folder
from kdvrun.solver.control import Control, Stopped, Watcher, stop_on_signals
from kdvrun.solver.journal import CHECKPOINT
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import BadResultFile, open_result

INTERRUPTED, ERROR = "interrupted", "error"
_WORTH_A_WORKER = 1.0  # seconds of work that pay for starting a process
_FILE_BYTES = 20_000  # of a result besides its arrays
_STATE_BYTES = 64  # per node, in the checkpoint of a typical scheme


@dataclass(frozen=True)
class RunOptions:
    workers: int | None = None
    """None: the cores available, where the work is enough to pay for starting processes."""
    cluster: Any = None
    """A Dask client, or the address of a scheduler."""
    force: bool = False
    watcher: Watcher = field(default_factory=Watcher)

    def __post_init__(self) -> None:
        if self.workers is not None and (not isinstance(self.workers, int) or self.workers < 1):
            raise InputError(f"workers must be a whole number from 1 up, not {self.workers!r}")


@dataclass(frozen=True)
class Missing:
    """Why a job has no result file."""

    status: str
    message: str


@dataclass(frozen=True)
class Batch:
    results: dict[Path, Result | Missing]
    reused: frozenset[Path]
    interrupted: bool


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _processes(jobs: Sequence[Job], options: RunOptions) -> int:
    """How many cases run at a time on this machine."""
    if options.cluster is not None:
        return 0
    worthwhile = 1 + int(sum(job.cost for job in jobs[1:]) / _WORTH_A_WORKER)
    return min(options.workers or min(available_cores(), worthwhile), len(jobs))


@contextmanager
def _executor(processes: int, folder: Folder, options: RunOptions) -> Iterator[Executor]:
    if options.cluster is not None:
        from kdvrun.executors.cluster import Cluster
        from kdvrun.executors.connection import connected

        with connected(options.cluster) as client:
            yield Cluster(client, options.force)
    elif processes > 1:
        from kdvrun.executors.pool import LocalPool

        yield LocalPool(processes, folder.lock)
    else:
        yield InProcess()


def _existing(file: Path, watcher: Watcher) -> Result | None:
    """A file that cannot be trusted is moved aside."""
    if not file.exists():
        return None
    try:
        return open_result(file, file.name)
    except BadResultFile as error:
        names = (file.with_suffix(f".{n}.damaged" if n > 1 else ".damaged") for n in count(1))
        aside = file.rename(next(name for name in names if not name.exists()))
        watcher.note(f"{error.fault}; it is kept as {aside.name}, and the case is computed again")
        return None


def _reusable(files: Sequence[Path], watcher: Watcher, control: Control) -> dict[Path, Result]:
    found = {}
    try:
        with control.stopping_files():
            for file in files:
                control.check()
                if result := _existing(file, watcher):
                    found[file] = result
    except Stopped:
        raise KeyboardInterrupt from None
    return found


def _room_needed(jobs: Sequence[Job], processes: int) -> int:
    """Bytes for the results, and for the frames and checkpoints of the cases that run at a time."""
    results, partials, held = 0, [], 0
    for job in jobs:
        size = stored_bytes(job.settings)
        results += size + _FILE_BYTES
        partials.append(size + 2 * _STATE_BYTES * (job.settings.domain.points or 0))
        files = partial_folder(job.file).rglob("*") if processes else ()
        held += sum(file.stat().st_size for file in files if file.is_file())
    replaced = sorted(job.file.stat().st_size for job in jobs if job.file.exists())
    freed = sum(replaced[: -max(processes, 1)])  # an old result goes only when the new is whole
    return results + sum(sorted(partials, reverse=True)[:processes]) - held - freed


def _compute(jobs: Sequence[Job], folder: Folder, options: RunOptions, tracker: Tracker) -> None:
    processes = _processes(jobs, options)
    for directory in {job.file.parent for job in jobs}:
        prove_writable(directory)
    for directory in {partial_folder(job.file).parent for job in jobs}:
        prove_writable(directory)
    folder.check_room(_room_needed(jobs, processes))
    with _executor(processes, folder, options) as executor:
        if options.force:
            for job in jobs:
                discard_partial(job.file)
        begun = sum(any(partial_folder(job.file).rglob(CHECKPOINT)) for job in jobs)
        if begun and processes:
            options.watcher.resuming(begun)
        try:
            executor.run(jobs, tracker)
        except (Stopped, KeyboardInterrupt):
            tracker.stop.set()
        finally:
            options.watcher.idle()


def obtain(jobs: Sequence[Job], folder: Folder, options: RunOptions) -> Batch:
    """The longest jobs start first, so that no core is left with one at the end.

    A signal that comes before any case could start raises KeyboardInterrupt.
    """
    distinct = {job.file: job for job in jobs}
    for directory in {folder.path, *(file.parent for file in distinct)}:
        sweep_scratch(directory)
    results: dict[Path, Result | Missing] = {}
    with stop_on_signals() as stop:
        current = [file for file in distinct if not options.force or file in folder.renewed]
        results |= _reusable(current, options.watcher, Control(stop))
        reused = frozenset(results)
        todo = [job for job in distinct.values() if job.file not in reused]
        todo.sort(key=lambda job: -job.cost)
        tracker = Tracker(todo, options.watcher, stop)
        try:
            if todo:
                _compute(todo, folder, options, tracker)
            unfinished = Missing(INTERRUPTED, "run the same command again to go on")
            for index, job in enumerate(todo):
                ended = tracker.finished.get(index, unfinished)
                results[job.file] = Missing(ERROR, ended) if isinstance(ended, str) else ended
                if isinstance(ended, Result):
                    folder.renewed.add(job.file)
        finally:
            _tidy(list(distinct), results)
    return Batch(results, reused, stop.is_set())


def _tidy(files: Sequence[Path], results: dict[Path, Result | Missing]) -> None:
    """Keep only the unfinished work of cases that have no result."""
    for file in files:
        if isinstance(results.get(file), Result):
            discard_partial(file)
    for directory in {partial_folder(file).parent for file in files}:
        with suppress(OSError):  # it is not empty
            directory.rmdir()
