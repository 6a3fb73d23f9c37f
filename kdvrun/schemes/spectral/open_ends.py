"""The whole line, seen through a window that is the start of a larger periodic box.

After the window come a gap, a layer and another gap, which leads round to the window's left end.
The layer adds −σ (u − u_b), where u_b goes from the right level back to the left one, and a force
that makes u_b a solution. The gaps are wide enough that no soliton gets to it.
"""

import math
from collections.abc import Callable

import numpy as np

from kdvrun.equations.equation import Equation
from kdvrun.equations.scales import Scales
from kdvrun.errors import InputError
from kdvrun.options import Array
from kdvrun.schemes.base import Problem

_GAP, _LAYER = 4.0, 20.0  # in lengths over which the equation smears a long wave
_LEAST_CELLS = 48  # of the layer, which must hold u_b to round-off
_MOST_NODES = 30_000_000
_RAMP, _SPONGE = 1 / 10, 1 / 8  # widths, as shares of the layer


class OpenEnds:
    def __init__(self, problem: Problem, margin: float, size: Callable[[float], int]) -> None:
        """`size` rounds a number of nodes up to one that is quick to transform."""
        x, h = problem.uniform_mesh(), problem.spacing
        scales = Scales(problem.dynamics, x, problem.initial(x), problem.t0, problem.t1)
        unit = margin * max(scales.spread, problem.length / 100)
        left, right = (_GAP * unit + math.sqrt(margin) * reach for reach in scales.reach())
        least = max(_LAYER * unit, _LEAST_CELLS * h)
        self.nodes = size((problem.length + left + right + least) / h)
        if self.nodes > _MOST_NODES:
            raise InputError(
                f"open ends would need {self.nodes:.2g} points to hold the waves that leave; "
                "shorten the run, or use fewer domain.points"
            )
        self.start, self.length = problem.start, self.nodes * h
        self.width = self.length - problem.length - left - right
        self.centre = problem.start + problem.length + right + self.width / 2
        self.levels = problem.initial(self.centre - np.array([self.length, 0.0]))

    def _across(self, count: int) -> tuple[Array, Array]:
        """So many even nodes, and their distances from the layer's centre, in its widths."""
        x = self.start + self.length / count * np.arange(count)
        return x, (x - self.centre) / self.width

    def sponge(self, count: int) -> Array:
        """σ over its peak."""
        across = self._across(count)[1]
        return np.exp(
            -((np.minimum(abs(across), self.length / self.width - abs(across)) / _SPONGE) ** 2)
        )

    def share(self) -> Array:
        """Of the left side in each node's value: 0 before the layer and 1 after it."""
        across = self._across(self.nodes)[1] / _RAMP
        share, inside = 1.0 * (across > 0), abs(across) < 6
        share[inside] = [math.erfc(-value) / 2 for value in across[inside]]
        return share

    def extended(self, function: Callable[[Array], Array]) -> Array:
        """A function on the line, on the nodes of the box."""
        x, share = self._across(self.nodes)[0], self.share()
        return (1 - share) * function(x) + share * function(x - self.length)

    def upkeep(self, equation: Equation, peak: float) -> Callable[[Array, Array], Array]:
        """The modes of the layer's force at the times t, when the levels have faded by a factor."""
        (left, right), across = self.levels, self._across(self.nodes)[1] / _RAMP
        ramp = right + (left - right) * self.share()
        slope = (left - right) * np.exp(-(across**2)) / (math.sqrt(math.pi) * _RAMP * self.width)
        fields = [
            peak * self.sponge(self.nodes) * ramp,
            slope,
            2 * ramp * slope,
            3 * ramp**2 * slope,
        ]
        pull, step, square, cube = np.fft.rfft(fields, norm="forward")[:, : (self.nodes + 1) // 2]
        k = 2 * np.pi / self.length * np.arange(len(step))
        k[0] = 1e-9 * k[1]  # L/k has a limit there

        def force(t: Array, fade: Array) -> Array:
            symbol, flux = equation.symbol(k, t), equation.flux(t)
            linear = 1j * (symbol - symbol[..., :1].real) / k * step
            return fade * (pull + linear + fade * (flux[0] * square + fade * flux[1] * cube))

        return force
