"""Choosing a grid for a requested accuracy. docs/accuracy.md explains the method.

A candidate is judged by its distance from a run that is coarser along every axis. If that is too
large, the runs between the two tell each axis's share, and each is refined by as much as it needs.
"""

import math
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

from kdvrun.config.settings import Settings
from kdvrun.data import limits
from kdvrun.errors import RunError
from kdvrun.solver.accuracy.blind_spots import lost_harmonics, missed_ripples
from kdvrun.solver.accuracy.survey import Survey, rung
from kdvrun.solver.accuracy.target import target_of
from kdvrun.solver.accuracy.trials import RUNG, Failed, Grid, Trials
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run

WORK_LIMIT, UNASKED_WORK_LIMIT, PATIENCE = 300.0, 20.0, 10.0
"""Nominal seconds for one run: the most, and the most where the target is out of reach."""

_LEAP = 6  # rungs at a time, at most
_MARGIN = 1.25  # on the difference itself, where no order can be relied on
_NEAR_ROUND_OFF = 1e-10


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
    notes: list[str]


def choose_grid(
    settings: Settings, folder: Path | None, control: Control, limit: float | None = None
) -> Choice:
    """Refine whichever of points and step the settings leave open, with runs of up to `limit`."""
    survey = Survey(settings)
    target, notes = target_of(settings, survey)
    trials = Trials(survey, max(target, 8 * survey.round_off(100)), folder, control)
    return choose_among(trials, target, notes, limit)


def choose_among(trials: Trials, target: float, notes: list[str], limit: float | None) -> Choice:
    settings, survey, search = trials.settings, trials.survey, _Search(trials, limit)
    estimate, grid, shortfall = search.best()
    try:
        run = trials.run(grid, candidate=True)
    except Failed as failure:
        return Choice(failure.run, target, None, "", False, 1.0, notes)
    if estimate > target and not shortfall:
        shortfall = "round-off in double precision limits it"
    usable = not shortfall or (not settings.accuracy and estimate < 0.02 * survey.range)
    whole = not settings.domain.points and not settings.time.step and math.isfinite(estimate)
    cost = trials.spent / trials.work(grid)
    return Choice(run, target, estimate if whole else None, shortfall, usable, cost, notes)


