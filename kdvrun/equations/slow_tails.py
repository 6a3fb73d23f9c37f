"""Tails that fall only like a power of the distance, so that no box round a window holds them.

A part of L that goes as |k|^α, and is not smooth at k = 0, gives a pulse the tail 1/x^(1 + α) and a
front the tail 1/x^α. The error that open ends make then falls as that power of the box's length.
"""

import math

import numpy as np

from kdvrun.equations.scales import Scales
from kdvrun.options import Array

_LONG_WAVES = np.array([1, 2, 4]) / 256  # wavenumbers, over the window's, that show how L ends at 0
_SMOOTH = 1.9  # a speed or a loss that changes with a lower power of k is not smooth at 0
_ROUNDING = 1e-13  # of a speed or a loss: a smaller change between those wavenumbers is none
_FRONT = 1e-6  # of the range: far levels that differ by more make a front
_POWER_WITH_ROTATION = 2  # as seen under C = 1/k², whose longest waves are infinitely fast


def tail_power(scales: Scales) -> float:
    """The q of the tail 1/x^q that the wave grows; infinite if it falls faster than any power."""
    k = scales.k[0] * _LONG_WAVES
    symbol = np.atleast_2d(scales.equation.symbol(k, scales.t))
    alpha = min(_rough_power(symbol.real), 1 + _rough_power(symbol.imag / k))
    if alpha <= 0:
        return _POWER_WITH_ROTATION
    is_front = abs(scales.u[-1] - scales.u[0]) > _FRONT * np.ptp(scales.u)
    return alpha if is_front else 1 + alpha


def _rough_power(rows: Array) -> float:
    """The power of k by which values at the `_LONG_WAVES` change; infinite if they are smooth."""
    lower, upper = np.abs(np.diff(rows, axis=1)).max(axis=0)
    if min(lower, upper) <= _ROUNDING * np.abs(rows).max():
        return math.inf
    power = math.log2(upper / lower)
    return power if power < _SMOOTH else math.inf


def error_per_difference(power: float, ratio: float) -> float:
    """The error in the longer of two boxes, whose lengths have that ratio, over their difference.

    This is Richardson's estimate for a tail of that power, and at least 1.
    """
    return max(1 / (ratio**power - 1), 1.0)
