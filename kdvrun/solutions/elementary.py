"""The constant and the ramp."""

import numpy as np

from kdvrun.options import Array
from kdvrun.solutions.base import Solution


class Constant(Solution):
    name = "constant"
    formula = "(9) u = A"

    A: float

    def value(self, t: Array, x: Array) -> Array:
        return np.full_like(x, self.A)

    def period(self) -> float:
        return 0.0


class Ramp(Solution):
    name = "ramp"
    formula = "(10) u = (x − x0)/(t − t0)"
    singular_at_zero = True

    t0: float = 0.0
    x0: float = 0.0

    def value(self, t: Array, x: Array) -> Array:
        return (x - self.x0) / (t - self.t0)

    def origin(self) -> float:
        return self.t0
