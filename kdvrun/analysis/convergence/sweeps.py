"""The orders that a run's own sweep over points or step shows."""

from collections.abc import Sequence
from dataclasses import replace

from kdvrun.analysis.convergence.floors import ReferenceFloor, time_error
from kdvrun.analysis.convergence.judge import Judge, Measurement, Refined
from kdvrun.analysis.convergence.rounds import NeedsRuns, run_in_rounds
from kdvrun.config.settings import ENDS_ONLY, Settings
from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.cases import Experiment
from kdvrun.experiment.folder import Folder
from kdvrun.experiment.orders import refinements
from kdvrun.experiment.records import Record
from kdvrun.experiment.runner import SUPPORT
from kdvrun.solver.accuracy.survey import Survey


def fit_orders(
    experiment: Experiment, records: Sequence[Record], folder: Folder, options: RunOptions
) -> None:
    """Give the records their `order` and `stall`. Where an order is off, further runs tell why."""
    key, all_series = refinements(records)
    refined: Refined = "time" if key == "time.step" else "space"
    settings_of = {
        id(record): case.settings for record, case in zip(records, experiment.cases, strict=True)
    }
    fits = []
    for series in all_series:
        measured = [record for record in series if record.rmse is not None]
        if refined == "time":
            measured.sort(key=lambda record: record.steps or 0)
        else:
            measured.sort(key=lambda record: record.points or 0)
        if len(measured) > 1:
            fits.append(_fit_series(measured, refined, settings_of[id(measured[-1])]))
    run_in_rounds(fits, folder, SUPPORT, options)


def _fit_series(records: list[Record], refined: Refined, finest: Settings) -> NeedsRuns[None]:
    """Have records judged, from coarse to fine, and copy the marks and the order to them."""
    space_order, time_order = finest.scheme.declared_orders()
    judge = Judge(refined, time_order if refined == "time" else space_order, Survey(finest))
    measurements = [Measurement(record, record.rmse) for record in records]
    if not judge.is_steady(measurements):
        floors = yield from _floors(records[-1], finest, judge)
        measurements = [replace(item, floors=floors) for item in measurements]
    fit = judge.fit(measurements)
    for record, row in zip(records, fit.rows, strict=True):
        record.order = fit.order
        record.stall = row.stall


def _floors(finest: Record, settings: Settings, judge: Judge) -> NeedsRuns[dict[str, float]]:
    """The parts of the finest run's error that the sweep cannot remove, by their marks."""
    floor = ReferenceFloor(settings, judge.survey)
    yield from floor.measure_if_near(finest.rmse or 0.0)
    floors = floor.floors(finest)
    if settings.time.step is None:  # a search chose it, to meet this target
        return floors | {"time step": finest.accuracy or 0.0}

    assert finest.step is not None
    scheme = settings.scheme.with_step(0.5)
    shorter = replace(settings, scheme=scheme, output=ENDS_ONLY, cross_check=False)
    [halved] = yield [shorter.resolved(finest.points, finest.step / 2)]
    time_order = settings.scheme.declared_orders()[1]
    in_time = time_error(finest, halved, time_order)
    if judge.refined == "space":
        return floors | {"time step": in_time}
    # The mesh answers for what is left of the halved run's error, after all other causes.
    in_space = (halved.rmse or 0.0) - in_time / 2**time_order - sum(floors.values())
    return floors | {"mesh": in_space}
