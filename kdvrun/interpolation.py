"""Interpolating sampled waves, and measuring the difference between two of them.

A frame is the nodes x and the values u at one time. `period` is the length of a periodic box, and
None between open ends. `degree` is that of the spline, wherever a spline is used.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from kdvrun.options import Array

Profile: TypeAlias = Callable[[Array], Array]
"""u(x) at one time."""

# On a mesh this much finer, the shortest wave has 16 points per wavelength, and a Lagrange formula
# on this many points is exact to round-off.
_OVERSAMPLING = 8
_LAGRANGE_POINTS = 20
_TINY_DISTANCE = 1e-100  # stands in for 0 at a node, whose own term then outweighs all the others
_SPLINE_OVERLAP = 100  # nodes; an end condition has faded to round-off by then
_STEADY_DEGREE = 5  # a spline of up to this degree does not swing at its ends
_CUBIC_ERROR = 0.06  # of the largest fourth difference; a cubic's end cell errs by up to 0.042
_END_TOLERANCE = 1e-9  # of the length: a position this far beyond an end was meant to be on it
_NODE_ROUND_OFF = 1e-14  # relative error of nodes that were computed as start + k * spacing
_DIRECT_SUM_SIZE = 1 << 18  # positions × nodes; it bounds the matrix of a direct Fourier sum


def wrap(x: Array, start: float, length: float) -> Array:
    """Positions brought into [start, start + length); those already inside are untouched."""
    return x - length * np.floor((x - start) / length)


def within(x: Array, low: float, high: float) -> Array:
    """Which positions lie between two open ends, give or take their rounding."""
    slack = _END_TOLERANCE * (high - low)
    return (x >= low - slack) & (x <= high + slack)


def is_uniform(x: Array, period: float) -> bool:
    """Whether the nodes divide the period evenly, to round-off. `x` may have a row per frame."""
    first, count = x[..., :1], x.shape[-1]
    deviation = np.abs(x - first - period / count * np.arange(count))
    return bool((deviation <= _NODE_ROUND_OFF * (abs(first) + period)).all())


def interpolant(x: Array, u: Array, period: float | None, degree: int = 5) -> Profile:
    """The trigonometric interpolant of uniform periodic samples, and otherwise a spline."""
    if period is not None and is_uniform(x, period):
        return fourier_interpolant(u, float(x[0]), period)
    from scipy.interpolate import make_interp_spline

    if period is None:
        degree = min(degree, len(x) - 1)
        spline = make_interp_spline(x, u, k=degree)
        return spline if degree <= _STEADY_DEGREE else _steadied(spline, x, u, degree)
    # An ordinary spline is periodic once the samples are repeated far enough past both ends.
    laps, node = np.divmod(np.arange(-_SPLINE_OVERLAP, len(x) + _SPLINE_OVERLAP), len(x))
    spline = make_interp_spline(x[node] + laps * period, u[node], k=degree)
    return lambda at: spline(wrap(at, x[0], period))


def _steadied(spline: Profile, x: Array, u: Array, degree: int) -> Profile:
    """A spline of a high degree, kept from swinging in the cells next to its ends.

    There it magnifies a ripple at the mesh's own scale some thirty times. So it may differ from a
    cubic by no more than that cubic can err, which leaves it as it is on a smooth wave.
    """
    from scipy.interpolate import make_interp_spline

    def profile(at: Array) -> Array:
        at, cells = np.asarray(at, float), degree // 2
        values = spline(at)
        for nodes, near in (
            (slice(degree + 1), at < x[cells]),
            (slice(-degree - 1, None), at > x[-cells - 1]),
        ):
            if near.any():
                cubic = make_interp_spline(x[nodes], u[nodes], k=3)(at[near])
                error = _CUBIC_ERROR * np.abs(np.diff(u[nodes], 4, axis=0)).max(axis=0)
                values[near] = np.clip(values[near], cubic - error, cubic + error)
        return values

    return profile


def fourier_interpolant(u: Array, start: float, period: float) -> Profile:
    """The trigonometric polynomial through u, to round-off, at O(1) per point.

    It is sampled on a finer mesh by FFT, where a local Lagrange formula is exact enough.
    """
    modes = np.fft.rfft(u, norm="forward")
    if len(u) % 2 == 0:
        modes[-1] /= 2  # the Nyquist mode is shared between +k and −k
    fine = np.fft.irfft(modes, _OVERSAMPLING * len(u), norm="forward")

    def profile(at: Array) -> Array:
        position = (wrap(np.asarray(at, float), start, period) - start) * (len(fine) / period)
        first = np.floor(position).astype(np.int64) - (_LAGRANGE_POINTS // 2 - 1)
        return lagrange(fine, position, first, _LAGRANGE_POINTS)

    return profile


def lagrange(samples: Array, position: Array, first: Array, points: int) -> Array:
    """Even samples at fractional indices, by the barycentric form of Lagrange's formula.

    Each position is read from so many `points`, from its index `first` on. Indices wrap round.
    """
    numerator, denominator = np.zeros_like(position), np.zeros_like(position)
    for k in range(points):
        weight = (-1.0) ** k * math.comb(points - 1, k)
        distance = position - (first + k)
        term = weight / np.where(np.abs(distance) < _TINY_DISTANCE, _TINY_DISTANCE, distance)
        numerator += term * samples[(first + k) % len(samples)]
        denominator += term
    return numerator / denominator


def frame_profile(x: Array, u: Array, period: float | None, degree: int) -> Profile:
    """The interpolant of a frame. Beyond open ends it gives NaN, and does not extrapolate."""
    profile = interpolant(x, u, period, degree)
    if period is not None:
        return profile
    return lambda at: np.where(within(at, x[0], x[-1]), profile(at), np.nan)


def error_norms(x: Array, u: Array, reference: Profile) -> tuple[float, float] | None:
    """The RMS and the largest error of a frame, over the nodes that the reference reaches.

    None if it reaches none of them.
    """
    return _rms_and_largest(u - reference(x))


def _rms_and_largest(difference: Array) -> tuple[float, float] | None:
    """The RMS and the largest size of the finite entries; None if there are none."""
    difference = difference[np.isfinite(difference)]
    if not difference.size:
        return None
    return float(np.sqrt(np.mean(difference**2))), float(np.abs(difference).max())


def rms_difference(fine: Array, coarse: Array, period: float | None, degree: int) -> float:
    """The RMS difference of two frames on the nodes of the coarser; infinite if none compare.

    Each frame is an array of two rows, x and u.
    """
    x, u = coarse
    fine_x, fine_u = fine
    if period is not None and x[0] == fine_x[0] and is_uniform(x, period):
        _, frames = resample_evenly(fine_x[None], fine_u[None], x[0], period, degree, len(x))
        values = frames[0]
    else:
        values = frame_profile(fine_x, fine_u, period, degree)(x)
    norms = _rms_and_largest(u - values)
    if norms is None:
        return math.inf
    rms, _ = norms
    return rms


def resample(x: Array, u: Array, period: float | None, degree: int, at: Array) -> Array:
    """The values of many frames at the same positions. x, u and the result have a row per frame."""
    if period is None:
        mesh_is_fixed = (x == x[0]).all()
        if mesh_is_fixed and within(at, x[0, 0], x[0, -1]).all():
            return interpolant(x[0], u.T, None, degree)(at).T
    elif len(at) * u.shape[1] < _DIRECT_SUM_SIZE and is_uniform(x, period):
        modes = _one_sided_modes(x, u, at[0], period)
        angles = np.multiply.outer(np.arange(modes.shape[1]), 2j * np.pi / period * (at - at[0]))
        return 2 * (modes @ np.exp(angles)).real
    frames = zip(x, u, strict=True)
    return np.array([frame_profile(nodes, values, period, degree)(at) for nodes, values in frames])


def resample_evenly(
    x: Array, u: Array, start: float, period: float | None, degree: int, count: int
) -> tuple[Array, Array]:
    """Frames resampled at `count` evenly spaced positions: the new x and u, with a row per frame.

    In a periodic box the positions begin at `start`. Otherwise they run from end to end.
    """
    if period is None:
        return _evenly_between_ends(x, u, degree, count)
    at = start + period / count * np.arange(count)
    positions = np.broadcast_to(at, (len(u), count))
    if not is_uniform(x, period):
        return positions, resample(x, u, period, degree, at)
    modes = _one_sided_modes(x, u, start, period)
    modes[:, 0] *= 2
    return positions, sum_modes(modes, count)


def sum_modes(modes: Array, count: int) -> Array:
    """c_0 + 2 Re Σ c_k exp(2πikj/count) at each j below `count`, for rows of any number of c_k."""
    if 2 * modes.shape[1] <= count:
        return np.fft.irfft(modes, count, norm="forward")
    aliased = np.zeros((len(modes), count), complex)  # at these places, mode k + count is mode k
    aliased[:, 0] = -modes[:, 0] / 2  # the mean has no partner at −k
    for first in range(0, modes.shape[1], count):
        part = modes[:, first : first + count]
        aliased[:, : part.shape[1]] += part
    k = np.arange(count // 2 + 1)
    return np.fft.irfft(aliased[:, k] + aliased[:, -k].conj(), count, norm="forward")


def _evenly_between_ends(x: Array, u: Array, degree: int, count: int) -> tuple[Array, Array]:
    """Each frame resampled evenly from its own first node to its own last."""
    positions = np.linspace(x[:, 0], x[:, -1], count, axis=1)
    if (positions == positions[0]).all():
        return positions, resample(x, u, None, degree, positions[0])
    frames = [
        interpolant(nodes, values, None, degree)(at)
        for nodes, values, at in zip(x, u, positions, strict=True)
    ]
    return positions, np.array(frames)


def _one_sided_modes(x: Array, u: Array, origin: float, period: float) -> Array:
    """The c_k, k ≥ 0, of each uniform frame, with u = 2 Re Σ c_k exp(2πik (x − origin)/period)."""
    modes = np.fft.rfft(u, norm="forward")
    modes[:, 0] /= 2  # the mean and the Nyquist mode have no partner at −k
    if u.shape[1] % 2 == 0:
        modes[:, -1] /= 2
    shift = wrap(origin - x[:, :1], -period / 2, period)
    if shift.any():
        modes *= np.exp(2j * np.pi / period * shift * np.arange(modes.shape[1]))
    return modes
