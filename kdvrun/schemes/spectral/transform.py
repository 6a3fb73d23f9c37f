"""Fourier transforms in place: of eight rows at once in lanes, and of a single row.

No library transforms lanes, where every butterfly is a vector operation. The size is then 2^a 3^b,
and values in x are in digit-reversed order, which pointwise products do not mind. A single row is
dealt out to the lanes if its size allows, which is nearly twice as quick as pocketfft.
"""

from typing import Any

from rocket_fft import c2c

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import formula, kernel
from kdvrun.schemes.spectral.lanes import at, conjugate, eight_of, partwise, put, put_eight, times_i
from kdvrun.schemes.spectral.weights import LANES
from kdvrun.schemes.spectral.workspace import TransformPlan

_HALF = complex(0.5, 0.5)
_SINE = complex(0.75**0.5, 0.75**0.5)  # of a third of a turn


@formula
def _get(z: Array, index: int, roots: Array, root: int, forward: bool) -> Any:
    """Read an entry. A forward pass multiplies by its twiddle here, before the butterfly."""
    if forward and root != 0:
        return at(z, index) * conjugate(roots[root])
    return at(z, index)


@formula
def _set(z: Array, index: int, roots: Array, root: int, forward: bool, value: Any) -> None:
    """Write an entry. An inverse pass multiplies by its twiddle here, after the butterfly."""
    if root != 0 and not forward:
        value = value * roots[root]
    put(z, index, value)


@formula
def _pass(z: Array, roots: Array, span: int, radix: int, forward: bool) -> None:
    """One pass of decimation in time, or else its inverse, on blocks of `span` entries."""
    part = span // radix
    blocks = len(roots) // span
    for block in range(blocks):
        for j in range(part):
            i = block * span + j
            root = j * blocks
            a = at(z, i)
            b = _get(z, i + part, roots, root, forward)
            if radix == 2:
                put(z, i, a + b)
                _set(z, i + part, roots, root, forward, a - b)
                continue
            c = _get(z, i + 2 * part, roots, 2 * root, forward)
            if radix == 3:
                even = a - partwise(b + c, _HALF)
                odd = partwise(c - b if forward else b - c, _SINE)
                put(z, i, a + (b + c))
            else:
                d = _get(z, i + 3 * part, roots, 3 * root, forward)
                even = a - c
                odd = d - b if forward else b - d
                put(z, i, (a + c) + (b + d))
                _set(z, i + 2 * part, roots, 2 * root, forward, (a + c) - (b + d))
            last = radix - 1
            _set(z, i + part, roots, root, forward, even + times_i(odd))
            _set(z, i + last * part, roots, last * root, forward, even - times_i(odd))


@formula
def _pass_of_radix(z: Array, roots: Array, span: int, radix: int, forward: bool) -> None:
    """`_pass` with the radix as a constant, so that each radix gets a loop of its own."""
    if radix == 4:
        _pass(z, roots, span, 4, forward)
    elif radix == 3:
        _pass(z, roots, span, 3, forward)
    else:
        _pass(z, roots, span, 2, forward)


@kernel
def _transform_lanes(z: Array, plan: TransformPlan, forward: bool) -> None:
    roots, radices = plan.roots, plan.radices
    if forward:
        span = 1
        for index in range(len(radices) - 1, -1, -1):
            span *= radices[index]
            _pass_of_radix(z, roots, span, radices[index], True)
    else:
        span = len(roots)
        for index in range(len(radices)):
            _pass_of_radix(z, roots, span, radices[index], False)
            span //= radices[index]


@kernel
def _transform_dealt(z: Array, plan: TransformPlan, forward: bool) -> None:
    """Transform a row by Cooley and Tukey's rule, with its entry 8a + l in the lane l.

    The inverse transforms along a, multiplies by twiddles, and then transforms across the lanes.
    """
    rows, across = plan.rows, plan.across
    if forward:
        for a in range(len(rows)):
            total = conjugate(at(across, 0)) * z[LANES * a]
            for lane in range(1, LANES):
                total = total + conjugate(at(across, lane)) * z[LANES * a + lane]
            put(rows, a, total * conjugate(at(plan.twiddles, a)))
        _transform_lanes(rows, plan, True)
        for a in range(len(rows)):
            put_eight(z, a, at(rows, a))
    else:
        for a in range(len(rows)):
            put(rows, a, eight_of(z, a))
        _transform_lanes(rows, plan, False)
        for a in range(len(rows)):
            put(rows, a, at(rows, a) * at(plan.twiddles, a))
        for a in range(len(rows)):
            total = at(across, 0) * complex(rows[a, 0, 0], rows[a, 1, 0])
            for lane in range(1, LANES):
                total = total + at(across, lane) * complex(rows[a, 0, lane], rows[a, 1, lane])
            put_eight(z, a, total)


@kernel
def transform(z: Array, plan: TransformPlan, forward: bool) -> None:
    """Transform all of z but its last entry."""
    if z.ndim == 3:
        _transform_lanes(z, plan, forward)
    elif len(plan.rows):
        _transform_dealt(z, plan, forward)
    else:
        c2c(z[: len(z) - 1], z[: len(z) - 1], plan.axis, forward, 1.0, 1)
