"""The self-similar solutions that Airy functions give.

A Bäcklund transformation lowers the α of (14) by one; call each such step a rung. It loses digits
wherever an earlier rung has a pole, and at every rung where Ai is small. So the rungs are taken in
decimal arithmetic, once for each segment of the z axis, and the result starts a `Transcendent` that
serves that segment.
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
from kdvrun.solutions.tau_series import DIGITS, SECOND, Jet, decimal, precision
from kdvrun.solutions.transcendent import REACH, Transcendent

MAX_RUNGS = 20
_SEGMENT = 2  # the length in z of a segment; segment j has its middle at j times this
_DIGITS_PER_RUNG = 6  # extra digits, for what each rung loses
_DECADES = 0.41  # for z < 0, Bi/Ai is about 10 to the power of this times |z|^(3/2)

_STARTS = (1 / 32, 3 / 32, -1 / 32, 5 / 32, -3 / 32)  # from a segment's middle, tried in turn
_NEAR_POLE = 2000  # |y| ≈ 1/distance² is this large at about 0.02 from a pole


class Airy(SelfSimilar):
    """The self-similar solutions for α = −1/2 − n."""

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

    def _on_segment(self, segment: int) -> Transcendent:
        return _transcendent(self.n, self.c1, self.c2, segment)

    def profile(self, z: Array) -> Array:
        z = np.asarray(z)
        y = np.full(z.shape, np.nan)
        segments = np.rint(z / _SEGMENT)
        in_reach = np.abs(z) <= REACH
        for segment in np.unique(segments[in_reach]):
            inside = in_reach & (segments == segment)
            y[inside] = self._on_segment(int(segment))(z[inside])
        return y

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        if abs(start) > REACH:
            return Obstacle(math.copysign(REACH, start), pole=False)
        last = min(max(end, -REACH), REACH)
        direction = 1 if start <= end else -1
        first_segment, last_segment = round(start / _SEGMENT), round(last / _SEGMENT)
        for segment in range(first_segment, last_segment + direction, direction):
            low, high = (segment - 0.5) * _SEGMENT, (segment + 0.5) * _SEGMENT
            enter, leave = np.clip([start, last], low, high).tolist()
            if found := self._on_segment(segment).obstacle(enter, leave):
                return found
        return None if last == end else Obstacle(last, pole=False)


@lru_cache(1024)
def _transcendent(n: int, c1: float, c2: float, segment: int) -> Transcendent:
    """y on one segment. It starts near the middle, but not on a pole."""
    for offset in _STARTS:
        z = segment * _SEGMENT + offset
        jet = _jet(n, c1, c2, Decimal(z))
        if abs(float(jet[0])) < _NEAR_POLE:
            break
    return Transcendent(SECOND, z, jet)


def _jet(n: int, c1: float, c2: float, z: Decimal) -> Jet:
    """y, y′ and y″ at z, n rungs below α = −1/2."""
    lost_where_ai_is_small = math.ceil(_DECADES * abs(float(z)) ** 1.5)
    digits = DIGITS + _DIGITS_PER_RUNG * n + lost_where_ai_is_small
    with precision(digits):
        alpha = Decimal("-0.5")
        p = _log_derivative(c1, c2, z, digits)
        w = -z / 2 - 2 * p * p
        for _ in range(n):
            p = -p + (2 * alpha - 1) / (2 * w - z)
            w = -w - 2 * p * p
            alpha -= 1
        return similarity_jet(alpha, z, p, w)


def _log_derivative(c1: float, c2: float, z: Decimal, digits: int) -> Decimal:
    """φ′/φ, for φ = c1 Ai(ξ) + c2 Bi(ξ) and ξ = −2^(−1/3) z."""
    # The ratio of Ai's slope to its value at z = 0 is that which makes it vanish far to the left.
    far = Decimal(-math.ceil((digits / _DECADES) ** (2 / 3)) - 1)
    ai_slope = -_power_series(far, 0, digits)[0] / _power_series(far, 1, digits)[0]
    # At z = 0, Bi is √3 times Ai, and its slope is −√3 times Ai's.
    ai, bi = decimal(c1), Decimal(3).sqrt() * decimal(c2)
    value_at_0, slope_at_0 = ai + bi, (ai - bi) * ai_slope
    f, df = _power_series(z, 0, digits)
    g, dg = _power_series(z, 1, digits)
    return (value_at_0 * df + slope_at_0 * dg) / (value_at_0 * f + slope_at_0 * g)


def _power_series(z: Decimal, power: int, digits: int) -> tuple[Decimal, Decimal]:
    """The solution of φ″ = −z φ/2 that begins as z^power, and its derivative."""
    cube = z**3
    term = z**power
    value = term
    z_times_slope = power * term
    largest = abs(term)
    while abs(term) > largest.scaleb(-digits):
        power += 3
        term = -term * cube / (2 * power * (power - 1))
        value += term
        z_times_slope += power * term
        largest = max(largest, abs(term))
    return value, z_times_slope / z
