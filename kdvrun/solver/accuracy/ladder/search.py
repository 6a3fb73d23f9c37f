"""The search on the ladder. Its axes are the steps, the points and the margin of open ends.

A candidate is judged by its distance from a run that is coarser along every axis. If that is too
large, the runs between the two tell each axis's share, and each is refined by as much as it needs.
"""

import math
from contextlib import suppress
from typing import NamedTuple

from kdvrun.data import limits
from kdvrun.equations.slow_tails import error_per_difference
from kdvrun.solver.accuracy import choice
from kdvrun.solver.accuracy.choice import BeyondLimit, Choice, Obstacle, Shortfall
from kdvrun.solver.accuracy.ladder.blind_spots import lost_harmonics, missed_in_time, unheld_waves
from kdvrun.solver.accuracy.ladder.recovery import Recovery
from kdvrun.solver.accuracy.ladder.trials import RUNG, Failed, Grid, Trials
from kdvrun.solver.accuracy.survey import rung
from kdvrun.solver.accuracy.target import HIGH_ORDER

_DENSE_ORDER = 9  # in time: that of collocation between its steps, and so the highest to rely on
_MARGIN_ORDER = 6  # with which the error of open ends has been seen to fall with their margin
_LEAP = 6  # rungs at a time, at most
_MOST_RUNGS = 200  # stands for any number that is out of reach
_AIM = 0.9  # of an axis's part of the goal
_FIRST_RUNS = 8, 2  # times the first candidate's work: the least limit, and the least patience
_CHEAP_SHARE = 1 / 8  # of the patience: work that may be spent on what a spectrum alone suggests

_PLAIN_MARGIN = 1.25  # on a difference itself, where no order can be relied on
_RICHARDSON_MARGIN = 2  # on Richardson's estimate
_RICHARDSON_ORDERS = 1.2, 2.5  # between which its order is kept, so that it errs high
_LOWEST_ORDER = 0.5
_ASYMPTOTIC = 0.1  # of the range: larger differences show no order
_HARMONICS_MARGIN = 3  # on the harmonics that a candidate lacks, since they would make others
_UNHELD_SHARE = 1 / 3  # of the waves that the coarser run lacks, which the candidate may lack too
# Two runs also differ in their errors in time. Another axis counts only above so many times those.
_FOURIER_BLUR, _STENCIL_BLUR = 1.5, 0.3
_NEAR_ROUND_OFF, _STALLED_GAIN = 1e-11, 1.5  # below that share of the size, a smaller gain ends it
_RMS_SHARE, _E_FOLD_ORDER = 1 / 3, 1.5  # for the order that a Fourier scheme's error seems to have


class _Candidate(NamedTuple):
    estimate: float
    grid: Grid


def climb_ladder(trials: Trials, limit: float | None = None) -> Choice:
    """Refine whichever of points and step the config leaves open, with runs of up to `limit`."""
    settings, target = trials.settings, trials.target
    search = _Search(trials, limit)
    (estimate, grid), shortfall = search.best()
    try:
        run = trials.run(grid, candidate=True)
    except Failed as failure:
        return Choice(failure.run, target.error, None, None, False, 1.0, target.notices)
    if estimate > target.error and shortfall is None:
        shortfall = choice.ROUND_OFF
    is_whole = not settings.domain.points and not settings.time.step and math.isfinite(estimate)
    held_until = None
    if shortfall and math.isfinite(estimate) and choice.may_be_chaotic(target):
        coarser = grid.up(**{axis: -span for axis, span in search.spans.items()})
        with suppress(Failed):
            held_until = trials.agree_until(
                run, trials.run(coarser), target.error / choice.HELD_MARGIN
            )
    return Choice(
        run=run,
        target=target.error,
        estimate=estimate if is_whole else None,
        shortfall=shortfall,
        usable=not shortfall or choice.is_usable_short(target, estimate, shortfall),
        search_cost=trials.spent / trials.work(grid),
        notices=target.notices,
        held_until=held_until,
    )


def _span(order: float) -> int:
    """The rungs between two runs, which make the finer one's error several times smaller."""
    if math.isinf(order):
        return 1
    return 2 if order >= HIGH_ORDER else 3


