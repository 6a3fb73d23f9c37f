"""Solving a channel: the march on the chosen grid, with what it passes turned back into x and t."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kdvrun.config.channel.settings import ChannelSettings, MarchSettings
from kdvrun.data import limits
from kdvrun.equations.channel import short_wave_frequency
from kdvrun.interpolation import fourier_interpolant
from kdvrun.options import Array
from kdvrun.schemes.base import Frames
from kdvrun.solver.case import Solved, config_text, facts_of, with_search
from kdvrun.solver.channel.diagnosis import Passage, model_notices, with_ending
from kdvrun.solver.channel.search import choose_march
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import integrate
from kdvrun.solver.journal import Journal, Rows
from kdvrun.solver.loop import Observer
from kdvrun.solver.plan import Moments
from kdvrun.storage.result import Gauges

_SEARCH_SHARE = 0.7  # of the work, for the progress bar; the last march takes the rest
_FEWEST_CHECKS = 33  # places at which the crest is checked, however few points the frames have
_MOST_CORNERS = 33  # at which it is also checked; a surveyed bed may have thousands
_FEWEST_SAMPLES = 1000  # of a gauge, which draw a smooth curve
_PER_NODE = 4  # samples of a gauge to each of the solver's nodes, so that a polynomial reads them
_LARGEST_ROUNDING = 2.5  # the most by which rounding down to 1, 2 or 5 shortens a gap
_SAME_PLACE = 1e-11  # of the channel's length
_SPLINE_DEGREE = 5  # for reading between the stored places


class _Seen(NamedTuple):
    """What a march saw at some distances. It is NaN where a failed march did not get."""

    passage: Passage
    surface: Array
    """η by distance and time."""

    def surface_at(self, s: Array) -> Array:
        return self.surface[np.searchsorted(self.passage.s, s)]


def solve_channel(settings: MarchSettings, folder: Path | None, control: Control) -> Solved:
    """Search for a grid, and march on it once more to keep the frames and the gauges."""
    choice = choose_march(settings, folder, control.part(0, _SEARCH_SHARE))
    march, setup = choice.run.settings, settings.setup
    assert isinstance(march, MarchSettings)

    t, x, gauge_t = setup.frame_times(), setup.frame_places(), _gauge_times(march)
    frame_s = _snapped(setup, setup.channel.distance(x))
    gauge_s = _snapped(setup, setup.distances)
    checked_s, distinct_gauge_s = _checked_distances(setup, frame_s, gauge_s), np.unique(gauge_s)
    journal = Journal(folder / "march" if folder else None)
    observers = [
        _surface_keeper(march, checked_s, t, journal.frames),
        _surface_keeper(march, distinct_gauge_s, gauge_t, journal.gauges),
    ]
    last_part = control.part(_SEARCH_SHARE, 1 - _SEARCH_SHARE)
    run = integrate(march, journal, last_part, output=False, others=observers)
    along = _read_rows(journal.frames, checked_s, len(t))
    at_gauges = _read_rows(journal.gauges, distinct_gauge_s, len(gauge_t))

    facts = replace(
        facts_of(run, [*choice.notices, *model_notices(settings, along.passage)], message=""),
        config=config_text(settings),
        time=float(t[-1]),
        start=float(x[0]),
        period=None,
        spline_degree=_SPLINE_DEGREE,
    )
    facts = with_ending(with_search(facts, choice), settings, choice, run, along.passage)
    frames = _frame_arrays(t, x, along.surface_at(frame_s).T, setup.channel.gravity)
    gauge_x = np.array([gauge.x for gauge in setup.gauges])
    gauges = Gauges(gauge_x, len(gauge_t), [(gauge_t, at_gauges.surface_at(gauge_s).T)])
    return Solved(facts, len(t), [frames], gauges)


def _frame_arrays(t: Array, x: Array, u: Array, gravity: float) -> dict[str, Array]:
    """A result's arrays, with the integrals along the channel by the trapezoidal rule."""
    weights = np.full(len(x), x[1] - x[0])
    weights[[0, -1]] /= 2
    return {
        "t": t,
        "x": np.broadcast_to(x, u.shape),
        "u": u,
        "momentum": u @ weights,
        "l2": (u * u) @ weights,
        "energy": gravity * (u * u) @ weights,
    }


def _snapped(setup: ChannelSettings, s: Array) -> Array:
    """The distances, with those that miss a corner or an end by rounding alone put on it."""
    channel = setup.channel
    stops = np.array([0, *channel.corners, channel.length])
    nearest = stops[np.rint(np.interp(s, stops, np.arange(len(stops)))).astype(int)]
    return np.where(np.abs(s - nearest) < _SAME_PLACE * channel.length, nearest, s)


def _checked_distances(setup: ChannelSettings, frame_s: Array, gauge_s: Array) -> Array:
    """Where the crest is checked: at the frames' points, the gauges, and the first corners."""
    distances = [*frame_s, *gauge_s, *setup.channel.corners[:_MOST_CORNERS]]
    if len(frame_s) < _FEWEST_CHECKS:
        distances += list(_snapped(setup, np.linspace(0, setup.channel.length, _FEWEST_CHECKS)))
    return np.unique(distances)


def _gauge_times(march: MarchSettings) -> Array:
    """The times of the gauges' samples, at a round spacing a few times finer than the solver's."""
    time, domain = march.setup.time, march.domain
    assert domain.points is not None
    most_samples = min(limits.POINTS, limits.CHANNEL_VALUES // len(march.setup.gauges))
    wanted = min(domain.length / domain.points / _PER_NODE, time.length / _FEWEST_SAMPLES)
    wanted = max(wanted, _LARGEST_ROUNDING * time.length / most_samples)
    decade = 10.0 ** math.floor(math.log10(wanted))
    gap = max(factor for factor in (1, 2, 5) if factor * decade <= wanted * (1 + 1e-9)) * decade
    rate = float(f"{1 / gap:.6g}")  # dividing by it gives times such as 0.3 to the last digit
    return time.start + np.arange(math.ceil(time.length / gap) + 1) / rate


def _surface_keeper(march: MarchSettings, places: Array, t: Array, rows: Rows) -> Observer:
    """The observer that adds a row at each distance: crest, share of short waves, and η(t)."""
    channel, domain = march.setup.channel, march.domain
    travel, since_start = channel.travel_time(places), t - march.setup.signal.start

    def keep(distances: Array, frames: Frames) -> None:
        for s, x, u in zip(distances, frames.x, frames.u, strict=True):
            retarded = since_start - travel[np.searchsorted(places, s)]
            inside = (retarded >= domain.start) & (retarded <= domain.end)
            surface = np.zeros(len(t))
            surface[inside] = fourier_interpolant(u, x[0], domain.length)(retarded[inside])
            power = np.abs(np.fft.rfft(u)) ** 2
            cutoff = short_wave_frequency(channel.gravity, float(channel.depth(s)))
            short_share = power[math.ceil(cutoff * domain.length / math.tau) :].sum() / power.sum()
            crest = max(u.max(), surface.max())
            rows.append(np.array([crest]), np.array([short_share]), surface[None])

    return Observer(Moments(places), keep)


def _read_rows(rows: Rows, places: Array, times: int) -> _Seen:
    """What `_surface_keeper` wrote."""
    table, done = np.full((len(places), 2 + times), np.nan), 0
    for block in rows.blocks():
        table[done : done + len(block)] = block
        done += len(block)
    return _Seen(Passage(places, table[:, 0], table[:, 1]), table[:, 2:])
