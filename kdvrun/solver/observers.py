"""What a run keeps as it goes: its frames and its gauges."""

import math

import numpy as np

from kdvrun.config.settings import Settings
from kdvrun.data import limits
from kdvrun.equations.terms import Field
from kdvrun.interpolation import resample, resample_evenly
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.schemes.base import Frames
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.solver.journal import Journal
from kdvrun.solver.loop import Observer
from kdvrun.solver.plan import Moments, Plan

_FEWEST_SAMPLES = 1000  # of a gauge, which draw a smooth curve
_FAINTEST = 1e-3  # of the range: the faintest waves that a gauge's samples must resolve
_PER_PERIOD = 8  # samples for the quickest of those waves


def invariants(settings: Settings, t: Array, frames: Frames) -> list[Array]:
    """The equation's integrals in each frame, in the user's units."""
    equation, filtered = settings.equation, frames.filtered
    _, scale = equation.speed_map
    u = equation.from_speed(frames.u)
    field = Field(u, frames.weights, frames.slope / scale, lambda symbol: filtered(symbol) / scale)
    return equation.invariants(field, t)


def frame_keeper(settings: Settings, plan: Plan, journal: Journal) -> Observer:
    """The observer that writes the frames that `output` asks for into the journal."""
    output, domain, time = settings.output, settings.domain, settings.time

    def keep(t: Array, frames: Frames) -> None:
        x, u = frames.x, settings.equation.from_speed(frames.u)
        if output.points:
            x, u = resample_evenly(
                x, u, domain.start, domain.period, settings.spline_degree, output.points
            )
        journal.frames.append(t, *invariants(settings, t, frames), x, u)

    if output.times is not None:
        return Observer(Moments(plan.stops), keep)
    return Observer(Moments.even(time, output.count(time), output.every), keep)


def gauge_keeper(settings: Settings, journal: Journal) -> Observer:
    """The observer that writes u at the gauges into the journal."""
    period, places = settings.domain.period, np.array(settings.output.gauges)
    gaps = _gauge_gaps(settings)
    if gaps > limits.FRAMES:
        gaps = limits.FRAMES
        cause = (
            f"the gauges keep {limits.FRAMES} samples, which may be too few to show their quickest "
            "waves"
        )
        journal.notices.append(Notice("too-few-gauge-samples", cause, "shorten the run"))

    def keep(t: Array, frames: Frames) -> None:
        w = resample(frames.x, frames.u, period, settings.spline_degree, places)
        journal.gauges.append(t, settings.equation.from_speed(w))

    return Observer(Moments.even(settings.time, gaps + 1), keep)


def _gauge_gaps(settings: Settings) -> int:
    """The number of gaps between a gauge's samples. It is round, so they often fall on steps."""
    survey, domain = Survey(settings), settings.domain
    points = min(survey.points_needed(_FAINTEST * survey.range), domain.points or math.inf)
    k = math.pi * points / domain.length
    frequency = survey.scales.frequency(k) + k * abs(settings.boost)
    needed = max(_PER_PERIOD * (frequency * settings.time.length / math.tau), _FEWEST_SAMPLES)
    decade = 10 ** math.floor(math.log10(needed))
    return min(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= needed)
