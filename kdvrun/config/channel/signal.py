"""The record as the data that the march starts from."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.data.initial import Initial
from kdvrun.options import Array

_SAMPLES, _MOST_SAMPLES = 1 << 12, 1 << 22
_STILL = 0.05  # of the largest value, which a record that ends in still water stays below
_CUT = 1e-4  # of the range: the flaw that a cut in mid-wave counts as, in a file
_BUMP = 0.15  # of the largest value
_FADE = 5  # widths of a Gaussian, beyond which it is nothing


@dataclass(frozen=True, eq=False)
class Signal(Initial):
    """The surface against the time since `start`. Outside its span it fades into still water."""

    source: Initial
    """The same within the span."""
    start: float
    span: float

    @cached_property
    def values(self) -> Array:
        """At even times from end to end, which are enough to show the waves."""
        known = self.source.sample_count()
        count = min(2 * known, _MOST_SAMPLES) if known else _SAMPLES
        while True:
            u = self.source.sample(0.0, np.linspace(0, self.span, count))
            if known or count >= _MOST_SAMPLES or not np.diff(u).std() > 0.2 * u.std():
                return u
            count *= 4

    @property
    def spacing(self) -> float:
        return self.span / (len(self.values) - 1)

    @cached_property
    def height(self) -> float:
        return float(np.abs(self.values).max())

    @cached_property
    def period(self) -> float:
        """Of the sine that has the same RMS value and slope, but at most the span."""
        slope = np.linalg.norm(np.diff(self.values)) / self.spacing
        return float(min(math.tau * np.linalg.norm(self.values) / (slope + 1e-300), self.span))

    def is_still(self, end: int) -> bool:
        """Whether the water is at rest at the start (0) or the end (−1), or cut off in mid-wave."""
        near = self.values[:: end or 1][: 2 + int(self.period / 8 / self.spacing)]
        return bool(np.abs(near).max() <= _STILL * self.height + 4 * self.source.noise())

    @cached_property
    def _goes_on(self) -> list[bool]:
        """For each end, whether a formula that is cut off there can fade itself."""
        beyond = np.linspace(0, 2 * _FADE * self._width, 200)
        return [
            self.source.sample_count() is None
            and not self.is_still(end)
            and bool(np.abs(self.source.sample(0.0, times)).max() <= 2 * self.height)
            for end, times in ((0, -beyond), (-1, self.span + beyond))
        ]

    @property
    def _width(self) -> float:
        return self.period / 8

    @property
    def fade(self) -> float:
        """How long before and after the span the water is still."""
        return _FADE * self._width * (1 + any(self._goes_on))

    @cached_property
    def _tangents(self) -> list[tuple[float, float]]:
        """The value and the outward slope at each end."""
        gap = 1e-3 * self.spacing
        u = self.source.sample(0.0, np.array([0, gap, self.span, self.span - gap]))
        return [(u[at], (u[at] - u[at + 1]) / gap) for at in (0, 2)]

    def sample(self, t: float, x: Array) -> Array:
        u, inside = np.zeros(np.shape(x)), (x >= 0) & (x <= self.span)
        u[inside] = self.source.sample(t, x[inside])
        for end, beyond in enumerate((-x, x - self.span)):
            near = (beyond > 0) & (beyond < 2 * _FADE * self._width)
            widths, (value, slope) = beyond[near] / self._width, self._tangents[end]
            if self._goes_on[end]:
                taper = np.array([math.erfc(z) for z in widths - _FADE]) / 2
                u[near] = self.source.sample(t, x[near]) * taper
            else:
                # The slope goes first, lest it build a wave that the record does not hold.
                rise = slope * self._width
                sooner = max(abs(rise) / (abs(value) + _BUMP * self.height), 1)
                u[near] = value * np.exp(-(widths**2))
                u[near] += rise * widths * np.exp(-((sooner * widths) ** 2))
        return u

    @cached_property
    def quickest(self) -> float:
        """The frequency above which lies only noise, or a hundredth of the RMS."""
        times = np.arange(-self.fade, self.span + self.fade, self.spacing)
        count = 1 << len(times).bit_length()
        power = np.abs(np.fft.rfft(self.sample(0.0, times), count)) ** 2
        tails = np.sqrt(np.cumsum(power[::-1])[::-1] * 2 / count / len(self.values))
        above = np.count_nonzero(tails > max(0.01 * tails[0], 2 * self.source.noise()))
        return math.tau * max(int(above) / (count * self.spacing), 1 / self.period)

    def noise(self) -> float:
        cut = any(not self.is_still(end) and not self._goes_on[end] for end in (0, -1))
        return max(self.source.noise(), _CUT * float(np.ptp(self.values)) * cut)

    def sample_count(self) -> int | None:
        return self.source.sample_count()

    def identity(self) -> Any:
        return [self.source.identity(), self.start, self.span]
