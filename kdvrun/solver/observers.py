"""What a run keeps as it goes: its frames and its gauges."""

import math

import numpy as np

from kdvrun.config.settings import Settings
from kdvrun.data import limits
from kdvrun.equations.terms import Field
from kdvrun.interpolation import evenly, resample
from kdvrun.options import Array
from kdvrun.schemes.base import Frames
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.solver.journal import Journal
from kdvrun.solver.loop import Observer
from kdvrun.solver.plan import Moments, Plan

_FEWEST_SAMPLES = 1000
_PER_PERIOD = 8  # samples, for the quickest wave that is a thousandth of the range


def invariants(settings: Settings, t: Array, frames: Frames) -> list[Array]:
    equation, scale = settings.equation, settings.equation.speed_map[1]
    u, filtered = equation.from_speed(frames.u), frames.filtered
    field = Field(u, frames.weights, frames.slope / scale, lambda symbol: filtered(symbol) / scale)
    return equation.invariants(field, t)


def frame_keeper(settings: Settings, plan: Plan, journal: Journal) -> Observer:
    output, domain, time = settings.output, settings.domain, settings.time

    def keep(t: Array, frames: Frames) -> None:
        x, u = frames.x, settings.equation.from_speed(frames.u)
        if output.points:
            x, u = evenly(x, u, domain.start, domain.period, settings.spline_degree, output.points)
        journal.frames.append(t, *invariants(settings, t, frames), x, u)

    if output.times is not None:
        return Observer(Moments(plan.stops), keep)
    return Observer(Moments.even(time, output.count(time), output.every), keep)


def gauge_keeper(settings: Settings, journal: Journal) -> Observer:
    """The samples are a round number, which often puts them on steps."""
    survey, domain, places = Survey(settings), settings.domain, np.array(settings.output.gauges)
    points = min(survey.points_needed(1e-3 * survey.range), domain.points or math.inf)
    k = math.pi * points / domain.length
    periods = (
        (survey.scales.frequency(k) + k * abs(settings.boost)) * settings.time.length / math.tau
    )
    needed = max(_PER_PERIOD * periods, _FEWEST_SAMPLES)
    decade = 10 ** math.floor(math.log10(needed))
    gaps = min(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= needed)
    if gaps > limits.FRAMES:
        journal.warnings.append(
            f"the gauges keep {limits.FRAMES} samples, which may be too few to show their quickest "
            "waves; shorten the run"
        )

    def keep(t: Array, frames: Frames) -> None:
        w = resample(frames.x, frames.u, domain.period, settings.spline_degree, places)
        journal.gauges.append(t, settings.equation.from_speed(w))

    return Observer(Moments.even(settings.time, min(gaps, limits.FRAMES) + 1), keep)
