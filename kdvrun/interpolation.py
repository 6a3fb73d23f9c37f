"""Reading sampled waves between their nodes."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from kdvrun.options import Array

Profile: TypeAlias = Callable[[Array], Array]
"""u(x) at one time."""

_OVERSAMPLING = 8
_STENCIL = 20
_SPLINE_OVERLAP = 100  # nodes; an end condition has faded to round-off by then


def wrap(x: Array, start: float, length: float) -> Array:
    """Positions brought into [start, start + length); those already inside are untouched."""
    return x - length * np.floor((x - start) / length)


def within(x: Array, low: float, high: float) -> Array:
    """Which positions lie between two open ends, give or take their rounding."""
    slack = 1e-9 * (high - low)
    return (x >= low - slack) & (x <= high + slack)


def is_uniform(x: Array, period: float) -> bool:
    """Whether the nodes divide the period evenly, to round-off."""
    even = x[0] + period / len(x) * np.arange(len(x))
    return bool(np.abs(x - even).max() <= 1e-14 * (abs(x[0]) + period))


def interpolant(x: Array, u: Array, period: float | None, degree: int = 5) -> Profile:
    """The trigonometric interpolant of uniform periodic samples, and otherwise a spline."""
    if period is not None and is_uniform(x, period):
        return fourier_interpolant(u, float(x[0]), period)
    from scipy.interpolate import make_interp_spline

    if period is None:
        return make_interp_spline(x, u, k=min(degree, len(x) - 1))
    laps, node = np.divmod(np.arange(-_SPLINE_OVERLAP, len(x) + _SPLINE_OVERLAP), len(x))
    spline = make_interp_spline(x[node] + laps * period, u[node], k=degree)
    return lambda at: spline(wrap(at, x[0], period))


def fourier_interpolant(u: Array, start: float, period: float) -> Profile:
    """The trigonometric polynomial through u, to round-off, at O(1) per point.

    It is sampled on a finer mesh by FFT, where a local Lagrange formula is exact enough.
    """
    modes = np.fft.rfft(u, norm="forward")
    if len(u) % 2 == 0:
        modes[-1] /= 2  # the Nyquist mode is shared between +k and −k
    fine = np.fft.irfft(modes, _OVERSAMPLING * len(u), norm="forward")
    weights = [(-1.0) ** k * math.comb(_STENCIL - 1, k) for k in range(_STENCIL)]

    def profile(at: Array) -> Array:
        position = (wrap(np.asarray(at, float), start, period) - start) * (len(fine) / period)
        first = np.floor(position).astype(np.int64) - (_STENCIL // 2 - 1)
        top, bottom = np.zeros_like(position), np.zeros_like(position)
        for k, weight in enumerate(weights):  # the barycentric formula
            distance = position - (first + k)
            term = weight / np.where(np.abs(distance) < 1e-100, 1e-100, distance)
            top += term * fine[(first + k) % len(fine)]
            bottom += term
        return top / bottom

    return profile


def frame_profile(x: Array, u: Array, period: float | None, degree: int) -> Profile:
    """A frame between its nodes. Beyond open ends it is NaN."""
    profile = interpolant(x, u, period, degree)
    if period is not None:
        return profile
    return lambda at: np.where(within(at, x[0], x[-1]), profile(at), np.nan)


def errors(x: Array, u: Array, reference: Profile) -> tuple[float, float] | None:
    """The RMS and the largest difference, over the nodes that the reference reaches."""
    difference = u - reference(x)
    difference = difference[np.isfinite(difference)]
    if not difference.size:
        return None
    return float(np.sqrt(np.mean(difference**2))), float(np.abs(difference).max())
