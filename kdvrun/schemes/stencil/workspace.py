"""The memory and the codes that Python and the stencil's loop share. Imports no Numba."""

from typing import NamedTuple

from kdvrun.options import Array
from kdvrun.schemes.kernels.workspace import Factors, Solver

FIXED, LAGRANGIAN, PROJECTION, ADAPTIVE = range(4)
PLAIN, CONSERVATIVE, FIVE_POINT = range(3)
AT_REST, UNIFORM, UNEVEN = range(3)  # a mesh at rest is also uniform

GHOSTS = 2
"""Nodes on each side of the paper's stencil. Arrays are padded by as many."""

TILE = 256
"""Targets that a projection handles at once, to stay in the processor's cache."""

# A patch is a Chebyshev series in (t, x) for the exact solution around one ghost node. Its frame
# holds: first time, duration, centre at the first time, the centre's speed, half-width.
PATCH_TERMS = 10
PATCHES = 4 * GHOSTS  # the moved ghosts, then those of a projection's target mesh


class Mesh(NamedTuple):
    """The mesh of a step."""

    spacing: float
    """Of the uniform mesh with as many nodes."""
    h: Array
    new_h: Array
    speed: Array
    """ẋ"""
    inv_h: Array
    inv_w: Array
    """1/h and 1/w: of level n until its part of the step is known, then of level n + 1."""
    inv_span: Array
    """What F divides by: `inv_h` itself, or 3/(h_{j−1} + h_j + h_{j+1}) if `divided`."""
    divided: int


class Level(NamedTuple):
    """The equations of one step of the paper's schemes: mass · (v − u) = known − weight · R(v)."""

    rule: int
    form: int
    shape: int
    """Of the mesh at level n. Five points have no loop of their own for a uniform one."""
    lagged: int
    """The advecting velocity stays at level n, as in (33)."""
    periodic: int
    b: float
    weight: Array
    u: Array
    known: Array
    first: Array
    third: Array
    """The differences of the values that `increment` was last given."""
    mesh: Mesh


class Motion(NamedTuple):
    """The parameters of a mesh rule."""

    length: float
    origin: Array
    """The first node, the rounding error that it has gathered, and its speed in this step."""
    momentum: Array
    """M at level n."""
    offsets: Array
    places: Array
    values: Array
    follow_mean: int = False
    pchip: int = False
    curvature: int = False
    centred: int = False
    strength: float = 0.0
    """α Δt²."""


class Patches(NamedTuple):
    frames: Array
    series: Array
    queries: Array
    """Time, place and speed at which each patch was last needed."""
    values: Array


class StencilWork(NamedTuple):
    level: Level
    motion: Motion
    patches: Patches
    solver: Solver
    factors: Factors
    implicitness: float
    v: Array
    history: Array
    swept: Array
    """The level whose differences the last sweep has left, if any."""
    momentum_bounds: Array
    """The least and the largest M so far."""
    centre: float
    reach: float
    report: Array
