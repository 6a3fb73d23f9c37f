"""Putting an ensemble's file together in a draft, from earlier work and from new batches."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import yaml

from kdvrun.errors import InputError
from kdvrun.experiment.disk import bytes_on_disk, format_bytes, tidy_partial
from kdvrun.experiment.ensembles.files import tagged_name
from kdvrun.experiment.ensembles.plan import EnsemblePlan
from kdvrun.experiment.ensembles.tasks import BATCH_SUFFIX
from kdvrun.experiment.folder import prove_writable
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.solver.case import discard_partial, partial_folder
from kdvrun.storage.ensemblefile import FILE_NAME, EnsembleDraft, StoredMembers, open_ensemble
from kdvrun.storage.member_messages import MemberMessage, group_by_cause
from kdvrun.storage.members import read_batch
from kdvrun.storage.resultfile import ENSEMBLE
from kdvrun.version import __version__


class Assembly:
    """An ensemble's draft, and which of its members are still missing from it.

    The draft and the batches lie in `scratch`, a folder in `.partial` that is named for the
    ensemble's identity. So commands that differ only in the size share their unfinished work.
    """

    def __init__(self, plan: EnsemblePlan, folder: Path) -> None:
        self.plan = plan
        self.file = folder / FILE_NAME
        self._tagged_file = folder / tagged_name(plan.identity)  # only names the scratch folder
        self.scratch = partial_folder(self._tagged_file)
        self.missing = np.ones(plan.size, bool)
        self._draft = EnsembleDraft(self.scratch, plan.layout, plan.size)

    @property
    def missing_count(self) -> int:
        return int(np.count_nonzero(self.missing))

    def start_afresh(self) -> None:
        """Begin an empty draft, and delete any unfinished work of this ensemble."""
        discard_partial(self._tagged_file)
        self._create_draft()

    def start_from_earlier_work(self) -> None:
        """Begin with every intact member that earlier commands left, whatever their size was."""
        self._create_draft()
        for record in self._draft.intact_records(self.plan.layout, self.missing):
            self.missing[record["member"]] = False
        for draft in self._drafts_of_other_sizes():
            self._copy_members(draft)
            if draft.size < self.plan.size:
                draft.discard()
        kept_files = self.file.parent.glob(tagged_name(self.plan.identity, "*"))
        for path in (self.file, *sorted(kept_files)):
            with suppress(InputError), open_ensemble(path) as found:
                if found.identity == self.plan.identity:
                    self._copy_members(found)
        for path in sorted(self.scratch.rglob(f"*{BATCH_SUFFIX}")):
            self.add_batch(path, intact_only=True)

    def add(self, record: Array, messages: list[MemberMessage]) -> None:
        """Put a member into the draft. Its messages go first, so that no kill can lose them."""
        self._draft.add_messages(messages)
        self._draft.write_record(record)
        self.missing[record["member"]] = False

    def add_batch(self, path: Path, intact_only: bool = False) -> None:
        """Move the members of a batch's file into the draft.

        With `intact_only`, those that are to be tried again stay missing. The file is kept if it
        has members beyond the size, which a larger ensemble can use.
        """
        has_spare_members = False
        for record, messages, _ in read_batch(path, self.plan.layout):
            if record["member"] >= self.plan.size:
                has_spare_members = True
            elif record["checksum"] or not intact_only:
                self.add(record, messages)
        if not has_spare_members:
            path.unlink()

    def publish(self) -> None:
        """Make the draft the ensemble's file, once no member is missing."""
        plan, draft = self.plan, self._draft
        attributes = {
            ENSEMBLE: plan.identity,
            "name": plan.ensemble.name,
            "seed": plan.ensemble.options.seed,
            "periodic": int(plan.periodic),
            "config": yaml.safe_dump(
                plan.config, sort_keys=False, allow_unicode=True, default_flow_style=None
            ),
            "kdvrun_version": __version__,
        }
        messages = group_by_cause(draft.messages(), draft.column("completed", 0, plan.size))
        draft.finish(messages, plan.units, attributes)
        draft.path.replace(self.file)
        draft.discard()

    def tidy(self) -> None:
        """Delete the scratch folder, unless it has a larger draft, which may yet be resumed."""
        if all(draft.size < self.plan.size for draft in self._drafts_of_other_sizes()):
            tidy_partial([self._tagged_file])

    def other_unfinished_work(self) -> list[Notice]:
        """A warning for each scratch folder that an ensemble of another identity left here."""
        notices = []
        for other in self.scratch.parent.glob(Path(tagged_name("*")).stem):
            if other != self.scratch:
                size = format_bytes(bytes_on_disk(other))
                cause = f"{other} holds {size} of an unfinished ensemble with other settings"
                advice = "delete it if you will not go back to them"
                notices.append(Notice("other-draft", cause, advice))
        return notices

    def _create_draft(self) -> None:
        prove_writable(self.scratch)
        self._draft.path.touch()

    def _drafts_of_other_sizes(self) -> list[EnsembleDraft]:
        sizes = {int(path.stem) for path in self.scratch.glob(f"[0-9]*{EnsembleDraft.SUFFIX}")}
        sizes.discard(self.plan.size)
        return [EnsembleDraft(self.scratch, self.plan.layout, size) for size in sorted(sizes)]

    def _copy_members(self, source: StoredMembers) -> None:
        self._draft.add_messages(source.messages())
        for record in source.intact_records(self.plan.layout, self.missing):
            self.add(record, [])
