"""What the initial data and the equation suggest before any run: sizes, speeds and a grid."""

import math
import sys
from bisect import bisect_left
from functools import cached_property

import numpy as np

from kdvrun.config.settings import Settings
from kdvrun.equations.scales import Scales
from kdvrun.options import Array
from kdvrun.schemes.spectral.controlled.spectrum import FIRST_SAMPLES, FORMULA_ROUND_OFF

LADDER = sorted(size << shift for size in (8, 10, 12) for shift in range(23))
"""Numbers of points with quick Fourier transforms, three to each doubling."""
DEFAULT_SHARE = 1e-6
"""The share of the data's range that is the usual default accuracy."""

_MOST_SAMPLES = 1 << 19
_FINER_SAMPLES = 20  # the samples hold the data so many times better than the accuracy sought
_FIRST_ROUNDINGS = 8  # units of round-off that a run has before its first step
_COURANT = 0.5
_FEWEST_STEPS = 8

# A soliton's or a front's spectrum falls by e over this share of `Scales.balance_wavenumber`.
_DECAY = 0.32
_RMS_SHARE = 0.3  # of the range: the RMS of a typical wave
_MOST_STEEPENING = 64  # times the data's own points, lest a weak dispersion ask for millions

# Data are rough if they need many points, far more than their outline does, and if their spectrum
# still falls slowly there.
_MANY_POINTS = 512
_OUTLINE, _BEYOND_OUTLINE = 0.05, 16  # an error as a share of the range, and a ratio of points
_SLOW_FALL = 20  # over an octave, which a spectrum like k^−4 stays below

_ZOOM, _ZOOMS = 8, 3
_ZOOM_REACH = 34  # samples on each side, which cover four of the gaps before the zoom
_JUMP_IN_DIFFERENCE = 3  # the largest fourth difference across a jump of 1


def rung(points: float) -> int:
    """The index of the first size on the ladder with that many points."""
    return min(bisect_left(LADDER, points), len(LADDER) - 1)


def round_off(size: float, steps: float) -> float:
    """The error that rounding gathers in so many steps, in numbers of that size."""
    return sys.float_info.epsilon * size * (_FIRST_ROUNDINGS + math.sqrt(steps))


