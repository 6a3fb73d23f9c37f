"""Keeping a band of a record's frequencies."""

import math
from typing import TypeAlias

import numpy as np

from kdvrun.data import limits
from kdvrun.data.resampling import NEAR_MISS
from kdvrun.interpolation import interpolant
from kdvrun.options import Array

Band: TypeAlias = tuple[float, float]
"""The lowest and the highest frequency, in Hz."""

_ROUNDING = 1e-9  # relative, so that a frequency on the band's edge is inside it


def in_band(t: Array, u: Array, band: Band, repeats: bool = False) -> Array:
    """The values with every Fourier mode outside the band removed. No phase is changed.

    Unless they are one period that `repeats`, they are mirrored, so that their ends make no jump.
    """
    count = min(round((t[-1] - t[0]) / np.median(np.diff(t))) + 1, limits.POINTS)
    even, gap = np.linspace(t[0], t[-1], count, retstep=True)
    if count != len(t) or np.abs(t - even).max() > NEAR_MISS * gap:
        between = interpolant(t, u, None, 3)(even).clip(u.min(), u.max())  # a gap may be long
        return interpolant(even, in_band(even, between, band), None, 3)(t)
    whole = u if repeats else np.concatenate([u, u[-2:0:-1]])
    frequency, (low, high) = np.fft.rfftfreq(len(whole), float(gap)), band
    is_kept = (frequency >= low * (1 - _ROUNDING)) & (frequency <= high * (1 + _ROUNDING))
    return np.fft.irfft(np.fft.rfft(whole) * is_kept, len(whole))[: len(u)]


def noise_in_band(noise: float, gap: float, band: Band) -> float:
    """What the band leaves of white noise in samples that are so far apart."""
    low, high = np.clip(np.multiply(band, 2 * gap), 0, 1)
    return noise * math.sqrt(high - low)
