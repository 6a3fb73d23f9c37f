"""Undoing the rounding of numbers that were printed to a file."""

import math

import numpy as np

from kdvrun.options import Array

_FINEST = 1e-13


def quantum(values: Array) -> float:
    """The unit of the last digit to which the largest values seem to have been rounded."""
    sizes = np.abs(values[:: max(1, len(values) // 1000)])
    sizes = sizes[sizes > 1e-200]
    if not sizes.size:
        return 0.0
    decades = 10.0 ** np.floor(np.log10(sizes))
    for digits in range(12):
        scaled = sizes / decades * 10.0**digits
        if (np.abs(scaled - np.rint(scaled)) <= 1e-14 * scaled).all():
            return float(decades.max() / 10.0**digits)
    single = sizes.max() < 1e38 and (sizes.astype(np.float32) == sizes).all()
    return float(sizes.max() * (2.0**-22 if single else _FINEST))


def simplest(value: float, slack: float) -> tuple[int, float]:
    """The shortest decimal or decimal multiple of π within `slack`, after its count of digits."""
    if abs(value) <= slack:
        return 0, 0.0
    for digits in range(1, 17):
        for unit, kept in ((1.0, digits), (math.pi, digits - 2)):
            if kept > 0:
                candidate = unit * float(f"{value / unit:.{kept}g}")
                if abs(candidate - value) <= slack:
                    return digits, candidate
    return 17, value


def even_spacing(x: Array) -> float | None:
    """How far rounding may have moved increasing nodes from even ones; None if they are uneven."""
    floor = 1e-15 * float(np.abs(x).max())
    off = float(np.abs(x - np.linspace(x[0], x[-1], len(x))).max())
    unit, step = quantum(x), (x[-1] - x[0]) / (len(x) - 1)
    if off > min(1.01 * unit, 0.1 * step) + len(x) * floor / 10:
        return None
    return max(off, unit / 2 if 1e-12 * step * len(x) < unit < 0.01 * step else 0.0) + floor
