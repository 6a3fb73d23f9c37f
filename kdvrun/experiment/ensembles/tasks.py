"""The task that solves a batch of an ensemble's members."""

import os
import shutil
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from kdvrun.experiment.ensembles.member import solve_member
from kdvrun.experiment.ensembles.plan import EnsemblePlan
from kdvrun.experiment.tasks import UNKNOWN_SECONDS
from kdvrun.solver.case import discard_partial, partial_folder
from kdvrun.solver.control import Control
from kdvrun.storage.members import batch_entry, read_batch

BATCH_SUFFIX = ".members"

_CHECKPOINT_PREFIX = "member-"


@dataclass(frozen=True)
class MembersTask:
    """Solve some members. Each is appended to a file as it ends, so that a kill loses only one."""

    plan: EnsemblePlan
    members: tuple[int, ...]
    file: Path

    @classmethod
    def in_folder(cls, folder: Path, plan: EnsemblePlan, members: list[int]) -> "MembersTask":
        """The task whose file is in `folder`, under a name that only these members get."""
        name = f"{members[0]}-{zlib.crc32(repr(members).encode()):08x}"
        return cls(plan, tuple(members), folder / f"{name}{BATCH_SUFFIX}")

    @property
    def cost(self) -> float:
        return (self.plan.member_seconds or UNKNOWN_SECONDS) * len(self.members)

    @property
    def unfinished_file(self) -> Path:
        """The file that members are appended to. It becomes `file` after the last."""
        return partial_folder(self.file) / self.file.name

    def checkpoint_folder(self, member: int) -> Path:
        return partial_folder(self.file) / f"{_CHECKPOINT_PREFIX}{member}"

    def perform(self, control: Control) -> None:
        self.unfinished_file.parent.mkdir(parents=True, exist_ok=True)
        share = 1 / len(self.members)
        with self.unfinished_file.open("ab") as stream:
            ends = [entry.end for entry in read_batch(self.unfinished_file, self.plan.layout)]
            stream.truncate(max(ends, default=0))  # drops an entry that a crash has torn
            for index in range(len(ends), len(self.members)):
                control.check()
                member = self.members[index]
                folder = self.checkpoint_folder(member)
                solved = solve_member(self.plan, member, control.part(index * share, share), folder)
                stream.write(batch_entry(solved.record, solved.messages))
                stream.flush()
                shutil.rmtree(folder, ignore_errors=True)
        self.unfinished_file.replace(self.file)
        discard_partial(self.file)

    def open(self) -> Path:
        return self.file


def adopt_checkpoints(tasks: Sequence[MembersTask], folder: Path) -> None:
    """Move to its task each checkpoint under `folder` that a member left in another batch."""
    found = {path.name: path for path in folder.rglob(f"{_CHECKPOINT_PREFIX}*")}
    if not found:
        return
    for task in tasks:
        for member in task.members:
            own = task.checkpoint_folder(member)
            if own.name in found and not own.exists():
                os.renames(found[own.name], own)
