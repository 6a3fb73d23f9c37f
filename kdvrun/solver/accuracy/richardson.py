"""Errors and refinements, extrapolated from the differences between runs."""

import math
from dataclasses import dataclass, field

_SAFETY = 1.5


@dataclass
class Axis:
    """The differences seen while refining in space or in time."""

    declared: float
    seen: dict[int, float] = field(default_factory=dict)

    def order(self) -> float | None:
        """As observed between the last two sizes."""
        if len(self.seen) < 2:
            return None
        (small, earlier), (large, later) = sorted(self.seen.items())[-2:]
        if not 0 < later < math.inf or not 0 < earlier < math.inf:
            return None
        return math.log(earlier / later) / math.log(large / small)

    def error(self, difference: float, ratio: float) -> float:
        """Richardson's estimate for the finer of two runs, at an order that errs low."""
        observed = self.order()
        order = min(self.declared, 4, 2 if observed is None else max(observed, 1))
        return _SAFETY * difference / (ratio**order - 1)

    def growth(self, excess: float, hopeful: bool) -> float:
        """The refinement that would divide the error by `excess`."""
        observed = None if hopeful else self.order()
        order = self.declared if observed is None else min(self.declared, max(observed, 0.5))
        return min(max(excess, 1.0), 1e30) ** (1 / order)
