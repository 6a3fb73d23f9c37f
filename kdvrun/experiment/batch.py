"""Running tasks where the options say, and getting result files: reused, or else computed."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kdvrun.arguments import COUNT, optional, require
from kdvrun.errors import Interrupted
from kdvrun.executors.base import (
    INTERRUPTED,
    Executor,
    InProcess,
    Missing,
    Product,
    Task,
    Tracker,
)
from kdvrun.executors.failures import GO_ON
from kdvrun.experiment.disk import bytes_on_disk, check_room, format_bytes, set_aside, tidy_partial
from kdvrun.experiment.folder import Folder, prove_writable, sweep_scratch
from kdvrun.experiment.tasks import CaseTask
from kdvrun.solver.case import discard_partial, partial_folder
from kdvrun.solver.control import Control, Stopped, Watcher, stop_on_signals
from kdvrun.solver.journal import CHECKPOINT
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import BadResultFile, open_result

_WORTH_A_WORKER = 1.0  # seconds of work that pay for starting a process
_FILE_BYTES = 20_000  # of a result besides its arrays
_STATE_BYTES = 64  # per node, in the checkpoint of a typical scheme
_CHECKPOINTS = 2  # on the disk at a time, while the new one replaces the old


@dataclass(frozen=True)
class RunOptions:
    """Where tasks run, whether finished work is reused, and who hears of the progress."""

    workers: int | None = None
    """None: the cores available, where the work is enough to pay for starting processes."""
    cluster: Any = None
    """A Dask client or cluster, or the address of a scheduler. Connecting checks it."""
    force: bool = False
    watcher: Watcher = field(default_factory=Watcher)

    def __post_init__(self) -> None:
        require(optional(COUNT), workers=self.workers)


@dataclass(frozen=True)
class Batch:
    """What became of some cases, by the paths of their result files."""

    results: dict[Path, Result | Missing]
    reused: frozenset[Path]
    interrupted: bool


@contextmanager
def interruptible() -> Iterator[Control]:
    """Let SIGINT and SIGTERM stop the block, also while it checks or copies a large file.

    They set the control's `stop`. Work that then gives up with `Stopped` raises `Interrupted`.
    """
    with stop_on_signals() as stop:
        control = Control(stop)
        try:
            with control.stopping_files():
                yield control
        except Stopped:
            raise Interrupted from None


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def local_processes(tasks: Sequence[Task[Any]], options: RunOptions) -> int:
    """How many of the tasks run at a time on this machine."""
    if options.cluster is not None:
        return 0
    if options.workers is not None:
        return min(options.workers, len(tasks))
    # One process takes the first task in any case. Only the other tasks can pay for more.
    shareable_seconds = sum(task.cost for task in tasks[1:])
    worthwhile = 1 + int(shareable_seconds / _WORTH_A_WORKER)
    return min(worthwhile, available_cores(), len(tasks))


@contextmanager
def _executor(processes: int, locks: tuple[int, ...], options: RunOptions) -> Iterator[Executor]:
    """The cluster, a pool of processes, or this process. Each is imported only if it is used."""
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
    locks: tuple[int, ...] = ()
    if folder is not None:
        locks = folder.locks
        while folder.notices:
            options.watcher.warn(folder.notices.pop())
    with _executor(local_processes(tasks, options), locks, options) as executor:
        if options.force:
            for task in tasks:
                discard_partial(task.file)
        resumed = [task for task in tasks if _has_checkpoint(task)]
        if resumed:
            options.watcher.resuming(len(resumed))
        try:
            executor.run(Tracker(tasks, receive, options.watcher, stop))
        except (Stopped, KeyboardInterrupt):
            stop.set()
        finally:
            options.watcher.idle()


def _has_checkpoint(task: Task[Any]) -> bool:
    return any(partial_folder(task.file).rglob(CHECKPOINT))


def obtain(tasks: Sequence[CaseTask], folder: Folder, options: RunOptions) -> Batch:
    """Get the result of each task: from its file if that is intact, and else by computing it.

    A signal that comes before any case could start raises `Interrupted`.
    """
    by_file = {task.file: task for task in tasks}
    for directory in {folder.path, *(file.parent for file in by_file)}:
        sweep_scratch(directory)
    results: dict[Path, Result | Missing] = {}
    with interruptible() as control:
        results |= _reusable(list(by_file), folder, options, control)
        reused = frozenset(results)
        todo = [task for task in by_file.values() if task.file not in reused]
        # The longest start first, so that no core is left alone with one at the end.
        todo.sort(key=lambda task: -task.cost)
        for task in todo:
            results[task.file] = Missing(INTERRUPTED, GO_ON)

        def receive(index: int, ended: Result | Missing) -> None:
            results[todo[index].file] = ended
            if isinstance(ended, Result):
                folder.computed.add(todo[index].file)

        try:
            if todo:
                _check_folder(todo, folder, options)
                execute(todo, receive, options, control.stop, folder)
        finally:
            tidy_partial(
                finished=[file for file in results if isinstance(results[file], Result)],
                unfinished=[file for file in results if isinstance(results[file], Missing)],
            )
    return Batch(results, reused, control.stop.is_set())


def _reusable(
    files: Sequence[Path], folder: Folder, options: RunOptions, control: Control
) -> dict[Path, Result]:
    """The results that need not be computed. A file that cannot be trusted is set aside."""
    if options.force:
        files = [file for file in files if file in folder.computed]
    found = {}
    for file in files:
        control.check()
        if not file.exists():
            continue
        try:
            found[file] = open_result(file, file.name)
        except BadResultFile as error:
            name = f"{file.stem}.damaged"
            options.watcher.warn(set_aside(file, name, error.fault, "the case is computed again"))
    return found


def _check_folder(tasks: Sequence[CaseTask], folder: Folder, options: RunOptions) -> None:
    """Raise `InputError` unless the tasks can write their files, and there is room for them."""
    for directory in {task.file.parent for task in tasks}:
        prove_writable(directory)
    for directory in {partial_folder(task.file).parent for task in tasks}:
        prove_writable(directory)
    needed = _room_needed(tasks, local_processes(tasks, options))
    demand = f"the runs need {format_bytes(needed)}, with their unfinished frames"
    check_room(folder.path, needed, demand, "lower output.frames")


def _room_needed(tasks: Sequence[CaseTask], processes: int) -> int:
    """Bytes for the results, and for the frames and checkpoints of the cases that run at a time."""
    needed = sum(task.model.stored_bytes() + _FILE_BYTES for task in tasks)
    if processes > 0:
        largest_first = sorted(map(_partial_bytes, tasks), reverse=True)
        needed += sum(largest_first[:processes])
        needed -= sum(bytes_on_disk(partial_folder(task.file)) for task in tasks)
    # An old result goes only when the new one is whole, so the last to be replaced free nothing.
    replaced = sorted(task.file.stat().st_size for task in tasks if task.file.exists())
    return needed - sum(replaced[: -max(processes, 1)])


def _partial_bytes(task: CaseTask) -> int:
    """The most that a running case keeps in `.partial`: its frames and its checkpoints."""
    points = task.model.settings.domain.points or 0
    return task.model.stored_bytes() + _CHECKPOINTS * _STATE_BYTES * points
