"""An exact solution in the user's own equation, on the line or in a periodic box."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from kdvrun.equations.equation import Equation
from kdvrun.equations.group import Transform, Wave
from kdvrun.errors import InputError
from kdvrun.options import Array
from kdvrun.solutions.base import Solution
from kdvrun.solutions.extended import OfEquation

_TAIL_SAMPLES = 513


class Tails(NamedTuple):
    """How a periodic box cuts a localised wave. All are heights above the background."""

    cut: float
    """The height of the two tails, where they meet across the ends of the box."""
    lower: float
    """The height of the lower of the two outermost crests."""
    higher: float
    """The height of the higher one."""


@dataclass(frozen=True)
class ExactWave:
    """An exact solution of the user's equation, which can be called with t and x.

    It is u(t, x) = size · V(pace · t, x − c t), where V is the transformed member of a family.
    """

    solution: Solution
    transform: Transform
    equation: Equation
    size: float
    """The factor on values: b/a for a solution of plain KdV, and otherwise 1."""
    pace: float
    """The factor on time: b for a solution of plain KdV, and otherwise 1."""

    def __call__(self, t: Any, x: Any) -> Array:
        try:
            t, x = np.broadcast_arrays(np.asarray(t, float), np.asarray(x, float))
        except (TypeError, ValueError):
            raise InputError(
                "t and x must be real numbers, or arrays of them whose shapes broadcast together"
            ) from None
        with np.errstate(all="ignore"):
            own_t, own_x = self.pull_point(t, x)
            return self._push_value(self.solution.value(np.asarray(own_t), np.asarray(own_x)))

    def pull_point(self, t: Any, x: Any) -> tuple[Any, Any]:
        """The family's own coordinates of the user's point (t, x)."""
        return self.transform.pull_point(self.pace * t, x - self.equation.value("advection") * t)

    def push_point(self, t: Any, x: Any) -> tuple[Any, Any]:
        """The user's coordinates of the family's point (t, x)."""
        t, x = self.transform.push_point(t, x)
        t = t / self.pace
        return t, x + self.equation.value("advection") * t

    def _push_value(self, value: Any) -> Any:
        """The user's u for a value of the family."""
        return self.size * self.transform.push_value(value)

    @property
    def period(self) -> float | None:
        """The least period in x: 0 if every length is one, None if there is none."""
        period = self.solution.least_period()
        return None if period is None else period * abs(self.transform.stretch)

    @property
    def speed(self) -> float | None:
        """The speed of a `travelling_wave`, and None for any other family."""
        return self.solution.speed()

    def for_box(self, length: float | None) -> "ExactWave":
        """The wave that suits a box of that length, or with None the whole line."""
        return replace(self, solution=self.solution.for_box(length))

    @property
    def background(self) -> float:
        """The level that a localised wave decays to."""
        return float(self._push_value(self.solution.background()))

    def crests(self, t: Any) -> tuple[Array, Array] | None:
        """The outermost crests of a localised wave at the times t; None for other waves."""
        own_time = np.asarray(self.pull_point(np.asarray(t, float), 0.0)[0])
        crests = self.solution.crests(own_time)
        if crests is None:
            return None
        first, last = (self.push_point(own_time, crest)[1] for crest in crests)
        return np.minimum(first, last), np.maximum(first, last)

    def periodic(self, length: float) -> Wave:
        """The wave in a periodic box: what leaves by one end comes back at the other.

        Of the images of a localised wave, each point takes the one that stands highest there.
        """

        def wave(t: Any, x: Array) -> Array:
            crests = self.crests(t)
            if crests is None:
                return self(t, x)
            first, last = crests
            nearest = np.round((x - (first + last) / 2) / length)  # in laps of the box
            images = np.array([self(t, x - (nearest + lap) * length) for lap in (0, -1, 1)])
            highest = np.abs(images - self.background).argmax(axis=0)
            return np.take_along_axis(images, highest[None], axis=0)[0]

        return wave

    def tails(self, t: float, length: float) -> Tails:
        """Where a periodic box joins the tails of a localised wave, at the time t."""
        crests = self.crests(t)
        assert crests is not None
        first, last = float(crests[0]), float(crests[1])
        gap = length - (last - first)  # from the last crest, across the ends, to the first
        outward = max(gap, 0.0) * np.linspace(0, 1, _TAIL_SAMPLES)
        heights = np.abs(self(t, np.array([first - outward, last + outward])) - self.background)
        # Envelopes, from the far end of each tail to its crest, as a breather's tails oscillate.
        left, right = np.maximum.accumulate(heights[:, ::-1], axis=1)
        cut = float(np.maximum(left, right[::-1]).min())
        at_crests = float(left[-1]), float(right[-1])
        return Tails(cut, lower=min(at_crests), higher=max(at_crests))


def exact_wave(solution: Solution, transform: Transform, equation: Equation) -> ExactWave:
    """A member of a family, transformed, as a solution of the user's equation.

    One of plain KdV is scaled to the user's a and b. The others are given the coefficients.
    """
    if not isinstance(solution, OfEquation):
        a, b = equation.value("nonlinearity"), equation.value("dispersion")
        return ExactWave(solution, transform, equation, size=b / a, pace=b)
    if transform.dilation or transform.boost:
        raise InputError(
            f"{solution.name} takes only t0 and x0 in `transform`, as a scaling or a boost would "
            "change its equation; remove the others"
        )
    if transform.reflect:
        raise InputError(f"{solution.name} takes no `reflect`; use `sign` where it has one")
    return ExactWave(solution.for_equation(equation), transform, equation, size=1.0, pace=1.0)
