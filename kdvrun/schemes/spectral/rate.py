"""G, the part of the equation that is not integrated exactly, for one stage or for lanes of them.

u is real, so its 2 H values are transformed as H complex ones. That takes half the time of the
library's real transform.
"""

from typing import Any

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel
from kdvrun.schemes.spectral.lanes import at, conjugate, partwise, put, times_i
from kdvrun.schemes.spectral.transform import transform
from kdvrun.schemes.spectral.workspace import BROKEN, DIVERGED, DONE, Limits, Rate


@formula
def _butterfly(mode: Any, mirror: Any, twiddle: complex) -> Any:
    """From the modes k and H − k of u to the mode k of its packed form, or back."""
    return mode + conjugate(mirror) + (mode - conjugate(mirror)) * twiddle


@formula
def unpacked(z: Array, twiddles: Array, k: int) -> Any:
    """The mode k of a real function, from the transform z of its packed form."""
    return _butterfly(at(z, k), at(z, len(z) - 1 - k), conjugate(at(twiddles, k)))


@formula
def _row(table: Array, row: int) -> int:
    """The row to read in a table, which may have just one for all stages."""
    return row if len(table) > 1 else 0


@kernel
def set_rate(work: Rate, rate: Array, row: int) -> None:
    """Set `rate` to G = −i k F(flux) − F(σ u) + F(f) + gain · v at `work.stage`.

    `row` is that of the tables. Where L varies, the stage is rotated first, and G is rotated back.
    """
    stage, twiddles, z = work.stage, work.twiddles, work.packed
    half = len(z) - 1
    if len(work.rotation):
        rotation = work.rotation[row]
        for k in range(work.modes):
            put(stage, k, at(stage, k) * at(rotation, k))

    # From the modes to u at the nodes.
    for k in range(half):
        put(z, k, _butterfly(at(stage, k), at(stage, half - k), at(twiddles, k)))
    transform(z, work.plan, False)

    # The products at the nodes.
    absorbed, sponge, slope = work.absorbed, work.sponge, work.slope
    for j in range(len(sponge)):
        put(absorbed, j, partwise(at(z, j), sponge[j]))
    flux = work.flux[_row(work.flux, row)]
    square, cube = at(flux, 0), at(flux, 1)
    for j in range(half):
        u = at(z, j)
        put(z, j, partwise(partwise(u, u), square + partwise(cube, u)))

    # Back to the modes. The flux's mode 0 is unpacked wrongly, but is multiplied by k = 0.
    transform(z, work.plan, True)
    for k in range(work.modes):
        put(rate, k, times_i(partwise(unpacked(z, twiddles, k), complex(slope * k, slope * k))))
    if len(sponge):
        transform(absorbed, work.plan, True)
        put(absorbed, half, at(absorbed, 0))
        for k in range(work.modes):
            put(rate, k, at(rate, k) + unpacked(absorbed, twiddles, k))

    # The terms that need no transform.
    if len(work.source):
        source = work.source[_row(work.source, row)]
        for k in range(work.modes):
            put(rate, k, at(rate, k) + at(source, k))
    if len(work.gain):
        gain = work.gain[_row(work.gain, row)]
        for k in range(work.modes):
            put(rate, k, at(rate, k) + at(gain, k) * at(stage, k))
    if len(work.rotation):
        rotation = work.rotation[row]
        for k in range(work.modes):
            put(rate, k, at(rate, k) * conjugate(at(rotation, k)))


@formula
def abs_squared(mode: complex) -> float:
    return mode.real * mode.real + mode.imag * mode.imag


@formula
def within_limits(limits: Limits, v: Array, power: float) -> bool:
    """Whether the run may go on from v, whose Σ |v|² is `power`. Sets `limits.status`."""
    weights = limits.steepness
    steepness = 0.0
    for k in range(len(weights)):
        steepness = accumulate(steepness, weights[k] * abs_squared(at(v, k)))
    if not power < limits.power:  # which a NaN is not
        limits.status[0] = DIVERGED
    elif steepness > 0:
        limits.status[0] = BROKEN
    else:
        limits.status[0] = DONE
    return bool(limits.status[0] == DONE)
