"""Choosing points and step for a requested accuracy. docs/accuracy.md explains the method.

A candidate on N points with 2m steps is judged by two cheaper runs: (N, m) gives its error in
time, and that run against (N', m), one rung down the ladder, its error in space.
"""

import math
import sys
from dataclasses import dataclass, field
from pathlib import Path

from kdvrun.config import limits
from kdvrun.config.settings import AS_FAR_AS_IT_GOES, Settings
from kdvrun.errors import RunError
from kdvrun.experiment.control import Control
from kdvrun.experiment.integrate import Run
from kdvrun.experiment.survey import LADDER, Survey, rung
from kdvrun.experiment.trials import Trials, distance

DEFAULT_ACCURACY = 1e-6
LOW_ORDER_ACCURACY = 1e-3
CONVERGED_ACCURACY = 1e-12
"""These three are shares of the initial data's range."""

WORK_LIMIT = 900.0
UNASKED_WORK_LIMIT = 30.0
PATIENCE = 2.0
"""Seconds, by the scheme's own estimate: for one run, and before a forecast is believed."""

_SAFETY = 1.5
_NEAR_ROUND_OFF = 1e-11
_MOST_FAILURES = {"diverged": 9}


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


@dataclass
class _Axis:
    """The differences seen while refining in space or in time."""

    declared: float
    seen: dict[int, float] = field(default_factory=dict)

    def order(self) -> float | None:
        """As observed between the last two sizes."""
        if len(self.seen) < 2:
            return None
        (small, earlier), (large, later) = sorted(self.seen.items())[-2:]
        if not 0 < later < math.inf or not 0 < earlier < math.inf:
            return None
        return math.log(earlier / later) / math.log(large / small)

    def error(self, difference: float, ratio: float) -> float:
        """Richardson's estimate for the finer of two runs, at an order that errs low."""
        observed = self.order()
        order = min(self.declared, 4, 2 if observed is None else max(observed, 1))
        return _SAFETY * difference / (ratio**order - 1)

    def growth(self, excess: float, hopeful: bool) -> float:
        """The refinement that would divide the error by `excess`."""
        observed = None if hopeful else self.order()
        order = self.declared if observed is None else min(self.declared, max(observed, 0.5))
        return min(max(excess, 1.0), 1e30) ** (1 / order)


def target_of(settings: Settings, survey: Survey) -> float:
    if settings.accuracy == AS_FAR_AS_IT_GOES:
        return CONVERGED_ACCURACY * survey.range
    high_order = settings.scheme.declared_orders()[0] >= 4
    share = DEFAULT_ACCURACY if high_order else LOW_ORDER_ACCURACY
    return settings.accuracy or float(f"{share * survey.range:.0e}")


def choose_grid(settings: Settings, folder: Path | None, control: Control) -> Choice:
    """Refine whichever of points and step the settings leave open."""
    return _Search(settings, Trials(settings, folder, control)).choose()


