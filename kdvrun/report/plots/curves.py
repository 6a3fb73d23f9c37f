"""From a frame's nodes to what is drawn: wrapped into the box, smoothed or thinned."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from kdvrun.interpolation import interpolant, within, wrap
from kdvrun.options import Array

Curve: TypeAlias = tuple[Array, Array]
Range: TypeAlias = tuple[float, float]

SAMPLES = 2000
"""More points than this on one line cannot be told apart."""
MARGIN = 0.06
"""The room above and below the curves of a panel, as a share of their range."""
_HUGE = 1e100  # Matplotlib's own arithmetic overflows on what a diverging run can reach
_ROUND_OFF = 1e-12  # relative
_RESOLVED_GAPS = 4  # even samples miss a crest whose two neighbours lie fewer samples apart


def even_indices(count: int, most: int) -> Array:
    """At most `most` evenly spaced indices below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def covering(values: Array, limits: Range | None) -> slice:
    """The slice of increasing values within the limits, and a neighbour on each side."""
    if limits is None:
        return slice(0, len(values))
    below = int(np.searchsorted(values, limits[0], "right")) - 1
    above = int(np.searchsorted(values, limits[1]))
    first = max(0, min(below, len(values) - 2))  # a line needs two values
    last = max(above, first + 1)
    return slice(first, min(last + 1, len(values)))


def drawable(values: Array) -> Array:
    """The values, with NaN for those that are too large to draw."""
    return np.where(np.abs(values) < _HUGE, values, np.nan)


def thinned(x: Array, y: Array, most: int = SAMPLES) -> Curve:
    """At most so many points of a curve: its ends, and each stretch's lowest and highest."""
    if len(x) <= most:
        return x, y
    most_stretches = most // 2 - 1  # each keeps two points, and so do the ends
    size = math.ceil(len(x) / most_stretches)
    padding = -len(y) % size  # fills the last stretch
    stretches = np.pad(np.nan_to_num(y), (0, padding), "edge").reshape(-1, size)
    starts = size * np.arange(len(stretches))
    lowest, highest = starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)
    kept = np.unique([0, len(x) - 1, *lowest, *highest])
    return x[kept], y[kept]


class Limits(NamedTuple):
    """The limits of the axes. None leaves an axis to the data."""

    x: Range | None = None
    t: Range | None = None
    u: Range | None = None


