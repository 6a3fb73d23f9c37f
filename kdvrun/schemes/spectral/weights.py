"""Exponential Runge–Kutta methods for v' = L v + G(v), where L is diagonal and imaginary.

With z = L Δt, and G_0 = G(v), a step takes the stages

    V_i = e^(c z) v + Δt Σ_j Σ_m a_jm φ_m(c z) G_j,      G_i = G(V_i),

and the last of them is the new v. Here φ_0 = exp and φ_(m+1)(z) = (φ_m(z) − 1/m!)/z.
"""

import math
from typing import NamedTuple

import numpy as np

from kdvrun.options import Array


class Stage(NamedTuple):
    """The node c, and for each earlier stage j that is used, from 0 on, its a_j1, a_j2, …"""

    node: float
    terms: dict[int, tuple[float, ...]]


METHODS = {
    # ETDRK4 in the form of Krogstad, J. Comput. Phys. 203 (2005) 72.
    4: (
        Stage(1 / 2, {0: (1 / 2,)}),
        Stage(1 / 2, {0: (1 / 2, -1), 1: (0, 1)}),
        Stage(1, {0: (1, -2), 2: (0, 2)}),
        Stage(1, {0: (1, -3, 4), 1: (0, 2, -4), 2: (0, 2, -4), 3: (0, -1, 4)}),
    ),
    # After Whalen, Brio and Moloney, J. Comput. Phys. 280 (2015) 579, in rkstiff's form. That has
    # order 5 for one equation but 4 for a system, where L and G' do not commute. Multiples of
    # φ_1 − 2 φ_2, added to the fourth stage and the last, meet the six conditions that it misses.
    5: (
        Stage(1 / 4, {0: (1 / 4,)}),
        Stage(1 / 4, {0: (1 / 4, -1 / 4), 1: (0, 1 / 4)}),
        Stage(1 / 2, {0: (1 / 2, -1), 2: (0, 1)}),
        Stage(
            3 / 4,
            {
                0: (71 / 96, -53 / 48),
                1: (-1 / 3, -1 / 12),
                2: (17 / 48, 1 / 24),
                3: (-1 / 96, 55 / 48),
            },
        ),
        Stage(
            1,
            {
                0: (-11 / 6, 59 / 21),
                1: (8 / 7,),
                2: (111 / 28, -87 / 14),
                3: (-12 / 7,),
                4: (-47 / 84, 143 / 42),
            },
        ),
        Stage(
            1,
            {
                0: (119 / 180, -77 / 30, 21 / 5),
                2: (5 / 6, -11 / 15, -2 / 3),
                3: (-7 / 15, 18 / 5, -36 / 5),
                4: (-19 / 90, 19 / 15, -2 / 5),
                5: (11 / 60, -47 / 30, 61 / 15),
            },
        ),
    ),
}

_SERIES_BELOW = 1.5
_SERIES_TERMS = 20
_CHUNK = 2048  # modes at a time, so that the intermediate arrays stay small


def phi_functions(angle: Array, highest: int) -> Array:
    """e^z − 1, φ_1(z), … φ_highest(z) at z = i·angle, along a new first axis."""
    phi = np.empty((highest + 1, *angle.shape), complex)
    phi[0].real, phi[0].imag = -2 * np.sin(angle / 2) ** 2, np.sin(angle)
    small = np.abs(angle) < _SERIES_BELOW
    inverse = -1j / np.where(small, 1, angle)
    phi[1] = phi[0] * inverse
    for m in range(1, highest):
        phi[m + 1] = (phi[m] - 1 / math.factorial(m)) * inverse
    z = 1j * angle[small]
    series = np.zeros_like(z)
    for m in range(highest + _SERIES_TERMS, 0, -1):  # the recurrence is stable downwards here
        series = series * z + 1 / math.factorial(m)
        if m <= highest:
            phi[m][small] = series
    return phi


def sources(method: tuple[Stage, ...]) -> list[tuple[int, ...]]:
    """For each stage, the j of each of its weights. The first, e^(c z) − 1, multiplies v."""
    return [(-1, *stage.terms) for stage in method]


def set_weights(weights: Array, method: tuple[Stage, ...], angle: Array, factor: Array) -> None:
    """Fill in the weights' real and imaginary parts at z = i·angle. Those of a G take `factor`."""
    nodes = sorted({stage.node for stage in method})
    highest = max(len(a) for stage in method for a in stage.terms.values())
    for first in range(0, len(angle), _CHUNK):
        part = slice(first, min(first + _CHUNK, len(angle)))
        phi = phi_functions(np.outer(nodes, angle[part]), highest)
        phi[1:] *= factor[part]
        split = np.stack((phi.real, phi.imag), axis=2)
        rows = iter(weights[:, :, part])
        for node, terms in method:
            at_node = split[:, nodes.index(node)]
            next(rows)[...] = at_node[0]
            for a in terms.values():
                np.einsum("m,mik->ik", a, at_node[1 : 1 + len(a)], out=next(rows))
