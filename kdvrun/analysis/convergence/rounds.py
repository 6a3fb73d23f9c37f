"""Running coroutines that decide, round by round, which cases they need solved."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, TypeAlias, TypeVar

from kdvrun.config.settings import Settings
from kdvrun.errors import Interrupted
from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.cases import Case, Experiment
from kdvrun.experiment.folder import Folder
from kdvrun.experiment.records import Record
from kdvrun.experiment.runner import run_experiment
from kdvrun.models.initial_value import InitialValueModel

Value = TypeVar("Value")
NeedsRuns: TypeAlias = Generator[list[Settings], list[Record], Value]
"""A coroutine that yields the cases it needs next, is sent their records, and returns a value."""


def run_in_rounds(
    coroutines: Sequence[NeedsRuns[Value]], folder: Folder, subfolder: str, options: RunOptions
) -> list[Value]:
    """Run the coroutines to their ends, and return their values in order.

    All advance together, so that each round of runs fills the cores.
    """
    values: dict[int, Value] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(coroutines)))  # None starts a generator
    while True:
        wanted = {}
        for index, records in replies.items():
            try:
                wanted[index] = coroutines[index].send(records)
            except StopIteration as end:
                values[index] = end.value
        if not wanted:
            return [values[index] for index in sorted(values)]
        cases = tuple(
            Case(InitialValueModel(settings)) for needs in wanted.values() for settings in needs
        )
        outcome = run_experiment(Experiment(subfolder, cases), folder, options, subfolder)
        if outcome.interrupted:
            raise Interrupted
        fresh = iter(outcome.records)
        replies = {index: list(islice(fresh, len(needs))) for index, needs in wanted.items()}


class RunLog:
    """The runs that a study has made of one scheme on one problem."""

    def __init__(self) -> None:
        self.records: list[Record] = []

    def run(self, cases: list[Settings]) -> NeedsRuns[list[Record]]:
        """Solve and measure the cases, and keep their records.

        A converged reference takes a search, so it is not asked for until a run has completed.
        The reference is no part of a result's identity: asking again with it reuses the runs.
        """
        converged = any(case.reference == "converged" for case in cases)
        if converged and not any(record.ok for record in self.records):
            records = yield [replace(case, reference="none") for case in cases]
            if any(record.ok for record in records):
                records = yield cases
        else:
            records = yield cases
        self.records += records
        return records
