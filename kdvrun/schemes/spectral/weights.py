"""Exponential methods for v' = L v + G(v, t), where L is diagonal.

With z = L Δt, a stage at the share c of a step is

    V = e^(c z) v + Δt ∫ e^((c − τ) z) Σ_j ℓ_j(τ) G_j dτ,      from τ = 0 to c,

where G_j is G at the stage j, and the ℓ_j are polynomials. A method is its nodes c and its
polynomials. The last stage is the new v, and with another c it gives the solution inside the step.
"""

import math
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from kdvrun.options import Array
from kdvrun.schemes.spectral.buffers import scratch

LANES = 8
"""Nodes of the collocation method, which its loop handles as one vector."""

_CHUNK = 2048  # modes at a time, so that the intermediate arrays stay small

SMALL_PER_SIZE = 0.82
"""The |z| up to which a weight is found as a series in z, for each coefficient of ℓ_j."""
SERIES_PER_COEFFICIENT = 0.65
"""The same for dense output's q, for each coefficient of g."""


def series_terms(size: int) -> int:
    """The terms that the series in z needs to reach round-off, if ℓ_j has `size` coefficients."""
    return 18 + 3 * size


_POWERS = np.arange(series_terms(LANES))
_FACTORIALS = np.cumprod(np.maximum(_POWERS, 1.0))


