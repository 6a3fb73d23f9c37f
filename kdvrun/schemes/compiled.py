"""What the schemes with a compiled loop share on the Python side: their memory and failures."""

import math
from typing import Literal, TypeAlias

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.base import Breakdown, State
from kdvrun.schemes.kernels import workspace as codes
from kdvrun.schemes.kernels.workspace import Factors, Solver
from kdvrun.schemes.native.abi import GAP, aligned_zeros

Anchor: TypeAlias = Literal["mean", "fixed"]
SolverName: TypeAlias = Literal["auto", "sweeps", "newton"]

_METHODS = {"auto": codes.AUTOMATIC, "sweeps": codes.SWEEPS, "newton": codes.NEWTON}
_STATUSES = {
    codes.DIVERGED: "diverged",
    codes.TANGLED: "tangled",
    codes.NOT_CONVERGED: "not-converged",
}
_ENTRIES_PER_CACHE_LINE = 8
_LONGEST_RESTART_INTERVAL = 256  # in steps; even a small mesh can be checkpointed so often


def padded_zeros(points: int, pad: int) -> Array:
    """A vector with `pad` ghosts a side, whose first true entry starts a cache line."""
    return aligned_zeros(points + 2 * pad, first=pad)


def padded_rows(rows: int, points: int, pad: int) -> Array:
    """Rows that each hold a padded vector, and spare entries that keep them aligned and apart."""
    cache_lines = math.ceil((points + 2 * pad) / _ENTRIES_PER_CACHE_LINE)
    width = cache_lines * _ENTRIES_PER_CACHE_LINE + GAP
    return aligned_zeros(rows * width, first=pad).reshape(rows, width)


def adopt(state: State, key: str, array: Array) -> Array:
    """Make a workspace array the state's own entry, keeping what the state held there."""
    if key in state:
        array[...] = state[key]
    state[key] = array
    return array


def restart_interval(points: int, node_steps: int) -> int:
    """The number of steps after which a loop drops all that its state does not hold.

    Each restart costs Newton's method a factorisation, but a checkpoint has to wait for one.
    `node_steps` limits that wait, as the product of points and steps.
    """
    return min(max(node_steps // points, 1), _LONGEST_RESTART_INTERVAL)


def new_solver(name: SolverName, periodic: bool, interval: int, points: int, pad: int) -> Solver:
    """The settings and the vectors of an implicit solver that restarts every `interval` steps."""
    return Solver(
        method=_METHODS[name],
        periodic=periodic,
        restart_interval=interval,
        correction=padded_zeros(points, pad),
        perturbed=padded_zeros(points, pad),
        perturbed_change=padded_zeros(points, pad),
    )


def new_factors(points: int, half_width: int) -> Factors:
    """Room for LU factors. The operating system gives it no memory unless Newton's method runs."""
    assert half_width >= 2  # as every stencil for u_xxx is
    k = 2 * half_width  # that of the folded band
    return Factors(
        band=np.zeros((points + k, 3 * k + 1)),
        lower=np.zeros((points, k)),
        pivots=np.zeros(points, np.int64),
        folded=np.zeros(points + 2 * k),
        fewest_iterations=np.zeros(1, np.int64),
        extra_iterations=np.zeros(1, np.int64),
    )


def new_report() -> Array:
    """Room for a loop to say how far it got, in the slots `STEPS` and `NODE`."""
    return np.zeros(2, np.int64)


def breakdown(code: int, report: Array, x: Array, earlier_steps: int = 0) -> Breakdown:
    """The exception for a failure that a kernel reported on the mesh x."""
    steps = earlier_steps + int(report[codes.STEPS])
    return Breakdown(_STATUSES[code], steps, float(x[report[codes.NODE]]))
