"""The still depth along a channel."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kdvrun.expressions.parser import evaluate, parse
from kdvrun.expressions.program import Program
from kdvrun.options import Array

_STRAIGHT = 1e-11  # a smaller change of slope, in units of depth over length, is rounding
_DIFFERENCE_STEP = 3e-7  # for the slope of a formula, as a share of the way between two corners

# The search for the kinks of a formula.
_SAMPLES = 4097
_MOST_KINKS = 200
_ROUNDING = 1e-13  # of a fourth difference, relative to the depth
_CLEAR_OF_ROUNDING = 1e3  # how many times that a peak must be
_NEIGHBOURS = 5  # a kink touches at most four fourth differences, so those this far off miss it
_PROMINENCE = 5  # how many times those a peak must be
_ZOOM, _ZOOMS = 8.0, 8
_ZOOM_REACH = 26  # samples on each side, which cover over three of the gaps before the zoom


class Bed:
    """The still depth as a function of x."""

    corners: Array
    """Places in increasing order, between which the depth is smooth."""

    def depth(self, x: Any) -> Array:
        raise NotImplementedError

    def slope(self, x: Any) -> Array:
        """The derivative of the depth in x."""
        raise NotImplementedError

    def identity(self) -> str:
        """A text that tells this bed from others, for deciding whether a result can be reused."""
        raise NotImplementedError

    def program(self) -> Program | None:
        """The depth as an expression in x, if it is given by one."""
        return None


@dataclass(frozen=True, eq=False)
class StraightBed(Bed):
    """A bed with even slopes between its corners, which is level beyond them."""

    corners: Array
    depths: Array

    @classmethod
    def through(cls, x: Array, depths: Array) -> "StraightBed":
        """The bed through these points. Only bends become corners, since each costs a step."""
        change_of_slope = np.abs(np.diff(cls(x, depths)._slopes))
        bends = change_of_slope * np.ptp(x) > _STRAIGHT * depths.max()
        if not bends.any():  # a level bed needs one point for its depth
            bends[0] = True
        return cls(x[bends], depths[bends])

    @cached_property
    def _slopes(self) -> Array:
        """The slope before each corner, and after the last."""
        return np.r_[0.0, np.diff(self.depths) / np.diff(self.corners), 0.0]

    def depth(self, x: Any) -> Array:
        return np.interp(x, self.corners, self.depths)

    def slope(self, x: Any) -> Array:
        return self._slopes[np.searchsorted(self.corners, x)]

    def identity(self) -> str:
        return hashlib.sha256(self.corners.tobytes() + self.depths.tobytes()).hexdigest()


@dataclass(frozen=True, eq=False)
class FormulaBed(Bed):
    """A bed given by an expression in x. Its first and last corner are the ends of the channel."""

    corners: Array
    expression: str

    @classmethod
    def between(cls, low: float, high: float, expression: str) -> "FormulaBed":
        """The bed from x = low to x = high, with a corner at each kink of the expression."""
        kinks = _kinks(cls(np.array([low, high]), expression), low, high)
        return cls(np.unique([low, high, *kinks]), expression)

    def depth(self, x: Any) -> Array:
        inside = np.clip(x, self.corners[0], self.corners[-1])
        return evaluate(self.expression, {"x": inside}) + np.zeros(np.shape(x))

    def slope(self, x: Any) -> Array:
        """The slope, by a central difference that crosses no corner."""
        piece = np.searchsorted(self.corners[1:-1], x)
        low, high = self.corners[piece], self.corners[piece + 1]
        step = _DIFFERENCE_STEP * (high - low)
        sides = np.array([x - step, x + step]).clip(low, high)
        left, right = sides
        width = np.maximum(right - left, 1e-300)  # beyond an end both points are that end
        on_left, on_right = self.depth(sides)
        return (on_right - on_left) / width

    def identity(self) -> str:
        return self.expression

    def program(self) -> Program:
        return parse(self.expression, ("x",))


def _kinks(bed: Bed, low: float, high: float) -> list[float]:
    """The places where the depth is not smooth. Each is a lone peak of the fourth differences."""
    x = np.linspace(low, high, _SAMPLES)
    depths = bed.depth(x)
    rounding = _ROUNDING * np.abs(depths).max()
    bends = np.abs(np.diff(depths, 4))  # centred on x[2:-2]
    around = sliding_window_view(np.pad(bends, _NEIGHBOURS), 2 * _NEIGHBOURS + 1)
    is_peak = around.argmax(axis=1) == _NEIGHBOURS
    is_lone = bends > _PROMINENCE * around[:, [0, -1]].max(axis=1)
    peaks = x[2:-2][is_peak & is_lone & (bends > _CLEAR_OF_ROUNDING * rounding)]

    kinks = []
    for place in peaks[:_MOST_KINKS]:
        for gap in (x[1] - x[0]) / _ZOOM ** np.arange(1, _ZOOMS + 1):  # zoom in on the peak
            near = np.clip(place + gap * np.arange(-_ZOOM_REACH, _ZOOM_REACH + 1), low, high)
            bends = np.abs(np.diff(bed.depth(near), 4))
            if bends.max() > rounding:
                place = near[2:-2][bends.argmax()]
        kinks.append(place)
    return kinks
