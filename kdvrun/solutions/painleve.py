"""The general solutions of the two reductions to Painlevé equations."""

from decimal import Decimal
from functools import lru_cache

import numpy as np
from pydantic import Field

from kdvrun.options import Array
from kdvrun.solutions.base import Obstacle, Solution
from kdvrun.solutions.transcendent import FIRST, SECOND, Jet, Transcendent, decimal, precision

_LARGEST = 1e6


class _GivenAtAPoint(Solution):
    z0: float = Field(0.0, ge=-_LARGEST, le=_LARGEST, description="where P and P′ are given")
    P0: float = Field(0.0, ge=-_LARGEST, le=_LARGEST, description="P(z0)")
    dP0: float = Field(0.0, ge=-_LARGEST, le=_LARGEST, description="P′(z0)")


class Painleve1(_GivenAtAPoint):
    name = "painleve1"
    formula = (
        "(11) u = t − 12^(3/5) P(z), z = 12^(−1/5) (x − t²/2) + δ, P″ = 6P² + z; "
        "poles are those of P"
    )

    delta: float = Field(0.0, description="δ")

    def value(self, t: Array, x: Array) -> Array:
        return t + 12**0.6 * _first(self.z0, self.P0, self.dP0)(self.phase(t, x))

    def phase(self, t: Array, x: Array) -> Array:
        return 12**-0.2 * (x - t**2 / 2) + self.delta

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        return _first(self.z0, self.P0, self.dP0).obstacle(start, end)


@lru_cache(64)
def _first(z0: float, value: float, slope: float) -> Transcendent:
    with precision():
        p = decimal(value)
        return Transcendent(FIRST, z0, (-p, -decimal(slope), -6 * p * p - Decimal(z0)))


class SelfSimilar(Solution):
    """(15): u = 6 W(z)/s², where W = P′ − P² = 2y, z = x/s and s is the real cube root of 3t."""

    singular_at_origin = True

    def profile(self, z: Array) -> Array:
        """y(z)."""
        raise NotImplementedError

    def value(self, t: Array, x: Array) -> Array:
        return 12 * self.profile(self.phase(t, x)) / np.cbrt(3 * t) ** 2

    def origin(self) -> float:
        return 0.0

    def phase(self, t: Array, x: Array) -> Array:
        return x / np.cbrt(3 * t)


def similarity_jet(alpha: Decimal, z: Decimal, p: Decimal, w: Decimal) -> Jet:
    """From P and W at z, by (14)."""
    slope = alpha + (z - 2 * w) * p
    return w / 2, slope / 2, ((1 - 2 * slope) * p + (z - 2 * w) * (w + p * p)) / 2


class Painleve2(_GivenAtAPoint, SelfSimilar):
    name = "painleve2"
    formula = (
        "(14), (15) u = 6 (P′ − P²)/s² at z = x/s, s = (3t)^(1/3), P″ = 2P³ + z P + α; "
        "poles are those of P with residue +1; t ≠ 0"
    )

    alpha: float = Field(0.0, ge=-_LARGEST, le=_LARGEST, description="α")

    def profile(self, z: Array) -> Array:
        return _second(self.alpha, self.z0, self.P0, self.dP0)(z)

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        return _second(self.alpha, self.z0, self.P0, self.dP0).obstacle(start, end)


@lru_cache(64)
def _second(alpha: float, z0: float, value: float, slope: float) -> Transcendent:
    with precision():
        p = decimal(value)
        jet = similarity_jet(decimal(alpha), Decimal(z0), p, decimal(slope) - p * p)
        return Transcendent(SECOND, z0, jet)
