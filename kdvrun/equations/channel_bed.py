"""The still depth along a channel."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.expressions.parser import evaluate
from kdvrun.options import Array

_SAMPLES = 4097
_MOST_KINKS = 200


class Bed:
    """The depth is smooth between its `corners`, which increase."""

    corners: Array

    def depth(self, x: Any) -> Array:
        raise NotImplementedError

    def slope(self, x: Any) -> Array:
        raise NotImplementedError

    def identity(self) -> str:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class StraightBed(Bed):
    """Even slopes between the corners, and level beyond them."""

    corners: Array
    depths: Array

    @classmethod
    def through(cls, x: Array, depths: Array) -> "StraightBed":
        """Without the points at which it does not bend, since each would cost a step."""
        bends = np.abs(np.diff(cls(x, depths)._slopes)) * np.ptp(x) > 1e-11 * depths.max()
        bends[0] |= not bends.any()
        return cls(x[bends], depths[bends])

    @cached_property
    def _slopes(self) -> Array:
        return np.r_[0.0, np.diff(self.depths) / np.diff(self.corners), 0.0]

    def depth(self, x: Any) -> Array:
        return np.interp(x, self.corners, self.depths)

    def slope(self, x: Any) -> Array:
        return self._slopes[np.searchsorted(self.corners, x)]

    def identity(self) -> str:
        return hashlib.sha256(self.corners.tobytes() + self.depths.tobytes()).hexdigest()


@dataclass(frozen=True, eq=False)
class FormulaBed(Bed):
    """An expression in x. Its first and last corner are the ends of the channel."""

    corners: Array
    expression: str

    @classmethod
    def between(cls, low: float, high: float, expression: str) -> "FormulaBed":
        """With a corner at each kink, which shows as a lone peak of the fourth differences."""
        bed, x = cls(np.array([low, high]), expression), np.linspace(low, high, _SAMPLES)
        depths, corners = bed.depth(x), [low, high]
        bends, rounding = np.abs(np.diff(depths, 4)), 1e-13 * np.abs(depths).max()
        around = np.lib.stride_tricks.sliding_window_view(np.pad(bends, 5), 11)
        lone = (around.argmax(axis=1) == 5) & (bends > 5 * around[:, [0, -1]].max(axis=1))
        for place in x[2:-2][lone & (bends > 1e3 * rounding)][:_MOST_KINKS]:
            for gap in (x[1] - x[0]) / 8.0 ** np.arange(1, 9):
                near = np.clip(place + gap * np.arange(-26, 27), low, high)
                if (closer := np.abs(np.diff(bed.depth(near), 4))).max() > rounding:
                    place = near[2 + closer.argmax()]
            corners.append(place)
        return cls(np.unique(corners), expression)

    def depth(self, x: Any) -> Array:
        inside = np.clip(x, self.corners[0], self.corners[-1])
        return evaluate(self.expression, {"x": inside}) + np.zeros(np.shape(x))

    def slope(self, x: Any) -> Array:
        """By a central difference that crosses no corner."""
        piece = np.searchsorted(self.corners[1:-1], x)
        low, high = self.corners[piece], self.corners[piece + 1]
        left, right = (np.clip(x + way * (high - low), low, high) for way in (-3e-7, 3e-7))
        return (self.depth(right) - self.depth(left)) / np.maximum(right - left, 1e-300)

    def identity(self) -> str:
        return self.expression
