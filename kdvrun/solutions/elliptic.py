"""Jacobi's elliptic functions, from the complementary parameter m1 = 1 − m.

SciPy's `ellipj` takes m, whose rounding moves the period of a wave that is nearly a soliton.
The descending Landen transformation (DLMF 22.7.1 to 22.7.3) needs only m1, and in the form
used here nothing cancels.
"""

import math

import numpy as np

from kdvrun.options import Array


def _moduli(m1: float) -> list[tuple[float, float]]:
    """Each modulus k of the descent, with 1 − k."""
    complement, moduli = math.sqrt(m1), list[tuple[float, float]]()
    while not moduli or moduli[-1][0] > 1e-9:
        moduli.append(((1 - complement) / (1 + complement), 2 * complement / (1 + complement)))
        complement = 2 * math.sqrt(complement) / (1 + complement)
    return moduli


def quarter_period(m1: float) -> float:
    """K, for 0 < m1 ≤ 1."""
    return math.pi / 2 * math.prod(1 + k for k, _ in _moduli(m1))


def jacobi(y: Array, m1: float) -> tuple[Array, Array, Array]:
    """sn, cn and dn."""
    angle = y * (math.pi / 2 / quarter_period(m1))
    sn, cn, dn = np.sin(angle), np.cos(angle), np.ones_like(angle)
    for k, rest in reversed(_moduli(m1)):
        below = 1 + k * sn**2
        # Of the two forms of 1 − k sn², each keeps its digits where the other loses them.
        above = np.where(sn**2 < 0.5, 1 - k * sn**2, rest + k * cn**2)
        sn, cn, dn = (1 + k) * sn / below, cn * dn / below, above / below
        cn = np.where(sn**2 < 0.5, np.copysign(np.sqrt(np.abs(1 - sn**2)), cn), cn)
    return sn, cn, dn
