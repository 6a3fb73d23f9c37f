"""Refining the time step on one mesh, and gathering the evidence on each run's change.

Each run is compared with one of half its step, so that the error in space drops out.
"""

from collections.abc import Sequence
from dataclasses import replace

from kdvrun.analysis.convergence.floors import ReferenceFloor, difference
from kdvrun.analysis.convergence.judge import Judge, Measurement, usable
from kdvrun.analysis.convergence.ladders import StudyCase
from kdvrun.analysis.convergence.rounds import NeedsRuns, RunLog
from kdvrun.data import limits
from kdvrun.experiment.records import Record

_FIRST_ROWS = 5  # as many as a ladder in space has
_ENOUGH_ROWS = 4  # usable ones: the three that a fit needs, and one that may prove unsettled
_MESH_FACTOR = 4  # so many times the points cut a term like Δt h² to a sixteenth

# These bound the cost of looking for usable rows.
_MOST_STEPS_RATIO = 8  # no row is added after one with so many times the config's steps
_EXTRA_WORK = 3e6  # points × steps that a finer mesh may take beyond the config's own run


class TimeRefinement:
    """The runs of one case with ever shorter steps."""

    def __init__(self, case: StudyCase, judge: Judge, floor: ReferenceFloor, log: RunLog) -> None:
        self._case = case
        self._judge = judge
        self._floor = floor
        self._log = log
        self._records: dict[tuple[int, int], Record] = {}
        """By the numbers of points and of steps."""

    def measure(self, points: int) -> NeedsRuns[list[Measurement]]:
        """The changes for the config's swept steps, or else for steps that show an order."""
        if len(self._case.swept_steps) > 1:
            return (yield from self._with_evidence(points, self._case.swept_steps))
        measurements = yield from self._refine_until_usable(points)
        return _without_early_failures(measurements)

    def _refine_until_usable(self, points: int) -> NeedsRuns[list[Measurement]]:
        """Add shorter steps, or move to a finer mesh, while that promises more usable rows."""
        first = self._case.first_steps(points, self._judge.survey)
        step_counts = [first * 2**level for level in range(_FIRST_ROWS)]
        most_steps = _MOST_STEPS_RATIO * self._case.steps
        measurements = yield from self._with_evidence(points, step_counts)
        while True:
            rows = self._judge.provisional_rows(measurements)
            if len(usable(rows)) >= _ENOUGH_ROWS:
                break
            if rows[-1].stall == "mesh":  # shorter steps would make it worse
                points *= _MESH_FACTOR
                if not self._is_affordable(points, step_counts[-1]):
                    break
                finer = yield from self._with_evidence(points, step_counts)
                if any(item.error is None for item in finer[-2:]):  # even short steps fail on it
                    break
                measurements = finer
            elif rows[-1].stall in (None, "too coarse") and step_counts[-1] < most_steps:
                step_counts.append(2 * step_counts[-1])
                measurements = yield from self._with_evidence(points, step_counts)
            else:
                break
        return measurements

    def _is_affordable(self, points: int, steps: int) -> bool:
        own_work = self._case.points * self._case.steps
        return points <= limits.POINTS and points * steps <= own_work + _EXTRA_WORK

    def _with_evidence(
        self, points: int, step_counts: Sequence[int]
    ) -> NeedsRuns[list[Measurement]]:
        """The changes, with what may explain an order that is not the declared one."""
        measurements = yield from self._changes(points, step_counts)

        suspects = [measurements[index] for index in self._judge.off_order(measurements)]
        if suspects:
            yield from self._floor.measure_if_near(min(item.error or 0.0 for item in suspects))
        measurements = [replace(item, ripples=self._floor.of_tails) for item in measurements]

        # A moving mesh adds an error like Δt h^p, which is larger on a coarser mesh.
        sagging = self._judge.sagging(measurements)
        if sagging and points // 2 >= self._case.settings.scheme.fewest_points():
            sagging_counts = [step_counts[index] for index in sagging]
            on_coarser_mesh = yield from self._changes(points // 2, sagging_counts)
            for index, coarser in zip(sagging, on_coarser_mesh, strict=True):
                measurements[index] = replace(measurements[index], coarser_change=coarser.error)
        return measurements

    def _changes(self, points: int, step_counts: Sequence[int]) -> NeedsRuns[list[Measurement]]:
        """For each number of steps, the run and its difference from one with twice as many."""
        records = self._records
        needed = sorted({*step_counts, *(2 * steps for steps in step_counts)})
        missing = [(points, steps) for steps in needed if (points, steps) not in records]
        if missing:
            fresh = yield from self._log.run([self._case.on(*grid) for grid in missing])
            records.update(zip(missing, fresh, strict=True))
        measurements = []
        for steps in step_counts:
            record, halved = records[points, steps], records[points, 2 * steps]
            measurements.append(Measurement(record, difference(record, halved)))
        return measurements


def _without_early_failures(measurements: list[Measurement]) -> list[Measurement]:
    """Of the long steps that fail before the first change is measured, keep only the last."""
    for index, measurement in enumerate(measurements):
        if measurement.error is not None:
            return measurements[max(index - 1, 0) :]
    return measurements
