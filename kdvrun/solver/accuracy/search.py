"""Choosing points and step for a requested accuracy. docs/accuracy.md explains the method.

A candidate on N points with 2m steps is judged by two cheaper runs: (N, m) gives its error in
time, and that run against (N', m), one rung down the ladder, its error in space.
"""

import math
from dataclasses import dataclass
from pathlib import Path

from kdvrun.config.settings import AS_FAR_AS_IT_GOES, Settings
from kdvrun.data import limits
from kdvrun.errors import RunError
from kdvrun.solver.accuracy.blind_spots import lost_harmonics, missed_ripples
from kdvrun.solver.accuracy.richardson import Axis
from kdvrun.solver.accuracy.survey import LADDER, Survey, rung
from kdvrun.solver.accuracy.trials import Trials, distance
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run

DEFAULT_ACCURACY = 1e-6
LOW_ORDER_ACCURACY = 1e-3
CONVERGED_ACCURACY = 1e-12
"""These three are shares of the initial data's range."""

WORK_LIMIT = 300.0
UNASKED_WORK_LIMIT = 20.0
ROUGH_WORK_LIMIT = 2.0
PATIENCE = 0.3
"""Nominal seconds: the most for one run, and the work before a forecast is believed."""

_NEAR_ROUND_OFF = 1e-11
_MOST_FAILURES = 14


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
        self.space, self.time = map(Axis, settings.scheme.declared_orders())
        self.spectral = math.isinf(self.space.declared)
        self.rippling = 4 <= self.space.declared < math.inf
        """The error in time is then mostly the phases of quick ripples, new on each mesh."""
        self.free_points, self.free_step = not settings.domain.points, not settings.time.step
        first = min(self.survey.points_for(1e-2 * self.survey.range), 256)
        first = max(first if settings.domain.period else 0, settings.scheme.fewest_points(), 16)
        self.points = settings.domain.points or LADDER[rung(first) + 1]
        self.steps = self.survey.fewest_steps(self.points)
        if settings.time.step:
            self.steps = math.ceil(settings.time.length / settings.time.step)
        self.space_error = math.inf if self.free_points else 0.0
        self.time_error = math.inf if self.free_step else 0.0
        self.time_difference, self.blind = 0.0, False
        self.best: tuple[float, Run] | None = None
        self.failures: list[tuple[int, float]] = []
        """The points, and the share of the run reached, in the latest breakdowns."""
        self.rough = self.free_points and self.survey.is_rough(self.goal)
        limit = WORK_LIMIT if settings.accuracy else UNASKED_WORK_LIMIT
        first_work = trials.work(self.points, self.steps)
        self.limit = max(limit, 8 * first_work)

    @property
    def floor(self) -> float:
        return self.survey.round_off(self.steps)

    @property
    def goal(self) -> float:
        """The target or, if round-off rules that out, what is still cheap to reach."""
        return self.target if self.target > self.floor else 16 * self.floor

    def choose(self) -> Choice:
        if self._too_large(self.points, self.steps, WORK_LIMIT):
            raise RunError(
                "even a coarse run is beyond the size limit for choosing a grid; shorten the "
                "run, or give domain.points and time.step yourself"
            )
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
        if not self._space_settled():
            self._measure_space(base)
        known = self.best is not None and not self.rippling
        if known and self._space_first() and not self._obstacle(True):
            self._refine_space()  # without the costly run that would judge the step
            return None
        candidate = self._measure_time(base)
        self.failures.clear()
        estimate = max(self.space_error + self.time_error, self.floor)
        if self.best is None or estimate <= self.best[0]:
            self.best = estimate, candidate
        if estimate <= self.target:
            return ""
        time_settled = self.time_error <= self.goal / 2 or self._stalled(self.time)
        if estimate <= self.goal or (time_settled and self._space_settled()):
            return "round-off in double precision limits it"
        in_space = self._space_first() or self._stalled(self.time)
        if obstacle := self._obstacle(in_space):
            return obstacle
        if in_space:
            self._refine_space()
        else:
            self._take_steps(self._next_steps())
        return None

    def _space_settled(self) -> bool:
        known = self.space_error < math.inf
        return self.space_error <= self.goal / 2 or (known and self._stalled(self.space))

    def _space_first(self) -> bool:
        """Two meshes also differ in their errors in time, which more points cannot cure."""
        blur = 6.0 if self.rippling else 0.25
        difference = max(self.space.seen.get(self.points, 0.0), self.space_error)
        return not self._space_settled() and difference >= blur * self.time_difference

    def _measure_space(self, base: Run) -> None:
        fewer = LADDER[rung(self.points) - 1]
        difference = self.space.seen[self.points] = distance(base, self._run(fewer, self.steps))
        if self.spectral:  # no order to extrapolate by: take the coarser run's error
            self.space_error = max(
                difference, 2 * self.survey.tail(self.points), lost_harmonics(base)
            )
            self.space.seen[self.points] = self.space_error
        else:
            unseen = self.survey.tail(4 * self.points) if self.settings.domain.period else 0.0
            self.space_error = max(self.space.error(difference, self.points / fewer), unseen)

    def _measure_time(self, base: Run) -> Run:
        """Returns the candidate."""
        if not self.free_step:
            return base
        candidate = self._run(self.points, 2 * self.steps, candidate=True)
        self.time_difference = self.time.seen[self.steps] = distance(candidate, base)
        self.time_error = self.time.error(self.time_difference, 2)
        if self.spectral:
            missed = missed_ripples(
                self.trials, self.survey, self.points, 2 * self.steps, self.goal
            )
            self.blind = missed > self.time_difference
            if self.blind:
                self.time.seen.clear()  # such differences say nothing of the order
            self.time_error = max(self.time_error, missed)
        return candidate

    def _stalled(self, axis: Axis) -> bool:
        """Whether refining along the axis meets nothing but round-off."""
        if not axis.seen or (axis is self.space and self.rough):
            return False
        last, order = axis.seen[max(axis.seen)], axis.order()
        flat = order is not None and order < 0.4
        return last < self.floor or (flat and last < _NEAR_ROUND_OFF * self.survey.size)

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
            self._take_steps(self.survey.fewest_steps(self.points))
            self.time.seen.clear()

    def _take_steps(self, steps: int) -> None:
        gain = (self.steps / steps) ** min(self.time.declared, 3)
        self.time_difference *= gain
        self.time_error *= gain
        self.steps = steps
        if self.free_points:  # long steps can spoil two meshes alike, and hide their difference
            self.space_error = math.inf

    def _recover(self, failed: Run) -> bool:
        """After a breakdown, shorten the step; if that did not move it, add points."""
        reached = (failed.position.step + 1) / failed.plan.steps
        previous = self.failures[-1] if self.failures else (0, 0.0)
        unmoved = previous[0] == self.points and abs(reached - previous[1]) < 0.2 * reached
        self.failures.append((self.points, reached))
        if self.free_points and (unmoved or not self.free_step):
            self.points, self.space_error = LADDER[rung(2 * self.points)], math.inf
        else:
            self._take_steps(2 * self.steps)
        self.time_difference = 0.0
        tries = len(self.failures)
        hopeless = tries > _MOST_FAILURES or (tries > 4 and self.trials.spent > 3 * PATIENCE)
        return not hopeless and not self._too_large(self.points, self.steps, self.limit)

    def _too_large(self, points: float, steps: float, limit: float) -> bool:
        stored = 16 * points * min(self.settings.output.most_frames, 2 * steps + 1)
        if points > limits.POINTS or 2 * steps > limits.STEPS or stored > limits.STORED_BYTES:
            return True
        return self.trials.work(points, 2 * steps) > limit

    def _held_by_roughness(self) -> bool:
        """Rough data matter only once their own small scales are what is left of the error."""
        error, order = self.space_error + self.time_error, self.time.order()
        slow = self.blind or (order is not None and order < 1.5)
        small = self.space_error + self.time_difference < 1e-3 * self.survey.range
        return self.rough and ((slow and small) or error < 100 * self.survey.tail(self.points))

    def _forecast(self, held: bool) -> tuple[float, float]:
        """The points and steps at which the goal would be met."""
        early = self.space_error + self.time_error > 0.02 * self.survey.range  # no order shows yet
        points = self.points * self.space.growth(2 * self.space_error / self.goal, not held)
        if self.spectral and self.free_points:
            points = max(points, self.survey.points_for(self.goal))
        if not self.free_step:
            return points, self.steps
        growth = self.time.growth(2 * self.time_error / self.goal, early and not held)
        return points, max(self.steps * growth, self.survey.fewest_steps(round(points)))

    def _obstacle(self, wants_points: bool) -> str:
        """Why to give up: the next run is too large, or the forecast for the last one is."""
        points: float = self._next_points() if wants_points else self.points
        steps: float = self.steps if wants_points else self._next_steps()
        held, limit = self._held_by_roughness(), self.limit
        worked = self.trials.spent + self.trials.work(points, 3 * steps) > PATIENCE
        if worked and self.space_error + self.time_error < math.inf and held == self.rough:
            points, steps = map(max, (points, steps), self._forecast(held))
            limit = max(ROUGH_WORK_LIMIT, self.trials.spent) if held else limit
        if not self._too_large(points, steps, limit):
            return ""
        if held:
            return "the initial data are too rough: smooth them, or check that their ends meet"
        size = f"about {points:.2g} points and {2 * steps:.2g} steps"
        return f"it would take {size}, beyond the size limit of the search"


class _Failed(Exception):
    def __init__(self, run: Run) -> None:
        self.run = run
