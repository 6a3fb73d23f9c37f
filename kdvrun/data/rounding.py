"""Detecting and undoing the rounding of numbers that were printed to a file."""

import math

import numpy as np

from kdvrun.options import Array

ROUND_OFF = 1e-13
"""Relative differences below this may come from arithmetic in double precision alone."""
FLOAT_ERROR = 1e-15
"""The relative error of a number that took only a few operations to compute."""

_SINGLE_ROUND_OFF = 2.0**-22  # twice the machine epsilon of single precision
_SINGLE_LARGEST = 1e38  # a little more overflows single precision
_INSPECTED = 1000  # about this many values of a long array are inspected
_NEGLIGIBLE = 1e-200  # smaller values are left out like zeros, to stay clear of underflow
_MOST_PRINTED_DIGITS = 12  # values with more are taken to have their full precision
_DIGIT_TOLERANCE = 1e-14  # the relative round-off of shifting a value's decimal point
_DOUBLE_DIGITS = 17  # enough to write any double exactly
_PI_DIGITS = 2  # what the factor π counts as, so that a plain decimal is preferred


def last_digit_unit(values: Array) -> float:
    """The unit of the last digit to which the largest values seem to have been rounded."""
    sizes = np.abs(values[:: max(1, len(values) // _INSPECTED)])
    sizes = sizes[sizes > _NEGLIGIBLE]
    if not sizes.size:
        return 0.0
    decades = 10.0 ** np.floor(np.log10(sizes))
    for decimals in range(_MOST_PRINTED_DIGITS):
        scaled = sizes / decades * 10.0**decimals
        if (np.abs(scaled - np.rint(scaled)) <= _DIGIT_TOLERANCE * scaled).all():
            return float(decades.max() / 10.0**decimals)
    if sizes.max() < _SINGLE_LARGEST and (sizes.astype(np.float32) == sizes).all():
        return float(sizes.max() * _SINGLE_ROUND_OFF)
    return float(sizes.max() * ROUND_OFF)


def simplest(value: float, slack: float) -> tuple[int, float]:
    """The shortest decimal, or decimal multiple of π, within `slack` of a value.

    Returns its count of significant digits, and the number itself.
    """
    if abs(value) <= slack:
        return 0, 0.0
    for digits in range(1, _DOUBLE_DIGITS):
        candidates = [_rounded(value, digits)]
        if digits > _PI_DIGITS:
            candidates.append(math.pi * _rounded(value / math.pi, digits - _PI_DIGITS))
        for candidate in candidates:
            if abs(candidate - value) <= slack:
                return digits, candidate
    return _DOUBLE_DIGITS, value


def _rounded(value: float, digits: int) -> float:
    """A value rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


# Nodes count as even if they are off by no more than a unit of their last digit (with a margin for
# round-off), and also by no more than a small part of their spacing.
_UNIT_MARGIN = 1.01
_LARGEST_DEVIATION = 0.1  # of the spacing
# Nodes that look exactly even may still all be off by half a unit. That is allowed for unless the
# unit is mere round-off, or so coarse that the nodes are round numbers such as 0.1, 0.2, 0.3.
_FINEST_UNIT = 1e-12  # of the length
_COARSEST_UNIT = 0.01  # of the spacing


def even_node_error(x: Array) -> float | None:
    """How far rounding may have moved increasing nodes from even ones; None if they are uneven."""
    float_error = FLOAT_ERROR * float(np.abs(x).max())
    summed_error = len(x) * float_error / 10  # of nodes that were made by adding up the spacing
    deviation = float(np.abs(x - np.linspace(x[0], x[-1], len(x))).max())
    unit = last_digit_unit(x)
    step = (x[-1] - x[0]) / (len(x) - 1)
    if deviation > min(_UNIT_MARGIN * unit, _LARGEST_DEVIATION * step) + summed_error:
        return None
    if _FINEST_UNIT * step * len(x) < unit < _COARSEST_UNIT * step:
        deviation = max(deviation, unit / 2)
    return deviation + float_error
