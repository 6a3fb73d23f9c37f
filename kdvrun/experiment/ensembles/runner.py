"""An ensemble's file in its folder: members are reused where they can be, and else computed."""

import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kdvrun.experiment.batch import RunOptions, available_cores, interruptible
from kdvrun.experiment.disk import bytes_on_disk, set_aside
from kdvrun.experiment.ensembles.assembly import Assembly
from kdvrun.experiment.ensembles.batches import batch_size, compute_missing
from kdvrun.experiment.ensembles.files import inspect, tagged_name
from kdvrun.experiment.ensembles.plan import EnsemblePlan
from kdvrun.experiment.ensembles.sizes import check_fits_disk, check_limits
from kdvrun.experiment.folder import Folder, open_folder
from kdvrun.solver.control import Control
from kdvrun.storage.ensemblefile import open_ensemble
from kdvrun.storage.member_messages import FAILURE, WARNING, MemberMessage


class PlainMessage(NamedTuple):
    """A `MemberMessage` without its codes, which users' programs may unpack as three values."""

    kind: str
    text: str
    members: list[int]


@dataclass(frozen=True)
class EnsembleOutcome:
    """How an ensemble ended. It stands for its file wherever a path is taken."""

    file: Path
    size: int
    completed: int
    reused: int
    seconds: float
    estimated_error: float | None
    """The largest of the members' estimates, or None if the config gives points or step."""
    messages: list[MemberMessage]
    """One for each cause of a failure or of a warning."""

    @property
    def failures(self) -> list[PlainMessage]:
        return self._plain(FAILURE)

    @property
    def warnings(self) -> list[PlainMessage]:
        return self._plain(WARNING)

    def messages_of(self, kind: str) -> list[MemberMessage]:
        return [message for message in self.messages if message.kind == kind]

    def _plain(self, kind: str) -> list[PlainMessage]:
        return [PlainMessage(kind, one.text, one.members) for one in self.messages_of(kind)]

    @property
    def ok(self) -> bool:
        return self.completed == self.size

    def __fspath__(self) -> str:
        return os.fspath(self.file)


def run_ensemble(plan: EnsemblePlan, path: Path, options: RunOptions) -> EnsembleOutcome:
    """See that the folder at `path` holds the ensemble's file. A signal raises `Interrupted`."""
    began = time.perf_counter()
    check_limits(plan)
    with open_folder(path) as folder, interruptible() as control:
        for notice in plan.notices:
            options.watcher.warn(notice)
        assembly = Assembly(plan, folder.path)
        reused = _obtain_file(assembly, folder, options, control)
        assembly.tidy()
        return _outcome(assembly.file, reused, began)


def _obtain_file(assembly: Assembly, folder: Folder, options: RunOptions, control: Control) -> int:
    """Keep the file, bring back one that was set aside, or make one. Returns the members reused."""
    plan, file = assembly.plan, assembly.file
    present = inspect(file, plan)
    if present.whole and not options.force:
        return plan.size
    kept_file = None if options.force else _kept_file(plan, folder)
    if kept_file is None:
        _check_room(assembly, folder, options)  # before anything in the folder is changed
    if present.fault and os.path.lexists(file):
        options.watcher.warn(set_aside(file, present.aside_name, f"{file} {present.fault}"))
    if kept_file is not None:
        kept_file.replace(file)
        return plan.size

    if options.force:
        assembly.start_afresh()
    else:
        assembly.start_from_earlier_work()
    reused = plan.size - assembly.missing_count
    compute_missing(assembly, folder, options, control)
    assembly.publish()
    return reused


def _kept_file(plan: EnsemblePlan, folder: Folder) -> Path | None:
    """The file of this very ensemble that an earlier command set aside, if it is unharmed."""
    path = folder.path / tagged_name(plan.identity, plan.size)
    found = inspect(path, plan)
    return path if found.whole and not found.fault else None


def _check_room(assembly: Assembly, folder: Folder, options: RunOptions) -> None:
    """Refuse an ensemble that the disk cannot hold, and warn of other work that takes room."""
    plan = assembly.plan
    in_batches = (options.workers or available_cores()) * batch_size(plan, plan.size)
    check_fits_disk(plan, folder.path, in_batches, bytes_on_disk(assembly.scratch))
    for notice in assembly.other_unfinished_work():
        options.watcher.warn(notice)


def _outcome(file: Path, reused: int, began: float) -> EnsembleOutcome:
    with open_ensemble(file) as found:
        completed = found.column("completed", 0, found.size)
        estimates = found.column("estimated_error", 0, found.size)
    return EnsembleOutcome(
        file=file,
        size=found.size,
        completed=int(completed.sum()),
        reused=reused,
        seconds=time.perf_counter() - began,
        estimated_error=None if np.isnan(estimates).all() else float(np.nanmax(estimates)),
        messages=found.messages(),
    )
