"""Which errors of a refinement show an order of convergence, and what that order is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import Literal, NamedTuple

from kdvrun.analysis.convergence.study import Row
from kdvrun.experiment.orders import fitted_order
from kdvrun.experiment.records import Record
from kdvrun.solver.accuracy.survey import Survey

Refined = Literal["space", "time"]

# These are empirical. Each trades rows lost to the fit against rows that would bias it.
_FLOOR_MARGIN = 4  # an error counts only if no floor is as much as a quarter of it
_ROUND_OFF_FACTOR = 4  # the floor of round-off, over the survey's estimate of its typical size
_LARGEST_ERROR = 0.05  # of the wave's range: a larger error is not yet asymptotic
_MESH_GROWTH = 1.5  # a change that grows so much on half the points is not the step's alone
_PLATEAU_ORDER = 0.5  # halfway from no convergence to first order
_UNSETTLED_GAP = 0.5  # halfway from one whole order to the next
_FEWEST_SETTLED = 3  # rows, which give two pairwise orders that can bear each other out

# How far a pairwise order may be from the declared one. Lower values ask for more runs.
_STEADY_GAP = 0.15  # before a floor is suspected
_OFF_ORDER_GAP = 0.25  # before cut tails or the mesh are suspected


@dataclass(frozen=True)
class Measurement:
    """The evidence about one row of a refinement."""

    record: Record
    error: float | None
    """The run's RMSE, or its change when the step is halved. None if a run failed."""
    floors: Mapping[str, float] = field(default_factory=dict)
    """The errors besides round-off that this refinement cannot remove, by their marks."""
    ripples: float = 0.0
    """For a change: the error due to cut tails. It cancels between two runs, except for ripples
    that are too quick for either step, so it counts only against a row whose order is off."""
    coarser_change: float | None = None
    """For a change: the one between the same two steps on half the points, if it is known."""


class Fit(NamedTuple):
    """The marked rows of a refinement, and the order of the unmarked ones if they show one."""

    rows: list[Row]
    order: float | None


def round_off_limit(survey: Survey, steps: int) -> float:
    """The largest error that is put down to rounding, after so many steps."""
    return _FLOOR_MARGIN * _ROUND_OFF_FACTOR * survey.round_off(steps)


def usable(rows: Sequence[Row]) -> list[Row]:
    """The rows that count towards the fit: those with an error above zero, and no mark."""
    return [row for row in rows if row.error and not row.stall]


