"""Refining space and time separately, and telling which errors show an order."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeAlias, TypeVar

from kdvrun.analysis.ladders import Subject, subjects
from kdvrun.analysis.study import Row, Series, Study
from kdvrun.config.initial import Exact
from kdvrun.config.settings import Case, Experiment, Settings
from kdvrun.errors import Interrupted
from kdvrun.experiment.batch import ERROR, RunOptions
from kdvrun.experiment.folder import Folder
from kdvrun.experiment.orders import fitted_order
from kdvrun.experiment.records import Record
from kdvrun.experiment.references import errors, final_profile, reference_case
from kdvrun.experiment.runner import run_experiment
from kdvrun.experiment.survey import Survey

SUBFOLDER = "convergence"

_MARGIN = 4  # an error must stand this far above a floor to count
_TOO_COARSE = 0.05
_TIME_ROWS = 5

Found = TypeVar("Found")
Inquiry: TypeAlias = Generator[list[Settings], list[Record], Found]
"""It yields the cases that it needs next, and is sent their records."""


def study_convergence(experiment: Experiment, folder: Folder, options: RunOptions) -> Study:
    """All schemes advance together, so that each round of runs fills the cores."""
    study, everyone = Study(experiment.name, []), subjects(experiment)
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
        "time step": (_difference(own, halved) or 0.0) / (1 - 2**-time_order),
    }
    space = [_row(record, record.rmse, floors, survey) for record in records]
    finest = max((record.points or 0 for record in records if record.ok), default=subject.points)
    time = yield from _refine_time(subject, finest, survey)
    return [
        _series(subject, "space", space_order, space, [1 / row.points for row in space]),
        _series(subject, "time", time_order, time, [row.step for row in time]),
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
    return replace(record, file=record.reference_file).load().estimated_error or 0.0


def _refine_time(subject: Subject, points: int, survey: Survey) -> Inquiry[list[Row]]:
    """Each run is compared with one of half its step, so that the error in space drops out."""
    swept = len(subject.swept_steps) > 1
    first = subject.first_steps(points)
    counts = subject.swept_steps if swept else [first << level for level in range(_TIME_ROWS)]
    known: dict[tuple[int, int], Record] = {}

    def differences(points: int, counts: Sequence[int]) -> Inquiry[list[float | None]]:
        grids = {(points, k * steps): None for steps in counts for k in (1, 2)}
        if missing := [grid for grid in grids if grid not in known]:
            known.update(zip(missing, (yield [subject.on(*grid) for grid in missing]), strict=True))
        return [_difference(known[points, steps], known[points, 2 * steps]) for steps in counts]

    while True:
        rows = [
            _row(known[points, steps], error, {"round-off": 4 * survey.round_off(steps)}, survey)
            for steps, error in zip(counts, (yield from differences(points, counts)), strict=True)
        ]
        useless = sum(row.error is None or row.stall == "too coarse" for row in rows)
        if swept or len(rows) - useless >= _TIME_ROWS - 1 or counts[-1] >= 8 * subject.steps:
            break
        counts = [*counts, 2 * counts[-1], 4 * counts[-1]]

    # A mesh that moves, or is interpolated, adds an error of the form Δt h^p. Where the order
    # sags, a coarser mesh shows whether that is the cause.
    declared = subject.settings.scheme.declared_orders()[1]
    _set_orders(rows, [row.step for row in rows])
    sagging = [
        index
        for index, row in enumerate(rows)
        if not row.stall and row.order is not None and abs(row.order - declared) > 0.25
    ]
    if sagging and points // 2 >= subject.settings.scheme.fewest_points():
        coarser = yield from differences(points // 2, [counts[index] for index in sagging])
        for index, error in zip(sagging, coarser, strict=True):
            if error is not None and error > 1.5 * (rows[index].error or 0):
                rows[index].stall = "mesh"
    leading = next((i for i, row in enumerate(rows) if row.error is not None), 0)
    return rows if swept else rows[max(leading - 1, 0) :]


def _difference(coarse: Record, fine: Record) -> float | None:
    if not (coarse.ok and fine.ok):
        return None
    found = errors(*coarse.load().frame(), final_profile(fine.load()))
    return None if found is None else found[0]


def _row(record: Record, error: float | None, floors: dict[str, float], survey: Survey) -> Row:
    assert record.points is not None and record.step is not None
    row = Row(record.points, record.step, error, record.rmse, status=record.status)
    row.seconds, row.message = record.seconds if record.ok else None, record.message
    if error is not None:
        highest = max(floors, key=lambda name: floors[name])
        if error <= _MARGIN * floors[highest]:
            row.stall = "round-off" if error <= _MARGIN * floors["round-off"] else highest
        elif error > _TOO_COARSE * survey.range:
            row.stall = "too coarse"
    return row


def _set_orders(rows: Sequence[Row], sizes: Sequence[float]) -> None:
    for (above, row), pair in zip(pairwise(rows), pairwise(sizes), strict=True):
        row.order = fitted_order(pair, [above.error or 0.0, row.error or 0.0])


def _series(
    subject: Subject, refined: str, declared: float, rows: list[Row], sizes: Sequence[float]
) -> Series:
    _set_orders(rows, sizes)
    fitted = fitted_order(sizes, [0.0 if row.stall else row.error or 0.0 for row in rows])
    settings, finite = subject.settings, None if math.isinf(declared) else declared
    return Series(
        settings.label, settings.scheme.name, refined, finite, fitted, rows, subject.sweep
    )
