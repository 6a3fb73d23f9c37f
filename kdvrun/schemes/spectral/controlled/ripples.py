"""The error in free ripples that turn too fast for a step's nodes.

Such a ripple runs on as if it were alone, at any long step alike, so two runs share this error. It
also adds up over the run, which the error of a single step does not show. So it is estimated from
what the longer waves would have done to the ripple's phase.
"""

import math

from kdvrun.schemes.kernels.jit import formula, kernel
from kdvrun.schemes.spectral.controlled.workspace import Work
from kdvrun.schemes.spectral.lanes import at, partwise, put
from kdvrun.schemes.spectral.rate import abs_squared, compliance_at
from kdvrun.schemes.spectral.stages import LAST_NODE
from kdvrun.schemes.spectral.weights import LANES

_FOLLOWED = 16.0  # radians in a step, up to which `error_in_time` sees all of a wave
_OUT_OF_PHASE = 2.0  # times its own size, which is the most by which a wave can err


@formula
def _free_part(work: Work, k: int) -> complex:
    """The mode k at the step's end, less the part −Δt Σ G^(n)/z^(n+1) that is bound to G."""
    rate, slopes, scratch = work.rates[0], work.nodes.last_slopes, work.turning
    derivatives = partwise(at(slopes, 0), complex(rate[k, 0, 0], rate[k, 1, 0]))
    for j in range(1, LANES):
        derivatives = derivatives + partwise(at(slopes, j), complex(rate[k, 0, j], rate[k, 1, j]))
    put(scratch, k, derivatives)  # single lanes can only be read from an array
    inverse, total = at(work.dense.inverse, k), 0j
    for n in range(LANES - 1, -1, -1):
        total = (total + complex(scratch[k, 0, n], scratch[k, 1, n])) * inverse
    stage = work.rate.stage
    return complex(stage[k, 0, LAST_NODE], stage[k, 1, LAST_NODE]) + work.status.step[0] * total


@formula
def _mean_gain(work: Work, k: int) -> float:
    """The part of Re L that the weights leave to G, as a mean over the step."""
    gain = 0.0
    if len(work.rate.gain):
        for j in range(LANES):
            gain += work.nodes.quadrature[j] * work.rate.gain[0, k, 0, j]
    return gain


@kernel
def log_growth(work: Work, k: int) -> float:
    """∫ Re L over the step, for the mode k."""
    return float(work.status.step[0] * (work.frozen[0, k] + _mean_gain(work, k)))


@kernel
def _speed_coefficients(work: Work) -> tuple[float, float]:
    """p and q such that the fluid's speed times k_1 is below p |v| + q v² throughout the step."""
    flux, length = work.rate.flux[0], work.rate.flux_length
    height = 0.0
    if length > 2:  # a higher power is bounded by its value at the highest crest
        for k in range(work.rate.modes):
            height += 2 * math.sqrt(abs_squared(at(work.v, k)))
    quadratic = 0.0
    for index in range(length - 1, 0, -1):
        coefficient = max(abs(flux[index, 0, 0]), abs(flux[index, 0, LAST_NODE]))
        quadratic = (index + 2) * coefficient + quadratic * height
    return 2 * max(abs(flux[0, 0, 0]), abs(flux[0, 0, LAST_NODE])), quadratic


@kernel
def error_in_ripples(work: Work, size: float) -> float:
    """The RMS of those ripples, each times the phase that it misses, in a wave of that RMS.

    With the fluid's speed U and the group velocity c, a ripple's phase swings by k ∫U dx/c as it
    passes through the waves. Over the time T it also drifts by (k mean(U) + (kU)²/(3 |L|)) T. It
    also misses any loss that is a part of G, which counts as a phase does.
    """
    frozen, v = work.frozen, work.v
    linear, quadratic = _speed_coefficients(work)
    per_height = linear + quadratic * size
    mean_speed = linear * abs(v[0, 0]) + quadratic * size * size
    swing = 0.0
    for k in range(1, work.rate.modes):
        swing += abs_squared(at(v, k)) / (k * k)
    swing = per_height * math.sqrt(2 * swing)

    power = 0.0
    for k in range(1, work.rate.modes):
        if abs(work.dense.z[1, k]) > _FOLLOWED:
            frequency = abs(work.dense.z[1, k]) / work.status.step[0]
            group_speed = abs(frozen[1, k] - frozen[1, k - 1])
            felt = k * compliance_at(work.rate, k)
            drift = felt * mean_speed + (felt * per_height * size) ** 2 / (3 * frequency)
            loss = abs(_mean_gain(work, k)) + work.aim.mean_loss[0] * compliance_at(work.rate, k)
            phase = felt * swing / group_speed + (drift + loss) * work.aim.end[0]
            share = phase if phase < _OUT_OF_PHASE else _OUT_OF_PHASE  # which a NaN is not
            power += share * share * abs_squared(_free_part(work, k))
    return math.sqrt(2 * power)
