"""Testing the symmetries of every case of an experiment, side by side."""

import json
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from kdvrun.analysis.symmetry.defects import RUNS, Verdict, examine
from kdvrun.analysis.symmetry.trial import RUN_SECONDS
from kdvrun.config.settings import Settings
from kdvrun.equations.terms import SYMMETRIES
from kdvrun.executors.base import Missing
from kdvrun.experiment.batch import RunOptions, execute
from kdvrun.experiment.cases import Case, Experiment
from kdvrun.experiment.tasks import known_cost
from kdvrun.solver.control import Control, stop_on_signals
from kdvrun.storage.locking import write_text


class Finding(NamedTuple):
    """One case, with a verdict for each symmetry."""

    case: Case
    verdicts: list[Verdict]


@dataclass(frozen=True)
class Symmetries:
    """What `kdvrun.symmetry` found."""

    name: str
    findings: list[Finding]
    interrupted: bool = False
    """Whether it was stopped early. Cases that had not finished are then left out."""
    files: tuple[Path, ...] = ()

    @property
    def verdicts(self) -> list[Verdict]:
        """A verdict for each case and symmetry, in the config's order."""
        return [verdict for finding in self.findings for verdict in finding.verdicts]

    @property
    def ok(self) -> bool:
        """Whether no run failed. A broken symmetry is a result, not a failure."""
        return not any(verdict.message for verdict in self.verdicts)

    def __repr__(self) -> str:
        return f"<Symmetries of {self.name}: {len(self.verdicts)} verdicts>"


@dataclass(frozen=True)
class _SymmetryTask:
    """The test of one case, as work for an executor. Its verdicts come back in a file."""

    settings: Settings
    full: bool
    file: Path

    @property
    def cost(self) -> float:
        one_run = known_cost(self.settings) or RUN_SECONDS  # an open grid is filled in cheaply
        if not self.full:
            one_run = min(one_run, RUN_SECONDS)
        return RUNS * one_run

    def perform(self, control: Control) -> None:
        verdicts = examine(self.settings, self.full, control)
        write_text(self.file, json.dumps([vars(verdict) for verdict in verdicts]))

    def open(self) -> list[Verdict]:
        return [Verdict(**fields) for fields in json.loads(self.file.read_bytes())]


def survey(experiment: Experiment, full: bool, options: RunOptions) -> Symmetries:
    """Test each case under each symmetry. Unless `full`, long runs are cut short."""
    cases = experiment.cases
    findings: dict[int, Finding] = {}

    def receive(index: int, ended: list[Verdict] | Missing) -> None:
        case = cases[index]
        if isinstance(ended, Missing):
            label = case.settings.label
            ended = [Verdict(label, name, message=ended.message) for name in SYMMETRIES]
        findings[index] = Finding(case, [replace(item, sweep=dict(case.sweep)) for item in ended])

    with stop_on_signals() as stop, tempfile.TemporaryDirectory(prefix="kdvrun-") as scratch:
        tasks = [
            _SymmetryTask(case.settings, full, Path(scratch, f"symmetry-{index}.json"))
            for index, case in enumerate(cases)
        ]
        execute(tasks, receive, options, stop)
    in_order = [findings[index] for index in sorted(findings)]
    return Symmetries(experiment.name, in_order, interrupted=stop.is_set())
