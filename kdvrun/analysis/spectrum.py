"""The low eigenvalues of L = −ε ∂x² − q, by spectral elements.

On the whole line, elements that grow geometrically carry the eigenfunctions' tails far beyond the
data, so a shallow state does not feel the ends of the box.
"""

import math
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from kdvrun.errors import InputError
from kdvrun.interpolation import Profile
from kdvrun.options import Array

Ends = Literal["line", "periodic", "antiperiodic"]

_DEGREE = 12
_FEWEST, _USUAL_MOST, _MOST = 8, 256, 1024  # elements
_RADIANS = 5.0  # of the fastest eigenfunction, in one element of the first mesh
_TOLERANCE = 1e-9  # of the potential's range
_GROWTH, _OUTSIDE = 3.0, 16


class Potential(NamedTuple):
    """q from `start` to `end`. On the whole line it is zero elsewhere."""

    q: Profile
    start: float
    end: float
    epsilon: float
    range: float


class Levels(NamedTuple):
    values: Array
    """Increasing."""
    error: float
    """How far the last refinement moved them."""


@cache
def _element() -> tuple[Array, Array, Array]:
    """The Gauss-Lobatto nodes and weights of [0, 1], and the stiffness matrix."""
    legendre = np.polynomial.Legendre.basis(_DEGREE)
    nodes = np.r_[-1, legendre.deriv().roots().real, 1]
    values = legendre(nodes)
    weights = 1 / (_DEGREE * (_DEGREE + 1) * values**2)
    slopes = 2 * np.outer(values, 1 / values) / (nodes[:, None] - nodes + np.eye(_DEGREE + 1))
    slopes -= np.diag(slopes.sum(axis=1))
    return (nodes + 1) / 2, weights, slopes.T @ (weights[:, None] * slopes)


def _solve(potential: Potential, ends: Ends, elements: int) -> Array:
    from scipy.linalg import eigvals_banded

    nodes, weights, stiffness = _element()
    size = (potential.end - potential.start) / elements
    x = potential.start + size * (np.arange(elements)[:, None] + nodes)
    q, sizes = potential.q(x.ravel()).reshape(x.shape) / potential.range, np.ones(elements)
    if ends == "line":
        outside = _GROWTH ** np.arange(_OUTSIDE)
        q = np.pad(q, ((_OUTSIDE, _OUTSIDE), (0, 0)))
        sizes = np.r_[outside[::-1], sizes, outside]
    index = _DEGREE * np.arange(len(sizes))[:, None] + np.arange(_DEGREE + 1)
    blocks = potential.epsilon / (potential.range * size**2) * stiffness / sizes[:, None, None]
    masses = sizes[:, None] * weights
    blocks -= (masses * q)[:, :, None] * np.eye(_DEGREE + 1)
    if ends != "line":
        if ends == "antiperiodic":
            blocks[-1, -1, :] *= -1
            blocks[-1, :, -1] *= -1
        count = index.max()  # folding the ring in two keeps the matrix banded
        index = np.minimum(2 * (index % count), 2 * (count - index % count) - 1)
    scale = np.bincount(index.ravel(), masses.ravel())[index] ** -0.5
    blocks *= scale[:, :, None] * scale[:, None, :]
    rows, columns = np.broadcast_arrays(index[:, :, None], index[:, None, :])
    lower = rows >= columns
    band = np.zeros(((rows - columns).max() + 1, index.max() + 1))
    np.add.at(band, ((rows - columns)[lower], columns[lower]), blocks[lower])
    return potential.range * eigvals_banded(band, lower=True)


def eigenvalues(potential: Potential, ends: Ends, below: float, more: int = 0) -> Levels:
    """Those under `below`, and `more` after them. The mesh is refined until they settle."""
    radians = (potential.end - potential.start) * math.sqrt(potential.range / potential.epsilon)
    if radians > _RADIANS * _MOST / 2:
        raise InputError(
            f"the data span {radians:.2g} soliton widths, over the limit of "
            f"{_RADIANS * _MOST / 2:.0f}; raise the dispersion, or take a shorter piece of them"
        )
    elements = max(_FEWEST, math.ceil(radians / _RADIANS), more // 3)
    coarse = _solve(potential, ends, elements)
    while True:
        elements *= 2
        fine = _solve(potential, ends, elements)
        count = min(int((fine < below).sum()) + more, len(coarse))
        error = float(np.abs(fine[:count] - coarse[:count]).max(initial=0.0))
        last = 2 * elements > _USUAL_MOST * (2 if ends == "line" else 1)
        if (
            last
            or (count and error <= _TOLERANCE * potential.range)
            or (not count and elements > 64)
        ):
            return Levels(fine[:count], error)
        coarse = fine
