"""The single soliton."""

import math

import numpy as np
from pydantic import Field

from kdvrun.expressions.functions import sech
from kdvrun.options import Array
from kdvrun.solutions.base import Moderate, Solution


def _profile(v: float, x: Array) -> Array:
    """(21) at t = 0."""
    return 3 * v * sech(math.sqrt(v) * x / 2) ** 2


class SolitonStationary(Solution):
    """A soliton that the level around it holds at rest."""

    name = "soliton_stationary"
    formula = "(20) u = −a/2 + (3a/2) sech²(√(a/8) x)"

    a: Moderate = Field(gt=0, description="the crest")

    def value(self, t: Array, x: Array) -> Array:
        return self.background() + _profile(self.a / 2, x)

    def crests(self, t: Array) -> tuple[Array, Array]:
        return np.zeros_like(t), np.zeros_like(t)

    def background(self) -> float:
        return -self.a / 2


class Soliton(Solution):
    """A soliton that travels over the level zero."""

    name = "soliton"
    formula = "(21) u = 3v sech²(√v (x − v t)/2)"

    v: Moderate = Field(gt=0, description="the speed; or give `height`, in your own units")

    def value(self, t: Array, x: Array) -> Array:
        return _profile(self.v, x - self.v * t)

    def crests(self, t: Array) -> tuple[Array, Array]:
        return self.v * t, self.v * t
