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
    """Whether the nodes, of one frame or of a row each, divide the period evenly to round-off."""
    first, count = x[..., :1], x.shape[-1]
    return bool(
        (
            np.abs(x - first - period / count * np.arange(count)) <= 1e-14 * (abs(first) + period)
        ).all()
    )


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


def distance(fine: Array, coarse: Array, period: float | None, degree: int) -> float:
    """The RMS difference of two frames of nodes and values, on the nodes of the coarser."""
    x, u = coarse
    if period is not None and x[0] == fine[0][0] and is_uniform(x, period):
        values = evenly(fine[:1], fine[1:], x[0], period, degree, len(x))[1][0]
    else:
        values = frame_profile(fine[0], fine[1], period, degree)(x)
    return (errors(x, u, lambda at: values) or (math.inf,))[0]


def _shifted_modes(x: Array, u: Array, origin: float, period: float) -> Array | None:
    """If all frames are uniform: their modes from k = 0 up, about the origin, each sign's half."""
    if not is_uniform(x, period):
        return None
    modes = np.fft.rfft(u, norm="forward")
    modes[:, 0] /= 2
    modes[:, -1] /= 2 - u.shape[1] % 2
    if (shift := wrap(origin - x[:, :1], -period / 2, period)).any():
        modes *= np.exp(2j * np.pi / period * shift * np.arange(modes.shape[1]))
    return modes


def resample(x: Array, u: Array, period: float | None, degree: int, at: Array) -> Array:
    """Frames, a row each, at the same places."""
    few = len(at) * u.shape[1] < 1 << 18
    if period and few and (modes := _shifted_modes(x, u, at[0], period)) is not None:
        angles = np.multiply.outer(np.arange(modes.shape[1]), 2j * np.pi / period * (at - at[0]))
        return 2 * (modes @ np.exp(angles)).real
    if period is None and (x == x[0]).all() and within(at, x[0, 0], x[0, -1]).all():
        return interpolant(x[0], u.T, None, degree)(at).T
    return np.array([frame_profile(*frame, period, degree)(at) for frame in zip(x, u, strict=True)])


def evenly(
    x: Array, u: Array, start: float, period: float | None, degree: int, count: int
) -> tuple[Array, Array]:
    """Frames on so many even places: of a periodic box from `start`, or from end to end."""
    if period is None:
        places = np.linspace(x[:, 0], x[:, -1], count, axis=1)
        if (places == places[0]).all():
            return places, resample(x, u, None, degree, places[0])
        rows = zip(x, u, places, strict=True)
        return places, np.array([interpolant(*row[:2], None, degree)(row[2]) for row in rows])
    at = start + period / count * np.arange(count)
    places, modes = np.broadcast_to(at, (len(u), count)), _shifted_modes(x, u, start, period)
    if modes is None:
        return places, resample(x, u, period, degree, at)
    folded = np.zeros((len(u), count), complex)  # the places cannot tell k from k + count
    for first in range(0, modes.shape[1], count):
        part = modes[:, first : first + count]
        folded[:, : part.shape[1]] += part
    kept = np.arange(count // 2 + 1)
    return places, np.fft.irfft(folded[:, kept] + folded[:, -kept].conj(), count, norm="forward")
