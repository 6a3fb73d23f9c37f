"""The moving frame in which a case with a `boost` is solved."""

from dataclasses import dataclass
from typing import Self

from kdvrun.equations.equation import Equation
from kdvrun.equations.group import Transform, Wave, galilean_boost
from kdvrun.interpolation import Profile
from kdvrun.options import Array


@dataclass(frozen=True)
class Boost:
    """A Galilean boost in the user's units. With no arguments it is the resting frame."""

    speed: float = 0.0
    start: float = 0.0
    """The time at which the two frames coincide."""
    lift: float = 0.0
    """What the boost adds to u, which is its speed over the nonlinearity."""

    @classmethod
    def of(cls, equation: Equation, speed: float, start: float) -> Self:
        _, nonlinearity = equation.speed_map
        return cls(speed, start, speed / nonlinearity)

    @property
    def transform(self) -> Transform:
        """The group element that takes points from the resting frame to this one."""
        return galilean_boost(self.speed, self.start)

    def wave(self, at_rest: Wave) -> Wave:
        """A wave u(t, x) of the resting frame, as this frame sees it."""
        transform = self.transform
        return lambda t, x: at_rest(*transform.pull_point(t, x)) + self.lift

    def profile(self, at_rest: Profile, t: float) -> Profile:
        """A profile u(x) that the resting frame has at time t, as this frame sees it then."""
        wave = self.wave(lambda _, x: at_rest(x))
        return lambda x: wave(t, x)

    def samples(self, x: Array, u: Array, t: float) -> tuple[Array, Array]:
        """Places and values that the resting frame has at time t, as this frame sees them then."""
        _, moved = self.transform.push_point(t, x)
        return moved, u + self.lift
