"""Refining the time step on one mesh.

Each run is compared with one of half its step, so that the error in space drops out.
"""

from collections.abc import Sequence

from kdvrun.analysis.convergence.floors import difference
from kdvrun.analysis.convergence.inquiry import Inquiry
from kdvrun.analysis.convergence.ladders import Subject
from kdvrun.analysis.convergence.rows import (
    MARGIN,
    judged_row,
    mark_plateaus,
    set_orders,
    usable,
)
from kdvrun.analysis.convergence.study import Row
from kdvrun.data import limits
from kdvrun.experiment.records import Record
from kdvrun.solver.accuracy.survey import Survey

_ROWS = 5
_ENOUGH = 4
_AFFORDABLE = 3e6  # point-steps that may be spent beyond the config's own run


class TimeRefinement:
    def __init__(self, subject: Subject, survey: Survey, tails: float) -> None:
        self.subject, self.survey, self.tails = subject, survey, tails
        self._known: dict[tuple[int, int], Record] = {}

    def rows(self, points: int) -> Inquiry[list[Row]]:
        subject = self.subject
        if len(subject.swept_steps) > 1:
            return (yield from self._judged(points, subject.swept_steps))
        counts = [subject.first_steps(points, self.survey) << level for level in range(_ROWS)]
        rows = yield from self._judged(points, counts)
        while len(usable(rows)) < _ENOUGH:
            if rows[-1].stall == "mesh":  # shorter steps would make it worse
                work = 4 * points * counts[-1]
                if (
                    work > subject.points * subject.steps + _AFFORDABLE
                    or 4 * points > limits.POINTS
                ):
                    break
                finer = yield from self._judged(4 * points, counts)
                if any(row.error is None for row in finer[-2:]):
                    break
                points, rows = 4 * points, finer
            elif rows[-1].stall in (None, "too coarse") and counts[-1] < 8 * subject.steps:
                counts += [2 * counts[-1]]
                rows = yield from self._judged(points, counts)
            else:
                break
        failed = next((index for index, row in enumerate(rows) if row.error is not None), 0)
        return rows[max(failed - 1, 0) :]

    def _changes(self, points: int, counts: Sequence[int]) -> Inquiry[list[float | None]]:
        known, grids = self._known, {(points, k * steps): None for steps in counts for k in (1, 2)}
        if missing := [grid for grid in grids if grid not in known]:
            records = yield [self.subject.on(*grid) for grid in missing]
            known.update(zip(missing, records, strict=True))
        return [difference(known[points, steps], known[points, 2 * steps]) for steps in counts]

    def _judged(self, points: int, counts: Sequence[int]) -> Inquiry[list[Row]]:
        """A moving mesh adds an error like Δt h^p. If the order sags, a coarser mesh tells."""
        survey, scheme = self.survey, self.subject.settings.scheme
        changes = yield from self._changes(points, counts)
        rows = [
            judged_row(self._known[points, steps], change, {}, survey)
            for steps, change in zip(counts, changes, strict=True)
        ]
        set_orders(rows, "time")
        declared, sagging = scheme.declared_orders()[1], []
        for index, row in enumerate(rows):
            order = rows[max(index, 1)].order
            if row.stall or order is None:
                continue
            # Cut tails shed ripples too quick for any of these steps to follow.
            if abs(order - declared) > 0.25 and (row.error or 0.0) < MARGIN * self.tails:
                row.stall = "tails"
            elif order < declared - 0.25:
                sagging.append(index)
        if sagging and points // 2 >= scheme.fewest_points():
            coarser = yield from self._changes(points // 2, [counts[index] for index in sagging])
            for index, change in zip(sagging, coarser, strict=True):
                if change is not None and change > 1.5 * (rows[index].error or 0.0):
                    rows[index].stall = "mesh"
        mark_plateaus(rows)
        return rows
