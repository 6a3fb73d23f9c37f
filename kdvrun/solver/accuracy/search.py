"""Choosing a grid for a requested accuracy. docs/accuracy.md explains the method.

A candidate is judged by its distance from a run that is coarser along every axis. If that is too
large, the runs between the two tell each axis's share, and each is refined by as much as it needs.
"""

import math
from dataclasses import dataclass
from pathlib import Path

from kdvrun.config.settings import Settings
from kdvrun.data import limits
from kdvrun.errors import RunError
from kdvrun.notices import Notice
from kdvrun.solver.accuracy.blind_spots import lost_harmonics, missed_in_time, unheld_waves
from kdvrun.solver.accuracy.survey import Survey, rung
from kdvrun.solver.accuracy.target import target_of
from kdvrun.solver.accuracy.trials import RUNG, Failed, Grid, Trials
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run

WORK_LIMIT, UNASKED_WORK_LIMIT, PATIENCE = 300.0, 20.0, 10.0
"""Nominal seconds for one run: the most, and the most where the target is out of reach."""
ROUGH_DATA = "the initial data are too rough: smooth them, or check that their ends meet"
"""The `shortfall` of a search that the data defeat, for which a model may have better words."""

_LEAP = 6  # rungs at a time, at most
_MARGIN = 1.25  # on the difference itself, where no order can be relied on
_NEAR_ROUND_OFF = 1e-11


@dataclass(frozen=True)
class Choice:
    run: Run
    target: float
    estimate: float | None
    shortfall: str
    """Why the target was not met; empty if it was."""
    usable: bool
    search_cost: float
    """The work of all runs, over that of the chosen one."""
    notices: list[Notice]


def choose_grid(
    settings: Settings,
    folder: Path | None,
    control: Control,
    limit: float | None = None,
    keep_output: bool = True,
) -> Choice:
    """Refine whichever of points and step the settings leave open, with runs of up to `limit`.

    Without `keep_output`, the chosen run has only its probes, of which the last is at the end.
    """
    survey = Survey(settings)
    target, notices = target_of(settings, survey)
    trials = Trials(survey, max(target, 8 * survey.round_off(100)), folder, control)
    trials.keeps_output = keep_output
    return choose_among(trials, target, notices, limit)


def choose_among(
    trials: Trials, target: float, notices: list[Notice], limit: float | None
) -> Choice:
    settings = trials.settings
    estimate, grid, shortfall = _Search(trials, limit).best()
    try:
        run = trials.run(grid, candidate=True)
    except Failed as failure:
        return Choice(failure.run, target, None, "", False, 1.0, notices)
    if estimate > target and not shortfall:
        shortfall = "round-off in double precision limits it"
    usable = not shortfall or (not settings.accuracy and estimate < 0.02 * trials.survey.range)
    whole = not settings.domain.points and not settings.time.step and math.isfinite(estimate)
    cost = trials.spent / trials.work(grid)
    return Choice(run, target, estimate if whole else None, shortfall, usable, cost, notices)


