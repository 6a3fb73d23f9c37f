"""References for the random problems: runs on even grids, which have no control of their own.

A reference is refined in its points, its step and its margin at once, until two in a row agree.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

import kdvrun
from benchmarks.draws import Draw
from kdvrun.config.settings import Settings
from kdvrun.experiment.load import load_experiment
from kdvrun.interpolation import interpolant, resample, resample_evenly
from kdvrun.options import Array
from kdvrun.schemes.bursts import Frames
from kdvrun.schemes.spectral.scheme import Spectral
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import integrate
from kdvrun.solver.journal import Journal
from kdvrun.solver.loop import Observer
from kdvrun.solver.plan import Moments

_FRAMES, _GAUGE_SAMPLES = 101, 1001
_DEGREE = 11  # of the spline that reads an open window between its nodes
_OPEN_OVERSAMPLING = 6  # which that spline needs next to the window's ends
_MORE_POINTS, _MORE_STEPS, _MORE_MARGIN = 1.2, 1.6, 1.4
_CHEAP_POINTS = 256
_MOST_REFINEMENTS = 10
_MOST_WORK = 3e7  # points times steps times margin, which takes about half a minute
_RADIANS_PER_STEP, _MOST_RIPPLE_STEPS = 8, 3000  # the first steps follow the data's fastest ripple
_SWEEPS_SHARE = 1e-2  # of the allowed error, that the sweeps may leave in all the steps together
_ETDRK4_STEPS = 8  # that cost as much as one of collocation
_ROUND_OFF = 1e-16  # of the range, below which the sweeps never settle


class OutOfReach(Exception):
    """Even a run that takes the most work allowed breaks down."""


def settings_of(problem: dict[str, Any]) -> Settings:
    start, end = problem["domain"]
    config = {
        "equation": problem["equation"],
        "domain": {"start": start, "end": end, "boundary": problem.get("boundary", "periodic")},
        "time": {"end": problem["time"]},
        "initial": {"expression": problem["initial"]},
        "output": {"gauges": problem.get("gauges")},
    }
    return load_experiment(config).cases[0].settings


def survey(problem: dict[str, Any]) -> Survey:
    """What a problem's data suggest before any run."""
    return Survey(settings_of(problem))


def _shifted(frames: Frames, distance: float) -> Array:
    """The values of an open run so far to the right of its nodes, from its box's modes."""
    return frames.filtered(lambda k: np.exp(1j * k * distance))


def _oversampled(frames: Frames) -> tuple[Array, Array]:
    """The nodes and the values of an open run, with several more in each cell."""
    x, cells = frames.x, frames.x.shape[1] - 1
    offsets = (x[0, 1] - x[0, 0]) * np.arange(_OPEN_OVERSAMPLING) / _OPEN_OVERSAMPLING
    values = np.stack([_shifted(frames, offset) for offset in offsets], axis=-1)
    count = _OPEN_OVERSAMPLING * cells + 1
    return np.linspace(x[:, 0], x[:, -1], count, axis=1), values.reshape(len(x), -1)[:, :count]


