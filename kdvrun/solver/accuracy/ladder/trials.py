"""The runs of a search on the ladder: one case on many even grids, and how far apart they are."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kdvrun.config.settings import ENDS_ONLY, Settings
from kdvrun.equations.slow_tails import tail_power
from kdvrun.interpolation import rms_difference
from kdvrun.solver.accuracy.survey import LADDER, rung
from kdvrun.solver.accuracy.target import Target, one_digit
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run, integrate
from kdvrun.solver.journal import Journal

RUNG = 2 ** (1 / 3)
"""The ratio of two neighbours on the ladder."""

_PROBES = 32  # times, spread over the run, at which two runs are compared
_PROBE_OFFSET = 0.382  # of the gap between two of them, which keeps them between the steps
_FEWEST_PROBES = 2
_PROBE_VALUES = 1 << 21  # in one run's probes, which all stay in memory
_USUAL_STEPS = 100
_ROUND_OFF_MARGIN = 8  # no goal is finer than this times the rounding of a run of `_USUAL_STEPS`

_LEAST_COST = 6e-8  # seconds per point and step: a search takes long steps, which cost more
_SETUP_STEPS = 20  # that weights, probes and frames cost
_ROUND_STEPS = 100

# The first grid.
_FEWEST_POINTS = 12
_OUTLINE, _MOST_OUTLINE_POINTS = 1e-2, 256  # a stencil starts from the data to this share of range
_ROUGH_OUTLINE = 3e-2  # of the range: a Fourier scheme starts no finer on rough data
_MAIN_WAVES, _HARMONICS = 0.1, 3  # it has room for so many harmonics of waves above this share
_FEWEST_STEPS, _FEWEST_VARYING_STEPS = 4, 24  # of collocation; a lower order takes more
_COLLOCATION_ORDER = 8  # in time, from which on a step follows several radians
_LOW_ORDER_STEPS = 4  # to each step of collocation, at least
_TURN, _TURN_ERROR = 6.0, 1e-5  # radians in a step of collocation, for that share of the range
_RIPPLE_RADIANS = 8  # times as many, through which ripples may turn and still be absorbed
_MOST_RIPPLE_STEPS = 100

# What an iteration may leave in each step.
_ITERATION_SHARE = 1 / 20  # of the goal, over all the steps of the first grid
_ITERATION_ORDER, _MOST_ITERATION_GAIN = 5, 1e3  # with which that falls with the step


class Grid(NamedTuple):
    """Rungs, three to a doubling, above the first guess. A size that the config gives stays."""

    steps: int = 0
    margin: int = 0
    points: int = 0

    def up(self, steps: int = 0, margin: int = 0, points: int = 0) -> "Grid":
        return Grid(self.steps + steps, self.margin + margin, self.points + points)


class Failed(Exception):
    """The run on a grid broke down."""

    def __init__(self, grid: Grid, run: Run) -> None:
        self.grid, self.run = grid, run


class Trials:
    """Runs each grid once. Under `folder` they are kept, so that a search resumes."""

    keeps_output = True
    """Whether a candidate for the result keeps the frames and gauges that the config asks for."""

    def __init__(self, target: Target, folder: Path | None, control: Control) -> None:
        self.target, self.folder, self.control = target, folder, control
        self.settings = settings = target.settings
        self.survey = survey = target.survey
        self.goal = max(target.error, _ROUND_OFF_MARGIN * survey.round_off(_USUAL_STEPS))
        self.scheme = settings.method
        self.is_fourier = math.isinf(self.scheme.declared_orders()[0])
        self.is_open = self.has_margin = settings.domain.boundary == "open"
        self.spent = 0.0
        """Work so far, in nominal seconds."""
        self._runs: dict[tuple[Grid, bool], Run] = {}
        self._timeline = settings.timeline()
        self._first_rung = rung(self._first_points())
        self._first_steps = self._guess_steps(self.points(Grid()))
        self.probes = self._probe_times()
        self._box_ratio = 1.0
        """The points that a run computes on, over those of the domain."""
        self.tail_power = tail_power(survey.scales) if self.is_open else math.inf
        if self.is_open:
            self._box_ratio = 2 + sum(survey.scales.reach()) / settings.domain.length

    def _first_points(self) -> float:
        survey, fewest = self.survey, max(self.scheme.fewest_points(), _FEWEST_POINTS)
        if self.is_fourier:
            error = self.goal
            if survey.is_rough(self.goal):
                error = max(error, _ROUGH_OUTLINE * survey.range)
            for_harmonics = _HARMONICS * survey.points_for(_MAIN_WAVES * survey.range)
            return max(survey.points_needed(error), for_harmonics, fewest)
        if self.settings.domain.period is None:
            return fewest
        return max(min(survey.points_for(_OUTLINE * survey.range), _MOST_OUTLINE_POINTS), fewest)

    def _guess_steps(self, points: int) -> float:
        survey, settings, span = self.survey, self.settings, self.settings.time.length
        least = _FEWEST_STEPS if "time" in settings.equation.symmetries else _FEWEST_VARYING_STEPS
        stops = sorted([settings.time.start, *(settings.output.times or ()), settings.time.end])
        # With a single step between two listed frames, two grids could have the same steps.
        for_frames = 2 * span / np.diff(stops).max()
        fewest = max(least, for_frames, span / self._timeline.longest_even_step)
        _, order = self.scheme.declared_orders()
        if order < _COLLOCATION_ORDER:
            return max(survey.fewest_steps(points), _LOW_ORDER_STEPS * fewest)
        k_per_point, scales = math.pi / settings.domain.length, survey.scales
        steps = min(scales.balance_wavenumber, k_per_point * points) * survey.speed * span / _TURN
        if self.is_open:  # the layer must catch the ripples that matter
            ripples = scales.rate(k_per_point * min(survey.points_for(self.goal), points))
            steps = max(steps, min(ripples * span / _TURN / _RIPPLE_RADIANS, _MOST_RIPPLE_STEPS))
        for_digits = max(_TURN_ERROR * survey.range / self.goal, 1) ** (1 / order)
        return max(for_digits * steps, fewest)

    def _probe_times(self) -> list[float]:
        """Times all over the run, with some in each event, and the end."""
        time = self.settings.time
        count = int(np.clip(_PROBE_VALUES // self.points(Grid()), _FEWEST_PROBES, _PROBES))
        spread = time.start + time.length * (np.arange(count) + _PROBE_OFFSET) / count
        in_events = self._timeline.sample_times(2)[1:-1]
        stride = max(math.ceil(len(in_events) / count), 1)
        return np.unique([*spread, *in_events[::stride], time.end]).tolist()

    def points(self, grid: Grid) -> int:
        on_ladder = LADDER[min(self._first_rung + grid.points, len(LADDER) - 1)]
        return self.settings.domain.points or on_ladder

    def steps(self, grid: Grid) -> int:
        """The number of steps. Large counts are rounded, so that even frames fall on steps."""
        time = self.settings.time
        if time.step:
            return math.ceil(time.length / time.step)
        steps = self._first_steps * RUNG**grid.steps
        if steps > 10 * _ROUND_STEPS:
            return _ROUND_STEPS * round(steps / _ROUND_STEPS)
        return math.ceil(steps)

    def _added_steps(self, grid: Grid) -> int:
        """Steps added between each two landings, lest two grids share those of a short stretch."""
        return grid.steps // 2 if self._timeline.landings.size else 0

    def work(self, grid: Grid) -> float:
        """The nominal seconds of a run."""
        points = math.ceil(self.points(grid) * self._box_ratio * RUNG**grid.margin)
        per_step = self.scheme.cost(points)
        if not self.is_fourier:
            per_step = max(per_step, _LEAST_COST * points)
        at_landings = self._timeline.landings.size * (1 + self._added_steps(grid))
        return per_step * (self.steps(grid) + at_landings + _SETUP_STEPS)

    def step_error(self, grid: Grid) -> float:
        """What an iteration may leave in each step. It falls with the step, as errors do."""
        gain = min(RUNG ** (_ITERATION_ORDER * grid.steps), _MOST_ITERATION_GAIN)
        return _ITERATION_SHARE * self.goal / self._first_steps / gain

    def case(self, grid: Grid) -> Settings:
        """The settings of the run on a grid."""
        settings, scheme, step = self.settings, self.settings.scheme, self.settings.time.step
        if step is None:
            _, speed_per_u = settings.equation.speed_map
            scheme = scheme.for_step_error(one_digit(abs(speed_per_u) * self.step_error(grid)))
            step = settings.time.length / self.steps(grid)
            landings = tuple(self._timeline.landings.tolist())
            settings = replace(settings, landings=landings, added_steps=self._added_steps(grid))
        if self.is_open:
            scheme = scheme.with_margin(round(RUNG**grid.margin, 2))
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
        name = "-".join(map(str, (*grid, int(candidate))))
        journal = Journal(self.folder and self.folder / name)
        control = self.control.numbered(len(self._runs) + 1)
        output = candidate and self.keeps_output
        run = integrate(self.case(grid), journal, control, self.probes, output)
        journal.save_ended(run.position)
        time = self.settings.time
        self.spent += self.work(grid) * (run.reached - time.start) / time.length
        return run

    def distance(self, fine: Run, coarse: Run) -> float:
        """The largest RMS difference: at any of the probes, or over the record of a gauge."""
        period, degree = self.settings.domain.period, self.settings.spline_degree
        pairs = zip(fine.probes, coarse.probes, strict=True)
        distances = [rms_difference(first, second, period, degree) for first, second in pairs]
        if fine.gauge_probes:
            # A gauge that a moving mesh has left behind reads NaN.
            difference = np.nan_to_num(np.subtract(fine.gauge_probes, coarse.gauge_probes))
            distances.append(math.sqrt(np.mean(difference**2, axis=0).max()))
        return max(distances)

    def agree_until(self, fine: Run, coarse: Run, allowed: float) -> float | None:
        """The last probe up to which two runs differ by no more than that RMS; None if none."""
        period, degree, last = self.settings.domain.period, self.settings.spline_degree, None
        for t, first, second in zip(self.probes, fine.probes, coarse.probes, strict=True):
            if rms_difference(first, second, period, degree) > allowed:
                break
            last = t
        return last

    def first_step_error(self, grid: Grid, parts: int) -> float:
        """The error of a grid's first step, against the same span taken in `parts`."""
        case, control = self.case(grid), self.control.silent()
        assert case.time.step is not None
        end = case.time.start + case.time.step
        brief = replace(case, time=case.time.model_copy(update={"end": end}), output=ENDS_ONLY)
        whole, split = (
            integrate(brief.resolved(case.domain.points, step), Journal(), control, [end], False)
            for step in case.time.step / np.array([1, parts])
        )
        self.spent += self.work(grid) * (parts + 1) / (self.steps(grid) + _SETUP_STEPS)
        return self.distance(split, whole) if whole.ok and split.ok else 0.0