class _Search:
    def __init__(self, trials: Trials, limit: float | None) -> None:
        self.trials, self.survey, self.goal = trials, trials.survey, trials.goal
        settings, (space, time) = trials.settings, trials.scheme.declared_orders()
        free = not settings.time.step, trials.has_margin, not settings.domain.points
        axes = zip(Grid._fields, (min(time, 9), 6, space), free, strict=True)
        self.orders = {axis: order for axis, order, is_free in axes if is_free}
        self.spans = {axis: 1 if p > 16 else 2 if p >= 4 else 3 for axis, p in self.orders.items()}
        """The rungs from the coarser run to the candidate."""
        self.seen: dict[str, dict[int, float]] = {axis: {} for axis in self.orders}
        """The differences along each axis, by the coarser run's rung."""
        self.failed: list[Run] = []
        if (first := trials.work(Grid(**self.spans))) > (limit or WORK_LIMIT):
            raise RunError(
                "even a coarse run is beyond the size limit for choosing a grid; shorten the "
                "run, or give domain.points and time.step yourself"
            )
        asked, self.rough = bool(settings.accuracy), self.survey.is_rough(self.goal)
        self.limit = limit or max(WORK_LIMIT if asked else UNASKED_WORK_LIMIT, 8 * first)
        patience = PATIENCE if asked and not self.rough else PATIENCE / 10
        self.patience = min(max(patience, 2 * first), self.limit)
        short = rung(self.survey.points_for(self.goal)) - rung(trials.points(Grid()))
        if trials.spectral and not self._fits(Grid(points=max(short, 0)), self.limit):
            self.limit = self.patience  # no run could even hold the data

    def _fits(self, coarse: Grid, limit: float) -> bool:
        trials, grid = self.trials, coarse.up(**self.spans)
        stored = trials.settings.output.stored_bytes(trials.settings.time, trials.points(grid))
        small = trials.points(grid) <= limits.POINTS and trials.steps(grid) <= limits.STEPS
        return small and stored <= limits.STORED_BYTES and trials.work(grid) <= limit

    def best(self) -> tuple[float, Grid, str]:
        """The least estimate, its grid, and why that is above the goal, if it is."""
        trials, grid, found = self.trials, Grid(), list[tuple[float, Grid]]()
        while True:
            try:
                unheld = unheld_waves(trials, grid) if "points" in self.orders else 0.0
                if unheld > self.goal:
                    self.seen["points"][grid.points] = unheld
                    ahead = grid.up(points=self._rungs("points", unheld))
                    if self._fits(ahead, self.patience / 8):
                        grid = ahead._replace(points=min(ahead.points, grid.points + _LEAP))
                        continue
                errors = self._errors(grid, unheld)
            except Failed as failure:
                if (retry := self._recovered(grid, failure.run)) is None:
                    ended = f"finer runs ended as {failure.run.position.status}"
                    return *min(found, default=(math.inf, failure.grid)), ended
                grid = retry
                continue
            self.failed.clear()
            estimate = max(sum(errors.values()), self.survey.round_off(trials.steps(grid)))
            least = min(found)[0] if found else math.inf
            stalled = least / 1.5 < estimate < _NEAR_ROUND_OFF * self.survey.size
            found.append((estimate, grid.up(**self.spans)))
            # Two runs also differ in their errors in time, which only shorter steps can cure.
            blur = errors.get("steps", 0.0) * (1.5 if trials.spectral else 0.3)
            clear = [axis for axis in self.orders if axis == "steps" or errors.get(axis, 0) > blur]
            needed = {axis: self._rungs(axis, errors[axis]) for axis in clear}
            if estimate <= self.goal or stalled or not any(needed.values()):
                return *min(found), ""
            limit = self.limit if self._fits(grid.up(**needed), self.limit) else self.patience
            for most in range(_LEAP, 0, -1):
                ahead = grid.up(**{axis: min(rungs, most) for axis, rungs in needed.items()})
                if self._fits(ahead, limit):
                    break
            else:
                return *min(found), self._obstacle(found[-1][1].up(**needed))
            grid = ahead

    def _errors(self, coarse: Grid, unheld: float) -> dict[str, float]:
        """The candidate's error by axis; all under "steps", if one run shows that it is small."""
        trials, fine = self.trials, coarse.up(**self.spans)
        previous, errors = trials.run(coarse), {"points": unheld / 3}
        if trials.spectral:
            run = trials.run(fine, candidate=True)
            whole = _MARGIN * trials.distance(run, previous)
            errors["points"] += 3 * lost_harmonics(run) * ("points" in self.orders)
            if "steps" in self.orders and whole <= self.goal:
                errors["steps"] = missed_in_time(trials, fine)
            if whole + sum(errors.values()) <= self.goal:
                return {"steps": whole + sum(errors.values())}
        for axis, span in self.spans.items():
            at, coarse = getattr(coarse, axis), coarse.up(**{axis: span})
            run = trials.run(coarse, candidate=coarse == fine)
            self.seen[axis][at], previous = trials.distance(run, previous), run
            # Richardson's estimate, at an order that errs low, and with a margin of 2.
            share = 2 / (RUNG ** (span * min(max(self._order(axis), 1.2), 2.5)) - 1)
            if trials.spectral or self.seen[axis][at] > 0.02 * self.survey.range:
                share = max(share * (not trials.spectral), _MARGIN)
            errors[axis] = errors.get(axis, 0.0) + share * self.seen[axis][at]
        return errors

    def _order(self, axis: str) -> float:
        """As declared, or as the last two differences show if that is lower."""
        (low, earlier), (high, later) = [(0, 0.0), (0, 0.0), *self.seen[axis].items()][-2:]
        if not (earlier > 0 and 0 < later < 0.1 * self.survey.range):
            return self.orders[axis]
        return min(self.orders[axis], max(math.log(earlier / later, RUNG) / (high - low), 0.5))

    def _rungs(self, axis: str, error: float) -> int:
        """How far to refine an axis for its part of the goal."""
        excess, order = error * len(self.orders) / (0.9 * self.goal), self._order(axis)
        if excess <= 1:
            return 0
        if math.isinf(self.orders[axis]):  # the error is exponential in the points
            digits = math.log(max(self.survey.range / 3 / error, 2))
            order = min(order, 1.5 * digits + math.log(excess) / 2)
        return math.ceil(min(math.log(excess, RUNG) / order, 200))

    def _recovered(self, grid: Grid, run: Run) -> Grid | None:
        """Shorten the step; if that does not move the breakdown, add points; or else give up."""

        def unmoved(runs: list[Run], count: int, within: float) -> bool:
            times = [item.reached - run.settings.time.start for item in runs[-count:]]
            return len(times) == count and max(times) - min(times) < within * times[-1]

        self.failed.append(run)
        by_mesh = list({item.points: item for item in self.failed}.values())
        alike = [item for item in self.failed if item.points == run.points]
        broken, rungs = run.position.status == "broken", {"steps": 3 * ("steps" in self.orders)}
        if "points" in self.orders and (broken or not rungs["steps"] or unmoved(alike, 3, 0.1)):
            rungs = {"points": 3, "steps": rungs["steps"] * broken}
        timed = unmoved(by_mesh, 3, 0.04) and run.position.step > 100
        stuck = "points" not in self.orders and unmoved(alike, 4, 0.1)
        hopeless = timed or stuck or len(self.failed) > 24
        limit = self.limit if self.trials.spent < self.patience else self.patience
        return None if hopeless or not self._fits(grid.up(**rungs), limit) else grid.up(**rungs)

    def _obstacle(self, grid: Grid) -> str:
        if self.rough and "points" in self.orders:
            return ROUGH_DATA
        size = f"{self.trials.points(grid):.2g} points and {self.trials.steps(grid):.2g} steps"
        return f"it would take about {size}, beyond the size limit of the search"
