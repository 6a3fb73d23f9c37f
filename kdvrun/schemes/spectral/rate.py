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


@formula
def _set_flux(z: Array, flux: Array, length: int) -> None:
    """Replace u at the nodes by its flux, by Horner's rule. The usual, cubic one is written out."""
    if length == 2:
        square, cube = at(flux, 0), at(flux, 1)
        for j in range(len(z) - 1):
            u = at(z, j)
            put(z, j, partwise(partwise(u, u), square + partwise(cube, u)))
    else:
        for j in range(len(z) - 1):
            u, total = at(z, j), at(flux, length - 1)
            for index in range(length - 2, -1, -1):
                total = at(flux, index) + partwise(total, u)
            put(z, j, partwise(partwise(u, u), total))


@formula
def compliance_at(work: Rate, k: int) -> float:
    """1/M for the mode k."""
    return float(work.compliance[k]) if len(work.compliance) else 1.0


@kernel
def set_rate(work: Rate, rate: Array, row: int) -> None:
    """Set `rate` to G = (−i k F(flux) − F((σ + γ) u) + F(f))/M + gain · v at `work.stage`.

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
    if len(work.loss):
        loss = work.loss[_row(work.loss, row)]
        for j in range(half):
            put(absorbed, j, partwise(at(z, j), at(loss, j) + sponge[j]))
    else:
        for j in range(len(sponge)):
            put(absorbed, j, partwise(at(z, j), sponge[j]))
    _set_flux(z, work.flux[_row(work.flux, row)], work.flux_length)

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
    for k in range(len(work.compliance)):
        put(rate, k, partwise(at(rate, k), complex(work.compliance[k], work.compliance[k])))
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
