"""Questions that take several rounds of runs to answer."""

from collections.abc import Generator, Sequence
from typing import Any, TypeAlias, TypeVar

from kdvrun.config.settings import Case, Experiment, Settings
from kdvrun.errors import Interrupted
from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.folder import Folder
from kdvrun.experiment.records import Record
from kdvrun.experiment.runner import run_experiment

Found = TypeVar("Found")
Inquiry: TypeAlias = Generator[list[Settings], list[Record], Found]
"""It yields the cases that it needs next, and is sent their records."""


def pursue(
    inquiries: Sequence[Inquiry[Found]], folder: Folder, subfolder: str, options: RunOptions
) -> list[Found]:
    """What each one finds. All advance together, so that each round of runs fills the cores."""
    found: dict[int, Found] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(inquiries)))
    while True:
        wanted = {}
        for index, records in answers.items():
            try:
                wanted[index] = inquiries[index].send(records)
            except StopIteration as end:
                found[index] = end.value
        if not wanted:
            return [found[index] for index in sorted(found)]
        cases = tuple(Case(settings) for needs in wanted.values() for settings in needs)
        outcome = run_experiment(Experiment(subfolder, cases), folder, options, subfolder)
        if outcome.interrupted:
            raise Interrupted
        fresh = iter(outcome.records)
        answers = {index: [next(fresh) for _ in needs] for index, needs in wanted.items()}
