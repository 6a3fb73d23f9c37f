"""Keeping a band of a record's frequencies."""

import math
from typing import TypeAlias

import numpy as np

from kdvrun.data.resampling import NEAR_MISS, even_times, spline_within_range
from kdvrun.interpolation import interpolant
from kdvrun.options import Array
from kdvrun.wave_statistics import mean_period

Band: TypeAlias = tuple[float, float]
"""The lowest and the highest frequency, in Hz."""

_ROUNDING = 1e-9  # relative, so that a frequency on the band's edge is inside it

# A record's sequel.
_LAGS_PER_PERIOD = 8
_MOST_LAGS = 32  # which can follow half as many sines
_SEQUEL_PERIODS = 40  # over which it fades, so that it smears a frequency by only a few percent
_EXPLAINED = 1e-20  # of the variance: a smaller remainder is rounding, which no lag could predict


def in_band(t: Array, u: Array, band: Band, repeats: bool = False) -> Array:
    """The values with every Fourier mode outside the band removed. No phase is changed.

    A cut has all frequencies, and would ring far into the record. So unless the values are one
    period that `repeats`, they are first continued at both ends, and faded out slowly.
    """
    even, gap = even_times(t)
    if len(even) != len(t) or np.abs(t - even).max() > NEAR_MISS * gap:
        between = spline_within_range(t, u, even)
        return interpolant(even, in_band(even, between, band), None, 3)(t)
    low, high = (edge * gap for edge in band)  # in cycles for each sample
    if repeats:
        return _periodic_in_band(u, low, high)
    mean = u.mean()
    waves = u - mean
    roughly = _periodic_in_band(np.concatenate([waves, waves[::-1]]), low, high)[: len(u)]
    period = mean_period(roughly)
    whole = np.concatenate([waves, _sequel(waves, period), _sequel(waves[::-1], period)[::-1]])
    kept_mean = mean if low == 0 else 0.0
    return _periodic_in_band(whole, low, high)[: len(u)] + kept_mean


def _periodic_in_band(u: Array, low: float, high: float) -> Array:
    frequency = np.fft.rfftfreq(len(u))
    is_kept = (frequency >= low * (1 - _ROUNDING)) & (frequency <= high * (1 + _ROUNDING))
    return np.fft.irfft(np.fft.rfft(u) * is_kept, len(u))


def _sequel(u: Array, period: float) -> Array:
    """What would follow, by linear prediction, as it fades. The period is counted in samples."""
    lag = max(int(period / _LAGS_PER_PERIOD), 1)
    weights = _burg_weights(u, lag)[::-1]  # the earliest first
    order, rows = len(weights), math.ceil(_SEQUEL_PERIODS * period / lag)
    blocks = np.zeros((order + rows, lag))
    blocks[:order] = u[len(u) - order * lag :].reshape(order, lag)
    for row in range(rows):
        blocks[order + row] = weights @ blocks[row : order + row]
    sequel = blocks[order:].ravel()
    # It must join the last sample, so it starts with the error of predicting that one.
    last = len(u) - 1
    missed = u[last] - weights @ u[last - order * lag : last : lag]
    sequel[:lag] += missed * np.cos(np.linspace(0, np.pi / 2, lag + 2)[1:-1]) ** 2
    return sequel * np.cos(np.linspace(0, np.pi / 2, len(sequel))) ** 2


def _burg_weights(u: Array, lag: int) -> Array:
    """The a_j of u[n] ≈ Σ a_j u[n − j lag], by Burg's method, whose predictions cannot grow."""
    weights, forward, backward = np.zeros(0), u, u
    for _ in range(min(_MOST_LAGS, len(u) // (2 * lag))):
        forward, backward = forward[lag:], backward[:-lag]
        power = forward @ forward + backward @ backward
        if power <= _EXPLAINED * (u @ u):
            break
        reflection = 2 * (forward @ backward) / power
        forward, backward = forward - reflection * backward, backward - reflection * forward
        weights = np.append(weights - reflection * weights[::-1], reflection)
    return weights


def noise_in_band(noise: float, gap: float, band: Band) -> float:
    """What the band leaves of white noise in samples that are so far apart."""
    low, high = np.clip(np.multiply(band, 2 * gap), 0, 1)
    return noise * math.sqrt(high - low)
