"""An ensemble's file in its folder: members are reused where they can be, and else computed."""

import os
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import count, groupby
from pathlib import Path

import numpy as np
import yaml

from kdvrun.errors import InputError, Interrupted, RunError
from kdvrun.executors.base import Missing
from kdvrun.experiment.batch import RunOptions, available_cores, execute
from kdvrun.experiment.ensembles.members import MembersTask, drawn_values
from kdvrun.experiment.ensembles.recipe import Recipe
from kdvrun.experiment.ensembles.room import check_room, check_size, held, in_bytes
from kdvrun.experiment.folder import Folder, open_folder
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.solver.case import partial_folder
from kdvrun.solver.control import Control, Stopped, Watcher, stop_on_signals
from kdvrun.storage.ensemblefile import FILE_NAME, Draft, EnsembleFile, Store, open_ensemble
from kdvrun.storage.members import FAILURE, WARNING, Note, entries, grouped
from kdvrun.storage.resultfile import ENSEMBLE
from kdvrun.version import __version__

_BATCH_SECONDS, _BATCH_BYTES = 4.0, 1 << 24
_FEWEST_BATCHES = 64  # so that no worker waits long for the last
_ROUND = 4096  # batches that are planned at a time


@dataclass(frozen=True)
class EnsembleOutcome:
    """It stands for its file wherever a path is taken."""

    file: Path
    size: int
    completed: int
    reused: int
    seconds: float
    estimated_error: float | None
    """The largest."""
    failures: list[Note]
    warnings: list[Note]

    @property
    def ok(self) -> bool:
        return self.completed == self.size

    def __fspath__(self) -> str:
        return os.fspath(self.file)


def run_ensemble(recipe: Recipe, path: Path, options: RunOptions) -> EnsembleOutcome:
    began = time.perf_counter()
    check_size(recipe)
    with open_folder(path) as folder, stop_on_signals() as stop, ExitStack() as stack:
        for notice in recipe.notices:
            options.watcher.warn(notice)
        try:
            with Control(stop).stopping_files():
                work = _Work(recipe, folder, options, stop, stack)
                reused = work.finish()
                work.tidy()
        except Stopped:
            raise Interrupted from None
        found = stack.enter_context(open_ensemble(path / FILE_NAME))
        completed, errors = (
            found.column(key, 0, found.size) for key in ("completed", "estimated_error")
        )
    return EnsembleOutcome(
        found.path,
        found.size,
        int(completed.sum()),
        reused,
        time.perf_counter() - began,
        None if np.isnan(errors).all() else float(np.nanmax(errors)),
        *([note for note in found.notes() if note.kind == kind] for kind in (FAILURE, WARNING)),
    )


class _Counter(Watcher):
    """Turns the progress of some batches into that of all the members."""

    def __init__(self, watcher: Watcher, missing: Array) -> None:
        self.watcher, self.size, self.work = watcher, len(missing), int(missing.sum())
        self.before = self.batched = 0

    def progress(self, share: float, finished: int, total: int) -> None:
        done = min(self.before + share * self.batched + 1e-6, self.work)
        self.watcher.progress(done / self.work, self.size - self.work + int(done), self.size)

    def compiling(self) -> None:
        self.watcher.compiling()

    def warn(self, notice: Notice) -> None:
        self.watcher.warn(notice)

    def idle(self) -> None:
        self.watcher.idle()


