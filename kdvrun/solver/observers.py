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
from kdvrun.solver.plan import Moments, stops_of

FEWEST_GAUGE_GAPS = 1000
"""So many draw a smooth curve. Any gauge has a multiple of them."""
FAINTEST_AT_GAUGE = 1e-3
"""The share of the range down to which a gauge's samples must resolve waves."""

_GAUGE_PROBES = 251
_PER_PERIOD = 8  # samples for the quickest of those waves


def invariants(settings: Settings, t: Array, frames: Frames) -> list[Array]:
    """The equation's integrals in each frame, in the user's units."""
    equation, filtered = settings.equation, frames.filtered
    _, scale = equation.speed_map
    u = equation.from_speed(frames.u)
    field = Field(u, frames.weights, frames.slope / scale, lambda symbol: filtered(symbol) / scale)
    return equation.invariants(field, t)


def frame_moments(settings: Settings) -> Moments:
    """The times of the frames that `output` asks for."""
    output, time = settings.output, settings.time
    if output.times is not None:
        return Moments(np.array(stops_of(time, output)))
    return Moments.even(time, output.count(time), output.every)


def frame_keeper(settings: Settings, journal: Journal) -> Observer:
    """The observer that writes those frames into the journal."""
    output, domain = settings.output, settings.domain

    def keep(t: Array, frames: Frames) -> None:
        x, u = frames.x, settings.equation.from_speed(frames.u)
        if output.points:
            x, u = resample_evenly(
                x, u, domain.start, domain.period, settings.spline_degree, output.points
            )
        journal.frames.append(t, *invariants(settings, t, frames), x, u)

    return Observer(frame_moments(settings), keep)


def gauge_keeper(settings: Settings, journal: Journal) -> Observer:
    """The observer that writes u at the gauges into the journal."""
    gaps = _expected_gauge_gaps(settings)
    if gaps > limits.FRAMES:
        gaps = limits.FRAMES
        journal.notices.append(too_few_gauge_samples())

    def keep(t: Array, frames: Frames) -> None:
        journal.gauges.append(t, _at_gauges(settings, frames))

    return Observer(Moments.even(settings.time, gaps + 1), keep)


def gauge_prober(settings: Settings, kept: list[Array]) -> Observer:
    """The observer that keeps enough of the gauges' records to compare two runs by them."""

    def keep(t: Array, frames: Frames) -> None:
        kept.extend(_at_gauges(settings, frames))

    return Observer(Moments.even(settings.time, _GAUGE_PROBES), keep)


def _at_gauges(settings: Settings, frames: Frames) -> Array:
    period, places = settings.domain.period, np.array(settings.output.gauges)
    w = resample(frames.x, frames.u, period, settings.spline_degree, places)
    return settings.equation.from_speed(w)


def too_few_gauge_samples() -> Notice:
    cause = (
        f"the gauges keep {limits.FRAMES} samples, which may be too few to show their quickest "
        "waves"
    )
    return Notice("too-few-gauge-samples", cause, "shorten the run")


def _expected_gauge_gaps(settings: Settings) -> int:
    """The gaps between a gauge's samples on an even grid, for the quickest waves it may see."""
    survey, domain = Survey(settings), settings.domain
    points = min(survey.points_needed(FAINTEST_AT_GAUGE * survey.range), domain.points or math.inf)
    k = math.pi * points / domain.length
    frequency = survey.scales.frequency(k) + k * abs(settings.boost)
    return round_gauge_gaps(_PER_PERIOD * (frequency * settings.time.length / math.tau))


def round_gauge_gaps(needed: float) -> int:
    """At least so many gaps. The number is round, so that samples often fall on steps."""
    needed = max(needed, FEWEST_GAUGE_GAPS)
    decade = 10 ** math.floor(math.log10(needed))
    return min(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= needed)
