"""What passes between the time loop and a scheme: bursts of steps, frames and breakdowns."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from kdvrun.options import Array

State: TypeAlias = dict[str, Any]
"""All that a scheme remembers between steps: arrays and numbers. Checkpoints hold exactly this."""


class Burst(NamedTuple):
    """Steps `first` to `first + count` of a run of equal steps `dt` that began at `t0`."""

    t0: float
    dt: float
    first: int
    count: int  # type: ignore[assignment]


class Breakdown(Exception):
    """A scheme cannot go on. It took `steps` good steps of the burst and failed near `place`."""

    def __init__(self, status: str, steps: int, place: float) -> None:
        super().__init__(status, steps, place)
        self.status = status
        self.steps = steps
        self.place = place


class Frames(NamedTuple):
    """The solution at some times, as arrays by frame and node."""

    x: Array
    u: Array
    weights: Array
    """The quadrature weights for integrals over the box."""
    slope: Array
    """u_x."""
    filtered: Any = None
    """Takes a function of k, and applies that Fourier multiplier to u. Only `spectral` has it."""

    def rows(self, index: Array) -> "Frames":
        """Some of these frames, by increasing index."""
        is_all = len(index) == len(self.u) and index[-1] - index[0] + 1 == len(index)
        if is_all:
            return self

        def filtered(multiplier: Any) -> Array:
            return self.filtered(multiplier)[index]

        return Frames(
            self.x[index], self.u[index], self.weights[index], self.slope[index], filtered
        )


Stepper: TypeAlias = Callable[[Burst], None]
"""Updates a state by a burst of steps, or raises `Breakdown`."""

Sampler: TypeAlias = Callable[[Burst, Array], Iterator[Frames]]
"""A stepper that also yields the frames at some increasing places in the burst.

A place is a time counted in steps, like `Burst.first`. It need not be a whole number.
"""