class _Search:
    def __init__(self, settings: Settings, trials: Trials) -> None:
        self.settings, self.trials, self.survey = settings, trials, Survey(settings)
        self.target = target_of(settings, self.survey)
        self.floor = 8 * sys.float_info.epsilon * self.survey.size
        self.goal = max(self.target, self.floor)
        self.limit = WORK_LIMIT if settings.accuracy else UNASKED_WORK_LIMIT
        self.space, self.time = map(_Axis, settings.scheme.declared_orders())
        self.spectral = math.isinf(self.space.declared)
        self.free_points, self.free_step = not settings.domain.points, not settings.time.step
        first = min(self.survey.points_for(1e-2 * self.survey.range), 256)
        first = max(first if settings.domain.period else 0, settings.scheme.fewest_points(), 16)
        self.points = settings.domain.points or LADDER[rung(first) + 1]
        self.steps = self.survey.fewest_steps(self.points)
        if settings.time.step:
            self.steps = math.ceil(settings.time.length / settings.time.step)
        self.space_error = math.inf if self.free_points else 0.0
        self.time_error = math.inf if self.free_step else 0.0
        self.time_difference = 0.0
        self.best: tuple[float, Run] | None = None
        self.failures = 0

    def choose(self) -> Choice:
        if self._too_large(self.points, self.steps, WORK_LIMIT):
            raise RunError(
                "even a coarse run is beyond the size limit for choosing a grid; shorten the "
                "run, or give domain.points and time.step yourself"
            )
        self.limit = max(self.limit, 8 * self.trials.work(self.points, self.steps))
        shortfall = None
        while shortfall is None:
            try:
                shortfall = self._round()
            except _Failed as failure:
                if not self._recover(failure.run):
                    if self.best is None:
                        return Choice(failure.run, self.target, None, "", False, 1.0)
                    shortfall = f"finer runs ended as {failure.run.position.status}"
        assert self.best is not None
        estimate, run = self.best
        whole = self.free_points and self.free_step
        work = self.trials.work(run.journal.points, run.plan.steps)
        usable = not shortfall or (
            not self.settings.accuracy and estimate < 0.02 * self.survey.range
        )
        known = estimate if whole and math.isfinite(estimate) else None
        return Choice(run, self.target, known, shortfall, usable, self.trials.spent / work)

    def _run(self, points: int, steps: int, candidate: bool = False) -> Run:
        run = self.trials.run(points, steps, candidate)
        if not run.ok:
            raise _Failed(run)
        return run

    def _round(self) -> str | None:
        """Measure, and then refine. Returns the shortfall once the search is over."""
        base = self._run(self.points, self.steps, candidate=not self.free_step)
        if self.space_error > self.goal / 2:
            self._measure_space(base)
        # Two meshes also differ a little in their errors in time, which only shorter steps cure.
        blurred = self.space.seen.get(self.points, 0.0) < 0.1 * self.time_difference
        stalled = self._stalled(self.space)
        wants_points = self.space_error > self.goal / 2 and not blurred and not stalled
        obstacle = self._obstacle(wants_points)
        if wants_points and self.best is not None and not obstacle:
            self._refine_space()
            return None
        self._measure_time(base)
        self.failures = 0
        estimate = max(self.space_error + self.time_error, self.floor)
        candidate = self._run(self.points, 2 * self.steps) if self.free_step else base
        if self.best is None or estimate <= self.best[0]:
            self.best = estimate, candidate
        if estimate <= self.target:
            return ""
        blurred = self.space.seen.get(self.points, 0.0) < 0.1 * self.time_difference
        wants_points = self.space_error > self.goal / 2 and not blurred and not stalled
        time_settled = self.time_error <= self.goal / 2 or self._stalled(self.time)
        if estimate <= self.goal or (
            time_settled and (stalled or self.space_error <= self.goal / 2)
        ):
            return "round-off in double precision limits it"
        wants_points = wants_points or (time_settled and not blurred) or not self.free_step
        if obstacle := self._obstacle(wants_points):
            return obstacle
        self._refine_space() if wants_points else self._refine_time()
        return None

    def _measure_space(self, base: Run) -> None:
        fewer = LADDER[rung(self.points) - 1]
        difference = self.space.seen[self.points] = distance(base, self._run(fewer, self.steps))
        if self.spectral:  # no order to extrapolate by: take the coarser run's error
            self.space_error = max(difference, 2 * self.survey.tail(self.points))
        else:
            unseen = self.survey.tail(4 * self.points) if self.settings.domain.period else 0.0
            self.space_error = max(self.space.error(difference, self.points / fewer), unseen)

    def _measure_time(self, base: Run) -> None:
        if self.free_step:
            candidate = self._run(self.points, 2 * self.steps, candidate=True)
            self.time_difference = self.time.seen[self.steps] = distance(candidate, base)
            self.time_error = self.time.error(self.time_difference, 2)

    def _stalled(self, axis: _Axis) -> bool:
        order = axis.order()
        small = order is not None and axis.seen[max(axis.seen)] < _NEAR_ROUND_OFF * self.survey.size
        clean = axis is self.time or self.survey.tail(self.points) < 10 * self.floor
        return small and clean and order is not None and order < 0.4

    def _next_points(self) -> int:
        if self.spectral:
            far = self.space_error > 1e-2 * self.survey.range
            needed = min(self.survey.points_for(self.goal / 4), 3 * self.points)
            return LADDER[max(rung(self.points) + 1 + far, rung(needed))]
        growth = self.space.growth(2.5 * self.space_error / self.goal, hopeful=True)
        return LADDER[max(rung(self.points) + 1, rung(self.points * min(growth, 3)))]

    def _next_steps(self) -> int:
        """Doubling reuses the candidate. A longer jump stops well short of the last one."""
        growth = self.time.growth(2.5 * self.time_error / self.goal, hopeful=True)
        if growth < 2.5:
            return 2 * self.steps
        return math.ceil(self.steps * (growth if growth < 6 else min(growth / 3, 6) + 0.5))

    def _refine_space(self) -> None:
        self.points, self.space_error = self._next_points(), math.inf
        if self.free_step and self.survey.fewest_steps(self.points) > self.steps:
            self.steps = self.survey.fewest_steps(self.points)
            self.time.seen.clear()
            self.time_difference = 0.0

    def _refine_time(self) -> None:
        steps = self._next_steps()
        self.time_difference *= (self.steps / steps) ** self.time.declared
        self.time_error *= (self.steps / steps) ** self.time.declared
        self.steps = steps

    def _recover(self, failed: Run) -> bool:
        """After a breakdown, shorten the step, and now and then add points."""
        self.failures += 1
        if self.free_points and (self.failures % 3 == 0 or not self.free_step):
            self.points, self.space_error = LADDER[rung(self.points) + 1], math.inf
        elif self.free_step:
            self.steps *= 2
        self.time_difference = 0.0
        hopeless = self.failures > _MOST_FAILURES.get(failed.position.status, 6)
        return not hopeless and not self._too_large(self.points, self.steps, self.limit)

    def _too_large(self, points: float, steps: float, limit: float) -> bool:
        stored = 16 * points * min(self.settings.output.most_frames, 2 * steps + 1)
        if points > limits.POINTS or 2 * steps > limits.STEPS or stored > limits.STORED_BYTES:
            return True
        return self.trials.work(points, 2 * steps) > limit

    def _obstacle(self, wants_points: bool) -> str:
        """Why to give up: the next run is too large, or the forecast for the last one is."""
        points: float = self._next_points() if wants_points else self.points
        steps: float = self.steps if wants_points else self._next_steps()
        errors = self.space_error + self.time_error
        needed = self.survey.points_for(self.goal) if self.settings.domain.period else 0
        rough = self.free_points and needed > 64 * self.survey.points_for(0.05 * self.survey.range)
        if self.trials.spent + self.trials.work(points, 3 * steps) > PATIENCE and errors < math.inf:
            early = errors > 0.02 * self.survey.range and not rough  # no order shows yet
            space = self.space.growth(2 * self.space_error / self.goal, early or not rough)
            points = max(points, self.points * space, needed if self.spectral else 0)
            if self.free_step:
                time = self.time.growth(2 * self.time_error / self.goal, early)
                steps = max(steps, self.steps * time, self.survey.fewest_steps(round(points)))
        if not self._too_large(points, steps, self.limit):
            return ""
        if rough:
            return "the initial data are too rough: smooth them, or check that their ends meet"
        size = f"about {points:.2g} points and {2 * steps:.2g} steps"
        return f"it would take {size}, beyond the size limit of the search"


class _Failed(Exception):
    def __init__(self, run: Run) -> None:
        self.run = run
