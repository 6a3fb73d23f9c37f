"""G, the part of the equation that is not integrated exactly, for one stage or for lanes of them.

u is real, so its 2 H values are transformed as H complex ones. That takes half the time of the
library's real transform.
"""

from typing import Any

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel
from kdvrun.schemes.spectral.lanes import at, conjugate, parts, put, times_i
from kdvrun.schemes.spectral.transform import transform
from kdvrun.schemes.spectral.workspace import BROKEN, DIVERGED, DONE, Limits, Rate


@formula
def _butterfly(mode: Any, mirror: Any, twiddle: complex) -> Any:
    """From the modes k and H − k of u to the mode k of its packed form, or back."""
    return mode + conjugate(mirror) + (mode - conjugate(mirror)) * twiddle


@formula
def _unpacked(z: Array, twiddles: Array, k: int) -> Any:
    return _butterfly(at(z, k), at(z, len(z) - 1 - k), conjugate(at(twiddles, k)))


@kernel
def set_rate(work: Rate, rate: Array, row: int) -> None:
    """G = −i k F(flux) − F(σ u) + F(f) + gain · v, all seen through the turn, at the stage."""
    stage, twiddles, z, half = work.stage, work.twiddles, work.packed, len(work.packed) - 1
    if len(work.turn):
        turn = work.turn[row]
        for k in range(work.modes):
            put(stage, k, at(stage, k) * at(turn, k))
    for k in range(half):
        put(z, k, _butterfly(at(stage, k), at(stage, half - k), at(twiddles, k)))
    transform(z, work.roots, work.plan, False)
    absorbed, sponge, slope = work.absorbed, work.sponge, work.slope
    for j in range(len(sponge)):
        put(absorbed, j, parts(at(z, j), sponge[j]))
    flux = work.flux[row if len(work.flux) > 1 else 0]
    square, cube = at(flux, 0), at(flux, 1)
    for j in range(half):
        u = at(z, j)
        put(z, j, parts(parts(u, u), square + parts(cube, u)))
    transform(z, work.roots, work.plan, True)
    for k in range(work.modes):  # the mode 0 comes out wrong, and has the slope zero
        put(rate, k, times_i(parts(_unpacked(z, twiddles, k), complex(slope * k, slope * k))))
    if len(sponge):
        transform(absorbed, work.roots, work.plan, True)
        put(absorbed, half, at(absorbed, 0))
        for k in range(work.modes):
            put(rate, k, at(rate, k) + _unpacked(absorbed, twiddles, k))
    if len(work.source):
        source = work.source[row if len(work.source) > 1 else 0]
        for k in range(work.modes):
            put(rate, k, at(rate, k) + at(source, k))
    if len(work.gain):
        gain = work.gain[row if len(work.gain) > 1 else 0]
        for k in range(work.modes):
            put(rate, k, at(rate, k) + at(gain, k) * at(stage, k))
    if len(work.turn):
        turn = work.turn[row]
        for k in range(work.modes):
            put(rate, k, at(rate, k) * conjugate(at(turn, k)))


@formula
def size(mode: complex) -> float:
    return mode.real * mode.real + mode.imag * mode.imag


@formula
def sound(limits: Limits, v: Array, power: float) -> bool:
    """Whether the run may go on from v, whose Σ |v|² is `power`. Sets the verdict."""
    steepness, weights = 0.0, limits.steepness
    for k in range(len(weights)):
        steepness = accumulate(steepness, weights[k] * size(at(v, k)))
    limits.verdict[0] = DIVERGED if not power < limits.power else BROKEN if steepness > 0 else DONE
    return bool(limits.verdict[0] == DONE)
