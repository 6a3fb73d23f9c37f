"""The rows of a convergence study: their errors, and which of them show an order."""

from collections.abc import Generator, Sequence
from itertools import pairwise
from statistics import median
from typing import TypeAlias, TypeVar

from kdvrun.analysis.convergence.study import Row
from kdvrun.config.settings import Settings
from kdvrun.experiment.orders import fitted_order
from kdvrun.experiment.records import Record
from kdvrun.experiment.references import final_profile
from kdvrun.interpolation import errors

Found = TypeVar("Found")
Inquiry: TypeAlias = Generator[list[Settings], list[Record], Found]
"""It yields the cases that it needs next, and is sent their records."""

MARGIN = 4  # an error must stand this far above a floor to count
_TOO_COARSE = 0.05


def difference(coarse: Record, fine: Record) -> float | None:
    """The RMS difference of two runs at the final time."""
    if not (coarse.ok and fine.ok):
        return None
    found = errors(*coarse.load().frame(), final_profile(fine.load()))
    return None if found is None else found[0]


def judged_row(record: Record, error: float | None, floors: dict[str, float], scale: float) -> Row:
    """`floors` are the errors that refining cannot remove, by cause. `scale` is u's range."""
    assert record.points is not None and record.step is not None
    row = Row(record.points, record.step, error, record.rmse, status=record.status)
    row.seconds, row.message = record.seconds if record.ok else None, record.message
    if error is not None:
        highest = max(floors, key=lambda name: floors[name])
        if error <= MARGIN * floors[highest]:
            row.stall = "round-off" if error <= MARGIN * floors["round-off"] else highest
        elif error > _TOO_COARSE * scale:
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


def mark_plateaus(rows: Sequence[Row]) -> None:
    """Leave out rows that refining does not improve and, if it later does, all before them."""
    kept = usable(rows)
    flat = [finer.order is not None and finer.order < 0.5 for finer in kept[1:]]
    for index, row in enumerate(kept[:-1]):
        later = flat[index:]
        if later[0] or any(level and not following for level, following in pairwise(later)):
            row.stall = "too coarse"


def mark_unsettled(rows: Sequence[Row]) -> None:
    """Leave out the coarsest rows while their order is far from that of the finer ones."""
    while len(kept := usable(rows)) > 3:
        first, *rest = (row.order or 0.0 for row in kept[1:])
        if abs(first - median(rest)) < 0.5:
            return
        kept[0].stall = "too coarse"
