"""Cnoidal waves."""

import math
from typing import Self

from pydantic import Field, model_validator

from kdvrun.options import Array
from kdvrun.solutions.base import Moderate, Solution
from kdvrun.solutions.elliptic import jacobi, quarter_period


def _shape(a: float, b: float) -> tuple[float, float]:
    """1 − m and ω of (18), for the crest a and the trough b."""
    return (a + 2 * b) / (2 * a + b), math.sqrt((2 * a + b) / 12)


def _above_trough(a: float, b: float, x: Array) -> Array:
    """u − b of (18)."""
    m1, omega = _shape(a, b)
    return (a - b) * jacobi(omega * x, m1).cn ** 2


def _period(a: float, b: float) -> float:
    m1, omega = _shape(a, b)
    return 2 * quarter_period(m1) / omega


class CnoidalStationary(Solution):
    """A periodic wave at rest."""

    name = "cnoidal_stationary"
    formula = "(18) u = b + (a − b) cn²(ω x | m), m = (a − b)/(2a + b), ω² = (2a + b)/12"

    a: Moderate = Field(gt=0, description="the crest")
    b: Moderate = Field(description="the trough; −a/2 < b < a")

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if not -self.a / 2 < self.b < self.a:
            raise ValueError(
                f"cnoidal_stationary needs −a/2 < b < a: choose b in ({-self.a / 2}, {self.a})"
            )
        return self

    def value(self, t: Array, x: Array) -> Array:
        return self.b + _above_trough(self.a, self.b, x)

    def least_period(self) -> float:
        return _period(self.a, self.b)


class Cnoidal(Solution):
    """A travelling periodic wave with its troughs at zero: (18), boosted by v = −b."""

    name = "cnoidal"
    formula = "(19) u = (a + v) cn²(ω (x − v t) | m), m = (a + v)/(2a − v), ω² = (2a − v)/12"

    a: Moderate = Field(gt=0, description="the height is a + v")
    v: Moderate = Field(description="the speed; −a < v < a/2")

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if not -self.a < self.v < self.a / 2:
            raise ValueError(f"cnoidal needs −a < v < a/2: choose v in ({-self.a}, {self.a / 2})")
        return self

    def value(self, t: Array, x: Array) -> Array:
        return _above_trough(self.a, -self.v, x - self.v * t)

    def least_period(self) -> float:
        return _period(self.a, -self.v)
