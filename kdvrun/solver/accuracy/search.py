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
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.solver.accuracy.target import target_of
from kdvrun.solver.accuracy.trials import RUNG, Failed, Grid, Trials
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run

WORK_LIMIT, UNASKED_WORK_LIMIT, PATIENCE = 300.0, 20.0, 3.0
"""Nominal seconds for one run: the most, and the most where the target is out of reach."""

_LEAP = 6  # rungs at a time, at most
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
            "steps": not settings.time.step and time,
            "margin": trials.has_margin and 6,
            "points": not settings.domain.points and space,
        }
        self.orders = {axis: float(order) for axis, order in orders.items() if order}
        self.spans = {axis: 1 if p > 16 else 2 if p >= 4 else 3 for axis, p in self.orders.items()}
        """The rungs from the coarser run to the candidate."""
        self.last: dict[str, tuple[int, float]] = {}
        """Each axis's rung and error in the round before."""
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
        self.patience = min(max(PATIENCE, 2 * first), self.limit)

    def _finer(self, grid: Grid) -> Grid:
        return self._moved(grid, self.spans)

    def _moved(self, grid: Grid, rungs: dict[str, int]) -> Grid:
        return reduce(lambda at, axis: at.up(axis, rungs[axis]), rungs, grid)

    def _fits(self, coarse: Grid, limit: float) -> bool:
        trials, grid = self.trials, self._finer(coarse)
        stored = trials.settings.output.stored_bytes(trials.settings.time, trials.points(grid))
        small = trials.points(grid) <= limits.POINTS and trials.steps(grid) <= limits.STEPS
        return small and stored <= limits.STORED_BYTES and trials.work(grid) <= limit

    def best(self) -> tuple[float, Grid, str]:
        """The least estimate, its grid, and why that is above the goal, if it is."""
        grid, found = Grid(), list[tuple[float, Grid]]()
        while True:
            try:
                errors, blind, measured = self._errors(grid)
            except Failed as failure:
                if not (grid := self._recovered(grid, failure)):  # type: ignore[assignment]
                    ended = f"finer runs ended as {failure.run.position.status}"
                    return *min(found, default=(math.inf, failure.grid)), ended
                continue
            self.failures.clear()
            estimate = max(sum(errors.values()), self.survey.round_off(self.trials.steps(grid)))
            stalled = bool(found) and min(found)[0] / 1.5 < estimate
            found += [(estimate, self._finer(grid))] * measured
            rounding = stalled and estimate < _NEAR_ROUND_OFF * self.survey.size
            if measured and (estimate <= self.goal or rounding or not any(errors.values())):
                return *min(found), ""
            # Two runs also differ in their errors in time, which only shorter steps can cure.
            blur = errors.get("steps", 0.0) * (1.5 if self.trials.spectral else 0.3)
            if blur > self.goal:
                errors |= {
                    axis: 3 * blind[axis]
                    for axis in errors
                    if axis != "steps" and errors[axis] < blur
                }
            needed = {axis: self._rungs(axis, grid, errors) for axis in errors}
            forecast = self._moved(grid, needed)
            limit = self.limit if self._fits(forecast, self.limit) else self.patience
            for leap in range(_LEAP, 0, -1):
                ahead = self._moved(grid, {axis: min(n, leap) for axis, n in needed.items()})
                if self._fits(ahead, limit):
                    break
            else:
                found += [(sum(self._errors(grid, True)[0].values()), self._finer(grid))]
                return *min(found), self._obstacle(self._finer(forecast))
            grid = ahead

    def _errors(
        self, coarse: Grid, insist: bool = False
    ) -> tuple[dict[str, float], dict[str, float], bool]:
        """The candidate's error by axis, its unseen part, and whether it was worth running."""
        trials, fine = self.trials, self._finer(coarse)
        chain, blind = [trials.run(coarse)], dict.fromkeys(self.orders, 0.0)
        if trials.spectral and "points" in blind:
            blind["points"] = (
                max(lost_harmonics(chain[0]), self.survey.tail(trials.points(coarse))) / 2
            )
            if (
                3 * blind["points"] > self.goal
                and not insist
                and self._fits(coarse, self.patience / 8)
            ):
                return {"points": 4 * blind["points"]}, blind, False
        elif "points" in blind and trials.settings.domain.period:
            blind["points"] = self.survey.tail(4 * trials.points(fine))
        candidate = trials.run(fine, candidate=True)
        whole = trials.distance(candidate, chain[0])
        if trials.spectral and "steps" in blind and whole <= self.goal:
            blind["steps"] = missed_ripples(trials, fine)
        if trials.spectral and 1.25 * whole + sum(blind.values()) <= self.goal:
            return blind | {"": 1.25 * whole}, blind, True
        errors = {}
        for axis, span in self.spans.items():
            chain.append(trials.run(coarse := coarse.up(axis, span)))
            difference = trials.distance(chain[-1], chain[-2])
            # Richardson's estimate, at an order that errs low, and with a margin of 2.
            share = 2 / (RUNG ** (span * min(self.orders[axis], 2.5)) - 1)
            if trials.spectral or difference > 0.02 * self.survey.range:
                share = 1.25
            errors[axis] = share * difference + blind[axis]
        return errors, blind, True

    def _rungs(self, axis: str, grid: Grid, errors: dict[str, float]) -> int:
        """How far to refine an axis, so that all together meet the goal."""
        error, rung, order = errors[axis], getattr(grid, axis), self.orders[axis]
        small = [other for other in errors.values() if other < self.goal / 3 / len(errors)]
        allowed = 0.8 * (self.goal - sum(small)) / max(len(errors) - len(small), 1)
        before, self.last[axis] = self.last.get(axis), (rung, error)
        if error <= allowed:
            return 0
        size = max(self.survey.range / 3, 2 * error)
        if math.isinf(order):  # the error is exponential in the points
            order = math.log(size / error) * 2 + math.log(error / allowed) / 2
        order = min(order, 9 if axis == "steps" else math.inf)
        if before and before[0] < rung and error < 0.02 * size:
            order = min(
                order, max(math.log(before[1] / error + 1e-9, RUNG) / (rung - before[0]), 0.5)
            )
        return min(math.ceil(math.log(error / allowed, RUNG) / order), 200)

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
        hopeless = unmoved(by_points, 3, 0.04) or unmoved(same_mesh, 4, 0.1) or len(runs) > 24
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