class _Work:
    def __init__(
        self,
        recipe: Recipe,
        folder: Folder,
        options: RunOptions,
        stop: threading.Event,
        stack: ExitStack,
    ) -> None:
        self.recipe, self.folder, self.options, self.stop = recipe, folder, options, stop
        self.stack, self.form, self.size = stack, recipe.form, recipe.ensemble.size
        self.file = folder.path / FILE_NAME
        self.scratch = partial_folder(self._named(recipe.identity))
        self.draft = Draft(self.scratch, self.form, self.size)
        self.missing = np.ones(self.size, bool)

    def _named(self, *words: object) -> Path:
        return self.file.with_stem("-".join(map(str, (self.file.stem, *words))))

    def _opened(self, path: Path) -> EnsembleFile | None:
        with suppress(InputError):
            return self.stack.enter_context(open_ensemble(path))
        return None

    def finish(self) -> int:
        """See that the file is whole. Returns how many members were there already."""
        old, force = self._opened(self.file), self.options.force
        intact, reason = self._judge(old)
        if old and intact == self.size == old.size and not force:
            return self.size
        earlier = None if force else self._opened(self._named(self.recipe.identity, self.size))
        whole = earlier if self._judge(earlier) == (self.size, "") else None
        if not whole:
            self._check_room()
        if reason and os.path.lexists(self.file):
            self._set_aside(old, reason)
        if whole:
            whole.path.replace(self.file)
            return self.size
        if force:
            shutil.rmtree(self.scratch, ignore_errors=True)
        resuming = self.scratch.exists()
        self.scratch.mkdir(parents=True, exist_ok=True)
        self.draft.path.touch()
        for record in self.draft.done(self.form, self.missing):
            self.missing[record["member"]] = False
        if not force:
            self._gather()
        reused = self.size - int(self.missing.sum())
        if resuming and reused < self.size:
            self.options.watcher.resuming(self.size - reused)
        self._compute()
        self._publish()
        return reused

    def _judge(self, old: EnsembleFile | None) -> tuple[int, str]:
        """How many of its members are of use, and why it must be kept, if it must."""
        if old is None:
            return 0, "is damaged, or is not an ensemble"
        if old.identity != self.recipe.identity:
            return 0, "is of another config, seed or version of kdvrun"
        if old.size > self.size:
            return 0, f"has {old.size} members, not {self.size}"
        intact = sum(1 for _ in old.done(self.form, self.missing))
        own = {*self.form.axes, *(axis for axes in self.form.axes.values() for axis in axes)}
        if set(old.file) != own or intact < np.count_nonzero(old.column("checksum", 0, old.size)):
            return intact, "is damaged or was edited"
        return intact, ""

    def _set_aside(self, old: EnsembleFile | None, reason: str) -> None:
        words = (old.identity[:12], old.size) if old and old.identity.isalnum() else ("other",)
        names = (self._named(*words, *[n] * (n > 1)) for n in count(1))
        aside = self.file.rename(next(name for name in names if not os.path.lexists(name)))
        self.options.watcher.warn(
            Notice("set-aside", f"{self.file} {reason}; it is kept as {aside.name}")
        )

    def _batch_size(self, members: int) -> int:
        fitting = _BATCH_SECONDS / self.recipe.cost, _BATCH_BYTES / self.form.dtype.itemsize
        return max(1, int(min(*fitting, members / _FEWEST_BATCHES)))

    def _check_room(self) -> None:
        """The old file stays until the new one is whole, so it frees nothing."""
        batches = (self.options.workers or available_cores()) * self._batch_size(self.size)
        needed = (self.size + min(batches, self.size)) * self.form.dtype.itemsize
        check_room(self.recipe, self.folder.path, needed - held(self.scratch))
        for other in self.scratch.parent.glob(self._named("*").stem):
            if other != self.scratch:
                self.options.watcher.warn(
                    Notice(
                        "other-draft",
                        f"{other} holds {in_bytes(held(other))} of an unfinished ensemble with "
                        "other settings",
                        "delete it if you will not go back to them",
                    )
                )

    def _drafts(self) -> list[Draft]:
        sizes = {int(path.stem) for path in self.scratch.glob(f"[0-9]*{Draft.SUFFIX}")}
        return [Draft(self.scratch, self.form, size) for size in sorted(sizes - {self.size})]

    def _gather(self) -> None:
        """Take the members that earlier commands have left, whatever their size was."""
        paths = (
            self.file,
            *sorted(self.folder.path.glob(self._named(self.recipe.identity, "*").name)),
        )
        files = [old for old in map(self._opened, paths) if old]
        stores: list[Store] = [old for old in files if old.identity == self.recipe.identity]
        for store in (*self._drafts(), *stores):
            self.draft.note(store.notes())
            for record in store.done(self.form, self.missing):
                self._put(record)
            if isinstance(store, Draft) and store.size < self.size:
                store.discard()
        for path in sorted(self.scratch.rglob(f"*{MembersTask.SUFFIX}")):
            self._merge(path, settled_only=True)

    def _put(self, record: Array) -> None:
        self.draft.put(record)
        self.missing[record["member"]] = False

    def _merge(self, path: Path, settled_only: bool = False) -> None:
        beyond = False
        for record, notes, _ in entries(path, self.form):
            if record["member"] >= self.size:
                beyond = True
            elif record["checksum"] or not settled_only:
                self.draft.note(notes)
                self._put(record)
        if not beyond:
            path.unlink()

    def _rounds(self) -> Iterator[list[list[int]]]:
        width = self._batch_size(int(self.missing.sum()))
        for first in range(0, self.size, width * _ROUND):
            members = (
                first + np.flatnonzero(self.missing[first : first + width * _ROUND])
            ).tolist()
            if members:
                yield [list(batch) for _, batch in groupby(members, lambda i: i // width)]

    def _compute(self) -> None:
        counter = _Counter(self.options.watcher, self.missing)
        options = replace(self.options, watcher=counter)
        for batches in self._rounds():
            counter.before, counter.batched = (
                counter.before + counter.batched,
                sum(map(len, batches)),
            )
            lost = self._execute(batches, options)
            if len(lost) > 1 and max(map(len, batches)) > 1:
                # A member that kills its worker must take along neither its batch nor the command.
                apart = replace(options, workers=options.workers or max(2, available_cores()))
                try:
                    lost = self._execute([[member] for member in lost], apart)
                except InputError:  # the cluster is gone
                    raise RunError(lost[min(lost)]) from None
            for member, message in lost.items():
                self.draft.note([Note(FAILURE, message, [member])])
                self._put(self.form.record(member, drawn_values(self.recipe.ensemble, member)))

    def _execute(self, batches: list[list[int]], options: RunOptions) -> dict[int, str]:
        """Returns the members that did not come back, and why."""
        tasks = [MembersTask.within(self.scratch, self.recipe, batch) for batch in batches]
        lost: dict[int, str] = {}
        begun = {path.name: path for path in self.scratch.rglob("member-*")}
        for task in tasks if begun else ():
            for folder in map(task.checkpoints, task.members):
                if folder.name in begun and not folder.exists():  # it was in another batch
                    os.renames(begun[folder.name], folder)

        def receive(index: int, ended: Path | Missing) -> None:
            task, message = tasks[index], "its batch was damaged; run the same command again"
            if isinstance(ended, Missing):
                message, ended = ended.message, task.growing
            if ended.exists():
                self._merge(ended)
            lost.update({member: message for member in task.members if self.missing[member]})

        execute(tasks, receive, options, self.stop, self.folder)
        Control(self.stop).check()
        return lost

    def _publish(self) -> None:
        recipe, draft = self.recipe, self.draft
        attributes = {
            ENSEMBLE: recipe.identity,
            "name": recipe.ensemble.name,
            "seed": recipe.ensemble.options.seed,
            "periodic": int(recipe.periodic),
            "config": yaml.safe_dump(
                recipe.config, sort_keys=False, allow_unicode=True, default_flow_style=None
            ),
            "kdvrun_version": __version__,
        }
        notes = grouped(draft.notes(), draft.column("completed", 0, self.size))
        draft.seal(notes, recipe.units, attributes)
        draft.path.replace(self.file)
        draft.discard()

    def tidy(self) -> None:
        if all(draft.size < self.size for draft in self._drafts()):  # a larger one may be resumed
            shutil.rmtree(self.scratch, ignore_errors=True)
            with suppress(OSError):  # it is not empty
                self.scratch.parent.rmdir()
