"""The low eigenvalues of L = −ε ∂x² − q, by spectral elements.

On the whole line, elements that grow geometrically carry the eigenfunctions' tails far beyond the
data, so a shallow state does not feel the ends of the box.
"""

import math
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np

from kdvrun.errors import InputError
from kdvrun.interpolation import Profile
from kdvrun.options import Array

Ends = Literal["line", "periodic", "antiperiodic"]

MOST_SOLITONS = 500

_DEGREE = 12  # of the polynomial on each element
_TOLERANCE = 1e-9  # of the potential's range: eigenvalues that move less have settled

# Numbers of elements.
_FEWEST_ELEMENTS = 8
_MOST_ELEMENTS = 512  # half as many with periodic ends, whose matrix has twice the band
_SURELY_EMPTY = 64  # no eigenvalue on so few or fewer may only mean that a shallow one was missed
_LEVELS_PER_ELEMENT = 3  # the most that the first mesh is asked for: about four nodes to each

# On the whole line, so many elements lie beyond each end, each so many times the one before.
_OUTER_ELEMENTS = 16
_OUTER_GROWTH = 3.0

_GRADING_CELLS = 2**15  # on which the potential is sampled, to place the elements
# The shares of the elements that go where eigenfunctions oscillate, to their tails, and everywhere.
_SHARE_IN_WELLS = 0.6
_SHARE_IN_TAILS = 0.25
_SHARE_EVERYWHERE = 0.15


class Potential(NamedTuple):
    """q from `start` to `end`, with the operator's ε. On the whole line q is zero elsewhere."""

    q: Profile
    start: float
    end: float
    epsilon: float
    range: float
    """The size of q, by which the problem is scaled."""


class Levels(NamedTuple):
    """The lowest eigenvalues, in increasing order."""

    values: Array
    error: float
    """How far the last refinement moved them."""


