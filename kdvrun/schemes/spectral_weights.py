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
    """The node c, and for each earlier stage j that is used its a_j1, a_j2, …"""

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
    # Whalen, Brio and Moloney, J. Comput. Phys. 280 (2015) 579. Their ψ_m is m! φ_m.
    5: (
        Stage(1 / 4, {0: (1 / 4,)}),
        Stage(1 / 4, {0: (1 / 4, -1 / 4), 1: (0, 1 / 4)}),
        Stage(1 / 2, {0: (1 / 2, -1), 2: (0, 1)}),
        Stage(3 / 4, {0: (3 / 4, -9 / 8), 1: (-3 / 8,), 2: (3 / 8,), 3: (0, 9 / 8)}),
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
                0: (1799 / 2700, -3479 / 1350, 21 / 5),
                2: (1097 / 1350, -467 / 675, -2 / 3),
                3: (-98 / 225, 796 / 225, -36 / 5),
                4: (-313 / 1350, 883 / 675, -2 / 5),
                5: (509 / 2700, -2129 / 1350, 61 / 15),
            },
        ),
    ),
}

_SERIES_BELOW = 1.5
_SERIES_TERMS = 20


def phi_functions(angle: Array, highest: int) -> Array:
    """e^z − 1, φ_1(z), … φ_highest(z) at z = i·angle, along a new first axis."""
    phi = np.empty((highest + 1, *angle.shape), complex)
    phi[0].real, phi[0].imag = -2 * np.sin(angle / 2) ** 2, np.sin(angle)
    small = np.abs(angle) < _SERIES_BELOW
    inverse = -1j / np.where(small, 1, angle)
    phi[1] = phi[0] * inverse
    for m in range(1, highest):
        phi[m + 1] = (phi[m] - 1 / math.factorial(m)) * inverse
    z, series = 1j * angle[small], 0j
    for m in range(highest + _SERIES_TERMS, 0, -1):  # the recurrence is stable downwards here
        series = series * z + 1 / math.factorial(m)
        if m <= highest:
            phi[m][small] = series
    return phi


def sources(method: tuple[Stage, ...]) -> list[int]:
    """What each weight multiplies: 0 for v, which opens a stage, or j + 1 for G_j."""
    return [j + 1 for stage in method for j in (-1, *stage.terms)]


def set_weights(weights: Array, method: tuple[Stage, ...], angle: Array, factor: Array) -> None:
    """Fill in the real and imaginary parts of each weight. Those of a G take `factor` too."""
    nodes = sorted({stage.node for stage in method})
    highest = max(len(a) for stage in method for a in stage.terms.values())
    table = np.zeros((len(weights), highest + 1, len(nodes)))
    row = 0
    for node, terms in method:
        for a in ((1,), *((0, *a) for a in terms.values())):
            table[row, : len(a), nodes.index(node)] = a
            row += 1
    for first in range(0, len(angle), 2048):
        part = slice(first, min(first + 2048, len(angle)))
        phi = phi_functions(np.outer(nodes, angle[part]), highest)
        phi[1:] *= factor[part]
        mixed = np.tensordot(table, phi.view(float), 2)
        weights[:, 0, part], weights[:, 1, part] = mixed[:, ::2], mixed[:, 1::2]
