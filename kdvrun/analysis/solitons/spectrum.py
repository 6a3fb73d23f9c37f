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

MOST_LEVELS = 500

_DEGREE = 12
_FEWEST, _MOST = 8, 512  # elements; half as many in a ring, whose matrix has twice the band
_SURVEY = 1 << 15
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


def _grading(potential: Potential, ends: Ends) -> tuple[Array, float]:
    """The share of the elements left of evenly spaced places, and the phase across the wells."""
    x = np.linspace(potential.start, potential.end, _SURVEY + 1)
    q = potential.q((x[1:] + x[:-1]) / 2)
    depth = np.abs(q if ends == "line" else q - q.min()) / potential.range + 1e-30
    # Elements go to where eigenfunctions oscillate, then to their tails, and a few everywhere.
    parts = [(0.6, np.sqrt(depth)), (0.25, depth**0.125), (0.15, np.ones(_SURVEY))]
    density = sum(share * part / part.sum() for share, part in parts)
    wavenumber = math.sqrt(potential.range / potential.epsilon) * np.sqrt(depth).mean()
    return np.r_[0, np.cumsum(density)], float(wavenumber * (potential.end - potential.start))


def _solve(potential: Potential, ends: Ends, shares: Array, elements: int) -> Levels:
    """All the eigenvalues of one mesh, with their round-off."""
    from scipy.linalg import eigvals_banded

    nodes, weights, stiffness = _element()
    edges = np.interp(np.linspace(0, 1, elements + 1), shares, np.linspace(0, 1, len(shares)))
    sizes, length = np.diff(edges), potential.end - potential.start
    x = potential.start + length * (edges[:-1, None] + sizes[:, None] * nodes)
    q = potential.q(x.ravel()).reshape(x.shape) / potential.range
    if ends == "line":
        outside = _GROWTH ** np.arange(_OUTSIDE)
        q = np.pad(q, ((_OUTSIDE, _OUTSIDE), (0, 0)))
        sizes = np.r_[sizes[0] * outside[::-1], sizes, sizes[-1] * outside]
    index = _DEGREE * np.arange(len(sizes))[:, None] + np.arange(_DEGREE + 1)
    blocks = potential.epsilon / (potential.range * length**2) * stiffness / sizes[:, None, None]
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
    values = potential.range * eigvals_banded(band, lower=True)
    return Levels(values, float(np.finfo(float).eps * values[-1]))


def eigenvalues(potential: Potential, ends: Ends, below: float, more: int = 0) -> Levels:
    """Those under `below`, and `more` after them. The mesh is refined until they settle."""
    shares, phase = _grading(potential, ends)
    if phase > math.pi * MOST_LEVELS:
        raise InputError(
            f"the data hold about {phase / math.pi:.2g} solitons, over the limit of {MOST_LEVELS}; "
            "raise the dispersion, or take a shorter piece of them"
        )
    elements = max(_FEWEST, math.ceil(phase / math.pi), more // 3)
    coarse = _solve(potential, ends, shares, elements).values
    while True:
        elements *= 2
        fine, noise = _solve(potential, ends, shares, elements)
        count = min(int((fine < below - noise).sum()) + more, len(coarse))
        error = float(np.abs(fine[:count] - coarse[:count]).max(initial=0.0))
        settled = error <= _TOLERANCE * potential.range + noise and (count or elements > 64)
        if settled or elements * (2 if ends == "line" else 4) > _MOST:
            return Levels(fine[:count], error)
        coarse = fine
