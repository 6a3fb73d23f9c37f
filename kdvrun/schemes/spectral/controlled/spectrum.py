"""The Fourier modes of a function of x, from samples that are fine enough to be trusted."""

from functools import cached_property

import numpy as np

from kdvrun.options import Array

FIRST_SAMPLES = 1 << 13
"""A feature that is narrower than the box over this number may go unseen."""
FORMULA_ROUND_OFF = 1e-13
"""The share of the largest value that a long formula may lose in each sample."""
_MOST_SAMPLES = 1 << 22
_FEW_MODES = 16
_SLOW_FALL = 0.4  # over half as many modes again: 0.82 for a jump, and 0.54 for a corner


class Spectrum:
    """The modes of even samples, below Nyquist's. There may be a row for each of several times."""

    def __init__(self, modes: Array, largest: float) -> None:
        self.modes = modes[..., :-1]
        self.round_off = FORMULA_ROUND_OFF * largest
        """The RMS below which modes are taken for the rounding of the samples."""
        power = modes.real**2 + modes.imag**2
        self.power = power.max(axis=0) if power.ndim > 1 else power
        """The largest |mode|² over the rows, up to and with Nyquist's."""

    @classmethod
    def of(cls, samples: Array) -> "Spectrum":
        return cls(np.fft.rfft(samples, norm="forward"), float(np.abs(samples).max()))

    @cached_property
    def _tails(self) -> Array:
        return tails(self.power)

    def tail(self, first: int) -> float:
        """The RMS of the modes from `first` on. Past those that were sampled, it stays the last."""
        return float(self._tails[min(first, len(self._tails) - 1)])

    @property
    def trusted(self) -> int:
        """How many modes are too far from Nyquist's to be aliased much."""
        return len(self.power) // 2

    def more_samples(self, most: int = _MOST_SAMPLES) -> int | None:
        """How many samples to take next. None if there are that many, or only round-off is left."""
        samples = 2 * (len(self.power) - 1)
        if samples >= most or self.tail(self.trusted) <= self.round_off:
            return None
        return min(4 * samples, most)

    def is_rough(self, error: float) -> bool:
        """Whether the tail falls only like a low power, as a jump's does, where it has that RMS."""
        first = int(np.count_nonzero(self._tails > error))
        return first > _FEW_MODES and self.tail(3 * first // 2) > _SLOW_FALL * self.tail(first)

    def truncated(self, count: int) -> Array:
        """So many modes, with zeros for any that were not sampled."""
        missing = count - self.modes.shape[-1]
        if missing <= 0:
            return self.modes[..., :count]
        return np.concatenate([self.modes, np.zeros((*self.modes.shape[:-1], missing))], axis=-1)


def tails(power: Array) -> Array:
    """For each mode, the RMS of the wave that it makes with those above, from each |mode|²."""
    return np.sqrt(2 * np.cumsum(power[..., ::-1], axis=-1)[..., ::-1])
