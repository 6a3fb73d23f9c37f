"""Refining space and time separately, and telling which errors show an order."""

import math
from dataclasses import replace

from kdvrun.analysis.convergence.ladders import Subject, subjects
from kdvrun.analysis.convergence.rows import (
    Inquiry,
    difference,
    judged_row,
    mark_unsettled,
    order_of,
    set_orders,
    usable,
)
from kdvrun.analysis.convergence.study import Row, Series, Study
from kdvrun.analysis.convergence.time_refinement import TimeRefinement
from kdvrun.config.initial import Exact
from kdvrun.config.settings import Case, Experiment, Settings
from kdvrun.errors import Interrupted
from kdvrun.experiment.batch import ERROR, RunOptions
from kdvrun.experiment.folder import Folder
from kdvrun.experiment.records import Record
from kdvrun.experiment.references import reference_case
from kdvrun.experiment.runner import run_experiment
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.storage.resultfile import load_result

SUBFOLDER = "convergence"


def study_convergence(experiment: Experiment, folder: Folder, options: RunOptions) -> Study:
    """All schemes advance together, so that each round of runs fills the cores."""
    study, everyone = Study(experiment.name, folder.path, []), subjects(experiment)
    study.configs = [subject.settings.to_config() for subject in everyone]
    inquiries = dict(enumerate(_examine(subject, study.failures) for subject in everyone))
    wanted = {index: next(inquiry) for index, inquiry in inquiries.items()}
    found: dict[int, list[Series]] = {}
    while wanted:
        cases = tuple(Case(settings) for needs in wanted.values() for settings in needs)
        outcome = run_experiment(Experiment(experiment.name, cases), folder, options, SUBFOLDER)
        if outcome.interrupted:
            raise Interrupted
        study.command, study.versions = outcome.command, outcome.versions
        records = iter(outcome.records)
        for index, needs in list(wanted.items()):
            try:
                wanted[index] = inquiries[index].send([next(records) for _ in needs])
            except StopIteration as end:
                found[index] = end.value
                del wanted[index]
    study.series = [series for index in sorted(found) for series in found[index]]
    return study


def _examine(subject: Subject, failures: list[str]) -> Inquiry[list[Series]]:
    def failed(record: Record) -> list[Series]:
        reason = record.warnings[-1] if record.ok else f"{record.status}: {record.message}"
        failures.append(f"{record.label}: {reason}")
        return []

    settings = subject.settings
    chosen = not settings.domain.points
    if chosen or not settings.time.step:
        [record] = yield [settings]
        if not record.ok or record.step is None:
            return failed(record)
        # A shorter step, so that it does not hide the error in space.
        settings = settings.resolved(record.points, settings.time.step or record.step / 4)
        subject = replace(subject, settings=settings)
    ladder = subject.space_ladder(chosen)
    cases = [subject.on(points, subject.steps) for points in ladder]
    halved, *records = yield [subject.on(subject.points, 2 * subject.steps), *cases]
    own = records[ladder.index(subject.points)]
    crashed = next((record for record in records if record.status == ERROR), None)
    if crashed or not own.ok or own.unmeasured:
        failed(crashed or own)
    survey = Survey(settings)
    space_order, time_order = settings.scheme.declared_orders()
    floors = {
        "round-off": 4 * survey.round_off(subject.steps),
        "tails": (yield from _tails(settings)),
        "reference": _reference_error(own),
        "time step": (difference(own, halved) or 0.0) / (1 - 2**-time_order),
    }
    space = [judged_row(record, record.rmse, floors, survey.range) for record in records]
    finest = max((record.points or 0 for record in records if record.ok), default=subject.points)
    time = yield from TimeRefinement(subject, survey, floors["tails"]).rows(finest)
    return [
        _series(subject, "space", space_order, space),
        _series(subject, "time", time_order, time),
    ]


def _tails(settings: Settings) -> Inquiry[float]:
    """How far the formula of a localised wave is from the true solution in a periodic box."""
    if settings.reference != "exact" or settings.domain.period is None:
        return 0.0
    assert isinstance(settings.initial, Exact)
    if settings.initial.wave.crests(settings.time.start) is None:
        return 0.0
    converged = reference_case(replace(settings, reference="converged"))
    assert converged is not None
    [record] = yield [replace(converged, reference="exact")]
    return record.rmse or 0.0


def _reference_error(record: Record) -> float:
    if record.reference_file is None:
        return 0.0
    return load_result(record.reference_file).estimated_error or 0.0


def _series(subject: Subject, refined: str, declared: float, rows: list[Row]) -> Series:
    set_orders(rows, refined)
    if math.isfinite(declared):
        mark_unsettled(rows)
    settings, kept = subject.settings, usable(rows)
    chance = refined == "time" and len(kept) < min(3, len(rows))  # two long steps prove nothing
    fitted = None if chance else order_of(kept, refined)
    order = declared if math.isfinite(declared) else None
    return Series(settings.label, settings.scheme.name, refined, order, fitted, rows, subject.sweep)
