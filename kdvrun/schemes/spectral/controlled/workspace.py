"""What the controlled loop works on. It imports no Numba, so the running process may use it.

Times are counted from the start of the run. An error is an RMS value over the whole box.
"""

from typing import NamedTuple

from kdvrun.options import Array
from kdvrun.schemes.spectral.workspace import DenseOutput, Rate

# Why a call of the loop returned. With PROCEED it goes on.
PROCEED, ENDED, BUFFER_FULL, NEEDS_COURSE, NEEDS_MODES, NEEDS_TERMS, STUCK = range(7)

TOP_BAND = 1 / 6
"""The share of the modes that must be below the tolerance."""


class Aim(NamedTuple):
    """What a run is asked to do. Each is an array of one entry, which only Python writes."""

    tolerance: Array
    """Of each step's error in time."""
    space_tolerance: Array
    end: Array
    quantum: Array
    """Every time is a multiple of this, so that adding up the steps rounds nothing."""
    first_wavenumber: Array
    varies: Array
    """1 if each step needs terms of its own from Python."""
    may_drift: Array
    """1 if no place differs from another, so that a step can be taken in any moving frame."""
    keeps_ends: Array
    """1 if the spectrum at the end of each step goes into the log."""
    longest: Array
    """The longest step on the present modes."""
    force_beyond: Array
    """The wave that the forcing drives beyond the present modes."""
    mean_loss: Array
    """The mean of |γ| over the box, for a damping in x."""


class Status(NamedTuple):
    """Where a run stands. Each is an array of one entry. `Work.carried` is the rest of it."""

    time: Array
    steps: Array
    step: Array
    """The length of the step that is being tried, or else of the last one."""
    wanted_step: Array
    wanted_modes: Array
    is_planned: Array
    """1 from the choice of `step` until it has been tried."""
    drift: Array
    """The speed of the frame in which steps are taken, over that of the box."""
    next_drift: Array
    calm_steps: Array
    """How many steps in a row would have done with fewer modes."""
    shortest_step: Array
    most_modes: Array
    size: Array
    """The largest RMS of the wave so far."""
    local_error: Array
    """The largest error of a single step so far, with what L has since made of it."""
    worst_local_error: Array
    log_decay: Array
    """∫ Re L at k = 0, the logarithm of what damping has left of a level."""


class Course(NamedTuple):
    """The stretch of the run that lies ahead, with an entry for each of its pieces."""

    end: Array
    """Where the piece ends. It is −1 beyond the last piece."""
    longest_step: Array
    landing: Array
    """The first time, from the piece's end on, at which a step must end."""
    fewest_modes: Array
    most_modes: Array


class Log(NamedTuple):
    """The steps that a call has taken, with an entry for each."""

    end: Array
    step: Array
    landing: Array
    modes: Array


class Counts(NamedTuple):
    """Integers that last for a call or a few. Each is an array of one entry."""

    logged: Array
    made: Array
    """How many frames this call has made."""
    next_time: Array
    """The index in `Work.times` of the next frame."""
    piece: Array
    """The index in the course of the piece in which the next step begins."""
    sweeps: Array
    has_weights: Array
    """1 if the weights suit the present step and drift."""


class Nodes(NamedTuple):
    """Constants of collocation's nodes c and Lagrange polynomials ℓ_j. Lanes run over the c."""

    shares: Array
    """The c, as both parts of one entry of lanes."""
    moments: Array
    """∫ (c − τ)^n/n! ℓ_j dτ from 0 to c, by j and n, as both parts of lanes."""
    slopes: Array
    """The nth derivative of ℓ_j at c, by j and n, as both parts of lanes."""
    last_slopes: Array
    """The derivatives of each ℓ_j at the end of the step, with the nth in the lane n."""
    quadrature: Array
    """∫ ℓ_j dτ over the step."""
    legendre: Array
    """The matrix from values at the nodes to their Legendre coefficients."""
    powers: Array
    """The matrix from values at the nodes to their coefficients in powers of 2τ − 1."""


class Work(NamedTuple):
    """The whole workspace of the loop, for one number of modes."""

    aim: Aim
    status: Status
    course: Course
    log: Log
    counts: Counts
    nodes: Nodes
    times: Array
    """When frames are wanted. The last of them is followed by infinity, if there is room."""
    frames: Array
    """The complex spectra that this call has made at those times."""
    ends: Array
    """The complex spectrum at the end of each logged step."""
    carried: Array
    """The spectra that one step hands to the next: v, G, and G'/G."""
    v: Array
    """The first of those."""
    symbol: Array
    """L at the nodes of the step, in lanes."""
    frozen: Array
    """The L that the weights hold, but for the drift."""
    turning: Array
    """A spectrum of lanes to work in."""
    rate: Rate
    rates: Array
    """G at the nodes, and the last sweep's V − v."""
    weights: Array
    dense: DenseOutput
