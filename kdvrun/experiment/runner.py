"""An experiment's cases, run and measured."""

import platform
import shlex
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from kdvrun.config.settings import Case, Experiment, Settings
from kdvrun.equations.terms import INVARIANTS
from kdvrun.executors.base import Missing
from kdvrun.experiment.batch import Batch, RunOptions, obtain
from kdvrun.experiment.folder import Folder
from kdvrun.experiment.gauges import Site, judge_gauges
from kdvrun.experiment.records import Outcome, Record
from kdvrun.experiment.references import (
    boosted_profile,
    final_profile,
    reference_case,
    reference_profile,
    resting_case,
)
from kdvrun.experiment.tasks import CaseTask
from kdvrun.interpolation import errors
from kdvrun.solver.identity import file_name, forget_schemes
from kdvrun.storage.result import Result
from kdvrun.version import __version__

SUPPORT = "support"
"""The subfolder for runs that only serve to measure others."""


def run_experiment(
    experiment: Experiment, folder: Folder, options: RunOptions, subfolder: str = ""
) -> Outcome:
    """Compute what is missing, and measure every case. Cases go to `subfolder`."""
    tasks, measure = plan_experiment(experiment, folder.path, subfolder)
    return measure(obtain(tasks, folder, options))


def plan_experiment(
    experiment: Experiment, folder: Path, subfolder: str = ""
) -> tuple[list[CaseTask], Callable[[Batch], Outcome]]:
    """The runs that an experiment needs, and what measures its cases once a batch holds them."""
    forget_schemes()
    cases = experiment.cases
    tasks = [CaseTask(c.settings, folder / subfolder / file_name(c.settings)) for c in cases]
    known = {task.file.name: task for task in tasks}

    def supporting(settings: Settings | None) -> CaseTask | None:
        if settings is None:
            return None
        name = file_name(settings)
        return known.setdefault(name, CaseTask(settings, folder / SUPPORT / name))

    references = [supporting(reference_case(case.settings)) for case in cases]
    resting = [
        supporting(resting_case(case.settings) if "boost" in case.sweep else None) for case in cases
    ]
    configs = [case.settings.to_config() for case in cases]

    def measure(batch: Batch) -> Outcome:
        rows = zip(cases, tasks, references, resting, strict=True)
        records = [_record(*row, batch) for row in rows]
        return Outcome(
            experiment.name, folder, records, configs, batch.interrupted, command(), versions()
        )

    return list(known.values()), measure


def command() -> str:
    return shlex.join([Path(sys.argv[0]).name.replace("__main__.py", "kdvrun"), *sys.argv[1:]])


def versions() -> dict[str, str]:
    return {"kdvrun": __version__, "Python": platform.python_version(), "NumPy": np.__version__}


def _record(
    case: Case, task: CaseTask, reference: CaseTask | None, rest: CaseTask | None, batch: Batch
) -> Record:
    settings, result = case.settings, batch.results[task.file]
    record = Record(
        label=settings.label,
        scheme=settings.scheme.name,
        points=settings.domain.points,
        step=settings.time.step,
        sweep=dict(case.sweep),
        warnings=list(case.warnings),
        position=case.position,
    )
    if isinstance(result, Missing):
        return replace(record, status=result.status, message=result.message)
    for key in ("points", "step", "steps", "time", "seconds", "status", "accuracy"):
        setattr(record, key, getattr(result.facts, key))
    record.estimated_error, record.message = result.estimated_error, result.message or None
    record.file, record.reused = task.file, task.file in batch.reused
    record.warnings += result.warnings
    if settings.flume:
        site = Site.of(settings.flume)
        record.gauges = judge_gauges(result, site) if result.ok else None
        try:
            site.write(task.file)
        except OSError as error:
            record.warnings.append(f"{Site.path(task.file)} was not written: {error.strerror}")
    if settings.flume or not result.ok:
        return record
    for name in INVARIANTS:
        history = getattr(result, name)
        setattr(record, f"{name}_change", float(history[-1] - history[0]))
    record.momentum_range = result.momentum_range
    x, u = result.frame()
    run = _usable(reference, batch, record, "reference run")
    if profile := reference_profile(settings, run):
        record.rmse, record.linf = errors(x, u, profile) or (None, None)
        record.reference_file = run.file if run else None
        record.warnings += _doubts(record, run)
    if rest and rest.file == task.file:
        record.rest_difference = 0.0
    elif at_rest := _usable(rest, batch, record, "run at rest"):
        profile = boosted_profile(settings, final_profile(at_rest))
        record.rest_difference = (errors(x, u, profile) or (None, None))[0]
    return record


def _usable(task: CaseTask | None, batch: Batch, record: Record, role: str) -> Result | None:
    """A supporting run's result. If it failed, the record says so and is not measured by it."""
    if task is None:
        return None
    result = batch.results[task.file]
    if isinstance(result, Result) and result.ok:
        return result
    record.unmeasured = True
    record.warnings.append(f"the {role} ended as {result.status}: {result.message}")
    return None


def _doubts(record: Record, reference: Result | None) -> list[str]:
    """Where the error that was measured is not to be taken at face value."""
    if record.rmse is None:
        return []
    if reference is None:
        if record.estimated_error is None or record.rmse <= (record.accuracy or 0):
            return []
        return [
            "the RMSE is above the accuracy sought, which bounds the numerical error alone; the "
            "formula is not exactly the solution in this box, so widen the domain"
        ] * (record.rmse > 2 * record.estimated_error)
    own_error = reference.facts.estimated_error
    if own_error is None or not reference.facts.warnings or own_error < 0.1 * record.rmse:
        return []
    return [
        f"the converged reference is itself good only to about {own_error:.0e}, so errors near "
        "that size are uncertain; smoother data allow a better one"
    ]
