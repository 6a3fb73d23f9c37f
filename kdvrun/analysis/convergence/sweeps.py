"""The orders that a run's own sweep over points or step shows."""

from collections.abc import Sequence
from dataclasses import replace

from kdvrun.analysis.convergence.floors import reference_floors, time_error
from kdvrun.analysis.convergence.inquiry import Inquiry, pursue
from kdvrun.analysis.convergence.rows import fit, judged_row, mark_plateaus, set_orders
from kdvrun.config.settings import ENDS_ONLY, Experiment, Settings
from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.folder import Folder
from kdvrun.experiment.orders import refinements
from kdvrun.experiment.records import Record
from kdvrun.experiment.runner import SUPPORT
from kdvrun.solver.accuracy.survey import Survey

_STEADY = 0.15  # orders this near the declared one leave no room for a floor


def fit_orders(
    experiment: Experiment, records: Sequence[Record], folder: Folder, options: RunOptions
) -> None:
    """Give the records their `order` and `stall`. Where an order sags, further runs tell why."""
    key, all_series = refinements(records)
    refined = "time" if key == "time.step" else "space"
    cases = dict(zip(map(id, records), experiment.cases, strict=True))
    inquiries = []
    for series in all_series:
        measured = [record for record in series if record.rmse is not None]
        measured.sort(
            key=lambda record: (record.steps if refined == "time" else record.points) or 0
        )
        if len(measured) > 1:
            inquiries.append(_judge(measured, refined, cases[id(measured[-1])].settings))
    pursue(inquiries, folder, SUPPORT, options)


def _judge(records: list[Record], refined: str, finest: Settings) -> Inquiry[None]:
    survey, declared = Survey(finest), finest.scheme.declared_orders()[refined == "time"]
    rows = [judged_row(record, record.rmse, {}, survey) for record in records]
    set_orders(rows, refined)
    if any(row.order is not None and abs(row.order - declared) > _STEADY for row in rows):
        floors = yield from _floors(records[-1], refined, finest)
        rows = [judged_row(record, record.rmse, floors, survey) for record in records]
        if refined == "time":
            set_orders(rows, refined)
            mark_plateaus(rows)
    order = fit(rows, refined, declared)
    for record, row in zip(records, rows, strict=True):
        record.order, record.stall = order, row.stall


def _floors(record: Record, refined: str, settings: Settings) -> Inquiry[dict[str, float]]:
    """The finest run's error, split by cause."""
    floors = yield from reference_floors(settings, record, record.rmse or 0.0)
    if settings.time.step is None:
        return floors | {"time step": record.accuracy or 0.0}
    assert record.step is not None
    shorter = replace(settings, scheme=settings.scheme.with_step(0.5), output=ENDS_ONLY)
    [halved] = yield [shorter.resolved(record.points, record.step / 2)]
    order = settings.scheme.declared_orders()[1]
    in_time = time_error(record, halved, order)
    if refined == "space":
        return floors | {"time step": in_time}
    return floors | {"mesh": (halved.rmse or 0.0) - in_time / 2**order - sum(floors.values())}
