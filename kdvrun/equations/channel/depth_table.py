"""A mode's coefficients as smooth functions of the bed's depth, from a few solved problems."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from kdvrun.equations.channel.modes import Coefficients, Mode, ModeProblem
from kdvrun.options import Array

_DEGREE = 16  # of the Chebyshev series in log h, on each piece of the range
_ORDERS = np.arange(_DEGREE + 1)
_NODES = -np.cos(np.pi * _ORDERS / _DEGREE)  # Lobatto's, so that neighbouring pieces meet
_TO_SERIES = np.linalg.inv(np.cos(np.outer(np.arccos(_NODES), _ORDERS)))
_MOST_PIECES = 24
_NARROWEST = 1e-4  # in log h: a piece that still fails holds a jump, as where z* changes interface


class _Piece(NamedTuple):
    low: float
    high: float
    """Its ends, in log h."""
    series: Array
    """By order and coefficient."""
    error: float
    """The size of the last two orders, relative to the coefficients' scales."""
    mode_error: float

    @classmethod
    def between(cls, low: float, high: float, solve: Callable[[float], Mode]) -> Self:
        depths = np.exp(low + (high - low) * (_NODES + 1) / 2).tolist()
        modes = [solve(depth) for depth in depths]
        values = [mode.coefficients for mode in modes]
        series = _TO_SERIES @ np.array(values)
        scales = np.min([one.scales(h) for one, h in zip(values, depths, strict=True)], axis=0)
        error = float((np.abs(series[-2:]) / scales).max())
        return cls(low, high, series, error, max(mode.error for mode in modes))


@dataclass(frozen=True, eq=False)
class DepthTable:
    """The `Coefficients` for every depth in a range, as Chebyshev series on pieces of it."""

    edges: Array
    """Of the pieces, in log h."""
    series: Array
    """By piece, order and coefficient."""
    error: float
    """The estimated relative error of the coefficients."""

    @classmethod
    def of(cls, problem: ModeProblem, shallowest: float, deepest: float) -> Self:
        """Halve the worst piece until all are within the tolerance. Raises `NoSuchMode`."""
        if shallowest == deepest:
            mode = problem.solve(deepest)
            series = np.outer(_ORDERS == 0, mode.coefficients)
            return cls(math.log(deepest) + np.array([0, 1]), series[None], mode.error)
        profile = problem.stratification
        kinks = profile.interfaces[profile.interfaces > shallowest]
        edges = np.log([shallowest, *kinks[kinks < deepest], deepest])
        pieces = [_Piece.between(*ends, problem.solve) for ends in pairwise(edges)]

        def error_of(piece: _Piece) -> float:
            return piece.error if piece.high - piece.low > _NARROWEST else 0.0

        while len(pieces) < _MOST_PIECES:
            index, worst = max(enumerate(pieces), key=lambda pair: error_of(pair[1]))
            if error_of(worst) <= max(profile.tolerance, worst.mode_error):
                break
            halves = pairwise([worst.low, (worst.low + worst.high) / 2, worst.high])
            pieces[index : index + 1] = [_Piece.between(*ends, problem.solve) for ends in halves]
        return cls(
            edges=np.array([*(piece.low for piece in pieces), pieces[-1].high]),
            series=np.array([piece.series for piece in pieces]),
            error=max(max(error_of(piece), piece.mode_error) for piece in pieces),
        )

    def _locate(self, depth: Any) -> tuple[Array, Array, Array]:
        """The series of each depth's piece, its angle θ there, and d(cos θ)/dh."""
        log_depth = np.log(depth)
        piece = np.searchsorted(self.edges[1:-1], log_depth)
        low, half = self.edges[piece], (self.edges[piece + 1] - self.edges[piece]) / 2
        angle = np.arccos(np.clip((log_depth - low) / half - 1, -1, 1))
        return self.series[piece], angle, 1 / (half * depth)

    def at(self, depth: Any) -> Coefficients:
        """The coefficients, each as an array with the shape of the depths."""
        series, angle, _ = self._locate(depth)
        return _summed(np.cos(angle[..., None] * _ORDERS), series)

    def derivative_at(self, depth: Any) -> Coefficients:
        """Their derivatives in the depth."""
        series, angle, stretch = self._locate(depth)
        angle = angle.clip(1e-7, np.pi - 1e-7)[..., None]  # at the ends the ratio below is 0/0
        slopes = _ORDERS * np.sin(angle * _ORDERS) / np.sin(angle)
        return _summed(slopes * stretch[..., None], series)


def _summed(terms: Array, series: Array) -> Coefficients:
    return Coefficients(*np.einsum("...n,...nc->c...", terms, series))
