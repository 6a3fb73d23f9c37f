"""The self-similar solutions that Airy functions give.

The ladder from one α to the next loses digits wherever a lower rung has a pole, and at every
rung where Ai is small. So it is climbed in decimal arithmetic, once for each stretch of z, and
the result starts a `Transcendent` that serves that stretch.
"""

import math
from decimal import Decimal
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from kdvrun.options import Array
from kdvrun.solutions.base import Obstacle
from kdvrun.solutions.painleve import SelfSimilar, similarity_jet
from kdvrun.solutions.transcendent import (
    DIGITS,
    REACH,
    SECOND,
    Jet,
    Transcendent,
    decimal,
    precision,
)

MAX_RUNGS = 20
_STRETCH = 2
_DECADES = 0.41  # Bi/Ai is 10 to the power of this times |z|^(3/2)


class Airy(SelfSimilar):
    name = "airy"
    formula = (
        "(15) with α = −1/2 − n: n rungs below P = φ′/φ, φ = c1 Ai(ξ) + c2 Bi(ξ), "
        "ξ = −2^(−1/3) z, z = x/(3t)^(1/3); poles for large z; t ≠ 0"
    )

    n: int = Field(0, ge=0, le=MAX_RUNGS)
    c1: float = Field(1.0, description="only the ratio c1 : c2 matters")
    c2: float = 0.0

    @model_validator(mode="after")
    def _not_both_zero(self) -> Self:
        if not (self.c1 or self.c2):
            raise ValueError("c1 and c2 are both zero; make one of them 1")
        return self

    def _around(self, stretch: int) -> Transcendent:
        return _transcendent(self.n, self.c1, self.c2, stretch)

    def profile(self, z: Array) -> Array:
        z = np.asarray(z)
        y, stretches = np.full(z.shape, np.nan), np.rint(z / _STRETCH)
        known = np.abs(z) <= REACH
        for stretch in np.unique(stretches[known]):
            inside = known & (stretches == stretch)
            y[inside] = self._around(int(stretch))(z[inside])
        return y

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        if abs(start) > REACH:
            return Obstacle(math.copysign(REACH, start), pole=False)
        last, sign = min(max(end, -REACH), REACH), 1 if start <= end else -1
        for stretch in range(round(start / _STRETCH), round(last / _STRETCH) + sign, sign):
            ends = np.clip([start, last], (stretch - 0.5) * _STRETCH, (stretch + 0.5) * _STRETCH)
            if found := self._around(stretch).obstacle(*ends.tolist()):
                return found
        return None if last == end else Obstacle(last, pole=False)


def _power_series(z: Decimal, power: int, digits: int) -> tuple[Decimal, Decimal]:
    """The solution of φ″ = −z φ/2 that begins as z^power, and its derivative."""
    term, cube = z**power, z**3
    value, slope, largest = term, power * term, abs(term)
    while abs(term) > largest.scaleb(-digits):
        power += 3
        term = -term * cube / (2 * power * (power - 1))
        value, slope, largest = value + term, slope + power * term, max(largest, abs(term))
    return value, slope / z


def _climb(n: int, c1: float, c2: float, z: Decimal) -> Jet:
    digits = DIGITS + 6 * n + math.ceil(_DECADES * abs(float(z)) ** 1.5)
    with precision(digits):
        far = Decimal(-math.ceil((digits / _DECADES) ** (2 / 3)) - 1)  # where Ai has vanished
        ai_slope = -_power_series(far, 0, digits)[0] / _power_series(far, 1, digits)[0]
        ai, bi = decimal(c1), Decimal(3).sqrt() * decimal(c2)
        even, odd = _power_series(z, 0, digits), _power_series(z, 1, digits)
        phi, slope = ((ai + bi) * even[k] + (ai - bi) * ai_slope * odd[k] for k in (0, 1))
        alpha, p = Decimal("-0.5"), slope / phi
        w = -z / 2 - 2 * p * p
        for _ in range(n):
            p = -p + (2 * alpha - 1) / (2 * w - z)
            w, alpha = -w - 2 * p * p, alpha - 1
        return similarity_jet(alpha, z, p, w)


@lru_cache(1024)
def _transcendent(n: int, c1: float, c2: float, stretch: int) -> Transcendent:
    """It starts near the middle of the stretch, but not on a pole."""
    for offset in (1, 3, -1, 5, -3):
        z = stretch * _STRETCH + offset / 32
        jet = _climb(n, c1, c2, Decimal(z))
        if abs(float(jet[0])) < 2000:
            break
    return Transcendent(SECOND, z, jet)