def eigenvalues(potential: Potential, ends: Ends, below: float, more: int = 0) -> Levels:
    """The eigenvalues under `below`, and `more` after them, on a mesh refined until they settle."""
    grading, phase = _grading(potential, ends)
    expected = phase / math.pi  # by the WKB rule
    if phase > math.pi * MOST_SOLITONS:
        raise InputError(
            f"the data hold about {expected:.2g} solitons, over the limit of {MOST_SOLITONS}; "
            "raise the dispersion, or take a shorter piece of them"
        )
    most_elements = _MOST_ELEMENTS if ends == "line" else _MOST_ELEMENTS // 2
    elements = max(_FEWEST_ELEMENTS, math.ceil(expected), more // _LEVELS_PER_ELEMENT)
    coarse = _all_eigenvalues(potential, ends, grading, elements)
    while True:
        elements *= 2
        fine = _all_eigenvalues(potential, ends, grading, elements)
        round_off = float(np.finfo(float).eps * fine[-1])
        count = min(np.count_nonzero(fine < below - round_off) + more, len(coarse))
        error = float(np.abs(fine[:count] - coarse[:count]).max(initial=0.0))
        settled = error <= _TOLERANCE * potential.range + round_off
        may_have_missed = count == 0 and elements <= _SURELY_EMPTY
        if (settled and not may_have_missed) or 2 * elements > most_elements:
            return Levels(fine[:count], error)
        coarse = fine


def _grading(potential: Potential, ends: Ends) -> tuple[Array, float]:
    """The share of the elements left of evenly spaced places, and the phase ∫ √(depth/ε) dx."""
    x = np.linspace(potential.start, potential.end, _GRADING_CELLS + 1)
    q = potential.q((x[1:] + x[:-1]) / 2)
    if ends != "line":
        q = q - q.min()
    depth = np.abs(q) / potential.range + 1e-30  # so that no sum below is zero
    parts = [
        (_SHARE_IN_WELLS, np.sqrt(depth)),
        (_SHARE_IN_TAILS, depth**0.125),
        (_SHARE_EVERYWHERE, np.ones(_GRADING_CELLS)),
    ]
    density = sum(share * part / part.sum() for share, part in parts)
    wavenumber = math.sqrt(potential.range / potential.epsilon) * np.sqrt(depth).mean()
    return np.r_[0, np.cumsum(density)], float(wavenumber * (potential.end - potential.start))


def _all_eigenvalues(potential: Potential, ends: Ends, grading: Array, elements: int) -> Array:
    """All the eigenvalues on a mesh of so many elements, in increasing order."""
    from scipy.linalg import eigvals_banded

    sizes, q = _mesh(potential, ends, grading, elements)
    blocks, masses = _element_matrices(potential, sizes, q)
    unknowns = _DEGREE * np.arange(len(sizes))[:, None] + np.arange(_DEGREE + 1)
    if ends != "line":
        unknowns = _joined_in_ring(unknowns)
    if ends == "antiperiodic":  # the last node stands for minus the first
        blocks[-1, -1, :] *= -1
        blocks[-1, :, -1] *= -1
    # The mass matrix M is diagonal, so M^(−1/2) A M^(−1/2) is an ordinary symmetric problem.
    scale = np.bincount(unknowns.ravel(), masses.ravel())[unknowns] ** -0.5
    blocks *= scale[:, :, None] * scale[:, None, :]
    return potential.range * eigvals_banded(_lower_band(blocks, unknowns), lower=True)


def _mesh(potential: Potential, ends: Ends, grading: Array, elements: int) -> tuple[Array, Array]:
    """The elements' sizes over the potential's length, and q at their nodes over its range."""
    nodes, _, _ = _unit_element()
    edges = np.interp(np.linspace(0, 1, elements + 1), grading, np.linspace(0, 1, len(grading)))
    sizes = np.diff(edges)
    length = potential.end - potential.start
    x = potential.start + length * (edges[:-1, None] + sizes[:, None] * nodes)
    q = potential.q(x.ravel()).reshape(x.shape) / potential.range
    if ends == "line":
        growth = _OUTER_GROWTH ** np.arange(_OUTER_ELEMENTS)
        sizes = np.r_[sizes[0] * growth[::-1], sizes, sizes[-1] * growth]
        q = np.pad(q, ((_OUTER_ELEMENTS, _OUTER_ELEMENTS), (0, 0)))
    return sizes, q


def _element_matrices(potential: Potential, sizes: Array, q: Array) -> tuple[Array, Array]:
    """For each element of `_mesh`, the matrix of L and the diagonal of the mass matrix."""
    _, weights, stiffness = _unit_element()
    length = potential.end - potential.start
    blocks = potential.epsilon / (potential.range * length**2) * stiffness / sizes[:, None, None]
    masses = sizes[:, None] * weights
    blocks -= (masses * q)[:, :, None] * np.eye(_DEGREE + 1)
    return blocks, masses


@cache
def _unit_element() -> tuple[Array, Array, Array]:
    """The Gauss-Lobatto nodes and weights of [0, 1], and the stiffness matrix."""
    legendre = np.polynomial.Legendre.basis(_DEGREE)
    nodes = np.r_[-1, legendre.deriv().roots().real, 1]
    values = legendre(nodes)
    weights = 1 / (_DEGREE * (_DEGREE + 1) * values**2)
    # The differentiation matrix. Its diagonal is set last, so that each row sums to zero.
    gaps = nodes[:, None] - nodes + np.eye(_DEGREE + 1)
    derivative = 2 * np.outer(values, 1 / values) / gaps
    derivative -= np.diag(derivative.sum(axis=1))
    return (nodes + 1) / 2, weights, derivative.T @ (weights[:, None] * derivative)


def _joined_in_ring(unknowns: Any) -> Any:
    """The nodes numbered anew, with the last one the same as the first.

    The numbers go alternately to the two sides of the join, which keeps the matrix banded.
    """
    count = unknowns.max()
    around = unknowns % count
    return np.minimum(2 * around, 2 * (count - around) - 1)


def _lower_band(blocks: Array, unknowns: Any) -> Array:
    """The sum of the elements' matrices, in LAPACK's storage for the lower band."""
    rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None, :])
    lower = rows >= columns
    band = np.zeros(((rows - columns).max() + 1, unknowns.max() + 1))
    np.add.at(band, ((rows - columns)[lower], columns[lower]), blocks[lower])
    return band