class _Search:
    def __init__(self, trials: Trials, limit: float | None) -> None:
        self.trials, self.survey, self.goal = trials, trials.survey, trials.goal
        settings, (space, time) = trials.settings, trials.scheme.declared_orders()
        orders = {
            "steps": not settings.time.step and min(time, 9),
            "margin": trials.has_margin and 6,
            "points": not settings.domain.points and space,
        }
        self.orders = {axis: float(order) for axis, order in orders.items() if order}
        self.spans = {axis: 1 if p > 16 else 2 if p >= 4 else 3 for axis, p in self.orders.items()}
        """The rungs from the coarser run to the candidate."""
        self.seen: dict[str, dict[int, float]] = {axis: {} for axis in self.orders}
        """The differences along each axis, by the coarser run's rung."""
        self.failures: list[Failed] = []
        first = trials.work(self._finer(Grid()))
        if first > (limit or WORK_LIMIT):
            raise RunError(
                "even a coarse run is beyond the size limit for choosing a grid; shorten the "
                "run, or give domain.points and time.step yourself"
            )
        self.limit = limit or max(
            WORK_LIMIT if settings.accuracy else UNASKED_WORK_LIMIT, 8 * first
        )
        patience = PATIENCE / (
            1 if settings.accuracy and not self.survey.is_rough(self.goal) else 10
        )
        self.patience = min(max(patience, 2 * first), self.limit)

    def _finer(self, grid: Grid) -> Grid:
        return self._moved(grid, self.spans)

    def _moved(self, grid: Grid, rungs: dict[str, int]) -> Grid:
        return reduce(lambda at, axis: at.up(axis, rungs[axis]), rungs, grid)

    def _fits(self, coarse: Grid, limit: float) -> bool:
        trials, grid = self.trials, self._finer(coarse)
        stored = trials.settings.output.stored_bytes(trials.settings.time, trials.points(grid))
        small = trials.points(grid) <= limits.POINTS and trials.steps(grid) <= limits.STEPS
        return small and stored <= limits.STORED_BYTES and trials.work(grid) <= limit

    def _can_hold_the_data(self, grid: Grid) -> bool:
        if not self.trials.spectral or "points" not in self.orders:
            return True
        short = rung(self.survey.points_for(self.goal)) - rung(self.trials.points(grid))
        return self._fits(grid.up("points", max(short, 0)), self.limit)

    def best(self) -> tuple[float, Grid, str]:
        """The least estimate, its grid, and why that is above the goal, if it is."""
        grid, found = Grid(), list[tuple[float, Grid]]()
        while True:
            try:
                unheld = self._unheld(grid)
                if unheld > self.goal and self._fits(grid, self.patience / 8):
                    self.seen["points"][grid.points] = unheld
                    grid = grid.up("points", min(self._rungs("points", unheld), _LEAP))
                    continue
                errors = self._errors(grid, unheld)
            except Failed as failure:
                if (ahead := self._recovered(grid, failure)) is not None:
                    grid = ahead
                    continue
                ended = f"finer runs ended as {failure.run.position.status}"
                return *min(found, default=(math.inf, failure.grid)), ended
            self.failures.clear()
            estimate = max(sum(errors.values()), self.survey.round_off(self.trials.steps(grid)))
            stalled = bool(found) and min(found)[0] / 1.5 < estimate
            found.append((estimate, self._finer(grid)))
            if estimate <= self.goal or stalled and estimate < _NEAR_ROUND_OFF * self.survey.size:
                return *min(found), ""
            # Two runs also differ in their errors in time, which only shorter steps can cure.
            blur = errors.get("steps", 0.0) * (1.5 if self.trials.spectral else 0.3)
            needed = {
                axis: self._rungs(axis, errors[axis])
                for axis in self.orders
                if axis == "steps" or errors.get(axis, 0.0) >= blur
            }
            if not any(needed.values()):
                return *min(found), ""
            forecast = self._moved(grid, needed)
            reachable = self._fits(forecast, self.limit) and self._can_hold_the_data(forecast)
            limit = self.limit if reachable else self.patience
            leaps = (
                {axis: min(n, most) for axis, n in needed.items()} for most in range(_LEAP, 0, -1)
            )
            fitting = (at for leap in leaps if self._fits(at := self._moved(grid, leap), limit))
            if (ahead := next(fitting, None)) is None:
                return *min(found), self._obstacle(self._finer(forecast))
            grid = ahead

    def _unheld(self, coarse: Grid) -> float:
        """The error in space that a spectrum shows, with no finer run."""
        trials, run = self.trials, self.trials.run(coarse)
        if "points" not in self.orders or trials.settings.domain.boundary == "exact":
            return 0.0
        if not trials.spectral:
            return self.survey.tail(8 * trials.points(coarse))
        return 1.5 * max(lost_harmonics(run), self.survey.tail(trials.points(coarse)))

    def _errors(self, coarse: Grid, unheld: float) -> dict[str, float]:
        """The candidate's error by axis; all under "steps", if one run shows that it is small."""
        trials, fine = self.trials, self._finer(coarse)
        chain, unseen = [trials.run(coarse)], {"points": unheld / 3}
        if trials.spectral:
            unseen["steps"] = (
                trials.step_error(fine) * 3 * trials.steps(fine) * ("steps" in self.orders)
            )
            whole = _MARGIN * trials.distance(trials.run(fine, candidate=True), chain[0])
            if "steps" in self.orders and whole <= self.goal:
                unseen["steps"] += missed_ripples(trials, fine)
            if whole + sum(unseen.values()) <= self.goal:
                return {"steps": whole + sum(unseen.values())}
        errors = {}
        for axis, span in self.spans.items():
            at, coarse = getattr(coarse, axis), coarse.up(axis, span)
            chain.append(trials.run(coarse, candidate=coarse == fine))
            difference = self.seen[axis][at] = trials.distance(chain[-1], chain[-2])
            # Richardson's estimate, at an order that errs low, and with a margin of 2.
            share = 2 / (RUNG ** (span * min(max(self._order(axis), 1.2), 2.5)) - 1)
            if trials.spectral or difference > 0.02 * self.survey.range:
                share = max(share * (not trials.spectral), _MARGIN)
            errors[axis] = share * difference + unseen.get(axis, 0.0)
        return errors

    def _order(self, axis: str) -> float:
        """As declared, or as the last two differences show if that is lower."""
        points = list(self.seen[axis].items())[-2:]
        if len(points) < 2 or not 0 < points[1][1] < 0.1 * self.survey.range:
            return self.orders[axis]
        (low, earlier), (high, later) = points
        shown = math.log(earlier / later + 1e-9, RUNG) / (high - low)
        return min(self.orders[axis], max(shown, 0.5))

    def _rungs(self, axis: str, error: float) -> int:
        """How far to refine an axis for its part of the goal."""
        excess, order = error * len(self.orders) / (0.9 * self.goal), self._order(axis)
        if excess <= 1:
            return 0
        if math.isinf(self.orders[axis]):  # the error is exponential in the points
            digits = math.log(max(self.survey.range / 3 / error, 2))
            order = min(order, 1.5 * digits + math.log(excess) / 2)
        return math.ceil(min(math.log(excess, RUNG) / order, 200))

    def _recovered(self, grid: Grid, failure: Failed) -> Grid | None:
        """Shorten the step; if that does not move the breakdown, add points; or else give up."""
        self.failures.append(failure)
        start = self.trials.settings.time.start

        def unmoved(runs: list[Run], count: int, within: float) -> bool:
            times = [run.reached - start for run in runs[-count:]]
            return len(times) == count and max(times) - min(times) < within * times[-1]

        runs = [item.run for item in self.failures]
        by_points = list({run.points: run for run in runs}.values())
        broken = failure.run.position.status == "broken"
        same_mesh = [run for run in runs if run.points == failure.run.points]
        rungs = {"steps": 3} if "steps" in self.orders else {}
        if "points" in self.orders and (broken or not rungs or unmoved(same_mesh, 3, 0.1)):
            rungs = {"points": 3} | (rungs if broken else {})
        timed = unmoved(by_points, 3, 0.04) and failure.run.position.step > 100
        hopeless = timed or unmoved(same_mesh, 4, 0.1) or len(runs) > 24
        ahead = self._moved(grid, rungs)
        limit = self.limit if self.trials.spent < self.patience else self.patience
        return None if hopeless or not self._fits(ahead, limit) else ahead

    def _obstacle(self, grid: Grid) -> str:
        if "points" in self.orders and self.survey.is_rough(self.goal):
            return "the initial data are too rough: smooth them, or check that their ends meet"
        size = (
            f"about {self.trials.points(grid):.2g} points and {self.trials.steps(grid):.2g} steps"
        )
        return f"it would take {size}, beyond the size limit of the search"
