"""The constant and the ramp."""

import numpy as np
from pydantic import Field

from kdvrun.options import Array
from kdvrun.solutions.base import Solution


class Constant(Solution):
    """A level surface."""

    name = "constant"
    formula = "(9) u = A"

    A: float = Field(description="the level")

    def value(self, t: Array, x: Array) -> Array:
        return np.full_like(x, self.A)

    def least_period(self) -> float:
        return 0.0


class Ramp(Solution):
    """A straight line, whose slope changes as 1/(t − t0)."""

    name = "ramp"
    formula = "(10) u = (x − x0)/(t − t0)"
    singular_at_origin = True

    t0: float = Field(0.0, description="when it is singular")
    x0: float = Field(0.0, description="where it is zero")

    def value(self, t: Array, x: Array) -> Array:
        return (x - self.x0) / (t - self.t0)

    def origin(self) -> float:
        return self.t0
