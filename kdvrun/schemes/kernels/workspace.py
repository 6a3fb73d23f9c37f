"""The memory and the codes that Python and the compiled loops share. Imports no Numba."""

from typing import Any, NamedTuple

from kdvrun.options import Array

# How a burst ends.
DONE, DIVERGED, TANGLED, NOT_CONVERGED, NEEDS_BOUNDARY = range(5)
# The slots of a `report`: good steps taken in the burst, and the node at fault.
STEPS, NODE = range(2)

FIXED, LAGRANGIAN, PROJECTION, ADAPTIVE = range(4)
PLAIN, CONSERVATIVE, FIVE_POINT = range(3)
AUTOMATIC, SWEEPS, NEWTON = range(3)

GHOSTS = 2
"""Nodes on each side of the paper's stencil. Arrays are padded by as many."""

HISTORY = 4
"""Past changes from which an implicit step's first guess is extrapolated."""

# A patch is a Chebyshev series in (t, x) for the exact solution around one ghost node. Its frame
# holds: first time, duration, centre at the first time, the centre's speed, half-width.
PATCH_TERMS = 10
PATCHES = 4 * GHOSTS  # the moved ghosts, then those of a projection's target mesh


class Factors(NamedTuple):
    """The pivoted LU factors of a folded cyclic band matrix. See `banded`."""

    band: Array
    lower: Array
    pivots: Array
    folded: Array
    wear: Array
    """Iterations that the factors took when new (0: no factors), and extra ones since."""


class Solver(NamedTuple):
    """What an implicit solve needs besides its equations. Vectors are padded."""

    method: int
    periodic: int
    grain: int
    """Factors are dropped at multiples of this many steps, so checkpoints need not hold them."""
    residual: Array
    probe: Array
    probed: Array


class Mesh(NamedTuple):
    """h, 1/h, 1/w and ẋ of one time level: arrays, or numbers for a uniform mesh at rest."""

    h: Any
    inv_h: Any
    inv_w: Any
    speed: Any


class Level(NamedTuple):
    """The equations of one step of the paper's schemes: v − known + weight · R(v)/mass = 0."""

    form: int
    uniform: int
    lagged: int
    """The advecting velocity stays at level n, as in (33)."""
    periodic: int
    b: float
    weight: Array
    u: Array
    known: Array
    old: Mesh
    new: Mesh


class Motion(NamedTuple):
    """A mesh rule."""

    rule: int
    follow_mean: int
    curvature: int
    strength: float
    """α Δt²."""
    length: float
    origin: Array
    """The first node, the rounding error that it has gathered, and its speed in this step."""
    density: Array
    offsets: Array
    places: Array
    values: Array


class Patches(NamedTuple):
    frames: Array
    series: Array
    queries: Array
    """Time, place and speed at which each patch was last needed."""
    values: Array


class PaperWork(NamedTuple):
    level: Level
    motion: Motion
    patches: Patches
    solver: Solver
    factors: Factors
    implicitness: float
    v: Array
    history: Array
    centre: float
    reach: float
    report: Array
