"""What the initial data say about the grid that they need."""

import math
import sys
from bisect import bisect_left
from itertools import pairwise

import numpy as np

from kdvrun.config.settings import Settings

LADDER = sorted(size << shift for size in (8, 12) for shift in range(22))
"""Numbers of points, each a third or a half above the last, with quick Fourier transforms."""

_SAMPLES = 1 << 13
_MOST_SAMPLES = 1 << 19
_COURANT = 0.5


def rung(points: float) -> int:
    """The index of the first size on the ladder with that many points."""
    return min(bisect_left(LADDER, points), len(LADDER) - 1)


class Survey:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        domain, count = settings.domain, _SAMPLES
        while True:
            place = (np.arange(count) + 0.5) / count
            u = np.nan_to_num(settings.initial_at_rest(domain.start + domain.length * place))
            spread = float(np.ptp(u))
            bridged = u if domain.period else u - (u[-1] - u[0]) * place
            power = 2 * np.abs(np.fft.rfft(bridged - bridged.mean(), norm="forward")) ** 2
            self._tails = np.sqrt(np.cumsum(power[::-1])[::-1])
            if count >= _MOST_SAMPLES or self._tails[count // 4] <= 1e-13 * np.abs(u).max():
                break
            count *= 8
        equation = settings.equation
        speed = equation.to_speed(u) + settings.boost
        self.size = float(max(np.abs(u).max(), np.abs(speed / equation.nonlinearity).max()))
        """Of the numbers that a scheme handles, in the units of u. It sets the round-off."""
        self.range = spread if spread > 1e-13 * self.size else self.size or 1.0
        self.swing = self._speed = abs(equation.nonlinearity) * spread
        """The range of the fluid's speed."""
        scheme = settings.scheme
        if scheme.drift() == "fixed" and math.isfinite(scheme.declared_orders()[0]):
            self._speed += abs(float(speed.mean()))  # the whole wave crosses this mesh

    def round_off(self, steps: int) -> float:
        """The error that rounding gathers in so many steps."""
        return sys.float_info.epsilon * self.size * (8 + math.sqrt(steps))

    def tail(self, points: float) -> float:
        """The RMS of the Fourier modes that so many points cannot hold."""
        mode, last = int(points // 2), len(self._tails) // 2
        if mode <= last:
            return float(self._tails[mode])
        decay = min(1.0, self._tails[last] / max(self._tails[last // 2], 1e-300))
        return float(self._tails[last] * decay ** math.log2(mode / last))

    def points_for(self, error: float) -> int:
        """The fewest on the ladder that hold the data to within `error`."""
        return next((size for size in LADDER if self.tail(size) <= error), LADDER[-1])

    def is_rough(self, error: float) -> bool:
        """Whether the spectrum still falls only like a power where it reaches `error`."""
        needed = self.points_for(error)
        many = needed >= max(512, 16 * self.points_for(0.05 * self.range))
        slow = self.tail(needed / 4) < 300 * self.tail(needed)
        return bool(self.settings.domain.period) and many and slow

    def fewest_steps(self, points: int) -> int:
        """So that the fluid crosses at most a few cells in a step, and no output time is close."""
        time, domain = self.settings.time, self.settings.domain
        stops = [time.start, *sorted(self.settings.output.times or ()), time.end]
        longest = max(later - earlier for earlier, later in pairwise(stops))
        crossings = self._speed * time.length * points / domain.length
        return math.ceil(max(8, 4 * time.length / longest, _COURANT * crossings))
