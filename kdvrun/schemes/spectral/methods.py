"""The two ways to take a step, and how each lays out its arrays for its compiled loop."""

from functools import lru_cache
from typing import Any

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.compiled import padded_rows
from kdvrun.schemes.native.abi import aligned_zeros
from kdvrun.schemes.spectral.system import fast_size
from kdvrun.schemes.spectral.weights import LANES, lobatto, runge_kutta

_NONE = np.zeros(0, np.int64)
_INSIDE = 1e-12  # of a step


def split_spectra(count: int, length: int) -> Array:
    """Each is a row of real parts and one of imaginary parts."""
    rows = padded_rows(2 * count, length, 0)
    return rows.reshape(count, 2, rows.shape[1])


class Method:
    module: str
    nodes: tuple[float, ...]
    """The shares of a step at which G is taken. The last is 1."""
    powers: Array
    """From G at the nodes to the last stage's polynomial, in powers of 2τ − 1."""
    rows: int
    """Of a table, for one step."""
    sweeps: int
    """Over all the nodes in one step, roughly."""
    tolerance: float = 0.0
    gauss_nodes: int
    """That integrate a varying L to the method's order."""
    epoch: int
    """Steps between renewals of the weights, where L varies."""
    absorption: float
    """The largest σ Δt that it takes well."""
    long_run: float
    """Steps times the square of the Courant number, beyond which stiff modes may grow."""

    def inside(self, nodes: Array) -> Array:
        """A coefficient that jumps between two steps is read on this step's side."""
        return np.clip(nodes, _INSIDE, 1 - _INSIDE)

    def size(self, least: int) -> int:
        """The first length of transform that it has, from `least` on."""
        raise NotImplementedError

    def transform(self, size: int) -> tuple[Array, Array, Any]:
        """The roots and the plan of a transform, and the index in x of each of its entries."""
        raise NotImplementedError

    def spectra(self, count: int, length: int) -> Array:
        raise NotImplementedError

    def packed(self, length: int) -> Array:
        raise NotImplementedError

    def fill(self, table: Array, values: Array, imaginary: Array | None = None) -> None:
        """Set a table from values by step, node and mode."""
        rows = self._by_step(table, values)[: len(values)]
        values = values[: len(rows), : rows.shape[1]]
        rows[..., 0, : values.shape[-1]] = values.real
        if imaginary is not None or np.iscomplexobj(values):
            rows[..., 1, : values.shape[-1]] = values.imag if imaginary is None else imaginary

    def _by_step(self, table: Array, values: Array) -> Array:
        """A view by step, node, part and mode."""
        raise NotImplementedError

    def weight_arrays(self, modes: int) -> tuple[Array, Array, Array]:
        raise NotImplementedError

    def set_weights(self, weights: Array, part: slice, z: Array, dt: float) -> None:
        raise NotImplementedError


class RungeKutta(Method):
    module = "kdvrun.schemes.spectral.runge_kutta"
    sweeps, epoch, absorption, long_run = 1, 512, 1.0, 2e3

    def __init__(self, order: int) -> None:
        self.stages = runge_kutta(order)
        self.nodes = (0.0, *(c for c, _, _ in self.stages[:-1]))
        self.rows, self.gauss_nodes = len(self.stages), order - 1
        _, used, last = self.stages[-1]
        self.powers = np.zeros((last.size, self.rows))
        self.powers[:, used] = last.powers

    def size(self, least: int) -> int:
        return fast_size(least)

    def transform(self, size: int) -> tuple[Array, Array, Any]:
        return np.zeros(0, complex), np.zeros(1, np.int64), slice(None)

    def spectra(self, count: int, length: int) -> Array:
        return split_spectra(count, length)

    def packed(self, length: int) -> Array:
        return aligned_zeros(2 * length).view(complex)

    def _by_step(self, table: Array, values: Array) -> Array:
        return table.reshape(-1, min(self.rows, len(table)), *table.shape[1:])

    def weight_arrays(self, modes: int) -> tuple[Array, Array, Array]:
        rows = [(-1, *used) for _, used, _ in self.stages]
        sources = np.concatenate(rows)
        return self.spectra(len(sources), modes), sources, np.cumsum([0, *map(len, rows)])

    def set_weights(self, weights: Array, part: slice, z: Array, dt: float) -> None:
        stages = [basis.weights(z, (c,))[0] for c, _, basis in self.stages]
        for stage in stages:
            stage[1:] *= dt
        rows = np.concatenate(stages)
        weights[:, 0, part], weights[:, 1, part] = rows.real, rows.imag


class Collocation(Method):
    module = "kdvrun.schemes.spectral.collocation"
    rows, sweeps, gauss_nodes, epoch, absorption, long_run = 1, 10, LANES, 32, 4.0, 3e4

    def __init__(self, tolerance: float) -> None:
        self.nodes, self.basis = lobatto()
        self.tolerance, self.powers = tolerance, self.basis.powers

    def size(self, least: int) -> int:
        return fast_size(least, (1, 3, 9, 27))

    @staticmethod
    @lru_cache(8)
    def transform(size: int) -> tuple[Array, Array, Any]:
        radices, rest, order = [], size, np.zeros(1, np.int64)
        while rest > 1:  # the last pass has no twiddles, and saves most with the radix 4
            radices.append(3 if rest % 3 == 0 else 2 if rest.bit_length() % 2 == 0 else 4)
            order = np.add.outer(order, len(order) * np.arange(radices[-1])).ravel()
            rest //= radices[-1]
        return np.exp(2j * np.pi / size * np.arange(size)), np.array(radices), order

    def spectra(self, count: int, length: int) -> Array:
        return aligned_zeros(count * length * 2 * LANES).reshape(count, length, 2, LANES)

    def packed(self, length: int) -> Array:
        return self.spectra(1, length)[0]

    def _by_step(self, table: Array, values: Array) -> Array:
        return table.transpose(0, 3, 2, 1)

    def weight_arrays(self, modes: int) -> tuple[Array, Array, Array]:
        return self.packed(modes * (LANES + 1)), _NONE, _NONE

    def set_weights(self, weights: Array, part: slice, z: Array, dt: float) -> None:
        found = self.basis.weights(z, self.nodes).T
        found[:, 1:] *= dt
        rows = weights.reshape(-1, LANES + 1, 2, LANES)[part]
        rows[:, :, 0], rows[:, :, 1] = found.real, found.imag
