"""What a family of exact solutions of U_t + U U_x + U_xxx = 0 has to say about itself."""

import math
from collections.abc import Iterable
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import AfterValidator

from kdvrun.equations.equation import Equation
from kdvrun.options import Array, Options


def _moderate(value: float) -> float:
    if value and not 1e-50 <= abs(value) <= 1e50:
        raise ValueError(f"must be between 1e-50 and 1e50 in size, not {value:g}; use other units")
    return value


Moderate = Annotated[float, AfterValidator(_moderate)]
"""A parameter whose powers neither overflow nor vanish."""


class Obstacle(NamedTuple):
    """A value of a family's `phase` that a run cannot cross."""

    z: float
    pole: bool = True
    """Otherwise it is where the solution can no longer be computed to full accuracy."""


class Solution(Options):
    """A family of exact solutions. Its fields are its parameters."""

    name: ClassVar[str]
    formula: ClassVar[str]

    singular_at_origin: ClassVar[bool] = False
    """The solution does not exist at the time `origin()`."""

    terms: ClassVar[tuple[str, ...]] = ("nonlinearity", "dispersion", "advection")
    """Those of the equation that it solves, in the user's own coefficients."""

    @classmethod
    def refusal(cls, equation: Equation) -> str:
        """What it needs of the coefficients, if they do not have it."""
        return "" if equation.plain else "a nonlinearity and a dispersion that are not zero"

    def value(self, t: Array, x: Array) -> Array:
        """U at points given as arrays of one shape. Never raises: a pole gives inf or NaN."""
        raise NotImplementedError

    def period(self) -> float | None:
        """The least period in x: 0 if every length is one, None if there is none."""
        return None

    def crests(self, t: Array) -> tuple[Array, Array] | None:
        """For a smooth, localised wave: the first and the last crest at the times t, roughly."""
        return None

    def background(self) -> float:
        """The level that a localised wave decays to."""
        return 0.0

    def origin(self) -> float | None:
        """The time, if any, at which `phase` or the solution itself is singular."""
        return None

    def may_have_poles(self) -> bool:
        return type(self).obstacle is not Solution.obstacle

    def phase(self, t: Array, x: Array) -> Array:
        """A coordinate z, linear in x, in which the poles stand still."""
        return np.asarray(x)

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        """The first one on the way from z = start to z = end, both included."""
        return None


def first_of(poles: Iterable[float], start: float, end: float) -> Obstacle | None:
    """`Solution.obstacle` for a list of poles."""
    met = [z for z in poles if min(start, end) <= z <= max(start, end)]
    return Obstacle((min if start <= end else max)(met)) if met else None


def first_multiple(period: float, start: float, end: float) -> Obstacle | None:
    """`Solution.obstacle` for poles at all multiples of a period."""
    below = math.floor(start / period)
    return first_of((below * period, (below + 1) * period), start, end)
