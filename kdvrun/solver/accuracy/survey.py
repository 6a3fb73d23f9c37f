"""What the initial data and the equation say about the grid that they need."""

import math
import sys
from bisect import bisect_left
from functools import cached_property

import numpy as np

from kdvrun.config.settings import Settings
from kdvrun.equations.scales import Scales
from kdvrun.options import Array

LADDER = sorted(size << shift for size in (8, 10, 12) for shift in range(23))
"""Numbers of points with quick Fourier transforms, three to each doubling."""

_SAMPLES, _MOST_SAMPLES = 1 << 13, 1 << 19
_COURANT = 0.5
# A soliton's or a front's spectrum falls by e over this share of `Scales.balance_wavenumber`.
_DECAY = 0.32


def rung(points: float) -> int:
    """The index of the first size on the ladder with that many points."""
    return min(bisect_left(LADDER, points), len(LADDER) - 1)


class Survey:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        domain, equation, count = settings.domain, settings.equation, _SAMPLES
        while True:
            place = (np.arange(count) + 0.5) / count
            self._x = x = domain.start + domain.length * place
            self._u = u = self._sample(x)
            thin = slice(None, None, count // _SAMPLES if equation.sources else 1)
            scales = Scales(equation, x[thin], u[thin], settings.time.start, settings.time.end)
            bridged = u if domain.period else u - (u[-1] - u[0]) * place
            power = 2 * np.abs(np.fft.rfft(bridged - bridged.mean(), norm="forward")) ** 2
            if scales.forced_height:  # a force leaves its own shape
                shape = np.fft.rfft(scales.force / np.abs(scales.force).max(), norm="forward")[
                    :, 1:
                ]
                power[1 : shape.shape[1] + 1] += (np.abs(scales.forced_height * shape) ** 2).max(
                    axis=0
                )
            self._tails = np.sqrt(np.cumsum(power[::-1])[::-1])
            enough = settings.accuracy
            if enough is None:
                enough = max(1e-6 * scales.range, 20 * settings.initial.noise())
            enough = max(enough / 20, 1e-13 * np.abs(u).max())
            if count >= _MOST_SAMPLES or self._tails[count // 4] <= enough:
                break
            count *= 4
        self.scales, a = scales, equation.speed_map[1]
        w = equation.to_speed(u) + settings.boost
        self.size = float(max(np.abs(u).max(), np.abs(w / a).max(), scales.forced_height))
        """Of the numbers that a scheme handles, in the units of u. It sets the round-off."""
        self.range = scales.range if scales.range > 1e-13 * self.size else self.size or 1.0
        self.speed = scales.speed_range
        """At which the fluid crosses the scheme's mesh."""
        scheme = settings.scheme
        if scheme.drift() == "fixed" and math.isfinite(scheme.declared_orders()[0]):
            self.speed += abs(float(w.mean()))
        elif domain.boundary == "open" or "space" not in equation.symmetries:
            self.speed = max(self.speed, float(np.abs(scales.fluid_speeds + settings.boost).max()))

    def _sample(self, x: Array) -> Array:
        u = self.settings.initial_at_rest(x)
        return u if np.isfinite(u.sum()) else np.nan_to_num(u)

    def round_off(self, steps: int) -> float:
        """The error that rounding gathers in so many steps."""
        return sys.float_info.epsilon * self.size * (8 + math.sqrt(steps))

    def tail(self, points: float) -> float:
        """The RMS of the data's Fourier modes that so many points cannot hold."""
        mode, last = int(points // 2), len(self._tails) // 2
        if mode <= last:
            return float(self._tails[mode])
        decay = min(1.0, self._tails[last] / max(self._tails[last // 2], 1e-300))
        return float(self._tails[last] * decay ** math.log2(mode / last))

    def points_for(self, error: float) -> int:
        """The fewest on the ladder that hold the data to within `error`."""
        return next((size for size in LADDER if self.tail(size) <= error), LADDER[-1])

    def points_needed(self, error: float) -> float:
        """The same, or more for the solitons or the fronts that the data will steepen into."""
        scales, length, data = self.scales, self.settings.domain.length, self.points_for(error)
        slope = np.abs(np.diff(self._u)).max() * len(self._u) / length
        steepens = scales.forced_height or slope * scales.speed_range * scales.span > self.range
        if scales.can_break or not steepens:
            return data
        k = _DECAY * scales.balance_wavenumber * math.log(max(0.3 * self.range / error, 1))
        return max(data, min(k * length / math.pi, 64 * data))

    def is_rough(self, error: float) -> bool:
        """Whether the spectrum still falls only like a power where it reaches `error`."""
        needed = self.points_for(error)
        many = needed >= max(512, 16 * self.points_for(0.05 * self.range))
        slow = self.tail(needed / 2) < 20 * self.tail(needed)
        return self.settings.domain.boundary != "exact" and many and slow

    @cached_property
    def jump(self) -> float:
        """The largest jump in the data, at the seam of a periodic box too."""
        if self.settings.domain.boundary == "exact":
            return 0.0
        x, u, h = self._x, self._u, self._x[1] - self._x[0]
        bends = np.abs(np.diff(np.pad(u, 2, "wrap" if self.settings.domain.period else "edge"), 4))
        for _ in range(3):  # a smooth bend vanishes under the glass
            h /= 8
            x = x[bends.argmax()] + h * np.arange(-34, 35)
            x, bends = x[2:-2], np.abs(np.diff(self._sample(x), 4))
        return float(bends.max()) / 3

    def fewest_steps(self, points: int) -> int:
        """So that the fluid crosses at most a few cells in a step."""
        crossings = self.speed * self.settings.time.length * points / self.settings.domain.length
        return math.ceil(max(8, _COURANT * crossings))
