"""What a step that has converged shows of its own errors, in time and in space."""

import math
from typing import Any

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel
from kdvrun.schemes.spectral.controlled.workspace import TOP_BAND, Work
from kdvrun.schemes.spectral.lanes import at, partwise, put
from kdvrun.schemes.spectral.rate import abs_squared, compliance_at, unpacked
from kdvrun.schemes.spectral.weights import LANES

_TOP = LANES - 1  # the degree of the last Legendre polynomial
_SUGGESTED = 0.7  # of a geometric sequel, which is a little above a smooth G's next coefficient


@formula
def legendre_coefficient(work: Work, in_lanes: Array, k: int, degree: int) -> complex:
    """A coefficient of the polynomial through the values of the mode k at the nodes."""
    row = work.nodes.legendre[degree]
    real = imaginary = 0.0
    for j in range(LANES):
        real = accumulate(real, row[j] * in_lanes[k, 0, j])
        imaginary = accumulate(imaginary, row[j] * in_lanes[k, 1, j])
    return complex(real, imaginary)


@kernel
def error_in_time(work: Work) -> float:
    """What the last Legendre coefficient c of G adds within the step, which is Δt |c|/15.

    If G turns too fast for the nodes, c can be small by chance. So it is taken to be no less than
    the two coefficients before it suggest. Where L varies, the phase that is integrated from it
    errs in the same way.
    """
    top = below = second_below = 0.0  # Σ |c|² of each
    for k in range(work.rate.modes):
        top += abs_squared(legendre_coefficient(work, work.rates[0], k, _TOP))
        below += abs_squared(legendre_coefficient(work, work.rates[0], k, _TOP - 1))
        second_below += abs_squared(legendre_coefficient(work, work.rates[0], k, _TOP - 2))
    decay = below / second_below if below < second_below else 1.0
    power = max(top, _SUGGESTED**2 * decay * below)
    if len(work.rate.rotation):
        for k in range(work.rate.modes):
            frequency = legendre_coefficient(work, work.symbol, k, _TOP).imag
            power += frequency**2 * abs_squared(at(work.v, k))
    return work.status.step[0] / (2 * _TOP + 1) * math.sqrt(2 * power)


@formula
def _largest_rms(work: Work, squares: Any) -> float:
    """The RMS of a wave at the node where it is largest, from Σ Re² and Σ Im² in each lane."""
    sums = work.rate.absorbed  # single lanes can only be read from an array
    put(sums, 0, squares)
    largest = 0.0
    for j in range(LANES):
        largest = max(largest, sums[0, 0, j] + sums[0, 1, j])
    return math.sqrt(2 * largest)


@kernel
def _rms_from(work: Work, in_lanes: Array, first: int) -> float:
    """The RMS of the modes from `first` on."""
    squares = at(work.rate.stage, work.rate.modes)  # zeros
    for k in range(first, work.rate.modes):
        squares = squares + partwise(at(in_lanes, k), at(in_lanes, k))
    return _largest_rms(work, squares)


@formula
def _band_start(modes: int) -> int:
    return int((1 - TOP_BAND) * modes)


@formula
def speed_per_height(work: Work, height: float) -> float:
    """A bound on the fluid's speed in a wave of that height, over the height and times k_1."""
    total = 0.0
    for index in range(work.rate.flux_length - 1, -1, -1):
        total = (index + 2) * abs(work.rate.flux[0, index, 0, 0]) + total * height
    return total


@kernel
def _response_time(work: Work, modes: int, size: float) -> float:
    """For how long the flux can drive a wave just beyond so many modes, if v has that RMS.

    That ends with the run, or once the wave is out of step with its source, by the mismatch
    L(k) − 2 L(k/2) or by being carried along with the fluid.
    """
    half = (modes - 1) // 2
    mismatch = math.sqrt(abs_squared(at(work.frozen, 2 * half) - 2 * at(work.frozen, half)))
    carrying = modes * size * speed_per_height(work, size) * compliance_at(work.rate, modes - 1)
    return 1 / max(mismatch, carrying, 1 / work.aim.end[0])


@kernel
def _dropped_by_loss(work: Work) -> float:
    """The RMS of the modes of γ(x, t) u beyond those of the run, as the last sweep has left it."""
    rate = work.rate
    squares = at(rate.stage, rate.modes)  # zeros
    for k in range(rate.modes, len(rate.absorbed) - 2):  # sums have overwritten the last two
        mode = unpacked(rate.absorbed, rate.twiddles, k)
        squares = squares + partwise(mode, mode)
    return _largest_rms(work, squares)


@kernel
def error_in_space(work: Work, size: float) -> float:
    """The top band of the modes, and the waves that the other terms drive beyond them.

    The band alone would pass cos 8x on 12 modes, although its first harmonic is missing.
    """
    rate, modes = work.rate, work.rate.modes
    flux, half = rate.packed, len(rate.packed) - 1  # as the last sweep has left it
    put(flux, half, at(flux, 0))
    squares = at(rate.stage, modes)  # zeros
    for k in range(modes, half + 1):
        mode = unpacked(flux, rate.twiddles, k)
        squares = squares + partwise(mode, mode)
    dropped = abs(rate.slope) * modes * _largest_rms(work, squares)
    if len(rate.loss):
        dropped += _dropped_by_loss(work)
    dropped *= compliance_at(rate, modes - 1)
    driven = dropped * _response_time(work, modes, size) + work.aim.force_beyond[0]
    return _rms_from(work, rate.stage, _band_start(modes)) + driven


@kernel
def error_with_fewer(work: Work, modes: int, size: float) -> float:
    """What `error_in_space` would have been with only so many modes."""
    driven = _rms_from(work, work.rates[0], modes) * _response_time(work, modes, size)
    return _rms_from(work, work.rate.stage, _band_start(modes)) + driven
