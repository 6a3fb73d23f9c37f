"""An experiment's cases, run and measured."""

import platform
import shlex
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from kdvrun.config.settings import Case, Experiment, Settings
from kdvrun.equations.equation import INVARIANTS
from kdvrun.executors.base import Job
from kdvrun.experiment.batch import Batch, Missing, RunOptions, obtain
from kdvrun.experiment.folder import Folder
from kdvrun.experiment.orders import refinements, series_order
from kdvrun.experiment.records import Outcome, Record
from kdvrun.experiment.references import (
    boosted_profile,
    final_profile,
    reference_case,
    reference_profile,
)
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
    forget_schemes()
    cases = experiment.cases
    jobs = [Job(c.settings, folder.path / subfolder / file_name(c.settings)) for c in cases]
    known = {job.file.name: job for job in jobs}

    def supporting(settings: Settings | None) -> Job | None:
        if settings is None:
            return None
        name = file_name(settings)
        return known.setdefault(name, Job(settings, folder.path / SUPPORT / name))

    references = [supporting(reference_case(case.settings)) for case in cases]
    resting = [
        supporting(replace(case.settings, boost=0.0) if "boost" in case.sweep else None)
        for case in cases
    ]
    batch = obtain(list(known.values()), folder, options)
    records = [_record(*row, batch) for row in zip(cases, jobs, references, resting, strict=True)]
    key, all_series = refinements(records)
    for series in all_series:
        order = series_order(key, series, "rmse")
        for record in series:
            record.order = order if record.ok else None
    configs = [case.settings.to_config() for case in cases]
    command = shlex.join([Path(sys.argv[0]).name.replace("__main__.py", "kdvrun"), *sys.argv[1:]])
    return Outcome(
        experiment.name, folder.path, records, configs, batch.interrupted, command, versions()
    )


def versions() -> dict[str, str]:
    return {"kdvrun": __version__, "Python": platform.python_version(), "NumPy": np.__version__}


def _record(case: Case, job: Job, reference: Job | None, rest: Job | None, batch: Batch) -> Record:
    settings, result = case.settings, batch.results[job.file]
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
    record.file, record.reused = job.file, job.file in batch.reused
    record.warnings += result.warnings
    if not result.ok:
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
    if rest and rest.file == job.file:
        record.rest_difference = 0.0
    elif at_rest := _usable(rest, batch, record, "run at rest"):
        profile = boosted_profile(settings, final_profile(at_rest))
        record.rest_difference = (errors(x, u, profile) or (None, None))[0]
    return record


def _usable(job: Job | None, batch: Batch, record: Record, role: str) -> Result | None:
    """A supporting run's result. If it failed, the record says so and is not measured by it."""
    if job is None:
        return None
    result = batch.results[job.file]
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
