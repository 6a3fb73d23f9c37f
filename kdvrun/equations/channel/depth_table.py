"""A mode's coefficients as smooth functions of the bed's depth, from a few solved problems."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from kdvrun.equations.channel.modes import Coefficients, ModeProblem
from kdvrun.options import Array

_DEGREE = 16  # of the Chebyshev series in log h, on each piece of the range
_ORDERS = np.arange(_DEGREE + 1)
_NODES = -np.cos(np.pi * _ORDERS / _DEGREE)  # Lobatto's, so that neighbouring pieces meet
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
# Powers are quicker to sum, and lose little, since the high orders are small.
_TO_POWERS = np.linalg.solve(
    polynomial.polyvander(_NODES, _DEGREE), chebyshev.chebvander(_NODES, _DEGREE)
)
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
    def between(cls, low: float, high: float, problem: ModeProblem) -> Self:
        depths = np.exp(low + (high - low) * (_NODES + 1) / 2).tolist()
        modes = [problem.solve(depths[0])]
        for depth in depths[1:]:
            modes.append(problem.solve(depth, neighbour=modes[-1]))
        values = [mode.coefficients for mode in modes]
        series = _TO_SERIES @ np.array(values)
        scales = np.min([one.scales(h) for one, h in zip(values, depths, strict=True)], axis=0)
        error = float((np.abs(series[-2:]) / scales).max())
        return cls(low, high, series, error, max(mode.error for mode in modes))


@dataclass(frozen=True, eq=False)
class DepthTable:
    """The `Coefficients` for every depth in a range, as polynomials on pieces of it."""

    edges: Array
    """Of the pieces, in log h."""
    polynomials: Array
    """By piece, power and coefficient. Their variable runs from −1 to 1 over the piece."""
    error: float
    """The estimated relative error of the coefficients."""

    @classmethod
    def of(cls, problem: ModeProblem, shallowest: float, deepest: float) -> Self:
        """Halve the worst piece until all are within the tolerance. Raises `NoSuchMode`."""
        if shallowest == deepest:
            mode = problem.solve(deepest)
            constants = np.zeros((len(_ORDERS), len(mode.coefficients)))
            constants[0] = mode.coefficients  # a series with only its term of order 0
            return cls(math.log(deepest) + np.array([0, 1]), constants[None], mode.error)
        profile = problem.stratification
        kinks = profile.interfaces[profile.interfaces > shallowest]
        edges = np.log([shallowest, *kinks[kinks < deepest], deepest])
        pieces = [_Piece.between(*ends, problem) for ends in pairwise(edges)]

        def error_of(piece: _Piece) -> float:
            return piece.error if piece.high - piece.low > _NARROWEST else 0.0

        while len(pieces) < _MOST_PIECES:
            index, worst = max(enumerate(pieces), key=lambda pair: error_of(pair[1]))
            if error_of(worst) <= max(profile.tolerance, worst.mode_error):
                break
            halves = pairwise([worst.low, (worst.low + worst.high) / 2, worst.high])
            pieces[index : index + 1] = [_Piece.between(*ends, problem) for ends in halves]
        return cls(
            edges=np.array([*(piece.low for piece in pieces), pieces[-1].high]),
            polynomials=np.array([_TO_POWERS @ piece.series for piece in pieces]),
            error=max(max(error_of(piece), piece.mode_error) for piece in pieces),
        )

    @cached_property
    def _with_derivatives(self) -> Array:
        """The `polynomials`, followed by those of the coefficients' derivatives in log h."""
        derivatives = np.zeros_like(self.polynomials)
        derivatives[:, :-1] = polynomial.polyder(self.polynomials, axis=1)
        derivatives *= 2 / np.diff(self.edges)[:, None, None]
        return np.concatenate([self.polynomials, derivatives], axis=2)

    def _summed(self, polynomials: Array, depth: Any) -> Array:
        """Their values, by column and then in the shape of the depths."""
        log_depth = np.log(depth).ravel()
        piece = self.edges[1:-1].searchsorted(log_depth)
        low, high = self.edges[piece], self.edges[piece + 1]
        powers = np.vander(2 * (log_depth - low) / (high - low) - 1, _DEGREE + 1, increasing=True)
        values = (powers @ polynomials)[piece, np.arange(len(piece))]
        return values.T.reshape(-1, *np.shape(depth))

    def at(self, depth: Any) -> Coefficients:
        """The coefficients, each as an array with the shape of the depths."""
        return Coefficients(*self._summed(self.polynomials, depth))

    def with_derivatives_at(self, depth: Any) -> tuple[Coefficients, Coefficients]:
        """The coefficients, and their derivatives in log h."""
        values, count = self._summed(self._with_derivatives, depth), len(Coefficients._fields)
        return Coefficients(*values[:count]), Coefficients(*values[count:])
