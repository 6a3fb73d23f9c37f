"""What a family of exact solutions of U_t + U U_x + U_xxx = 0 has to say about itself."""

from typing import ClassVar

import numpy as np

from kdvrun.options import Array, Options


class Solution(Options):
    """A family of exact solutions. Its fields are its parameters."""

    name: ClassVar[str]
    formula: ClassVar[str]

    singular_at_zero: ClassVar[bool] = False
    """The solution does not exist at the time `origin()`."""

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

    def phase(self, t: Array, x: Array) -> Array:
        """A coordinate z, monotonic in x, in which the poles stand still."""
        return np.asarray(x)

    def poles(self, low: float, high: float) -> list[float]:
        """The poles with low ≤ z ≤ high. Of many, the lowest and the highest suffice."""
        return []