@dataclass(frozen=True)
class Frame:
    """Values on increasing nodes, which on a periodic box may have left it.

    `nodes` gives the stored values, and `at` those between them. `line` is a smooth curve to draw,
    and shows the true height of a crest. `row` is one row of a picture in x and t.
    """

    x: Array
    u: Array
    start: float
    period: float | None
    degree: int | None = None
    """The degree of the spline between the nodes; None to join them by straight lines."""
    window: Range | None = None
    """The part of x that is drawn; None for all."""

    @property
    def ends(self) -> Range:
        """The lowest and the highest x that are drawn."""
        box = self.x[[0, -1]] if self.period is None else (self.start, self.start + self.period)
        low, high = np.clip(box, *self.window) if self.window else box
        return float(low), float(high)

    def nodes(self) -> Curve:
        """The nodes within the box and the window, in order, and the neighbour beyond each end."""
        x, u = self.x, self.u
        if self.period is not None:
            x = wrap(x, self.start, self.period)
            order = np.argsort(x, kind="stable")
            order = np.concatenate([order[-1:], order, order[:1]])
            x, u = x[order], u[order]
            x[[0, -1]] += -self.period, self.period
        shown = covering(x, self.window)
        return x[shown], u[shown]

    def at(self, places: Array) -> Array:
        """u between the nodes, and NaN beyond the ends."""
        x, u = self.nodes()
        smooth = len(x) < SAMPLES and (np.diff(self.x) > 0).all()
        if self.degree and smooth and np.isfinite(self.u).all():
            u = interpolant(self.x, self.u, self.period, self.degree)(places)
        else:
            u = np.interp(places, x, u)
        return np.where(within(places, *self.ends), u, np.nan)

    def line(self) -> Curve:
        """A curve through the nodes, with points between them where the nodes are few."""
        x, u = self.nodes()
        if self.degree is None or len(x) >= SAMPLES:
            return thinned(x, u)
        steps = max(2, SAMPLES // len(x))
        places = np.interp(np.arange(steps * (len(x) - 1) + 1) / steps, np.arange(len(x)), x)
        places = np.unique(places.clip(*self.ends))
        return places, self.at(places)

    def row(self, places: Array) -> Array:
        """u at evenly spaced places, for a row of pixels.

        A crest or a trough may be too narrow for the places to meet it. Its value then replaces
        that of the nearest place, so that it stays visible.
        """
        row = self.at(places)
        x, u = self.nodes()
        slope = np.sign(np.diff(u))
        spacing = places[1] - places[0]
        crowded = x[2:] - x[:-2] < _RESOLVED_GAPS * spacing
        turns = 1 + np.flatnonzero((slope[1:] != slope[:-1]) & crowded)
        cell = np.rint((x[turns] - places[0]) / spacing)
        inside = (cell >= 0) & (cell < len(places))
        if not inside.any() or np.isnan(row).all():
            return row
        cell, u = cell[inside].astype(int), u[turns][inside]
        low, high = row.copy(), row.copy()
        np.fmin.at(low, cell, u)
        np.fmax.at(high, cell, u)
        # Where a place has both a crest and a trough, it shows the one further from the level.
        level = np.nanmedian(row)
        return np.where(high - level >= level - low, high, low)


def wrapped_path(x: Array, t: Array, start: float, period: float | None) -> Curve:
    """A node's path, which leaves by one end of the box and, after a gap, enters by the other."""
    if period is None:
        return x, t
    x = x - start
    x = np.where(np.abs(x) < _ROUND_OFF * period, 0.0, x)  # or a pinned node crosses by rounding
    lap = np.floor(x / period)
    before = np.flatnonzero(np.diff(lap))  # the last frame before each crossing
    rightwards = lap[before + 1] > lap[before]
    leaving = np.where(rightwards, period, 0.0)
    entering = np.where(rightwards, 0.0, period)
    pace = (t[before + 1] - t[before]) / (x[before + 1] - x[before])
    inside = x - period * lap
    left_at = t[before] + (leaving - inside[before]) * pace
    entered_at = t[before + 1] - (inside[before + 1] - entering) * pace
    gap = np.full(len(before), np.nan)
    where = np.repeat(before + 1, 3)
    return (
        start + np.insert(inside, where, np.column_stack([leaving, gap, entering]).ravel()),
        np.insert(t, where, np.column_stack([left_at, gap, entered_at]).ravel()),
    )


def value_range(
    trusted: Iterable[Array], doubtful: Iterable[Array] = (), margin: float = 0
) -> Range:
    """Limits that hold all the trusted values, with a margin as a share of their range.

    Doubtful values, such as those of a run that blew up, widen each side by at most half the range.
    """
    others = _extremes(doubtful)
    values = _extremes(trusted)
    if not values:
        values = others or [0.0]
    low, high = min(values), max(values)
    reach = (high - low) / 2
    low = max(min([low, *others]), low - reach)
    high = min(max([high, *others]), high + reach)
    if high - low <= _ROUND_OFF * abs(high):  # a constant has no range, so it is given some room
        room = (abs(high) or 1) / 10
        return low - room, high + room
    room = margin * (high - low)
    return low - room, high + room


def _extremes(arrays: Iterable[Array]) -> list[float]:
    """The lowest and the highest finite value of each array that has any."""
    found = []
    for values in arrays:
        finite = values[np.isfinite(values)]
        if finite.size:
            found += [float(finite.min()), float(finite.max())]
    return found
