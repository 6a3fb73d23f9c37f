"""What the schemes with a compiled loop share on the Python side."""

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


def padded_zeros(points: int, pad: int) -> Array:
    return aligned_zeros(points + 2 * pad, first=pad)


def padded_rows(rows: int, points: int, pad: int) -> Array:
    """Rows that each hold a padded vector, and spare entries that keep them aligned and apart."""
    width = -(-(points + 2 * pad) // 8) * 8 + GAP
    return aligned_zeros(rows * width, first=pad).reshape(rows, width)


def adopt(state: State, key: str, array: Array) -> Array:
    """Make a workspace array the state's own entry, keeping what the state held there."""
    if key in state:
        array[...] = state[key]
    state[key] = array
    return array


def new_solver(name: SolverName, periodic: bool, grain: int, points: int, pad: int) -> Solver:
    return Solver(_METHODS[name], periodic, grain, *(padded_zeros(points, pad) for _ in range(3)))


def new_factors(points: int, half_width: int) -> Factors:
    """Room for the factors. The system gives it no memory unless Newton's method runs."""
    assert half_width >= 2  # as every stencil for u_xxx is
    k = 2 * half_width
    return Factors(
        band=np.zeros((points + k, 3 * k + 1)),
        lower=np.zeros((points, k)),
        pivots=np.zeros(points, np.int64),
        folded=np.zeros(points + 2 * k),
        wear=np.zeros(2, np.int64),
    )


def breakdown(code: int, report: Array, x: Array, earlier_steps: int = 0) -> Breakdown:
    """The failure that a kernel reported on the mesh x."""
    steps = earlier_steps + int(report[codes.STEPS])
    return Breakdown(_STATUSES[code], steps, float(x[report[codes.NODE]]))
