"""The symmetry group of u_t + u u_x + b u_xxx = 0."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

from pydantic import Field

from kdvrun.options import Array, Options

Wave: TypeAlias = Callable[[Any, Array], Array]
"""u(t, x), where t is a number or an array that broadcasts against x."""


class Transform(Options):
    """A group element: the reflection (t, x) → (−t, −x) if asked for, and then (5).

    With d = `dilation` and v = `boost`, it turns a solution U into
    e^(−2d) U(e^(−3d) (t − t0), e^(−d) (x − x0 − v (t − t0))) + v.
    Coordinates and values may be numbers or arrays.
    """

    dilation: float = Field(default=0.0, ge=-50, le=50)
    boost: float = 0.0
    t0: float = 0.0
    x0: float = 0.0
    reflect: bool = False

    @property
    def stretch(self) -> float:
        """The factor on lengths; times take its cube. Negative for a reflection."""
        return math.exp(self.dilation) * (-1.0 if self.reflect else 1.0)

    def push_point(self, t: Any, x: Any) -> tuple[Any, Any]:
        """Where the point (t, x) goes."""
        elapsed = self.stretch**3 * t
        return elapsed + self.t0, self.stretch * x + self.x0 + self.boost * elapsed

    def pull_point(self, t: Any, x: Any) -> tuple[Any, Any]:
        """Where the point (t, x) came from."""
        elapsed = t - self.t0
        return elapsed / self.stretch**3, (x - self.x0 - self.boost * elapsed) / self.stretch

    def push_value(self, u: Any) -> Any:
        """What a value of u becomes."""
        return u / self.stretch**2 + self.boost

    def pull_value(self, u: Any) -> Any:
        """What a value of u was."""
        return (u - self.boost) * self.stretch**2

    def apply(self, wave: Wave) -> Wave:
        """The transformed solution."""
        return lambda t, x: self.push_value(wave(*self.pull_point(t, x)))


def galilean_boost(speed: float, time: float) -> Transform:
    """The boost whose frame coincides with the resting one at `time`."""
    return Transform(boost=speed, x0=-speed * time)
