"""Cnoidal waves."""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from kdvrun.options import Array
from kdvrun.solutions.base import Solution


def _shape(a: float, b: float) -> tuple[float, float, float]:
    """m, ω and K of (18)."""
    from scipy.special import ellipk

    m = (a - b) / (2 * a + b)
    return m, math.sqrt((2 * a + b) / 12), float(ellipk(m))


class Cnoidal(Solution):
    name = "cnoidal"
    formula = "(19) u = (a + v) cn²(ω (x − v t) | m), m = (a + v)/(2a − v), ω² = (2a − v)/12"

    a: float = Field(gt=0)
    v: float = Field(description="−a < v < a/2")

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if not -self.a < self.v < self.a / 2:
            raise ValueError(f"cnoidal needs −a < v < a/2: choose v in ({-self.a}, {self.a / 2})")
        return self

    def value(self, t: Array, x: Array) -> Array:
        from scipy.special import ellipj

        m, omega, quarter = _shape(self.a, -self.v)
        y = omega * (x - self.v * t)
        y = y - 2 * quarter * np.round(y / (2 * quarter))  # ellipj loses digits far from 0
        return (self.a + self.v) * ellipj(y, m)[1] ** 2

    def period(self) -> float:
        _, omega, quarter = _shape(self.a, -self.v)
        return 2 * quarter / omega
