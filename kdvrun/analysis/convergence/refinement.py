"""Refining space and time separately, and telling which errors show an order."""

import math
from dataclasses import replace

from kdvrun.analysis.convergence.floors import reference_floors, time_error
from kdvrun.analysis.convergence.inquiry import Inquiry, pursue
from kdvrun.analysis.convergence.ladders import Subject, subjects
from kdvrun.analysis.convergence.rows import MARGIN, fit, judged_row, round_off
from kdvrun.analysis.convergence.study import Row, Series, Study
from kdvrun.analysis.convergence.time_refinement import TimeRefinement
from kdvrun.config.settings import Experiment
from kdvrun.executors.base import ERROR
from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.folder import Folder
from kdvrun.experiment.records import Record
from kdvrun.experiment.runner import command, versions
from kdvrun.solver.accuracy.survey import Survey

SUBFOLDER = "convergence"


def study_convergence(experiment: Experiment, folder: Folder, options: RunOptions) -> Study:
    everyone = subjects(experiment)
    study = Study(experiment.name, folder.path, [], command=command(), versions=versions())
    study.configs = [subject.settings.to_config() for subject in everyone]
    inquiries = [_examine(subject, study.failures) for subject in everyone]
    for found in pursue(inquiries, folder, SUBFOLDER, options):
        study.series += found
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
    ladder, survey = subject.space_ladder(chosen), Survey(settings)
    records = yield [subject.on(points, subject.steps) for points in ladder]
    own = records[ladder.index(subject.points)]
    if own.ok or chosen or len(subject.swept_points) > 1:  # else the config itself is at fault
        records = yield from _stabilised(
            subject, records, MARGIN * round_off(survey, subject.steps)
        )
        own = records[ladder.index(subject.points)]
    crashed = next((record for record in records if record.status == ERROR), None)
    if crashed or not own.ok or own.unmeasured:
        failed(crashed or own)
    space_order, time_order = settings.scheme.declared_orders()
    [halved] = yield [subject.on(subject.points, 2 * max(own.steps or 0, subject.steps))]
    in_time = time_error(own, halved, time_order)
    floors = yield from reference_floors(settings, own)
    space = []
    for record in records:
        share = ((record.step or 1.0) / (own.step or 1.0)) ** time_order
        floors |= {"time step": in_time * share}
        space.append(judged_row(record, record.rmse, floors, survey))
    steady = [record for record in records if record.ok and record.steps == subject.steps]
    finest = max((record.points or 0 for record in steady), default=subject.points)
    time = yield from TimeRefinement(subject, survey, floors["tails"]).rows(finest)
    return [
        _series(subject, "space", space_order, space),
        _series(subject, "time", time_order, time),
    ]


def _stabilised(subject: Subject, records: list[Record], noise: float) -> Inquiry[list[Record]]:
    """An explicit scheme needs Δt ∝ h³, so a finer grid that blows up is given shorter steps."""

    def unstable(record: Record, coarser: Record) -> bool:
        grown = (record.rmse or 0.0) > 2 * max(coarser.rmse or math.inf, noise)
        return record.status == "diverged" or grown

    found = records[:1]
    for record in records[1:]:
        coarser, trial = found[-1], record
        if coarser.ok and unstable(record, coarser):
            assert record.points and coarser.points and coarser.steps
            steps, enough = subject.steps, coarser.steps * (record.points / coarser.points) ** 3
            while unstable(trial, coarser) and steps < enough:
                steps = max(2 * steps, coarser.steps)
                [trial] = yield [subject.on(record.points, steps)]
        found.append(trial if trial.ok else record)
    return found


def _series(subject: Subject, refined: str, declared: float, rows: list[Row]) -> Series:
    settings, fitted = subject.settings, fit(rows, refined, declared)
    order = declared if math.isfinite(declared) else None
    return Series(settings.label, settings.scheme.name, refined, order, fitted, rows, subject.sweep)
