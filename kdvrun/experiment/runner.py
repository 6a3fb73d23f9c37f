"""An experiment's cases, run and measured."""

import platform
import shlex
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kdvrun.config.settings import Settings
from kdvrun.executors.base import Missing
from kdvrun.experiment.batch import Batch, RunOptions, obtain
from kdvrun.experiment.cases import Case, Experiment
from kdvrun.experiment.folder import Folder
from kdvrun.experiment.records import Outcome, Record
from kdvrun.experiment.references import (
    final_errors,
    final_profile,
    reference_case,
    resting_case,
)
from kdvrun.experiment.tasks import CaseTask
from kdvrun.interpolation import error_norms
from kdvrun.notices import Notice
from kdvrun.solver.case import ACCURACY_NOT_MET
from kdvrun.solver.identity import file_name, forget_schemes
from kdvrun.storage.result import Result
from kdvrun.version import __version__

SUPPORT = "support"
"""The subfolder for runs that only serve to measure others."""
COMPARISON_FAILED = "comparison-failed"
"""The code of the warning that a case could not be measured, since such a run failed."""

_ESTIMATE_MARGIN = 2  # an RMSE of more than so many estimates is not the solver's error alone
_NEGLIGIBLE = 0.1  # of a case's RMSE: a reference that errs by less does not change it much


class _PlannedCase(NamedTuple):
    """A case, and the runs that its record is made from."""

    case: Case
    task: CaseTask
    reference: CaseTask | None
    at_rest: CaseTask | None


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
    own = [CaseTask(case.model, folder / subfolder / file_name(case.settings)) for case in cases]
    tasks = {task.file.name: task for task in own}

    def supporting(case: Case, settings: Settings | None) -> CaseTask | None:
        """The task for a run that measures a case. It may be one that is planned already."""
        if settings is None:
            return None
        name = file_name(settings)
        task = CaseTask(case.model.with_settings(settings), folder / SUPPORT / name)
        return tasks.setdefault(name, task)

    planned = []
    for case, task in zip(cases, own, strict=True):
        reference = supporting(case, reference_case(case.settings))
        at_rest = supporting(case, resting_case(case.settings)) if "boost" in case.sweep else None
        planned.append(_PlannedCase(case, task, reference, at_rest))

    def measure(batch: Batch) -> Outcome:
        return Outcome(
            name=experiment.name,
            folder=folder,
            records=[_record(one, batch) for one in planned],
            configs=[case.settings.to_config() for case in cases],
            interrupted=batch.interrupted,
            command=command(),
            versions=versions(),
        )

    return list(tasks.values()), measure


def command() -> str:
    """The command line of this process, without the program's folder."""
    program = Path(sys.argv[0]).name.replace("__main__.py", "kdvrun")
    return shlex.join([program, *sys.argv[1:]])


def versions() -> dict[str, str]:
    return {"kdvrun": __version__, "Python": platform.python_version(), "NumPy": np.__version__}


def _record(planned: _PlannedCase, batch: Batch) -> Record:
    """What is known of a case: its settings, how it ended and, if it completed, its figures."""
    case, file = planned.case, planned.task.file
    settings, result = case.settings, batch.results[file]
    record = Record(
        label=settings.label,
        scheme=settings.scheme.name,
        points=settings.domain.points,
        step=settings.time.step,
        sweep=dict(case.sweep),
        position=case.position,
    )
    record.warn(*case.notices)
    if isinstance(result, Missing):
        return replace(record, status=result.status, message=result.message)
    facts = result.facts
    record = replace(
        record,
        points=facts.points,
        step=facts.step,
        steps=facts.steps,
        time=facts.time,
        seconds=facts.seconds,
        status=facts.status,
        message=facts.message or None,
        accuracy=facts.accuracy,
        estimated_error=facts.estimated_error,
        file=file,
        reused=file in batch.reused,
    )
    record.warn(*facts.notices, *case.model.keep_beside(file))
    if result.ok:
        record = replace(record, **case.model.measure(result))
        record.warn(*case.model.doubts(result))
        _compare_with_reference(record, result, planned, batch)
        _compare_with_rest(record, result, planned, batch)
    return record


def _compare_with_reference(
    record: Record, result: Result, planned: _PlannedCase, batch: Batch
) -> None:
    run = _usable(planned.reference, batch, record, "reference run")
    settings = planned.case.settings
    record.reference_file = run.file if run else None
    if found := final_errors(settings, result, run):
        record.rmse, record.linf = found
        doubt = _inexact_reference(run, record.rmse) if run else _inexact_formula(record, settings)
        if doubt:
            record.warn(doubt)


def _compare_with_rest(record: Record, result: Result, planned: _PlannedCase, batch: Batch) -> None:
    if planned.at_rest and planned.at_rest.file == planned.task.file:
        record.rest_difference = 0.0
    elif at_rest := _usable(planned.at_rest, batch, record, "run at rest"):
        settings, (x, u) = planned.case.settings, result.frame()
        profile = settings.frame.profile(final_profile(at_rest), settings.time.end)
        if found := error_norms(x, u, profile):
            record.rest_difference, _ = found


def _usable(task: CaseTask | None, batch: Batch, record: Record, role: str) -> Result | None:
    """A supporting run's result. If it failed, the record says so and is not measured by it."""
    if task is None:
        return None
    result = batch.results[task.file]
    if isinstance(result, Result) and result.ok:
        return result
    record.unmeasured = True
    record.warn(Notice(COMPARISON_FAILED, f"the {role} ended as {result.status}: {result.message}"))
    return None


def _inexact_formula(record: Record, settings: Settings) -> Notice | None:
    """A warning if the RMSE against a formula or data is more than the solver's error."""
    if record.rmse is None or record.estimated_error is None:
        return None
    if record.rmse <= max(record.accuracy or 0, _ESTIMATE_MARGIN * record.estimated_error):
        return None
    cause = "the RMSE is above the accuracy sought, which bounds the numerical error alone"
    advice = "the rest is the reference's own, or it is not of this very equation, box and time"
    if settings.reference == "exact":
        advice = "the formula is not exactly the solution in this box, so widen the domain"
    return Notice("inexact-formula", cause, advice)


def _inexact_reference(reference: Result, rmse: float) -> Notice | None:
    """A warning if a converged reference fell short by enough to blur the RMSE that it gave."""
    facts = reference.facts
    fell_short = any(notice.code == ACCURACY_NOT_MET for notice in facts.notices)
    if not fell_short or facts.estimated_error is None:
        return None
    if facts.estimated_error < _NEGLIGIBLE * rmse:
        return None
    return Notice(
        "inexact-reference",
        f"the converged reference is itself good only to about {facts.estimated_error:.0e}, so "
        "errors near that size are uncertain",
        "smoother data allow a better one",
    )
