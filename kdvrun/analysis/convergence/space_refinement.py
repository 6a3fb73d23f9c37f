"""Refining the mesh at one time step, and gathering the evidence on each run's error."""

import math
from collections.abc import Sequence
from dataclasses import replace

from kdvrun.analysis.convergence.floors import ReferenceFloor, time_error
from kdvrun.analysis.convergence.judge import Judge, Measurement, round_off_limit
from kdvrun.analysis.convergence.ladders import StudyCase
from kdvrun.analysis.convergence.rounds import NeedsRuns, RunLog
from kdvrun.experiment.records import Record

_UNSTABLE_GROWTH = 2  # a finer grid whose error is so many times the coarser one's is blowing up


class SpaceRefinement:
    """The runs of one case on a ladder of meshes."""

    def __init__(self, case: StudyCase, judge: Judge, floor: ReferenceFloor, log: RunLog) -> None:
        self._case = case
        self._judge = judge
        self._floor = floor
        self._log = log

    def run_ladder(self, points_chosen: bool) -> NeedsRuns[dict[int, Record]]:
        """A record for each mesh, by its number of points, from coarse to fine."""
        case = self._case
        ladder = case.space_ladder(points_chosen)
        records = yield from self._log.run([case.on(points, case.steps) for points in ladder])
        own = records[ladder.index(case.points)]
        # If the one grid that the config names breaks down, shorter steps must not hide that.
        config_at_fault = not own.ok and not points_chosen and len(case.swept_points) <= 1
        if not config_at_fault:
            for index in range(1, len(records)):
                records[index] = yield from self._stabilised(records[index], records[index - 1])
        return dict(zip(ladder, records, strict=True))

    def measure(self, records: Sequence[Record], own: Record) -> NeedsRuns[list[Measurement]]:
        """The runs' errors with their floors. `own` is the run with the config's points."""
        case = self._case
        time_order = case.settings.scheme.declared_orders()[1]
        twice_the_steps = 2 * max(own.steps or 0, case.steps)
        [halved] = yield from self._log.run([case.on(case.points, twice_the_steps)])
        own_time_error = time_error(own, halved, time_order)

        measurements = [Measurement(record, record.rmse) for record in records]
        rows = self._judge.provisional_rows(measurements)
        above_round_off = [row.error for row in rows if row.error and row.stall != "round-off"]
        if above_round_off:
            yield from self._floor.measure_if_near(min(above_round_off))

        shared = self._floor.floors(own)
        for index, record in enumerate(records):
            step_ratio = (record.step or 1.0) / (own.step or 1.0)
            floors = shared | {"time step": own_time_error * step_ratio**time_order}
            measurements[index] = replace(measurements[index], floors=floors)
        return measurements

    def _stabilised(self, record: Record, coarser: Record) -> NeedsRuns[Record]:
        """The run itself or, if it blew up where a coarser one did not, one with shorter steps.

        An explicit scheme needs Δt ∝ h³, so the step is halved no further than that asks.
        """
        if not coarser.ok or not self._is_unstable(record, coarser):
            return record
        assert record.points and coarser.points and coarser.steps
        enough_steps = coarser.steps * (record.points / coarser.points) ** 3
        steps = self._case.steps
        retry = record
        while self._is_unstable(retry, coarser) and steps < enough_steps:
            steps = max(2 * steps, coarser.steps)
            [retry] = yield from self._log.run([self._case.on(record.points, steps)])
        return retry if retry.ok else record

    def _is_unstable(self, record: Record, coarser: Record) -> bool:
        if record.status == "diverged":
            return True
        if record.rmse is None:
            return False
        noise = round_off_limit(self._judge.survey, self._case.steps)
        return record.rmse > _UNSTABLE_GROWTH * max(coarser.rmse or math.inf, noise)
