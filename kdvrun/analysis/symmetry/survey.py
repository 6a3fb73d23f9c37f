"""The verdicts on every case of an experiment."""

import json
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from kdvrun.analysis.symmetry.defects import RUNS, Verdict, examine
from kdvrun.analysis.symmetry.trial import RUN_SECONDS
from kdvrun.config.settings import Case, Experiment, Settings
from kdvrun.equations.terms import SYMMETRIES
from kdvrun.executors.base import Missing
from kdvrun.experiment.batch import RunOptions, execute
from kdvrun.experiment.tasks import CaseTask
from kdvrun.solver.control import Control, stop_on_signals
from kdvrun.storage.locking import write_text


class Finding(NamedTuple):
    case: Case
    verdicts: list[Verdict]


@dataclass(frozen=True)
class Symmetries:
    """What `kdvrun.symmetry` found."""

    name: str
    findings: list[Finding]
    interrupted: bool = False
    """Cases that had not finished are then left out."""
    files: tuple[Path, ...] = ()

    @property
    def verdicts(self) -> list[Verdict]:
        """One for each case and symmetry, in the config's order."""
        return [verdict for finding in self.findings for verdict in finding.verdicts]

    @property
    def ok(self) -> bool:
        """No run failed. A broken symmetry is a result."""
        return not any(verdict.message for verdict in self.verdicts)

    def __repr__(self) -> str:
        return f"<Symmetries of {self.name}: {len(self.verdicts)} verdicts>"


@dataclass(frozen=True)
class _Task:
    settings: Settings
    full: bool
    file: Path

    @property
    def cost(self) -> float:
        whole = CaseTask(self.settings, self.file).cost
        return RUNS * (whole if self.full else min(whole, RUN_SECONDS))

    def perform(self, control: Control) -> None:
        verdicts = examine(self.settings, self.full, control)
        write_text(self.file, json.dumps(list(map(vars, verdicts))))

    def open(self) -> list[Verdict]:
        return [Verdict(**fields) for fields in json.loads(self.file.read_bytes())]


def survey(experiment: Experiment, full: bool, options: RunOptions) -> Symmetries:
    cases, found = experiment.cases, {}

    def receive(index: int, ended: list[Verdict] | Missing) -> None:
        case = cases[index]
        if isinstance(ended, Missing):
            label = case.settings.label
            ended = [Verdict(label, name, message=ended.message) for name in SYMMETRIES]
        found[index] = Finding(case, [replace(item, sweep=dict(case.sweep)) for item in ended])

    with stop_on_signals() as stop, tempfile.TemporaryDirectory(prefix="kdvrun-") as scratch:
        files = (Path(scratch, f"symmetry-{index}.json") for index in range(len(cases)))
        tasks = [_Task(case.settings, full, file) for case, file in zip(cases, files, strict=True)]
        execute(tasks, receive, options, stop)
    return Symmetries(experiment.name, [found[index] for index in sorted(found)], stop.is_set())
