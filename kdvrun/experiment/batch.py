"""Getting a set of result files: reusing those that exist and computing the rest."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kdvrun.config.sizes import stored_bytes
from kdvrun.errors import InputError
from kdvrun.experiment.case import discard_partial
from kdvrun.experiment.control import Watcher, stop_on_signals
from kdvrun.experiment.executor import Executor, InProcess, Job, Tracker
from kdvrun.experiment.folder import Folder, sweep_scratch
from kdvrun.result import Result
from kdvrun.resultfile import BadResultFile, load_result

INTERRUPTED, ERROR = "interrupted", "error"
_WORTH_WORKERS = 1.0  # seconds that workers must save, to pay for starting them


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


def _executor(jobs: Sequence[Job], folder: Folder, options: RunOptions) -> Executor:
    size = min(options.workers or available_cores(), len(jobs))
    if size <= 1 or (not options.workers and sum(job.cost for job in jobs[1:]) < _WORTH_WORKERS):
        return InProcess()
    from kdvrun.experiment.pool import LocalPool

    return LocalPool(size, folder.lock)


def _existing(file: Path, watcher: Watcher) -> Result | None:
    if not file.exists():
        return None
    try:
        return load_result(file)
    except BadResultFile as error:
        aside = file.with_suffix(".damaged")
        count = 1
        while aside.exists():
            aside = file.with_suffix(f".{(count := count + 1)}.damaged")
        file.rename(aside)
        fault = str(error).rsplit(";", 1)[0].split(". Give")[0]
        watcher.note(f"{fault}; it is kept as {aside.name}, and the case is computed again")
        return None


def obtain(jobs: Sequence[Job], folder: Folder, options: RunOptions) -> Batch:
    """The longest jobs start first, so that no core is left with one at the end."""
    distinct = {job.file: job for job in jobs}
    for directory in {file.parent for file in distinct}:
        sweep_scratch(directory)
    results: dict[Path, Result | Missing] = {}
    for file in distinct:
        if options.force:
            discard_partial(file)
        elif found := _existing(file, options.watcher):
            results[file] = found
    reused = frozenset(results)
    todo = sorted(
        (job for job in distinct.values() if job.file not in reused), key=lambda j: -j.cost
    )
    if not todo:
        return Batch(results, reused, False)
    sizes = [stored_bytes(job.settings) for job in todo]
    folder.check_room(sum(sizes))
    with stop_on_signals() as stop:
        tracker = Tracker(todo, options.watcher, stop)
        try:
            _executor(todo, folder, options).run(todo, tracker)
        finally:
            options.watcher.idle()
    for index, job in enumerate(todo):
        if index in tracker.errors:
            results[job.file] = Missing(ERROR, tracker.errors[index])
        elif index in tracker.finished:
            results[job.file] = load_result(job.file)
        else:
            results[job.file] = Missing(INTERRUPTED, "run the same command again to go on")
    return Batch(results, reused, stop.is_set())
