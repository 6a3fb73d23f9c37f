"""A channel's record, which fades into still water or repeats, so that a march can start."""

import math
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from kdvrun.data.initial import Initial
from kdvrun.options import Array
from kdvrun.wave_statistics import mean_period

_FIRST_SAMPLES, _MOST_SAMPLES = 1 << 12, 1 << 22
_COARSE = 0.2
"""A formula needs more samples while they differ from one to the next by this share of its RMS."""
_STILL = 0.05
"""The share of the largest value below which the water at an end counts as still."""
_NOISE_PEAK = 4
"""How many times its RMS the noise may reach in still water."""
_CUT_FLAW = 1e-4
"""A file that is cut in mid-wave counts as having noise of this share of its range."""
_BUMP = 0.15
"""The share of the largest value by which a fading end may swell beyond its own value."""
_FADE_WIDTHS = 5
"""So many widths from its middle, a Gaussian has fallen to 1e-11."""
_WIDTHS_PER_PERIOD = 8
"""An end fades over an eighth of the record's period, and is judged to be still over no less."""
_STILL_PERIODS, _STILL_SHARE = 3, 0.05
"""In a long record it is judged over so many periods, as far as they are that share of the span."""
_SEQUEL_SAMPLES = 200
"""How many samples of a formula beyond its end show whether it stays moderate there."""
_MODERATE = 2
"""A formula is moderate beyond its end if it stays within so many times the record's height."""
_SLOPE_GAP = 1e-3
"""The share of the spacing over which a difference quotient gives the slope at an end."""
_NOISE_MARGIN = 2
"""Frequencies that hold less than so many times the noise's RMS count as noise."""
_NEGLIGIBLE = 0.01
"""The share of the record's RMS that its highest frequencies may hold and be ignored."""


class End(Enum):
    """One of the two ends of a record."""

    FIRST = "first"
    LAST = "last"