@dataclass(frozen=True)
class Judge:
    """Marks the rows of a refinement that say nothing of its order, and fits it to the others.

    Measurements go from coarse to fine. A row's order is that between it and the row before.
    The rules apply in this order, and a row keeps the first mark that it gets:

    1. "round-off": its error is near double precision.
    2. The name of its largest floor: its error is within 4 times that floor.
    3. "too coarse": its error is over 5% of the wave's range.
    4. "tails": its order is over 0.25 from the declared one, and its change is within 4 times
       the ripples.
    5. "mesh": its order sags by over 0.25, and its change is half as large again on half the
       points.
    6. "too coarse", in time only: the next step does not improve on it, or it comes before such
       a plateau from which the errors fall again.
    7. "too coarse", unless the accuracy is spectral: it is the coarsest of over three rows that
       are left, and the order that it gives is 0.5 or more from the median of the finer ones.
    8. The order is fitted by least squares to the rows that are left. It takes two rows; in
       time it takes three, unless only two were measured.
    """

    refined: Refined
    declared: float
    """The scheme's order in what is refined; infinite for spectral accuracy."""
    survey: Survey

    def fit(self, measurements: Sequence[Measurement]) -> Fit:
        """Apply all the rules."""
        rows = self.provisional_rows(measurements)
        if math.isfinite(self.declared):
            _mark_unsettled(rows)
        kept = usable(rows)
        # Two long steps may show any order by chance.
        if self.refined == "time" and len(kept) < min(_FEWEST_SETTLED, len(rows)):
            return Fit(rows, None)
        return Fit(rows, self._order(kept))

    def provisional_rows(self, measurements: Sequence[Measurement]) -> list[Row]:
        """The rows after rules 1 to 6, for a caller that may yet add finer ones."""
        rows = self._rows_marked_by_cause(measurements)
        if self.refined == "time":
            _mark_plateaus(rows)
        return rows

    def is_steady(self, measurements: Sequence[Measurement]) -> bool:
        """Whether all orders are so near the declared one that they leave no room for a floor."""
        orders = [row.order for row in self._rows(measurements) if row.order is not None]
        return not any(abs(order - self.declared) > _STEADY_GAP for order in orders)

    def off_order(self, measurements: Sequence[Measurement]) -> list[int]:
        """The indices of the rows whose order is too high or too low, for no known cause.

        Their `ripples` may tell why.
        """
        excesses = self._excess_orders(self._rows_marked_by_cause(measurements))
        return [index for index, excess in excesses.items() if abs(excess) > _OFF_ORDER_GAP]

    def sagging(self, measurements: Sequence[Measurement]) -> list[int]:
        """The indices of the rows whose order is too low, for no known cause.

        Their `coarser_change` may tell why.
        """
        excesses = self._excess_orders(self._rows_marked_by_cause(measurements))
        return [index for index, excess in excesses.items() if excess < -_OFF_ORDER_GAP]

    def _rows_marked_by_cause(self, measurements: Sequence[Measurement]) -> list[Row]:
        """The rows after rules 1 to 5."""
        rows = self._rows(measurements)
        for index, excess in self._excess_orders(rows).items():
            rows[index].stall = _mark_by_order(measurements[index], excess)
        return rows

    def _rows(self, measurements: Sequence[Measurement]) -> list[Row]:
        """The rows with their pairwise orders, after rules 1 to 3."""
        rows = [self._row(measurement) for measurement in measurements]
        for coarser, finer in pairwise(rows):
            finer.order = self._order([coarser, finer])
        return rows

    def _row(self, measurement: Measurement) -> Row:
        record = measurement.record
        assert record.points is not None and record.step is not None
        return Row(
            points=record.points,
            step=record.step,
            error=measurement.error,
            rmse=record.rmse,
            seconds=record.seconds if record.ok else None,
            stall=self._mark_by_size(measurement),
            status=record.status,
            message=record.message,
        )

    def _mark_by_size(self, measurement: Measurement) -> str | None:
        """Rules 1 to 3."""
        error, floors = measurement.error, measurement.floors
        if error is None:
            return None
        if error <= round_off_limit(self.survey, measurement.record.steps or 0):
            return "round-off"
        if floors and error <= _FLOOR_MARGIN * max(floors.values()):
            return max(floors, key=lambda name: floors[name])
        if error > _LARGEST_ERROR * self.survey.range:
            return "too coarse"
        return None

    def _excess_orders(self, rows: Sequence[Row]) -> dict[int, float]:
        """Each unmarked row's order less the declared one, by its index."""
        orders = [row.order for row in rows]
        if len(rows) > 1:
            orders[0] = orders[1]  # the first row has only the order that it shares with the next
        return {
            index: order - self.declared
            for index, order in enumerate(orders)
            if order is not None and not rows[index].stall
        }

    def _order(self, rows: Sequence[Row]) -> float | None:
        sizes = [row.step if self.refined == "time" else 1 / row.points for row in rows]
        return fitted_order(sizes, [row.error or 0.0 for row in rows])


def _mark_by_order(measurement: Measurement, excess_order: float) -> str | None:
    """Rules 4 and 5."""
    change, coarser = measurement.error, measurement.coarser_change
    assert change is not None  # it has an order
    if abs(excess_order) > _OFF_ORDER_GAP and change < _FLOOR_MARGIN * measurement.ripples:
        return "tails"
    if excess_order < -_OFF_ORDER_GAP and coarser is not None and coarser > _MESH_GROWTH * change:
        return "mesh"
    return None


def _mark_plateaus(rows: Sequence[Row]) -> None:
    """Rule 6."""
    kept = usable(rows)
    flat_after = [finer.order is not None and finer.order < _PLATEAU_ORDER for finer in kept[1:]]
    for index, row in enumerate(kept[:-1]):
        later_pairs = pairwise(flat_after[index:])
        falls_after_plateau = any(flat and not next_flat for flat, next_flat in later_pairs)
        if flat_after[index] or falls_after_plateau:
            row.stall = "too coarse"


def _mark_unsettled(rows: Sequence[Row]) -> None:
    """Rule 7, until the coarsest row that is left passes it."""
    kept = usable(rows)
    while len(kept) > _FEWEST_SETTLED:
        coarsest_order, *finer_orders = (row.order or 0.0 for row in kept[1:])
        if abs(coarsest_order - median(finer_orders)) < _UNSETTLED_GAP:
            return
        kept.pop(0).stall = "too coarse"
