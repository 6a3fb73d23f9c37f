"""A channel's predictions at its gauges: their crests, and their misfit to the measurements."""

from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.interpolation import lagrange
from kdvrun.options import Array
from kdvrun.storage.result import Result

if TYPE_CHECKING:
    from kdvrun.config.channel.settings import ChannelSettings

_STENCIL = 10  # samples for Lagrange's formula; the gauges have four to each of the solver's nodes
_RIVALS = 64  # the highest peaks among the samples, any of which may hide the highest crest
_ZOOM, _ZOOMS = 8, 5  # the search for a crest narrows so many times, to 3e-5 of a sample's gap


def judge_gauges(result: Result, setup: "ChannelSettings") -> list[dict[str, Any]]:
    """The entries of a record's `gauges`, one for each gauge."""
    entries, t = [], result.gauge_t
    spans = setup.reached(setup.distances)
    for gauge, u, (first, last) in zip(setup.gauges, result.gauge_u, spans, strict=True):
        crest, crest_time = _highest_crest(t, u, first, last)
        misfit = None
        if len(gauge.t):
            difference = between_samples(t, u, gauge.t) - gauge.u
            misfit = float(np.linalg.norm(difference) / np.linalg.norm(gauge.u))
        entries.append(
            {
                "x": float(gauge.x),
                "crest": crest,
                "crest_time": crest_time,
                "misfit": misfit,
                "reached": [float(first), float(last)],
            }
        )
    return entries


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
