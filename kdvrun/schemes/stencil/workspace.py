"""The memory and the codes that Python and the stencil's loop share. Imports no Numba.

A step goes from the values u at time level n to the values v at level n + 1. Cell j lies between
nodes j and j + 1 and has the width h_j, and w_j = h_j + h_{j−1}.
"""

from typing import NamedTuple

from kdvrun.options import Array
from kdvrun.schemes.kernels.workspace import Factors, Solver

# The mesh rules.
FIXED, LAGRANGIAN, PROJECTION, ADAPTIVE = range(4)

# The forms of the difference equation: (32), (40), and (32) with a one-sided third difference.
PLAIN, CONSERVATIVE, FIVE_POINT = range(3)

# The kinds of mesh, from the most special to the most general. One at rest is also uniform.
AT_REST, UNIFORM, UNEVEN = range(3)

SPEED = 2
"""The slot of `Motion.origin` that follows a moving point's `POSITION` and `ROUNDING`."""

GHOSTS = 2
"""Nodes on each side of the paper's stencil. Arrays are padded by as many."""

TILE = 256
"""Targets that a projection handles at once, to stay in the processor's cache."""

PATCH_TERMS = 10
"""Terms of a patch's Chebyshev series, in t and in x alike."""

GHOST_PATCHES = 2 * GHOSTS
"""One patch for each ghost node. A projection has as many again, for its target mesh."""

# The columns of `Patches.frames`. The centre is given at the start, and drifts at a steady speed.
FRAME_START, FRAME_DURATION, FRAME_CENTRE, FRAME_SPEED, FRAME_RADIUS = range(5)
FRAME_COLUMNS = 5

# The columns of `Patches.queries`.
QUERY_TIME, QUERY_PLACE, QUERY_SPEED = range(3)
QUERY_COLUMNS = 3


class Mesh(NamedTuple):
    """The mesh of a step."""

    spacing: float
    """The spacing of the uniform mesh with as many nodes."""
    h: Array
    """The spacings at level n."""
    new_h: Array
    """The spacings at level n + 1."""
    speed: Array
    """The nodes' speeds ẋ."""
    inv_h: Array
    """1/h: of level n until its part of the step is known, then of level n + 1."""
    inv_w: Array
    """1/w, of the same level."""
    inv_span: Array
    """The third difference's factor: `inv_h` itself, or 3/(h_{j−1} + h_j + h_{j+1})."""
    divided: int
    """Whether `inv_span` is the second of those."""


class System(NamedTuple):
    """The equations of one step: mass · (v − u) = known − weight · R(v).

    R is the spatial part of the form. The mass is w in the conservative form, and otherwise 1.
    """

    rule: int
    form: int
    mesh_kind: int
    """The kind of mesh at level n. `FIVE_POINT` has loops for `UNEVEN` only."""
    lagged: int
    """Whether the advecting velocity stays at level n, as in (33)."""
    periodic: int
    b: float
    weight: Array
    """The part of Δt that the stepping gives to level n + 1."""
    u: Array
    known: Array
    """Level n's part of the step. Before and after the step it serves as spare room."""
    first: Array
    """On an uneven mesh, the first differences of the values that `increment` was last given."""
    third: Array
    """The third differences of the same values."""
    mesh: Mesh


class Motion(NamedTuple):
    """The parameters and the memory of a mesh rule. A rule ignores those of the others."""

    length: float
    """The length of the box."""
    origin: Array
    """The first node's `POSITION`, its `ROUNDING`, and its `SPEED` in this step."""
    momentum: Array
    """M = ∫u at level n."""
    offsets: Array
    """A projection's stencil, as offsets from the nearest moved node, the smallest first."""
    places: Array
    """By offset and target of a tile: how many cells the moved node is ahead of the target."""
    values: Array
    """The values at those nodes."""
    follow_mean: int = False
    """Whether the first node moves at the mean of u."""
    pchip: int = False
    """Whether a projection takes the shape-preserving cubic in place of a polynomial."""
    curvature: int = False
    """Whether the monitor is (41) in place of (39)."""
    centred: int = False
    """Whether the monitor's differences are centred on the node."""
    strength: float = 0.0
    """The monitor's α Δt²."""


class Patches(NamedTuple):
    """Chebyshev series in (t, x) for the exact solution, each around one ghost node."""

    frames: Array
    """The region that each patch covers."""
    series: Array
    """The coefficients, by patch, degree in t and degree in x."""
    queries: Array
    """The time and place at which each patch was last needed, and the node's speed there."""
    values: Array
    """What each patch gave at its query."""


class StencilWork(NamedTuple):
    """All that the stencil's loop reads and writes."""

    system: System
    motion: Motion
    patches: Patches
    solver: Solver
    factors: Factors
    implicitness: float
    """The share of R that is taken at level n + 1."""
    v: Array
    history: Array
    """The changes of u in the last `HISTORY` steps."""
    swept_level: Array
    """The last time level whose differences a sweep has left in `system.first` and `third`."""
    momentum_bounds: Array
    """The least and the largest M so far."""
    data_mean: float
    blow_up_distance: float
    """A run has blown up once the RMS of u − `data_mean` exceeds this."""
    report: Array
