"""Fourier transforms in place: of one row by pocketfft, and of eight at once in lanes.

No library transforms lanes, where every butterfly is a vector operation. The size is then 2^a 3^b,
and values in x are in digit-reversed order, which pointwise products do not mind.
"""

from typing import Any

from rocket_fft import c2c

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import formula, kernel
from kdvrun.schemes.spectral.lanes import at, conjugate, parts, put, times_i

_HALF = complex(0.5, 0.5)
_SINE = complex(0.75**0.5, 0.75**0.5)  # of a third of a turn


@formula
def _get(z: Array, index: int, roots: Array, turn: int, forward: bool) -> Any:
    return at(z, index) * conjugate(roots[turn]) if forward and turn else at(z, index)


@formula
def _set(z: Array, index: int, roots: Array, turn: int, forward: bool, value: Any) -> None:
    put(z, index, value * roots[turn] if turn and not forward else value)


@formula
def _pass(z: Array, roots: Array, span: int, radix: int, forward: bool) -> None:
    """Decimation in time, or else its inverse, on blocks of `span` entries."""
    size = len(roots)
    part, stride = span // radix, size // span
    for block in range(stride):
        for j in range(part):
            i, turn = block * span + j, j * stride
            a, b = at(z, i), _get(z, i + part, roots, turn, forward)
            if radix == 2:
                put(z, i, a + b)
                _set(z, i + part, roots, turn, forward, a - b)
                continue
            c = _get(z, i + 2 * part, roots, 2 * turn, forward)
            if radix == 3:
                even, odd = a - parts(b + c, _HALF), parts(c - b if forward else b - c, _SINE)
                put(z, i, a + (b + c))
            else:
                d = _get(z, i + 3 * part, roots, 3 * turn, forward)
                even, odd = a - c, d - b if forward else b - d
                put(z, i, (a + c) + (b + d))
                _set(z, i + 2 * part, roots, 2 * turn, forward, (a + c) - (b + d))
            last = radix - 1
            _set(z, i + part, roots, turn, forward, even + times_i(odd))
            _set(z, i + last * part, roots, last * turn, forward, even - times_i(odd))


@formula
def _passes(z: Array, roots: Array, radices: Array, forward: bool) -> None:
    span, count = 1 if forward else len(roots), len(radices)
    for index in range(count):
        radix = radices[count - 1 - index if forward else index]
        span = span * radix if forward else span
        if radix == 4:  # each call is compiled for its own radix
            _pass(z, roots, span, 4, forward)
        elif radix == 3:
            _pass(z, roots, span, 3, forward)
        else:
            _pass(z, roots, span, 2, forward)
        span = span if forward else span // radix


@kernel
def transform(z: Array, roots: Array, plan: Array, forward: bool) -> None:
    """All but the last entry. `plan` holds the radices; for pocketfft, the axis."""
    if z.ndim == 1:
        c2c(z[: len(z) - 1], z[: len(z) - 1], plan, forward, 1.0, 1)
    elif forward:
        _passes(z, roots, plan, True)
    else:
        _passes(z, roots, plan, False)