class _Search:
    def __init__(self, trials: Trials, limit: float | None) -> None:
        self.trials, self.survey, self.goal = trials, trials.survey, trials.goal
        settings, (space_order, time_order) = trials.settings, trials.scheme.declared_orders()
        self.orders: dict[str, float] = {}
        """The order of the error along each axis that is free."""
        if not settings.time.step:
            self.orders["steps"] = min(time_order, _DENSE_ORDER)
        if trials.has_margin:
            self.orders["margin"] = min(_MARGIN_ORDER, trials.tail_power)
        if not settings.domain.points:
            self.orders["points"] = space_order
        self.spans = {axis: _span(order) for axis, order in self.orders.items()}
        """The rungs from the coarser run to the candidate."""
        # At least half of an open box is margin, so it grows by the root of the margin's ratio.
        box_ratio = RUNG ** (self.spans.get("margin", 1) / 2)
        self._for_tails = error_per_difference(trials.tail_power, box_ratio)
        self.differences: dict[str, dict[int, float]] = {axis: {} for axis in self.orders}
        """The differences along each axis, by the coarser run's rung."""
        self.rough = self.survey.is_rough(self.goal)
        self.limit, self.patience = self._budget(limit)

    def _budget(self, limit: float | None) -> tuple[float, float]:
        """The most work for a run that meets the goal, and for one that cannot."""
        trials, asked = self.trials, bool(self.trials.settings.accuracy)
        first = trials.work(Grid(**self.spans))
        if first > (limit or choice.WORK_LIMIT):
            raise BeyondLimit
        least_limit, least_patience = (first * times for times in _FIRST_RUNS)
        limit = limit or max(choice.WORK_LIMIT if asked else choice.UNASKED_WORK_LIMIT, least_limit)
        patience = choice.PATIENCE
        if self.rough or not asked:
            patience *= choice.BRIEF_PATIENCE_SHARE
        patience = min(max(patience, least_patience), limit)
        lacking = rung(self.survey.points_for(self.goal)) - rung(trials.points(Grid()))
        if trials.is_fourier and not self._fits(Grid(points=max(lacking, 0)), limit):
            return patience, patience  # no run could even hold the data
        return limit, patience

    def _fits(self, coarse: Grid, limit: float) -> bool:
        """Whether the candidate that goes with a coarser run is within all limits."""
        trials, grid = self.trials, coarse.up(**self.spans)
        stored = trials.settings.output.stored_bytes(trials.settings.time, trials.points(grid))
        small = trials.points(grid) <= limits.POINTS and trials.steps(grid) <= limits.STEPS
        return small and stored <= limits.STORED_BYTES and trials.work(grid) <= limit

    def best(self) -> tuple[_Candidate, Shortfall | None]:
        """The candidate with the least estimate, and what stopped the search short, if anything."""
        grid, recovery = Grid(), Recovery(self.orders)
        found: list[_Candidate] = []
        while True:
            try:
                grid, unheld = self._holding_the_waves(grid)
                errors = self._errors(grid, unheld)
            except Failed as failure:
                coarse = grid._replace(points=max(grid.points, self._points_reached))
                retry = recovery.after(coarse, failure.run)
                limit = self.limit if self.trials.spent < self.patience else self.patience
                if retry is None or not self._fits(retry, limit):
                    cause = f"finer runs ended as {failure.run.position.status}"
                    best = min(found, default=_Candidate(math.inf, failure.grid))
                    return best, Shortfall(Obstacle.BREAKDOWN, cause)
                grid = retry
                continue
            recovery.failed.clear()

            estimate = max(sum(errors.values()), self.survey.round_off(self.trials.steps(grid)))
            stalled = bool(found) and self._has_stalled(estimate, min(found).estimate)
            found.append(_Candidate(estimate, grid.up(**self.spans)))
            needed = self._rungs_needed(errors)
            if estimate <= self.goal or stalled or not any(needed.values()):
                return min(found), None
            ahead = self._leap(grid, needed)
            if ahead is None:
                return min(found), self._obstacle(found[-1].grid.up(**needed))
            grid = ahead

    def _holding_the_waves(self, grid: Grid) -> tuple[Grid, float]:
        """Add points while that is cheap and spectra show waves beyond them, whose RMS it adds."""
        self._points_reached = grid.points
        if "points" not in self.orders:
            return grid, 0.0
        while (unheld := unheld_waves(self.trials, grid)) > self.goal:
            self.differences["points"][grid.points] = unheld
            rungs = self._rungs("points", unheld)
            if not self._fits(grid.up(points=rungs), _CHEAP_SHARE * self.patience):
                break
            grid = grid.up(points=min(rungs, _LEAP))
            self._points_reached = grid.points
        return grid, unheld

    def _errors(self, coarse: Grid, unheld: float) -> dict[str, float]:
        """The candidate's error by axis; all under "steps", if one run shows that it is small."""
        trials, fine = self.trials, coarse.up(**self.spans)
        previous = trials.run(coarse)
        errors = {"points": _UNHELD_SHARE * unheld}
        if trials.is_fourier:
            candidate = trials.run(fine, candidate=True)
            # Any of the difference may be the margin's, which counts the most.
            whole = self._error_of_finer("margin", trials.distance(candidate, previous))
            if "points" in self.orders:
                errors["points"] += _HARMONICS_MARGIN * lost_harmonics(candidate)
            if "steps" in self.orders and whole <= self.goal:
                errors["steps"] = missed_in_time(trials, fine)
            if whole + sum(errors.values()) <= self.goal:
                return {"steps": whole + sum(errors.values())}
        grid = coarse
        for axis, span in self.spans.items():
            grid = grid.up(**{axis: span})
            run = trials.run(grid, candidate=grid == fine)
            difference = trials.distance(run, previous)
            self.differences[axis][getattr(coarse, axis)] = difference
            errors[axis] = errors.get(axis, 0.0) + self._error_of_finer(axis, difference)
            previous = run
        return errors

    def _error_of_finer(self, axis: str, difference: float) -> float:
        """The error of the finer of two runs that differ along one axis."""
        if self.trials.is_fourier:
            return _PLAIN_MARGIN * difference * (self._for_tails if axis == "margin" else 1)
        lowest, highest = _RICHARDSON_ORDERS
        order = min(max(self._order(axis), lowest), highest)
        share = _RICHARDSON_MARGIN / (RUNG ** (self.spans[axis] * order) - 1)
        if difference > choice.COARSE_ERROR * self.survey.range:
            share = max(share, _PLAIN_MARGIN)
        return share * difference

    def _order(self, axis: str) -> float:
        """The order as declared, or as the last two differences show if that is lower."""
        declared, seen = self.orders[axis], list(self.differences[axis].items())
        if len(seen) < 2:
            return declared
        (low, earlier), (high, later) = seen[-2:]
        if not (earlier > 0 and 0 < later < _ASYMPTOTIC * self.survey.range):
            return declared
        return min(declared, max(math.log(earlier / later, RUNG) / (high - low), _LOWEST_ORDER))

    def _has_stalled(self, estimate: float, least: float) -> bool:
        return least / _STALLED_GAIN < estimate < _NEAR_ROUND_OFF * self.survey.size

    def _rungs_needed(self, errors: dict[str, float]) -> dict[str, int]:
        """How far to refine each axis whose error stands out from that in time."""
        blur = errors.get("steps", 0.0) * (
            _FOURIER_BLUR if self.trials.is_fourier else _STENCIL_BLUR
        )
        clear = [axis for axis in self.orders if axis == "steps" or errors.get(axis, 0) > blur]
        return {axis: self._rungs(axis, errors[axis]) for axis in clear}

    def _rungs(self, axis: str, error: float) -> int:
        """How far to refine an axis for its part of the goal."""
        excess, order = error * len(self.orders) / (_AIM * self.goal), self._order(axis)
        if excess <= 1:
            return 0
        if math.isinf(self.orders[axis]):  # the error is exponential in the points
            e_folds = math.log(max(_RMS_SHARE * self.survey.range / error, 2))
            order = min(order, _E_FOLD_ORDER * e_folds + math.log(excess) / 2)
        return math.ceil(min(math.log(excess, RUNG) / order, _MOST_RUNGS))

    def _leap(self, grid: Grid, needed: dict[str, int]) -> Grid | None:
        """The next grid, as far towards the one that is needed as the limits allow."""
        limit = self.limit if self._fits(grid.up(**needed), self.limit) else self.patience
        for most in range(_LEAP, 0, -1):
            ahead = grid.up(**{axis: min(rungs, most) for axis, rungs in needed.items()})
            if self._fits(ahead, limit):
                return ahead
        return None

    def _obstacle(self, grid: Grid) -> Shortfall:
        if self.rough and "points" in self.orders:
            return choice.ROUGH_DATA
        return choice.beyond_size(self.trials.points(grid), self.trials.steps(grid))
