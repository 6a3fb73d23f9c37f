"""The statistics of a sea, from even samples of its surface at one place."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kdvrun.options import Array

_WAVES_PER_SEGMENT = 32  # of Welch's method, which then tells periods apart to about 3%
_PADDING = 8  # each segment's transform is so many times longer, to place the peak between bins
_SAMPLES_PER_WAVE = 32  # more than these add nothing to the peak


class SeaState(NamedTuple):
    """All but `hm0` are None if the water is still, and `peak_period` if the peak is at 0 Hz."""

    hm0: float
    """4σ, where σ is the standard deviation."""
    peak_period: float | None
    """That of the highest value of Welch's spectrum."""
    skewness: float | None
    """The mean of η³, over σ³."""
    asymmetry: float | None
    """The skewness of η's Hilbert transform."""


def sea_state(u: Array, gap: float, repeats: bool = False) -> SeaState:
    """The statistics of samples that lie `gap` apart, about their mean. NaN marks a lost one.

    With `repeats` they are one period, whose spectrum needs no estimate.
    """
    is_known = np.isfinite(u)
    eta = np.where(is_known, u - u[is_known].mean(), 0.0)
    sigma = float(eta[is_known].std())
    if not sigma or len(u) < 2:
        return SeaState(0.0, None, None, None)
    eta /= sigma
    modes = np.fft.rfft(eta)
    hilbert = np.fft.irfft(-1j * modes, len(eta))
    frequency = int(np.abs(modes).argmax()) / len(eta) if repeats else _peak_frequency(eta)
    skewness, asymmetry = (float(np.mean((y * y * y)[is_known])) for y in (eta, hilbert))
    return SeaState(4 * sigma, gap / frequency if frequency else None, skewness, asymmetry)


def mean_period(u: Array) -> float:
    """The period, in samples, of the sine with the same RMS and slope; at most their count."""
    slope = np.linalg.norm(np.diff(u))
    return float(min(2 * np.pi * np.linalg.norm(u) / slope, len(u))) if slope else len(u)


def _peak_frequency(eta: Array) -> float:
    """The peak of Welch's spectrum, in cycles for each sample. Segments overlap by half."""
    wave = mean_period(eta)
    stride = max(int(wave / _SAMPLES_PER_WAVE), 1)
    eta = eta[::stride]
    length = min(round(_WAVES_PER_SEGMENT * wave / stride), len(eta))
    segments = sliding_window_view(eta, length)[:: max(length // 2, 1)]
    hann = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    size = 1 << (_PADDING * length).bit_length()
    power = np.zeros(size // 2 + 1)
    for segment in segments:
        power += np.abs(np.fft.rfft(hann * segment, size)) ** 2
    return int(power.argmax()) / (size * stride)
