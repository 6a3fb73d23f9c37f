"""The flux as a polynomial in u, given by the list of its coefficients of u², u³, …"""

import math
from collections.abc import Sequence
from typing import Any


def flux_length(degree: int) -> int:
    """How many coefficients a flux of that degree has. Those of u² and u³ are always there."""
    return max(degree, 3) - 1


def flux_value(flux: Sequence[Any], u: Any) -> Any:
    """The flux itself, by Horner's rule."""
    total = flux[-1]
    for coefficient in reversed(flux[:-1]):
        total = coefficient + total * u
    return total * u * u


def flux_slope(flux: Sequence[Any], u: Any) -> Any:
    """Its derivative in u, which is the speed of the fluid."""
    total = (len(flux) + 1) * flux[-1]
    for power in range(len(flux), 1, -1):
        total = power * flux[power - 2] + total * u
    return total * u


def flux_about(flux: Sequence[Any], level: Any) -> list[Any]:
    """The coefficients of the same flux in powers of u − level, from the square on."""
    shifted = list(flux)
    for power, coefficient in enumerate(flux, start=2):
        for lower in range(2, power):
            part = math.comb(power, lower) * coefficient * level ** (power - lower)
            shifted[lower - 2] = shifted[lower - 2] + part
    return shifted