class Polynomials:
    """The ℓ_j of one stage, from their Legendre series on [0, 1], a column each."""

    def __init__(self, series: Array) -> None:
        self.series = series
        self.size = len(series)
        self.small = SMALL_PER_SIZE * self.size
        """The |z| below which a power series in z rounds less than one in 1/z."""
        self.terms = series_terms(self.size)

    @cached_property
    def _derivatives(self) -> Array:
        """The derivatives' Legendre series: by degree, then by j and the derivative's order."""
        rows = [legendre.legder(self.series, n, scl=2) for n in range(self.size)]
        padded = [np.pad(row, ((0, self.size - len(row)), (0, 0))) for row in rows]
        return np.stack(padded, axis=-1).reshape(self.size, -1)

    @cached_property
    def powers(self) -> Array:
        """The coefficients of the ℓ_j in powers of 2τ − 1."""
        columns = [legendre.leg2poly(column) for column in self.series.T]
        return np.transpose([np.pad(column, (0, self.size - len(column))) for column in columns])

    def __call__(self, tau: Array) -> Array:
        """The ℓ_j at the shares τ of a step, with j last."""
        return legendre.legvander(2 * tau - 1, self.size - 1) @ self.series

    @lru_cache(64)  # noqa: B019
    def tables(self, nodes: tuple[float, ...]) -> tuple[Array, Array]:
        """∫ (c − τ)^n/n! ℓ_j dτ at each c, and ℓ_j's nth derivative at 0 and at each c."""
        c = np.array(nodes)[:, None]
        s, weight = gauss((self.terms + self.size) // 2 + 1)
        n = _POWERS[: self.terms]
        kernel = weight[:, None] * (1 - s[:, None]) ** n / _FACTORIALS[n]
        moments = self(c * s).transpose(0, 2, 1) @ kernel * (c ** (n + 1))[:, None]
        slopes = legendre.legvander(2 * np.append(0, c) - 1, self.size - 1) @ self._derivatives
        return moments.reshape(-1, self.terms), slopes.reshape(-1, self.size)

    def integrals(self, nodes: tuple[float, ...]) -> Array:
        """∫ ℓ_j dτ from 0 to each node."""
        return self.tables(nodes)[0][:, 0].reshape(len(nodes), -1)

    def weights(self, z: Array, nodes: tuple[float, ...]) -> Array:
        """By node: e^(c z) − 1, and then ∫ e^((c − τ) z) ℓ_j dτ for each j. Modes come last.

        They are in a buffer that the next call reuses.
        """
        moments, slopes = self.tables(nodes)
        count = self.series.shape[1]  # of the ℓ_j
        found = scratch("weights", (len(nodes), 1 + count, len(z)), complex)
        found[:, 0] = np.expm1(np.multiply.outer(nodes, z))
        near = np.abs(z) < self.small
        series = _times(moments, _powers(z[near], self.terms + 1)[:-1])
        found[:, 1:, near] = series.reshape(len(nodes), count, -1)
        if not near.all():  # integration by parts ends, since the ℓ_j are polynomials
            far = ~near
            ends = _times(slopes, _powers(1 / z[far], self.size + 1)[1:])
            ends = ends.reshape(len(nodes) + 1, count, -1)
            integrals = scratch("integrals", ends[1:].shape, complex)
            np.multiply(1 + found[:, :1, far], ends[0], out=integrals)
            integrals -= ends[1:]
            found[:, 1:, far] = integrals
        return found


def _powers(z: Array, count: int) -> Array:
    """z⁰, z¹, z², … as rows. Each round multiplies the known ones by the highest of them."""
    powers = scratch("powers", (count, len(z)), complex)
    powers[0] = 1
    powers[1] = z
    known = 2
    while known < count:
        more = min(known - 1, count - known)
        np.multiply(powers[1 : more + 1], powers[known - 1], out=powers[known : known + more])
        known += more
    return powers


def _times(matrix: Array, columns: Array) -> Array:
    """A real matrix times a complex one, in a buffer that the next call reuses."""
    product = scratch("product", (len(matrix), columns.shape[1]), complex)
    np.matmul(matrix, columns.view(float), out=product.view(float))
    return product


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """The nodes and the weights of Gauss's rule on [0, 1]."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def lagrange(nodes: tuple[float, ...]) -> Polynomials:
    """The Lagrange polynomials through some nodes in [0, 1]."""
    return Polynomials(np.linalg.inv(legendre.legvander(2 * np.array(nodes) - 1, len(nodes) - 1)))


def chunks(modes: int) -> list[slice]:
    """The modes in slices, for each of which `Polynomials.weights` is called."""
    return [slice(first, min(first + _CHUNK, modes)) for first in range(0, modes, _CHUNK)]


@cache
def lobatto() -> tuple[tuple[float, ...], Polynomials]:
    """Collocation's nodes, and the ℓ_j that all its stages share.

    Nodes that are symmetric all but keep the stiff modes' size. Radau's, for one, amplify them.
    """
    series = legendre.legder(np.eye(LANES)[-1])
    roots = np.sort(legendre.legroots(series))
    # One step of Newton's method brings them to round-off.
    roots -= legendre.legval(roots, series) / legendre.legval(roots, legendre.legder(series))
    nodes = (0.0, *((roots + 1) / 2).tolist(), 1.0)
    return nodes, lagrange(nodes)


# For each stage: c, and for each G_j that it uses the a_jm of its weight Σ_m a_jm φ_m(c z), where
# φ_0 = exp and φ_(m+1)(z) = (φ_m(z) − 1/m!)/z. G_0 is G(v), and G_j follows from the jth stage.
TABLEAUX: dict[int, Any] = {
    # ETDRK4 in the form of Krogstad, J. Comput. Phys. 203 (2005) 72.
    4: (
        (1 / 2, {0: (1 / 2,)}),
        (1 / 2, {0: (1 / 2, -1), 1: (0, 1)}),
        (1, {0: (1, -2), 2: (0, 2)}),
        (1, {0: (1, -3, 4), 1: (0, 2, -4), 2: (0, 2, -4), 3: (0, -1, 4)}),
    ),
    # After Whalen, Brio and Moloney, J. Comput. Phys. 280 (2015) 579, in rkstiff's form. That has
    # order 5 for one equation but 4 for a system, where L and G' do not commute. Multiples of
    # φ_1 − 2 φ_2, added to the fourth stage and the last, meet the six conditions that it misses.
    5: (
        (1 / 4, {0: (1 / 4,)}),
        (1 / 4, {0: (1 / 4, -1 / 4), 1: (0, 1 / 4)}),
        (1 / 2, {0: (1 / 2, -1), 2: (0, 1)}),
        (
            3 / 4,
            {
                0: (71 / 96, -53 / 48),
                1: (-1 / 3, -1 / 12),
                2: (17 / 48, 1 / 24),
                3: (-1 / 96, 55 / 48),
            },
        ),
        (
            1,
            {
                0: (-11 / 6, 59 / 21),
                1: (8 / 7,),
                2: (111 / 28, -87 / 14),
                3: (-12 / 7,),
                4: (-47 / 84, 143 / 42),
            },
        ),
        (
            1,
            {
                0: (119 / 180, -77 / 30, 21 / 5),
                2: (5 / 6, -11 / 15, -2 / 3),
                3: (-7 / 15, 18 / 5, -36 / 5),
                4: (-19 / 90, 19 / 15, -2 / 5),
                5: (11 / 60, -47 / 30, 61 / 15),
            },
        ),
    ),
}


@cache
def runge_kutta(order: int) -> list[tuple[float, list[int], Polynomials]]:
    """For each stage: c, the j that it uses, and their ℓ_j = Σ_m a_jm τ^(m−1)/((m−1)! c^m)."""
    stages = []
    for c, terms in TABLEAUX[order]:
        size = max(map(len, terms.values()))
        tau = gauss(size)[0]
        values = np.zeros((len(terms), size))
        for j, row in enumerate(terms.values()):
            for m, a in enumerate(row):
                values[j] += a * tau**m / (math.factorial(m) * c ** (m + 1))
        series = lagrange(tuple(tau)).series @ np.transpose(values)
        stages.append((c, list(terms), Polynomials(series)))
    return stages
