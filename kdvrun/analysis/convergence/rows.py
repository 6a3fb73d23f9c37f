"""The rows of a convergence study: their errors, and which of them show an order."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from kdvrun.analysis.convergence.study import Row
from kdvrun.experiment.orders import fitted_order
from kdvrun.experiment.records import Record
from kdvrun.solver.accuracy.survey import Survey

MARGIN = 4  # an error must stand this far above a floor to count
_TOO_COARSE = 0.05


def round_off(survey: Survey, steps: int) -> float:
    return 4 * survey.round_off(steps)


def judged_row(
    record: Record, error: float | None, floors: dict[str, float], survey: Survey
) -> Row:
    """`floors` are the errors besides round-off that refining cannot remove, by cause."""
    assert record.points is not None and record.step is not None
    row = Row(record.points, record.step, error, record.rmse, status=record.status)
    row.seconds, row.message = record.seconds if record.ok else None, record.message
    if error is not None:
        if error <= MARGIN * round_off(survey, record.steps or 0):
            row.stall = "round-off"
        elif error <= MARGIN * max(floors.values(), default=0.0):
            row.stall = max(floors, key=lambda name: floors[name])
        elif error > _TOO_COARSE * survey.range:
            row.stall = "too coarse"
    return row


def usable(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row.error and not row.stall]


def _size(row: Row, refined: str) -> float:
    return row.step if refined == "time" else 1 / row.points


def order_of(rows: Sequence[Row], refined: str) -> float | None:
    return fitted_order([_size(row, refined) for row in rows], [row.error or 0.0 for row in rows])


def set_orders(rows: Sequence[Row], refined: str) -> None:
    for pair in pairwise(rows):
        pair[1].order = order_of(pair, refined)


def fit(rows: Sequence[Row], refined: str, declared: float) -> float | None:
    """The order that the rows show, from coarse to fine. Those that have not settled are marked."""
    set_orders(rows, refined)
    if math.isfinite(declared):
        _mark_unsettled(rows)
    kept = usable(rows)
    chance = refined == "time" and len(kept) < min(3, len(rows))  # two long steps prove nothing
    return None if chance else order_of(kept, refined)


def mark_plateaus(rows: Sequence[Row]) -> None:
    """Leave out rows that refining does not improve and, if it later does, all before them."""
    kept = usable(rows)
    flat = [finer.order is not None and finer.order < 0.5 for finer in kept[1:]]
    for index, row in enumerate(kept[:-1]):
        later = flat[index:]
        if later[0] or any(level and not following for level, following in pairwise(later)):
            row.stall = "too coarse"


def _mark_unsettled(rows: Sequence[Row]) -> None:
    """Leave out the coarsest rows while their order is far from that of the finer ones."""
    while len(kept := usable(rows)) > 3:
        first, *rest = (row.order or 0.0 for row in kept[1:])
        if abs(first - median(rest)) < 0.5:
            return
        kept[0].stall = "too coarse"
