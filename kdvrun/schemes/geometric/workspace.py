"""The memory that Python and the geometric scheme's loop share. Imports no Numba.

docs/geometric.md defines the symbols. D is a centred difference along the nodes' numbers, and
J = Dx is the Jacobian of the mesh.
"""

from typing import NamedTuple

from kdvrun.options import Array
from kdvrun.schemes.kernels.workspace import Factors, Solver

PAD = 4
"""The reach of the widest difference. Arrays are padded by as many ghosts."""


class Difference(NamedTuple):
    """The weights of (Df)_i = Σ c_k (f_{i+k} − f_{i−k}). A low order's last ones are zero."""

    c1: float
    c2: float
    c3: float
    c4: float


class Mesh(NamedTuple):
    """The mesh over one step, seen from the frame in which the mean of u is zero."""

    length: float
    """The length of the box."""
    adapt: float
    """The share of nodes that follow the waves."""
    follow_waves: int
    """Whether the mesh as a whole travels with the waves, and not at the mean of u."""
    centre: Array
    """The mean of the nodes, as a moving point with a `POSITION` and its `ROUNDING`."""
    h: Array
    """The spacings."""
    jacobian: Array
    """J at the step's start."""
    jacobian_change: Array
    """J's change over the step."""
    speed: Array
    """The nodes' speeds ẋ."""
    jacobian_rate: Array
    """J's rate of change, found as Dẋ."""


class Stage(NamedTuple):
    """The equations (G1) and (G2) of one implicit stage, from (J0, u) to (J1, v)."""

    half_width: int
    """How many nodes to each side the equations reach."""
    b: float
    d: Difference
    u: Array
    mesh: Mesh
    theta: Array
    """The weight of v in the mean m of (G1): √J1/(√J0 + √J1)."""
    inv_mean_jacobian: Array
    """1/J̄, where J̄ = (J0 + J1)/2."""
    weight: Array
    """The factor Δt/J1 of the spatial terms."""
    known: Array
    """The part (J0 − J1) u/J1 of v − u, which does not depend on v."""
    scratch_a: Array
    scratch_b: Array
    scratch_c: Array


class GeometricWork(NamedTuple):
    """All that the geometric scheme's loop reads and writes."""

    stage: Stage
    frame_speed: float
    """The mean of u, which has been taken out of `stage.u`."""
    stage_times: Array
    """Where the stages begin and end, as fractions of the step."""
    solver: Solver
    forward_factors: Factors
    """The factors for the stages that run forward in time, which are all equally long."""
    backward_factors: Factors
    """The factors for the stage that runs backward."""
    v: Array
    history: Array
    """For each stage, its changes of u in the last `HISTORY` steps."""
    report: Array
