"""The memory that Python and the geometric scheme's loop share. Imports no Numba."""

from typing import NamedTuple

from kdvrun.options import Array
from kdvrun.schemes.kernels.workspace import Factors, Solver

PAD = 4
"""The reach of the widest difference. Arrays are padded by as many ghosts."""


class Difference(NamedTuple):
    """(Df)_i = Σ c_k (f_{i+k} − f_{i−k}). A low order's last weights are zero."""

    c1: float
    c2: float
    c3: float
    c4: float


class Grid(NamedTuple):
    """The mesh over one step, seen from the frame in which the mean of u is zero."""

    length: float
    adapt: float
    follow_waves: int
    centre: Array
    """The mean of the nodes, and the rounding error that it has gathered."""
    h: Array
    jacobian: Array
    """J = Dx at the step's start."""
    growth: Array
    """J's change over the step."""
    speed: Array
    """ẋ"""
    spread: Array
    """Dẋ"""


class Stage(NamedTuple):
    """The equations of one implicit stage, from (J0, u) to (J1, v)."""

    half_width: int
    b: float
    d: Difference
    u: Array
    grid: Grid
    theta: Array
    inv_mean: Array
    """1/J̄"""
    weight: Array
    """Δt/J1"""
    known: Array
    """(J0 − J1) u/J1"""
    scratch_a: Array
    scratch_b: Array
    scratch_c: Array


class GeometricWork(NamedTuple):
    stage: Stage
    boost: float
    """The speed of the frame."""
    times: Array
    """Where the stages begin and end, as fractions of the step."""
    solver: Solver
    forward: Factors
    backward: Factors
    """For the stages that run forward in time, all equally long, and for the one that does not."""
    v: Array
    history: Array
    """`HISTORY` rows for each stage."""
    report: Array
