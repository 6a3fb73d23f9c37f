"""The five stationary or travelling waves with poles, near which u ≈ −12/(x − x_pole)².

At rest each solves (17), 3u′² = −(u − a)(u − b)(u − c), whose roots add up to zero.
"""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from kdvrun.options import Array
from kdvrun.solutions.base import Moderate, Obstacle, Solution, first_periodic_pole, first_pole
from kdvrun.solutions.elliptic import jacobi, quarter_period


class _PoleEachPeriod(Solution):
    """A wave with a pole at every multiple of its period."""

    def least_period(self) -> float:
        raise NotImplementedError

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        return first_periodic_pole(self.least_period(), start, end)


class _OnePole(Solution):
    """A wave whose only pole is where its `phase` is zero."""

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        return first_pole([0.0], start, end)


class Snoidal(_PoleEachPeriod):
    """The unbounded solution where the cubic of (17) has three distinct real roots."""

    name = "snoidal"
    formula = (
        "(22) u = a − (a − c)/sn²(ω x | m), m = (2a + c)/(a − c), ω² = (a − c)/12; "
        "poles at multiples of 2K/ω"
    )

    a: Moderate = Field(gt=0, description="the largest root")
    c: Moderate = Field(description="the greatest u; −2a < c < −a/2")

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if not -2 * self.a < self.c < -self.a / 2:
            raise ValueError(
                f"snoidal needs −2a < c < −a/2: choose c in ({-2 * self.a}, {-self.a / 2})"
            )
        return self

    def _shape(self) -> tuple[float, float]:
        """1 − m and ω."""
        return -(self.a + 2 * self.c) / (self.a - self.c), math.sqrt((self.a - self.c) / 12)

    def value(self, t: Array, x: Array) -> Array:
        m1, omega = self._shape()
        return self.a - (self.a - self.c) / jacobi(omega * x, m1).sn ** 2

    def least_period(self) -> float:
        m1, omega = self._shape()
        return 2 * quarter_period(m1) / omega


class SingularSoliton(_OnePole):
    """The limit of `Snoidal` in which the two lower roots meet."""

    name = "singular_soliton"
    formula = "(23) u = −a/2 − (3a/2)/sinh²(√(a/8) x); a pole at x = 0"

    a: Moderate = Field(gt=0, description="far away u is −a/2")

    def value(self, t: Array, x: Array) -> Array:
        return -self.a / 2 - 1.5 * self.a / np.sinh(math.sqrt(self.a / 8) * x) ** 2


class Trigonometric(_PoleEachPeriod):
    """The limit of `Snoidal` in which the two upper roots meet."""

    name = "trigonometric"
    formula = "(24) u = a − 3a/sin²(√a x/2); poles at multiples of 2π/√a"

    a: Moderate = Field(gt=0, description="the greatest u is −2a")

    def value(self, t: Array, x: Array) -> Array:
        return self.a - 3 * self.a / np.sin(math.sqrt(self.a) * x / 2) ** 2

    def least_period(self) -> float:
        return 2 * math.pi / math.sqrt(self.a)


class Algebraic(_OnePole):
    """The solution for a triple root of (17), boosted to the speed v."""

    name = "algebraic"
    formula = "(25), (26) u = v − 12/(x − v t)²; a pole at x = v t"

    v: Moderate = Field(0.0, description="the speed")

    def value(self, t: Array, x: Array) -> Array:
        return self.v - 12 / self.phase(t, x) ** 2

    def phase(self, t: Array, x: Array) -> Array:
        return x - self.v * t


class ComplexRoots(_PoleEachPeriod):
    """The solution where the cubic of (17) has only one real root."""

    name = "complex_roots"
    formula = (
        "(27) u = a − A (1 + cn(ω x | m))/(1 − cn(ω x | m)), A² = 9a²/4 + q², "
        "m = 1/2 + 3a/(4A), ω² = A/3; poles at multiples of 4K/ω"
    )

    a: Moderate = Field(description="the real root, and the greatest u")
    q: Moderate = Field(gt=0, description="the other roots are −a/2 ± iq")

    def _shape(self) -> tuple[float, float, float]:
        """A, 1 − m and ω."""
        size = math.hypot(1.5 * self.a, self.q)
        # The smaller of m and 1 − m, in a form in which nothing cancels.
        smaller = self.q**2 / (size * (2 * size + 3 * abs(self.a)))
        m1 = smaller if self.a > 0 else 1 - smaller
        return size, m1, math.sqrt(size / 3)

    def value(self, t: Array, x: Array) -> Array:
        size, m1, omega = self._shape()
        sn, cn, dn = jacobi(omega * x / 2, m1)  # at half the argument, 1 − cn cannot cancel
        return self.a - size * (cn / (sn * dn)) ** 2

    def least_period(self) -> float:
        _, m1, omega = self._shape()
        return 4 * quarter_period(m1) / omega
