"""The weights and the tables of one step, worked out inside the loop.

`weights` states the method and `tables` its treatment of an L that varies. They compute these same
numbers in NumPy, for a run of equal steps. Here a new step costs about as much as three sweeps.
"""

import math
from typing import Any

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import formula, kernel
from kdvrun.schemes.spectral.controlled.workspace import Work
from kdvrun.schemes.spectral.dense_output import expm1_in_place
from kdvrun.schemes.spectral.lanes import ONE, at, partwise, put, scaled
from kdvrun.schemes.spectral.rate import abs_squared
from kdvrun.schemes.spectral.weights import (
    LANES,
    SERIES_PER_COEFFICIENT,
    SMALL_PER_SIZE,
    series_terms,
)

_TERMS = series_terms(LANES)
_NEAR = SMALL_PER_SIZE * LANES
_SMALL = SERIES_PER_COEFFICIENT * LANES
_FEWEST_TERMS, _TERMS_PER_SIZE = 16, 4  # with these and |z| times those, a series reaches round-off

# These act on the imaginary part alone.
_PER_TURN = complex(0, 1 / math.tau)
_TURN = complex(0, math.tau)
_TURN_REMAINDER = complex(0, 2.4492935982947064e-16)  # 2π less its nearest double
_ROUNDER = complex(0, 1.5 * 2**52)  # adding it leaves no digit after the point
_MOST_HALVINGS = 62  # so that their power of two fits in an integer


@formula
def within_a_turn(z: Any) -> Any:
    """z less the whole turns in its imaginary part, which do not change e^z."""
    turns = (partwise(z, _PER_TURN) + _ROUNDER) - _ROUNDER
    return (z - partwise(turns, _TURN)) - partwise(turns, _TURN_REMAINDER)


@formula
def halvings_for(largest_real: float) -> int:
    """How many halvings bring below 1/8 a z that is within a turn, and has that real part."""
    size = math.sqrt(math.pi**2 + largest_real**2)
    halvings = 0
    while size > 1 / 8 and halvings < _MOST_HALVINGS:
        size /= 2
        halvings += 1
    return halvings


@formula
def doppler_shift(work: Work) -> float:
    """What the step's drift adds to the frequency of the mode 1. The mode k gets k times that."""
    return float(work.aim.first_wavenumber[0] * work.status.drift[0])


@kernel
def freeze(work: Work) -> None:
    """From L at the nodes: the frozen L, the gain, and the rotation by the rest of Im L."""
    symbol, gain, rotation = work.symbol, work.rate.gain[0], work.rate.rotation[0]
    nodes, step, modes = work.nodes, work.status.step[0], work.rate.modes
    for k in range(modes):
        growth, frequency = symbol[k, 0, 0], 0.0
        for j in range(LANES):
            growth = min(growth, symbol[k, 0, j])
            frequency += nodes.quadrature[j] * symbol[k, 1, j]
        frozen = complex(growth, frequency)
        put(work.frozen, k, frozen)
        put(gain, k, partwise(at(symbol, k) - frozen, ONE))
        angle = partwise(at(nodes.moments, 0), complex(0, symbol[k, 1, 0] - frequency))
        for j in range(1, LANES):
            departure = complex(0, symbol[k, 1, j] - frequency)
            angle = angle + partwise(at(nodes.moments, j * _TERMS), departure)
        put(rotation, k, within_a_turn(scaled(step, angle)))
    expm1_in_place(rotation, modes, halvings_for(0.0))
    for k in range(modes):
        put(rotation, k, at(rotation, k) + ONE)


@kernel
def _set_dense_output(work: Work) -> None:
    """Set z, the step times the frozen L in the drifting frame, and all that it decides."""
    dense, step = work.dense, work.status.step[0]
    doppler = doppler_shift(work)
    largest_real, last_small = 0.0, 0
    for k in range(work.rate.modes):
        z = scaled(step, at(work.frozen, k) + complex(0, doppler * k))
        put(dense.z, k, z)
        largest_real = max(largest_real, abs(z.real))
        if abs_squared(z) < _SMALL**2:
            dense.small[k], last_small = 1.0, k
            put(dense.inverse, k, 0j)
        else:
            dense.small[k] = 0.0
            put(dense.inverse, k, scaled(1 / abs_squared(z), z.conjugate()))
    dense.small_end[0] = (last_small // LANES + 1) * LANES
    dense.halvings[0] = halvings_for(largest_real)
    for n in range(LANES):
        for j in range(LANES):
            dense.powers[n, j] = step * work.nodes.powers[n, j]


@formula
def _set_series(
    weights: Array, row: int, table: Array, terms: int, first: complex, z: complex
) -> None:
    """Set the entries of `weights` from `row` on to Σ_n table[j, n] first z^n, one for each j.

    Four sums are made at a time, so that none has to wait for its own last addition.
    """
    width = len(table) // LANES
    for j in range(0, LANES, 4):
        entry, power = j * width, first
        a = partwise(at(table, entry), power)
        b = partwise(at(table, entry + width), power)
        c = partwise(at(table, entry + 2 * width), power)
        d = partwise(at(table, entry + 3 * width), power)
        for n in range(entry + 1, entry + terms):
            power *= z
            a = a + partwise(at(table, n), power)
            b = b + partwise(at(table, n + width), power)
            c = c + partwise(at(table, n + 2 * width), power)
            d = d + partwise(at(table, n + 3 * width), power)
        put(weights, row + j, a)
        put(weights, row + j + 1, b)
        put(weights, row + j + 2, c)
        put(weights, row + j + 3, d)


@kernel
def set_weights(work: Work) -> None:
    """For each mode: e^(c z) − 1, and Δt ∫ e^((c − τ) z) ℓ_j dτ for each j."""
    _set_dense_output(work)
    weights, nodes, expm1 = work.weights, work.nodes, work.turning
    step, modes = work.status.step[0], work.rate.modes
    for k in range(modes):
        put(expm1, k, within_a_turn(partwise(at(nodes.shares, 0), at(work.dense.z, k))))
    expm1_in_place(expm1, modes, work.dense.halvings[0])
    for k in range(modes):
        z, row = at(work.dense.z, k), k * (LANES + 1)
        size = math.sqrt(abs_squared(z))
        put(weights, row, at(expm1, k))
        if size < _NEAR:
            terms = min(_FEWEST_TERMS + int(_TERMS_PER_SIZE * size), _TERMS)
            _set_series(weights, row + 1, nodes.moments, terms, complex(step), z)
        else:  # integration by parts ends, since the ℓ_j are polynomials
            inverse = at(work.dense.inverse, k)
            _set_series(weights, row + 1, nodes.slopes, LANES, scaled(step, inverse), inverse)
            for entry in range(row + 1, row + 1 + LANES):
                at_start = complex(weights[entry, 0, 0], weights[entry, 1, 0])
                put(weights, entry, (at(expm1, k) + ONE) * at_start - at(weights, entry))