class Survey:
    """A case's data, sampled finely enough for its accuracy, and the scales of their waves."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        count = FIRST_SAMPLES
        self._take_samples(count)
        while count < _MOST_SAMPLES and self._tails[count // 4] > self._unseen_allowed():
            count *= 4
            self._take_samples(count)

        equation, scales = settings.equation, self.scales
        speeds = equation.to_speed(self._u) + settings.boost
        _, speed_per_u = equation.speed_map
        largest = max(np.abs(self._u).max(), np.abs(speeds / speed_per_u).max())
        self.size = float(max(largest, scales.forced_height))
        """Of the numbers that a scheme handles, in the units of u. It sets the round-off."""
        self.range = scales.range
        """Of the wave. For flat data it is their size, and 1 for none."""
        if not scales.range > FORMULA_ROUND_OFF * self.size:
            self.range = self.size or 1.0
        self.speed = self._speed_across_mesh(float(speeds.mean()))
        """At which the fluid crosses the scheme's mesh."""

    def _sample(self, x: Array) -> Array:
        u = self.settings.initial_at_rest(x)
        return u if np.isfinite(u.sum()) else np.nan_to_num(u)

    def _take_samples(self, count: int) -> None:
        """Sample the data at the middles of so many cells, and find their scales and spectrum."""
        settings, domain = self.settings, self.settings.domain
        shares = (np.arange(count) + 0.5) / count
        self._x = x = domain.start + domain.length * shares
        self._u = u = self._sample(x)
        stride = count // FIRST_SAMPLES if settings.equation.sources else 1  # f has many rows
        span = settings.time.start, settings.time.end
        timeline = None if settings.has_grid else settings.timeline()
        self.scales = Scales(settings.equation, x[::stride], u[::stride], *span, timeline)

        periodic = u if domain.period else u - (u[-1] - u[0]) * shares
        power = 2 * np.abs(np.fft.rfft(periodic - periodic.mean(), norm="forward")) ** 2
        if height := self.scales.forced_height:  # a force leaves a wave of its own shape
            force = self.scales.force
            shape = np.fft.rfft(force / np.abs(force).max(), norm="forward")
            power[1 : shape.shape[1]] += (np.abs(height * shape[:, 1:]) ** 2).max(axis=0)
        self._tails = np.sqrt(np.cumsum(power[::-1])[::-1])

    def _unseen_allowed(self) -> float:
        """The RMS that may lie in the upper half of the samples' spectrum."""
        sought = self.settings.accuracy
        if sought is None:
            noise = self.settings.initial.noise()
            sought = max(DEFAULT_SHARE * self.scales.range, _FINER_SAMPLES * noise)
        return float(max(sought / _FINER_SAMPLES, FORMULA_ROUND_OFF * np.abs(self._u).max()))

    def _speed_across_mesh(self, mean_speed: float) -> float:
        settings, scheme, speed = self.settings, self.settings.scheme, self.scales.speed_range
        is_fourier = math.isinf(scheme.declared_orders()[0])
        if scheme.drift() == "fixed" and not is_fourier:
            return speed + abs(mean_speed)
        if settings.domain.boundary == "open" or "space" not in settings.equation.symmetries:
            return max(speed, float(np.abs(self.scales.fluid_speeds + settings.boost).max()))
        return speed

    def round_off(self, steps: int) -> float:
        """The error that rounding gathers in so many steps."""
        return round_off(self.size, steps)

    def tail(self, points: float) -> float:
        """The RMS of the data's Fourier modes that so many points cannot hold."""
        mode, last = int(points // 2), len(self._tails) // 2
        if mode <= last:
            return float(self._tails[mode])
        # Beyond the samples, the spectrum goes on falling as it did over their last octave.
        per_octave = min(1.0, self._tails[last] / max(self._tails[last // 2], sys.float_info.min))
        return float(self._tails[last] * per_octave ** math.log2(mode / last))

    def points_for(self, error: float) -> int:
        """The fewest points on the ladder that hold the data to within `error`."""
        return next((size for size in LADDER if self.tail(size) <= error), LADDER[-1])

    def points_needed(self, error: float) -> float:
        """The same, or more for the solitons or the fronts that the data will steepen into."""
        scales, length, for_data = self.scales, self.settings.domain.length, self.points_for(error)
        slope = np.abs(np.diff(self._u)).max() * len(self._u) / length
        steepens = scales.forced_height or slope * scales.speed_range * scales.span > self.range
        if scales.can_break or not steepens:
            return for_data
        e_folds = math.log(max(_RMS_SHARE * self.range / error, 1))
        k = _DECAY * scales.balance_wavenumber * e_folds
        return max(for_data, min(k * length / math.pi, _MOST_STEEPENING * for_data))

    def is_rough(self, error: float) -> bool:
        """Whether the spectrum still falls only like a power where it reaches `error`."""
        needed, for_outline = self.points_for(error), self.points_for(_OUTLINE * self.range)
        many = needed >= max(_MANY_POINTS, _BEYOND_OUTLINE * for_outline)
        slow = self.tail(needed / 2) < _SLOW_FALL * self.tail(needed)
        return self.settings.domain.boundary != "exact" and many and slow

    @cached_property
    def jump(self) -> float:
        """The largest jump in the data, at the seam of a periodic box too."""
        domain = self.settings.domain
        if domain.boundary == "exact":
            return 0.0
        x, gap = self._x, self._x[1] - self._x[0]
        bends = np.abs(np.diff(np.pad(self._u, 2, "wrap" if domain.period else "edge"), 4))
        for _ in range(_ZOOMS):  # Zoom in: a jump keeps its size, and a smooth bend shrinks.
            gap /= _ZOOM
            near = x[bends.argmax()] + gap * np.arange(-_ZOOM_REACH, _ZOOM_REACH + 1)
            x, bends = near[2:-2], np.abs(np.diff(self._sample(near), 4))
        return float(bends.max()) / _JUMP_IN_DIFFERENCE

    def fewest_steps(self, points: int) -> int:
        """The steps in which the fluid crosses at most a few cells at a time."""
        crossings = self.speed * self.settings.time.length * points / self.settings.domain.length
        return math.ceil(max(_FEWEST_STEPS, _COURANT * crossings))