@dataclass(frozen=True, eq=False)
class Signal(Initial):
    """The surface against the time since `start`. Outside its span it fades into still water.

    It is the first state of a march in distance, so the `x` of `sample` is that time.
    """

    source: Initial
    """The surface within the span, from a formula or from a file."""
    start: float
    span: float

    repeats: ClassVar[bool] = False

    @property
    def is_formula(self) -> bool:
        return self.source.sample_count() is None

    @cached_property
    def values(self) -> Array:
        """The surface at even times from end to end, which are enough to show the waves."""
        if measured := self.source.sample_count():
            return self._sampled(min(2 * measured, _MOST_SAMPLES))
        u = self._sampled(_FIRST_SAMPLES)
        while len(u) < _MOST_SAMPLES and np.diff(u).std() > _COARSE * u.std():
            u = self._sampled(4 * len(u))
        return u

    def _sampled(self, count: int) -> Array:
        return self.source.sample(0.0, np.linspace(0, self.span, count))

    @property
    def spacing(self) -> float:
        """The time between two of the `values`."""
        return self.span / (len(self.values) - 1)

    @cached_property
    def height(self) -> float:
        """The largest distance of the surface from the still level."""
        return float(np.abs(self.values).max())

    @cached_property
    def period(self) -> float:
        """The period of the sine that has the same RMS value and slope, but at most the span."""
        return min(mean_period(self.values) * self.spacing, self.span)

    @property
    def _width(self) -> float:
        """The width of the Gaussian by which an end fades."""
        return self.period / _WIDTHS_PER_PERIOD

    def is_still(self, end: End) -> bool:
        """Whether the water is at rest at that end, and not cut off in mid-wave.

        A sea may be cut as it passes the still level, so its last few waves are looked at.
        """
        few_waves = min(_STILL_PERIODS * self.period, _STILL_SHARE * self.span)
        count = 2 + int(max(self._width, few_waves) / self.spacing)
        near = self.values[:count] if end is End.FIRST else self.values[-count:]
        return bool(np.abs(near).max() <= _STILL * self.height + _NOISE_PEAK * self.source.noise())

    def outward(self, end: End, time: Any) -> Any:
        """The time since the start that lies `time` beyond an end."""
        return -time if end is End.FIRST else self.span + time

    @cached_property
    def _continued(self) -> set[End]:
        """The ends at which a formula is cut in mid-wave, but stays moderate beyond the cut.

        There the formula itself is tapered, which is smoother than any guess at its sequel.
        """
        if not self.is_formula:
            return set()
        beyond = np.linspace(0, 2 * _FADE_WIDTHS * self._width, _SEQUEL_SAMPLES)
        ends = set()
        for end in End:
            if self.is_still(end):
                continue
            sequel = self.source.sample(0.0, self.outward(end, beyond))
            if np.abs(sequel).max() <= _MODERATE * self.height:
                ends.add(end)
        return ends

    @property
    def fade(self) -> float:
        """The time before and after the span from which the water is still."""
        fade = _FADE_WIDTHS * self._width
        if self._continued:  # a taper has its middle at `fade`, and ends as far beyond that
            return 2 * fade
        return fade

    @cached_property
    def _tangents(self) -> dict[End, tuple[float, float]]:
        """The value and the outward slope at each end."""
        gap = _SLOPE_GAP * self.spacing
        times = np.array([0, gap, self.span, self.span - gap])
        first, after_first, last, before_last = self.source.sample(0.0, times)
        return {
            End.FIRST: (first, (first - after_first) / gap),
            End.LAST: (last, (last - before_last) / gap),
        }

    def sample(self, t: float, x: Array) -> Array:
        u = np.zeros(np.shape(x))
        inside = (x >= 0) & (x <= self.span)
        u[inside] = self.source.sample(t, x[inside])
        for end, beyond in ((End.FIRST, -x), (End.LAST, x - self.span)):
            near = (beyond > 0) & (beyond < 2 * _FADE_WIDTHS * self._width)
            widths = beyond[near] / self._width
            if end in self._continued:
                taper = np.array([math.erfc(z) for z in widths - _FADE_WIDTHS]) / 2
                u[near] = self.source.sample(t, x[near]) * taper
            else:
                u[near] = self._faded(end, widths)
        return u

    def _faded(self, end: End, widths: Array) -> Array:
        """The surface so many widths beyond an end, as its value and its slope die away."""
        value, slope = self._tangents[end]
        rise = slope * self._width
        # A steep slope dies sooner, or it would build a wave that the record does not hold.
        sooner = max(abs(rise) / (abs(value) + _BUMP * self.height), 1)
        return value * np.exp(-(widths**2)) + rise * widths * np.exp(-((sooner * widths) ** 2))

    def _spectrum_length(self, samples: int) -> int:
        """The length of the transform that shows the spectrum of so many samples."""
        return 2 ** samples.bit_length()

    @cached_property
    def highest_frequency(self) -> float:
        """The angular frequency above which lies only noise, or a negligible share of the RMS."""
        times = np.arange(-self.fade, self.span + self.fade, self.spacing)
        count = self._spectrum_length(len(times))
        power = np.abs(np.fft.rfft(self.sample(0.0, times), count)) ** 2
        # By Parseval's theorem, in which each mode also stands for its negative frequency.
        rms_above = np.sqrt(np.cumsum(power[::-1])[::-1] * 2 / count / len(self.values))
        floor = max(_NEGLIGIBLE * rms_above[0], _NOISE_MARGIN * self.source.noise())
        modes = int(np.count_nonzero(rms_above > floor))
        return math.tau * max(modes / (count * self.spacing), 1 / self.period)

    def noise(self) -> float:
        noise = self.source.noise()
        if any(not self.is_still(end) and end not in self._continued for end in End):
            noise = max(noise, _CUT_FLAW * float(np.ptp(self.values)))
        return noise

    def sample_count(self) -> int | None:
        return self.source.sample_count()

    def identity(self) -> Any:
        return [self.source.identity(), self.start, self.span]


class RepeatingSignal(Signal):
    """A record that repeats for ever, with its span for the period."""

    repeats = True

    def is_still(self, end: End) -> bool:
        return False

    @property
    def fade(self) -> float:
        return 0.0

    def sample(self, t: float, x: Array) -> Array:
        return self.source.sample(t, x % self.span)

    def _spectrum_length(self, samples: int) -> int:
        return len(self.values) - 1  # one period exactly

    def noise(self) -> float:
        return self.source.noise()

    def identity(self) -> Any:
        return [*super().identity(), "periodic"]
