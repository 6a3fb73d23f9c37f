"""A channel's predictions at its gauges: their extremes, their statistics, and their misfit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.data.resampling import even_times
from kdvrun.interpolation import lagrange
from kdvrun.options import Array
from kdvrun.storage.result import Result
from kdvrun.wave_statistics import SeaState, sea_state

if TYPE_CHECKING:
    from kdvrun.config.channel.settings import ChannelSettings, Gauge

_STENCIL = 10  # samples for Lagrange's formula; the gauges have four to each of the solver's nodes
_RIVALS = 64  # the highest peaks among the samples, any of which may hide the highest crest
_ZOOM, _ZOOMS = 8, 5  # the search for a crest narrows so many times, to 3e-5 of a sample's gap
_LOST = 4  # times the usual gap: measured samples that lie further apart have lost ones between


def judge_gauges(result: Result, setup: "ChannelSettings") -> list[dict[str, Any]]:
    """The entries of a record's `gauges`, one for each gauge."""
    spans = setup.reached(setup.distances).tolist()
    return [
        _entry(gauge, result.gauge_t, u, reached, setup.signal.repeats)
        for gauge, u, reached in zip(setup.gauges, result.gauge_u, spans, strict=True)
    ]


def _entry(
    gauge: "Gauge", t: Array, u: Array, reached: list[float], repeats: bool
) -> dict[str, Any]:
    """The statistics are over the times that were measured, if any were, so that they compare."""
    first, last = reached
    crest, crest_time = _highest_crest(t, u, first, last)
    depth, trough_time = _highest_crest(t, -u, first, last)
    misfit = measured = None
    if len(gauge.t):
        difference = between_samples(t, u, gauge.t) - gauge.u
        misfit = float(np.linalg.norm(difference) / np.linalg.norm(gauge.u))
        measured = _measured_figures(gauge)
        first, last = gauge.t[[0, -1]]
    if repeats:
        gap = (reached[1] - reached[0]) / len(t)
        sea = sea_state(between_samples(t, u, t[0] + gap * np.arange(len(t))), gap, repeats=True)
    else:
        start, stop = t.searchsorted([first, last]).tolist()
        sea = sea_state(u[max(start - 1, 0) : stop + 1], float(t[1] - t[0]))
    return {
        "x": float(gauge.x),
        "crest": crest,
        "crest_time": crest_time,
        "misfit": misfit,
        "reached": reached,
        "trough": 0 - depth,  # a plain minus would give still water a trough of -0
        "trough_time": trough_time,
        **sea._asdict(),
        "measured": measured,
    }


def _measured_figures(gauge: "Gauge") -> dict[str, Any]:
    """The extremes are the samples' own, since noise would spoil any reading between them."""
    highest, lowest = gauge.u.argmax(), gauge.u.argmin()
    return {
        "crest": float(gauge.u[highest]),
        "crest_time": float(gauge.t[highest]),
        "trough": float(gauge.u[lowest]),
        "trough_time": float(gauge.t[lowest]),
        **_measured_sea(gauge.t, gauge.u)._asdict(),
        "times": gauge.t[[0, -1]].tolist(),
    }


def _measured_sea(t: Array, u: Array) -> SeaState:
    """The statistics of samples that may be uneven, and have gaps."""
    if len(t) < 2:
        return sea_state(u, 1.0)
    gaps = np.diff(t)
    even, gap = even_times(t)
    before = (t.searchsorted(even) - 1).clip(0)
    is_lost = (gaps[before] > _LOST * gap) & (t[before + 1] - even > gap / 2) & (even > t[0])
    return sea_state(np.where(is_lost, np.nan, np.interp(even, t, u)), gap)


def between_samples(t: Array, u: Array, at: Array) -> Array:
    """Even samples at other times, by Lagrange's formula on the nearest."""
    position = (at - t[0]) / (t[-1] - t[0]) * (len(t) - 1)
    first = np.clip(position.astype(int) - _STENCIL // 2 + 1, 0, len(t) - _STENCIL)
    return lagrange(u, position, first, _STENCIL)


def _highest_crest(t: Array, u: Array, first: float, last: float) -> tuple[float, float]:
    """The highest point between two times, and its time. It need not be at the highest sample."""
    inside = np.where((t >= first) & (t <= last), u, -np.inf)
    padded = np.pad(inside, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((inside >= padded[:-2]) & (inside >= padded[2:]))
    times = t[peaks[np.argsort(inside[peaks])[-_RIVALS:]]]
    reach = t[1] - t[0]
    for _ in range(_ZOOMS):
        near = np.clip(times[:, None] + reach * np.linspace(-1, 1, 2 * _ZOOM + 1), first, last)
        heights = between_samples(t, u, near)
        times = near[np.arange(len(near)), heights.argmax(axis=1)]
        reach /= _ZOOM
    return float(heights.max()), float(times[heights.max(axis=1).argmax()])
