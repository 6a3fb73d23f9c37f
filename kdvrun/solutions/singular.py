"""The five stationary or travelling waves with poles, near which u ≈ −12/(x − x_pole)²."""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from kdvrun.options import Array
from kdvrun.solutions.base import Moderate, Obstacle, Solution, first_multiple, first_of
from kdvrun.solutions.elliptic import jacobi, quarter_period


class _PoleEachPeriod(Solution):
    def period(self) -> float:
        raise NotImplementedError

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        return first_multiple(self.period(), start, end)


class _OnePole(Solution):
    def obstacle(self, start: float, end: float) -> Obstacle | None:
        return first_of([0.0], start, end)


class Snoidal(_PoleEachPeriod):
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
        return self.a - (self.a - self.c) / jacobi(omega * x, m1)[0] ** 2

    def period(self) -> float:
        m1, omega = self._shape()
        return 2 * quarter_period(m1) / omega


class SingularSoliton(_OnePole):
    name = "singular_soliton"
    formula = "(23) u = −a/2 − (3a/2)/sinh²(√(a/8) x); a pole at x = 0"

    a: Moderate = Field(gt=0, description="far away u is −a/2")

    def value(self, t: Array, x: Array) -> Array:
        return -self.a / 2 - 1.5 * self.a / np.sinh(math.sqrt(self.a / 8) * x) ** 2


class Trigonometric(_PoleEachPeriod):
    name = "trigonometric"
    formula = "(24) u = a − 3a/sin²(√a x/2); poles at multiples of 2π/√a"

    a: Moderate = Field(gt=0, description="the greatest u is −2a")

    def value(self, t: Array, x: Array) -> Array:
        return self.a - 3 * self.a / np.sin(math.sqrt(self.a) * x / 2) ** 2

    def period(self) -> float:
        return 2 * math.pi / math.sqrt(self.a)


class Algebraic(_OnePole):
    name = "algebraic"
    formula = "(25), (26) u = v − 12/(x − v t)²; a pole at x = v t"

    v: Moderate = Field(0.0, description="the speed")

    def value(self, t: Array, x: Array) -> Array:
        return self.v - 12 / self.phase(t, x) ** 2

    def phase(self, t: Array, x: Array) -> Array:
        return x - self.v * t


class ComplexRoots(_PoleEachPeriod):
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
        lesser = self.q**2 / (size * (2 * size + 3 * abs(self.a)))  # of m and 1 − m
        return size, lesser if self.a > 0 else 1 - lesser, math.sqrt(size / 3)

    def value(self, t: Array, x: Array) -> Array:
        size, m1, omega = self._shape()
        sn, cn, dn = jacobi(omega * x / 2, m1)  # at half the argument, 1 − cn cannot cancel
        return self.a - size * (cn / (sn * dn)) ** 2

    def period(self) -> float:
        _, m1, omega = self._shape()
        return 4 * quarter_period(m1) / omega
