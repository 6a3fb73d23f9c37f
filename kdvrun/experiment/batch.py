"""Running tasks where the options say, and getting result files: reused, or else computed."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from kdvrun.errors import InputError
from kdvrun.executors.base import (
    INTERRUPTED,
    Executor,
    InProcess,
    Missing,
    Product,
    Task,
    Tracker,
)
from kdvrun.experiment.folder import Folder, prove_writable, sweep_scratch
from kdvrun.experiment.tasks import CaseTask
from kdvrun.notices import Notice
from kdvrun.solver.case import discard_partial, partial_folder
from kdvrun.solver.control import Control, Stopped, Watcher, stop_on_signals
from kdvrun.solver.journal import CHECKPOINT
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import BadResultFile, open_result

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
class Batch:
    results: dict[Path, Result | Missing]
    reused: frozenset[Path]
    interrupted: bool


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _processes(tasks: Sequence[Task[Any]], options: RunOptions) -> int:
    """How many tasks run at a time on this machine."""
    if options.cluster is not None:
        return 0
    worthwhile = 1 + int(sum(task.cost for task in tasks[1:]) / _WORTH_A_WORKER)
    return min(options.workers or min(available_cores(), worthwhile), len(tasks))


@contextmanager
def _executor(processes: int, locks: tuple[int, ...], options: RunOptions) -> Iterator[Executor]:
    if options.cluster is not None:
        from kdvrun.executors.cluster import DaskFutures
        from kdvrun.executors.connection import connected
        from kdvrun.executors.dispatch import Dispatcher

        with connected(options.cluster) as client:
            yield Dispatcher(DaskFutures(client))
    elif processes > 1:
        from kdvrun.executors.dispatch import Dispatcher
        from kdvrun.executors.pool import LocalWorkers

        yield Dispatcher(LocalWorkers(processes, locks))
    else:
        yield InProcess()


def execute(
    tasks: Sequence[Task[Product]],
    receive: Callable[[int, Product | Missing], None],
    options: RunOptions,
    stop: threading.Event,
    folder: Folder | None = None,
) -> None:
    """Start the tasks in order. As each ends, `receive` is given its index and its product.

    After a stop, the tasks that had not ended are never heard of.
    """
    processes = _processes(tasks, options)
    while folder and folder.notices:
        options.watcher.warn(folder.notices.pop())
    with _executor(processes, folder.locks if folder else (), options) as executor:
        if options.force:
            for task in tasks:
                discard_partial(task.file)
        begun = sum(any(partial_folder(task.file).rglob(CHECKPOINT)) for task in tasks)
        if begun:
            options.watcher.resuming(begun)
        try:
            executor.run(Tracker(tasks, receive, options.watcher, stop))
        except (Stopped, KeyboardInterrupt):
            stop.set()
        finally:
            options.watcher.idle()


def _existing(file: Path, watcher: Watcher) -> Result | None:
    """A file that cannot be trusted is moved aside."""
    if not file.exists():
        return None
    try:
        return open_result(file, file.name)
    except BadResultFile as error:
        names = (file.with_suffix(f".{n}.damaged" if n > 1 else ".damaged") for n in count(1))
        aside = file.rename(next(name for name in names if not name.exists()))
        cause = f"{error.fault}; it is kept as {aside.name}, and the case is computed again"
        watcher.warn(Notice("damaged-result", cause))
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


def _room_needed(tasks: Sequence[CaseTask], processes: int) -> int:
    """Bytes for the results, and for the frames and checkpoints of the cases that run at a time."""
    results, partials, held = 0, [], 0
    for task in tasks:
        size = task.model.stored_bytes()
        results += size + _FILE_BYTES
        partials.append(size + 2 * _STATE_BYTES * (task.model.settings.domain.points or 0))
        files = partial_folder(task.file).rglob("*") if processes else ()
        held += sum(file.stat().st_size for file in files if file.is_file())
    replaced = sorted(task.file.stat().st_size for task in tasks if task.file.exists())
    freed = sum(replaced[: -max(processes, 1)])  # an old result goes only when the new is whole
    return results + sum(sorted(partials, reverse=True)[:processes]) - held - freed


def _prepare(tasks: Sequence[CaseTask], folder: Folder, options: RunOptions) -> None:
    for directory in {task.file.parent for task in tasks}:
        prove_writable(directory)
    for directory in {partial_folder(task.file).parent for task in tasks}:
        prove_writable(directory)
    folder.check_room(_room_needed(tasks, _processes(tasks, options)))


def obtain(tasks: Sequence[CaseTask], folder: Folder, options: RunOptions) -> Batch:
    """The longest tasks start first, so that no core is left with one at the end.

    A signal that comes before any case could start raises KeyboardInterrupt.
    """
    distinct = {task.file: task for task in tasks}
    for directory in {folder.path, *(file.parent for file in distinct)}:
        sweep_scratch(directory)
    results: dict[Path, Result | Missing] = {}
    with stop_on_signals() as stop:
        current = [file for file in distinct if not options.force or file in folder.renewed]
        results |= _reusable(current, options.watcher, Control(stop))
        reused = frozenset(results)
        todo = [task for task in distinct.values() if task.file not in reused]
        todo.sort(key=lambda task: -task.cost)
        unfinished = Missing(INTERRUPTED, "run the same command again to go on")
        results |= {task.file: unfinished for task in todo}

        def receive(index: int, ended: Result | Missing) -> None:
            results[todo[index].file] = ended
            if isinstance(ended, Result):
                folder.renewed.add(todo[index].file)

        try:
            if todo:
                _prepare(todo, folder, options)
                execute(todo, receive, options, stop, folder)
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
