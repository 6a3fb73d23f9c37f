"""The general solutions of the two reductions to Painlevé equations."""

from decimal import Decimal
from functools import lru_cache

import numpy as np
from pydantic import Field

from kdvrun.options import Array
from kdvrun.solutions.base import Obstacle, Solution
from kdvrun.solutions.tau_series import FIRST, SECOND, Jet, decimal, precision
from kdvrun.solutions.transcendent import Transcendent

_LARGEST = 1e6  # the limit on the size of the data


class _GivenAtAPoint(Solution):
    """A family that is fixed by the value and the slope of a Painlevé function P at one point."""

    z0: float = Field(0.0, ge=-_LARGEST, le=_LARGEST, description="where P and P′ are given")
    P0: float = Field(0.0, ge=-_LARGEST, le=_LARGEST, description="P(z0)")
    dP0: float = Field(0.0, ge=-_LARGEST, le=_LARGEST, description="P′(z0)")


class Painleve1(_GivenAtAPoint):
    """An accelerating wave whose shape is a solution of Painlevé's first equation."""

    name = "painleve1"
    formula = (
        "(11) u = t − 12^(3/5) P(z), z = 12^(−1/5) (x − t²/2) + δ, P″ = 6P² + z; "
        "poles are those of P"
    )

    delta: float = Field(0.0, description="δ")

    def value(self, t: Array, x: Array) -> Array:
        y = _first(self.z0, self.P0, self.dP0)
        return t + 12**0.6 * y(self.phase(t, x))

    def phase(self, t: Array, x: Array) -> Array:
        return 12**-0.2 * (x - t**2 / 2) + self.delta

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        return _first(self.z0, self.P0, self.dP0).obstacle(start, end)


@lru_cache(64)
def _first(z0: float, value: float, slope: float) -> Transcendent:
    """y = −P, for the solution P of (11) that has this value and slope at z0."""
    with precision():
        p = decimal(value)
        jet = -p, -decimal(slope), -6 * p * p - Decimal(z0)
        return Transcendent(FIRST, z0, jet)


class SelfSimilar(Solution):
    """A solution that keeps its shape as it spreads.

    It is (15): u = 6 W(z)/s², where W = P′ − P² = 2y, z = x/s and s is the real cube root of 3t.
    """

    singular_at_origin = True

    def profile(self, z: Array) -> Array:
        """The shape y(z) = W/2."""
        raise NotImplementedError

    def value(self, t: Array, x: Array) -> Array:
        return 12 * self.profile(self.phase(t, x)) / np.cbrt(3 * t) ** 2

    def origin(self) -> float:
        return 0.0

    def phase(self, t: Array, x: Array) -> Array:
        return x / np.cbrt(3 * t)


def similarity_jet(alpha: Decimal, z: Decimal, p: Decimal, w: Decimal) -> Jet:
    """y = W/2 and its first two derivatives at z, from P and W there, by (14)."""
    dw = alpha + (z - 2 * w) * p
    d2w = (1 - 2 * dw) * p + (z - 2 * w) * (w + p * p)
    return w / 2, dw / 2, d2w / 2


class Painleve2(_GivenAtAPoint, SelfSimilar):
    """The self-similar solution from any solution of Painlevé's second equation."""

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
    """y = (P′ − P²)/2, for the solution P of (14) that has this value and slope at z0."""
    with precision():
        p = decimal(value)
        w = decimal(slope) - p * p
        jet = similarity_jet(decimal(alpha), Decimal(z0), p, w)
        return Transcendent(SECOND, z0, jet)
