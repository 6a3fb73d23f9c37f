"""Computing the members that an ensemble's draft lacks, in batches."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from kdvrun.errors import InputError, RunError
from kdvrun.executors.base import ERROR, Missing
from kdvrun.executors.failures import UNDELIVERED
from kdvrun.experiment.batch import RunOptions, available_cores, execute
from kdvrun.experiment.ensembles.assembly import Assembly
from kdvrun.experiment.ensembles.causes import batch_failure
from kdvrun.experiment.ensembles.member import failed_record
from kdvrun.experiment.ensembles.plan import EnsemblePlan
from kdvrun.experiment.ensembles.tasks import MembersTask, adopt_checkpoints
from kdvrun.experiment.folder import Folder
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.solver.control import Control, Watcher

_BATCH_SECONDS = 4.0  # of work, beside which the sending of a task costs little
_BATCH_BYTES = 1 << 24  # the most in a batch, which is on the disk twice until it is in the draft
_FEWEST_BATCHES = 64  # so that no worker waits long for the last
_BATCHES_PER_ROUND = 4096  # planned at a time, so that memory does not grow with the ensemble
_TYPICAL_SEARCH_SECONDS = 0.3
"""A guess at a member whose grid is still to be chosen, which serves only to size the batches.

The number of processes goes by the higher guess that holds for any such case. That one would put
each member into a batch of its own.
"""
_ROUNDING = 1e-6  # of a member, lest one that has just ended be counted as not quite done

_DAMAGED_BATCH = Missing(ERROR, "its batch was damaged; run the same command again", UNDELIVERED)


def batch_size(plan: EnsemblePlan, to_compute: int) -> int:
    """The most members in a batch, when so many are to be computed."""
    by_time = _BATCH_SECONDS / (plan.member_seconds or _TYPICAL_SEARCH_SECONDS)
    by_bytes = _BATCH_BYTES / plan.layout.member_bytes
    by_balance = to_compute / _FEWEST_BATCHES
    return max(1, int(min(by_time, by_bytes, by_balance)))


def compute_missing(
    assembly: Assembly, folder: Folder, options: RunOptions, control: Control
) -> None:
    """Put every missing member into the draft, if only as a failure. Raises `Stopped`."""
    plan = assembly.plan
    progress = _EnsembleProgress(options.watcher, plan.size, assembly.missing_count)
    options = replace(options, watcher=progress)
    for batches in _rounds(assembly.missing, batch_size(plan, assembly.missing_count)):
        progress.begin_round(sum(map(len, batches)))
        lost = _run_batches(batches, assembly, folder, options, control)
        if len(lost) > 1 and max(map(len, batches)) > 1:
            lost = _retry_singly(lost, assembly, folder, options, control)
        for member, missing in lost.items():
            assembly.add(failed_record(plan, member), [batch_failure(member, missing)])


def _rounds(missing: Array, size: int) -> Iterator[list[list[int]]]:
    """The missing members as lists of batches. A batch lies between two multiples of `size`."""
    span = size * _BATCHES_PER_ROUND
    for first in range(0, len(missing), span):
        members = (first + np.flatnonzero(missing[first : first + span])).tolist()
        if members:
            yield [list(batch) for _, batch in groupby(members, lambda member: member // size)]


def _run_batches(
    batches: list[list[int]],
    assembly: Assembly,
    folder: Folder,
    options: RunOptions,
    control: Control,
) -> dict[int, Missing]:
    """Add each batch to the draft as it ends. Returns the members that did not come back."""
    tasks = [MembersTask.in_folder(assembly.scratch, assembly.plan, batch) for batch in batches]
    adopt_checkpoints(tasks, assembly.scratch)
    lost: dict[int, Missing] = {}

    def receive(index: int, ended: Path | Missing) -> None:
        task = tasks[index]
        if isinstance(ended, Missing):
            file, why_lost = task.unfinished_file, ended
        else:
            file, why_lost = ended, _DAMAGED_BATCH
        if file.exists():
            assembly.add_batch(file)
        for member in task.members:
            if assembly.missing[member]:
                lost[member] = why_lost

    execute(tasks, receive, options, control.stop, folder)
    control.check()
    return lost


def _retry_singly(
    lost: dict[int, Missing],
    assembly: Assembly,
    folder: Folder,
    options: RunOptions,
    control: Control,
) -> dict[int, Missing]:
    """Give each lost member a batch of its own, so that one that kills its worker fails alone."""
    if options.workers is None:  # a single process would be the command's own, and die with it
        options = replace(options, workers=max(2, available_cores()))
    try:
        return _run_batches([[member] for member in lost], assembly, folder, options, control)
    except InputError:  # the cluster is gone
        raise RunError(lost[min(lost)].message) from None


class _EnsembleProgress(Watcher):
    """Passes on what happens in a round of batches, with its progress as that of the ensemble."""

    def __init__(self, watcher: Watcher, size: int, to_compute: int) -> None:
        self._watcher = watcher
        self._size = size
        self._to_compute = to_compute
        self._in_earlier_rounds = 0
        self._in_this_round = 0

    def begin_round(self, members: int) -> None:
        self._in_earlier_rounds += self._in_this_round
        self._in_this_round = members

    def progress(self, share: float, finished: int, total: int) -> None:
        computed = self._in_earlier_rounds + share * self._in_this_round
        computed = min(computed + _ROUNDING, self._to_compute)
        reused = self._size - self._to_compute
        self._watcher.progress(computed / self._to_compute, reused + int(computed), self._size)

    def compiling(self) -> None:
        self._watcher.compiling()

    def resuming(self, cases: int) -> None:
        self._watcher.resuming(cases)

    def warn(self, notice: Notice) -> None:
        self._watcher.warn(notice)

    def idle(self) -> None:
        self._watcher.idle()
