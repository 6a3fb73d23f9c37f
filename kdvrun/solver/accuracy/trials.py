"""The runs of an accuracy search: one case on many grids, and how far apart they are."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kdvrun.config.settings import ENDS_ONLY, Settings
from kdvrun.interpolation import rms_difference
from kdvrun.solver.accuracy.survey import LADDER, Survey, rung
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run, integrate
from kdvrun.solver.journal import Journal

RUNG = 2 ** (1 / 3)
_PROBES = (0.382, 0.707)  # shares of the run, besides its end, that lie between steps
_WORTH_SAVING = 0.5  # seconds
_LEAST_COST = 6e-8  # seconds per point and step: a search takes long steps, which cost more
_SETUP = 20  # steps that weights, probes and frames cost
_TURN = 6.0  # radians of nonlinear phase in the first step that collocation tries, for five digits


class Grid(NamedTuple):
    """Rungs, three to a doubling, above the first guess. A size that the config gives stays."""

    steps: int = 0
    margin: int = 0
    points: int = 0

    def up(self, steps: int = 0, margin: int = 0, points: int = 0) -> "Grid":
        return Grid(self.steps + steps, self.margin + margin, self.points + points)


class Failed(Exception):
    def __init__(self, grid: Grid, run: Run) -> None:
        self.grid, self.run = grid, run


class Trials:
    """Runs each grid once. Under `folder` they are kept, so that a search resumes."""

    keeps_output = True

    def __init__(self, survey: Survey, goal: float, folder: Path | None, control: Control) -> None:
        self.survey, self.goal, self.folder, self.control = survey, goal, folder, control
        self.settings = settings = survey.settings
        self.has_margin, time = settings.domain.boundary == "open", settings.time
        self.probes = [*(time.start + share * time.length for share in _PROBES), time.end]
        self.spent = 0.0
        """Work so far, in nominal seconds: no decision depends on the clock."""
        self._runs: dict[tuple[Grid, bool], Run] = {}
        self.scheme = settings.scheme if settings.time.step else settings.scheme.for_step_error(0.0)
        self.spectral = math.isinf(self.scheme.declared_orders()[0])
        fewest = max(self.scheme.fewest_points(), 12)
        points: float = min(survey.points_for(1e-2 * survey.range), 256) * bool(
            settings.domain.period
        )
        if self.spectral:  # room for a few harmonics too
            error = max(goal, 3e-2 * survey.range * survey.is_rough(goal))
            points = max(survey.points_needed(error), 3 * survey.points_for(0.1 * survey.range))
        self._rung = rung(max(points, fewest))
        self._box = 1.0
        if settings.domain.boundary == "open":
            self._box = 2 + sum(survey.scales.reach()) / settings.domain.length
        self._steps = self._first_steps(self.points(Grid()))

    def _first_steps(self, points: int) -> float:
        survey, settings = self.survey, self.settings
        fewest = 4 if "time" in settings.equation.symmetries else 24
        stops = sorted([settings.time.start, *(settings.output.times or ()), settings.time.end])
        pieces = settings.time.length / np.diff(stops).max()  # or two grids could share their steps
        if self.scheme.declared_orders()[1] < 8:
            return max(survey.fewest_steps(points), 4 * fewest, 4 * pieces)
        per_point, scales = math.pi / settings.domain.length, survey.scales
        rate = min(scales.balance_wavenumber, per_point * points) * survey.speed
        if settings.domain.boundary == "open":  # the layer must catch the ripples that matter
            ripples = scales.rate(per_point * min(survey.points_for(self.goal), points)) / 8
            rate = max(rate, min(ripples, 100 * _TURN / scales.span))
        digits = max(1e-5 * survey.range / self.goal, 1) ** (1 / 14)
        return max(digits * rate * scales.span / _TURN, fewest, 2 * pieces)

    def points(self, grid: Grid) -> int:
        return self.settings.domain.points or LADDER[min(self._rung + grid.points, len(LADDER) - 1)]

    def steps(self, grid: Grid) -> int:
        """Many are a round number, which puts the usual frames on them."""
        if self.settings.time.step:
            return math.ceil(self.settings.time.length / self.settings.time.step)
        steps = self._steps * RUNG**grid.steps
        return 100 * round(steps / 100) if steps > 1000 else math.ceil(steps)

    def work(self, grid: Grid) -> float:
        points = self.points(grid) * self._box * RUNG**grid.margin
        cost = self.scheme.cost(math.ceil(points))
        return max(cost, _LEAST_COST * points * (not self.spectral)) * (self.steps(grid) + _SETUP)

    def step_error(self, grid: Grid) -> float:
        """What an iteration may leave in each step. It falls with the step, as errors do."""
        return self.goal / (20 * self._steps) / min(RUNG ** (5 * grid.steps), 1e3)

    def _case(self, grid: Grid) -> Settings:
        settings, steps = self.settings, self.steps(grid)
        scheme = settings.scheme
        if not settings.time.step:
            error = abs(settings.equation.speed_map[1]) * self.step_error(grid)
            scheme = scheme.for_step_error(float(f"{error:.0e}"))
        if settings.domain.boundary == "open":
            scheme = scheme.with_margin(round(RUNG**grid.margin, 2))
        step = settings.time.step or settings.time.length / steps
        output = settings.output.fixed(settings.time)
        return replace(settings, scheme=scheme, output=output).resolved(self.points(grid), step)

    def run(self, grid: Grid, candidate: bool = False) -> Run:
        """Only a candidate for the result keeps what the config asks for. Raises `Failed`."""
        run = self._runs.get((grid, True)) or self._runs.get((grid, candidate))
        if run is None:
            run = self._runs[grid, candidate] = self._compute(grid, candidate)
        if not run.ok:
            raise Failed(grid, run)
        return run

    def _compute(self, grid: Grid, candidate: bool) -> Run:
        before, work = self.spent, self.work(grid)
        name = "-".join(map(str, (*grid, int(candidate))))
        journal = Journal(self.folder and self.folder / name)

        def report(share: float) -> None:
            self.control.report(
                (before + share * work) / (before + (1.1 if candidate else 3) * work)
            )

        case = self._case(grid)
        control, output = replace(self.control, report=report), candidate and self.keeps_output
        run = integrate(case, journal, control, self.probes, output)
        if run.position.seconds > _WORTH_SAVING:
            journal.save(run.position, {})
        self.spent += work * (run.position.step + 1) / run.plan.steps
        return run

    def distance(self, fine: Run, coarse: Run) -> float:
        """The largest RMS difference over their probes."""
        period, degree = self.settings.domain.period, self.settings.spline_degree
        pairs = zip(fine.probes, coarse.probes, strict=True)
        return max(rms_difference(first, second, period, degree) for first, second in pairs)

    def first_step_error(self, grid: Grid, parts: int) -> float:
        """The error of a grid's first step, against the same span taken in `parts`."""
        case, control = self._case(grid), self.control.silent()
        assert case.time.step is not None
        end = case.time.start + case.time.step
        brief = replace(case, time=case.time.model_copy(update={"end": end}), output=ENDS_ONLY)
        whole, split = (
            integrate(brief.resolved(case.domain.points, step), Journal(), control, [end], False)
            for step in case.time.step / np.array([1, parts])
        )
        self.spent += self.work(grid) * (parts + 1) / (self.steps(grid) + _SETUP)
        return self.distance(split, whole) if whole.ok and split.ok else 0.0
