"""Jacobi's elliptic functions, from the complementary parameter m1 = 1 − m.

SciPy's `ellipj` takes m, whose rounding moves the period of a wave that is nearly a soliton.
The descending Landen transformation (DLMF 22.7.1 to 22.7.3) needs only m1, and in the form
used here nothing cancels.
"""

import math
from typing import NamedTuple

import numpy as np

from kdvrun.options import Array

_NEGLIGIBLE_MODULUS = 1e-9  # its square is below rounding, so that sn is sin and cn is cos


class Jacobi(NamedTuple):
    sn: Array
    cn: Array
    dn: Array


def _moduli(m1: float) -> list[tuple[float, float]]:
    """Each modulus k of the descent, with 1 − k."""
    moduli = []
    complement = math.sqrt(m1)  # k′
    while True:
        k = (1 - complement) / (1 + complement)
        moduli.append((k, 2 * complement / (1 + complement)))
        if not k > _NEGLIGIBLE_MODULUS:
            return moduli
        complement = 2 * math.sqrt(complement) / (1 + complement)


def quarter_period(m1: float) -> float:
    """The complete elliptic integral K, for 0 < m1 ≤ 1."""
    return math.pi / 2 * math.prod(1 + k for k, _ in _moduli(m1))


def jacobi(y: Array, m1: float) -> Jacobi:
    """sn, cn and dn at y, from sin and cos at the foot of the descent."""
    angle = y * (math.pi / 2 / quarter_period(m1))
    sn, cn, dn = np.sin(angle), np.cos(angle), np.ones_like(angle)
    for k, one_minus_k in reversed(_moduli(m1)):
        denominator = 1 + k * sn**2
        # Of the two forms of 1 − k sn², each keeps its digits where the other loses them.
        numerator = np.where(sn**2 < 0.5, 1 - k * sn**2, one_minus_k + k * cn**2)
        sn = (1 + k) * sn / denominator
        cn = cn * dn / denominator
        dn = numerator / denominator
        # Where sn is the smaller, cn is more accurate from sn² + cn² = 1.
        cn = np.where(sn**2 < 0.5, np.copysign(np.sqrt(np.abs(1 - sn**2)), cn), cn)
    return Jacobi(sn, cn, dn)
