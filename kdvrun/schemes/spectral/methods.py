"""The two ways to take a step, and how each lays out its arrays for its compiled loop."""

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.compiled import padded_rows
from kdvrun.schemes.native.abi import aligned_zeros
from kdvrun.schemes.spectral import plans
from kdvrun.schemes.spectral.sizes import fast_size
from kdvrun.schemes.spectral.weights import LANES, lobatto, runge_kutta
from kdvrun.schemes.spectral.workspace import TransformPlan

_UNUSED = np.zeros(0, np.int64)
_INSET = 1e-12  # of a step: far too little to change a smooth coefficient


def split_spectra(count: int, length: int) -> Array:
    """Spectra of zeros that each have a row of real parts and one of imaginary parts."""
    rows = padded_rows(2 * count, length, 0)
    return rows.reshape(count, 2, rows.shape[1])


class Method:
    """An exponential method: its constants, and the layout of the arrays of its loop."""

    module: str
    """The module of its compiled loop."""
    nodes: tuple[float, ...]
    """The shares of a step at which G is taken. The last is 1."""
    powers: Array
    """The matrix from G at the nodes to the last stage's polynomial, in powers of 2τ − 1."""
    in_lanes: bool
    """Whether one spectrum holds all the nodes of a step, each in a lane."""
    rows_per_step: int
    """The rows that one step takes in a table."""
    sweeps: int
    """Roughly how often one step evaluates G at all the nodes."""
    tolerance: float = 0.0
    """The RMS change of u at which the sweeps end."""
    gauss_nodes: int
    """How many nodes of Gauss's rule integrate a varying L to the method's order."""
    frozen_steps: int
    """The steps between renewals of the weights, where L varies."""
    absorption: float
    """The largest σ Δt of an absorbing layer that it takes well."""
    long_run: float
    """Steps times the square of the Courant number, beyond which stiff modes may grow."""

    def inset_nodes(self) -> Array:
        """The nodes, just inside the step. A coefficient that jumps is then read on this side."""
        return np.clip(self.nodes, _INSET, 1 - _INSET)

    def transform_size(self, least: int) -> int:
        """The first length of transform that it has, from `least` on."""
        raise NotImplementedError

    def transform_plan(self, size: int) -> TransformPlan:
        raise NotImplementedError

    def node_order(self, size: int) -> Array:
        """The index in x of each entry of a transform."""
        raise NotImplementedError

    def spectra(self, count: int, length: int) -> Array:
        """So many spectra of zeros, in its layout."""
        raise NotImplementedError

    def packed(self, length: int) -> Array:
        """Complex zeros in the layout that its transform takes."""
        raise NotImplementedError

    def by_step(self, table: Array) -> Array:
        """A view of a table by step, node, part (real or imaginary) and mode."""
        raise NotImplementedError

    def weight_arrays(self, modes: int) -> tuple[Array, Array, Array]:
        """The `weights`, as yet zero, the `sources` and the `starts` of a workspace."""
        raise NotImplementedError

    def set_weights(self, weights: Array, part: slice, z: Array, dt: float) -> None:
        """Set the weights of a slice of the modes, at which L Δt is z."""
        raise NotImplementedError


class RungeKutta(Method):
    """An explicit exponential Runge–Kutta method of order 4 or 5."""

    module = "kdvrun.schemes.spectral.runge_kutta"
    in_lanes = False
    sweeps = 1
    frozen_steps = 512
    absorption = 1.0
    long_run = 2e3

    def __init__(self, order: int) -> None:
        self.stages = runge_kutta(order)
        self.nodes = (0.0, *(c for c, _, _ in self.stages[:-1]))
        self.rows_per_step = len(self.stages)
        self.gauss_nodes = order - 1
        _, used, last = self.stages[-1]
        self.powers = np.zeros((last.size, len(self.stages)))
        self.powers[:, used] = last.powers

    def transform_size(self, least: int) -> int:
        return fast_size(least)

    def transform_plan(self, size: int) -> TransformPlan:
        return plans.for_row(size)

    def node_order(self, size: int) -> Array:
        return plans.row_order(size)

    def spectra(self, count: int, length: int) -> Array:
        return split_spectra(count, length)

    def packed(self, length: int) -> Array:
        return aligned_zeros(2 * length).view(complex)

    def by_step(self, table: Array) -> Array:
        nodes = min(self.rows_per_step, len(table))  # one row may serve them all
        return table.reshape(-1, nodes, *table.shape[1:])

    def weight_arrays(self, modes: int) -> tuple[Array, Array, Array]:
        rows = [(-1, *used) for _, used, _ in self.stages]  # a stage's first weight is that of v
        sources = np.concatenate(rows)
        starts = np.cumsum([0, *map(len, rows)])
        return self.spectra(len(sources), modes), sources, starts

    def set_weights(self, weights: Array, part: slice, z: Array, dt: float) -> None:
        first = 0
        for c, _, basis in self.stages:
            stage = basis.weights(z, (c,))[0]
            stage[1:] *= dt
            rows = weights[first : first + len(stage)]
            rows[:, 0, part] = stage.real
            rows[:, 1, part] = stage.imag
            first += len(stage)


class Collocation(Method):
    """Exponential collocation at eight Lobatto nodes, which has order 14."""

    module = "kdvrun.schemes.spectral.collocation"
    in_lanes = True
    rows_per_step = 1
    sweeps = 10
    gauss_nodes = LANES
    frozen_steps = 32
    absorption = 4.0
    long_run = 3e4

    def __init__(self, tolerance: float) -> None:
        self.nodes, self.basis = lobatto()
        self.tolerance = tolerance
        self.powers = self.basis.powers

    def transform_size(self, least: int) -> int:
        return fast_size(least, (1, 3, 9, 27))  # the transform of lanes has no radix 5

    def transform_plan(self, size: int) -> TransformPlan:
        return plans.for_lanes(size)

    def node_order(self, size: int) -> Array:
        return plans.lanes_order(size)

    def spectra(self, count: int, length: int) -> Array:
        return plans.zero_lanes(count * length).reshape(count, length, 2, LANES)

    def packed(self, length: int) -> Array:
        return self.spectra(1, length)[0]

    def by_step(self, table: Array) -> Array:
        return table.transpose(0, 3, 2, 1)

    def weight_arrays(self, modes: int) -> tuple[Array, Array, Array]:
        return self.packed(modes * (LANES + 1)), _UNUSED, _UNUSED

    def set_weights(self, weights: Array, part: slice, z: Array, dt: float) -> None:
        found = self.basis.weights(z, self.nodes).T
        found[:, 1:] *= dt
        rows = weights.reshape(-1, LANES + 1, 2, LANES)[part]
        rows[:, :, 0] = found.real
        rows[:, :, 1] = found.imag