@dataclass(frozen=True)
class Reference:
    """A problem's solution at its usual frames, and at its gauges."""

    period: float | None
    x: Array
    u: Array
    gauge_u: Array
    doubt: float = math.inf
    """The largest RMS difference from the run before it."""
    is_sure: bool = False

    @classmethod
    def within(cls, drawn: Draw, allowed: float, guide: kdvrun.Result) -> Self:
        """A reference that is sure to so much. The controlled `guide` suggests a first grid."""
        data = survey(drawn.problem)
        settings = replace(data.settings, landings=drawn.stops)
        k = math.pi * data.points_for(allowed) / settings.domain.length
        radians = np.median(data.scales.rates[:, data.scales.k <= k], axis=0).max(initial=0.0)
        for_ripples = min(radians * settings.time.length / _RADIANS_PER_STEP, _MOST_RIPPLE_STEPS)
        points = guide.points
        if settings.domain.period:  # or two grids may both lack the next of a few harmonics
            points = max(points, min(2 * points, _CHEAP_POINTS))
        steps, margin = max(guide.steps, for_ripples, _FRAMES), 1.5
        last = None
        for _ in range(_MOST_REFINEMENTS):
            tolerance = max(_SWEEPS_SHARE * allowed / steps, _ROUND_OFF * data.range)
            found = cls._run(settings, round(points), round(steps), margin, tolerance)
            work = points * steps * (1 if settings.domain.period else margin)
            if found is None:  # it broke down
                if work > _MOST_WORK and last is None:
                    raise OutOfReach
                steps *= 2 * _MORE_STEPS
                continue
            if last is not None:
                doubt = found._distance(last.x, last.u, last.gauge_u)
                found = replace(found, doubt=doubt, is_sure=doubt <= allowed)
                if found.is_sure or work > _MOST_WORK:
                    return found
            last, points, steps = found, points * _MORE_POINTS, steps * _MORE_STEPS
            margin *= _MORE_MARGIN
        assert last is not None
        return last

    @classmethod
    def _run(
        cls, settings: Settings, points: int, steps: int, margin: float, tolerance: float
    ) -> Self | None:
        time, period, places = settings.time, settings.domain.period, settings.output.gauges
        in_speed = abs(settings.equation.speed_map[1]) * tolerance
        scheme = Spectral(time_order=14, tolerance=in_speed, margin=margin)
        if not period and (settings.equation.fifth_order or settings.equation.local_terms):
            # On an even grid, collocation lets the absorbing layer feed the fast ripples of these.
            scheme, steps = Spectral(time_order=4, margin=margin), _ETDRK4_STEPS * steps
        output = settings.output.model_copy(update={"gauges": None})
        case = replace(settings, scheme=scheme, output=output).resolved(points, time.length / steps)
        probes: list[tuple[Array, Array]] = []
        at_gauges: list[Array] = []

        def keep_frames(t: Array, frames: Frames) -> None:
            x, w = (frames.x, frames.u) if period else _oversampled(frames)
            probes.extend(zip(x, settings.equation.from_speed(w), strict=True))

        def keep_gauges(t: Array, frames: Frames) -> None:
            if period:
                w = resample(frames.x, frames.u, period, _DEGREE, np.array(places))
            else:
                w = np.transpose([_shifted(frames, x - frames.x[0, 0])[:, 0] for x in places])
            at_gauges.extend(settings.equation.from_speed(w))

        observers = [Observer(Moments.even(time, _FRAMES), keep_frames)]
        if places:
            observers.append(Observer(Moments.even(time, _GAUGE_SAMPLES), keep_gauges))
        if not integrate(case, Journal(), Control(), output=False, others=observers).ok:
            return None
        x, u = np.array(probes).transpose(1, 0, 2)
        return cls(period, x, u, np.transpose(at_gauges))

    def _errors(self, x: Array, u: Array, frames: Any = slice(None)) -> Array:
        own_x, own_u = self.x[frames], self.u[frames]
        if not (x == x[0]).all():
            pairs = zip(own_x, own_u, x, strict=True)
            return u - [interpolant(nodes, row, self.period)(at) for nodes, row, at in pairs]
        if self.period is None:
            return u - resample(own_x, own_u, None, _DEGREE, x[0])
        return u - resample_evenly(own_x, own_u, x[0, 0], self.period, _DEGREE, x.shape[1])[1]

    def errors(self, result: kdvrun.Result) -> Array:
        """A result's errors by frame and node. Its frames are the usual ones, or just the ends."""
        return self._errors(result.x, result.u, slice(None) if len(result.t) > 2 else [0, -1])

    def _distance(self, x: Array, u: Array, gauge_u: Array) -> float:
        squares = list(np.mean(self._errors(x, u) ** 2, axis=1))
        if gauge_u.size:
            stride = (gauge_u.shape[1] - 1) // (_GAUGE_SAMPLES - 1)
            squares += list(np.mean((gauge_u[:, ::stride] - self.gauge_u) ** 2, axis=1))
        return math.sqrt(max(squares))

    def rms_error(self, result: kdvrun.Result) -> float:
        """The largest RMS error of any of a result's frames, or of any gauge's record."""
        return self._distance(result.x, result.u, result.gauge_u)
