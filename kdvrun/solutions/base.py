"""The base class of the families of exact solutions of U_t + U U_x + U_xxx = 0."""

import math
from collections.abc import Iterable
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator

from kdvrun.equations.equation import Equation
from kdvrun.options import Array, Options


def _check_size(value: float) -> float:
    if value != 0 and not 1e-50 <= abs(value) <= 1e50:
        raise ValueError(f"must be between 1e-50 and 1e50 in size, not {value:g}; use other units")
    return value


Moderate = Annotated[float, AfterValidator(_check_size)]
"""A parameter whose powers neither overflow nor vanish."""


class Obstacle(NamedTuple):
    """A value of a family's `phase` that a run cannot cross."""

    z: float
    pole: bool = True
    """True at a pole, and False where the solution can no longer be computed to full accuracy."""


class Solution(Options):
    """A family of exact solutions. Its fields are its parameters."""

    name: ClassVar[str]
    formula: ClassVar[str]

    singular_at_origin: ClassVar[bool] = False
    """Whether the solution fails to exist at the time `origin()`."""

    terms: ClassVar[tuple[str, ...]] = ("nonlinearity", "dispersion", "advection")
    """The terms that an equation may have, if the family is to solve it."""

    @classmethod
    def unmet_need(cls, equation: Equation) -> str:
        """What the family needs and the equation lacks, to follow "needs". Empty if nothing."""
        if equation.plain:
            return ""
        return "a nonlinearity and a dispersion that are not zero"

    def value(self, t: Array, x: Array) -> Array:
        """U at points given as arrays of one shape. Never raises: a pole gives inf or NaN."""
        raise NotImplementedError

    def for_box(self, length: float | None) -> Self:
        """The member that suits a box of that length, or with None the whole line."""
        return self

    def speed(self) -> float | None:
        """The speed in the user's equation, for a wave whose speed had to be found."""
        return None

    def least_period(self) -> float | None:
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
        """Whether a run must be checked for obstacles. It must if the family defines any."""
        return type(self).obstacle is not Solution.obstacle

    def phase(self, t: Array, x: Array) -> Array:
        """A coordinate z, linear in x, in which the poles stand still."""
        return np.asarray(x)

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        """The first obstacle on the way from z = start to z = end, both included."""
        return None


def first_pole(poles: Iterable[float], start: float, end: float) -> Obstacle | None:
    """The first of these poles on the way from z = start to z = end, both included."""
    on_the_way = [z for z in poles if min(start, end) <= z <= max(start, end)]
    if not on_the_way:
        return None
    return Obstacle(min(on_the_way) if start <= end else max(on_the_way))


def first_periodic_pole(period: float, start: float, end: float) -> Obstacle | None:
    """`first_pole`, for poles at all multiples of a period."""
    below = math.floor(start / period)
    return first_pole((below * period, (below + 1) * period), start, end)
