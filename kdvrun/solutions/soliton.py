"""The single soliton."""

import math

import numpy as np
from pydantic import Field

from kdvrun.options import Array
from kdvrun.solutions.base import Solution


def sech(y: Array) -> Array:
    """1/cosh y, without overflow."""
    decay = np.exp(-np.abs(y))
    return 2 * decay / (1 + decay * decay)


class Soliton(Solution):
    name = "soliton"
    formula = "(21) u = 3v sech²(√v (x − v t)/2)"

    v: float = Field(gt=0, description="the speed; or give `height`, in your own units")

    def value(self, t: Array, x: Array) -> Array:
        return 3 * self.v * sech(math.sqrt(self.v) * (x - self.v * t) / 2) ** 2

    def crests(self, t: Array) -> tuple[Array, Array]:
        return self.v * t, self.v * t
