"""What the spectral kernels work on. It imports no Numba, so the running process may use it.

A spectrum holds the modes 0, 1, 2, … in one of the layouts of `lanes.at`. A table has a spectrum
for each stage of some steps; or one for them all; or none, for a term that is absent. A number
that changes between calls is an array of one entry.
"""

from typing import NamedTuple

from kdvrun.options import Array

# How a call of a loop ends.
DONE, DIVERGED, BROKEN, NOT_CONVERGED = range(4)


class TransformPlan(NamedTuple):
    """What `transform` needs for one size. The arrays that its way does not use are empty."""

    roots: Array
    """The roots of unity of the transform of lanes."""
    radices: Array
    rows: Array
    """Room for a single row, dealt out to the lanes."""
    twiddles: Array
    """For each of those entries, the factors between its two transforms."""
    across: Array
    """The columns of the inverse transform across the lanes."""
    axis: Array
    """The axis 0, as pocketfft takes it."""


class Rate(NamedTuple):
    """What `rate.set_rate` needs to evaluate G. Products are formed on 2 H nodes."""

    modes: int
    """The length of the loops over modes. Weights are zero past the last true mode."""
    slope: float
    """−k/(4 H) at the first mode, which with i turns a transformed flux into its part of G."""
    stage: Array
    """The spectrum at which G is taken, with zeros up to the mode H."""
    twiddles: Array
    """The spectrum i e^(iπk/H), up to the mode H."""
    plan: TransformPlan
    packed: Array
    """u at the even nodes plus i times u at the odd ones, or its transform; then one spare."""
    absorbed: Array
    """Room for the product of u and the sponge, and between two uses for sums over the lanes."""
    sponge: Array
    """−σ/(4 H), packed like u; empty in a periodic box with no `loss`."""
    loss: Array
    """A table of −γ(x, t)/(4 H), packed like u, for a damping that depends on x."""
    flux_length: int
    flux: Array
    """A table of so many entries: the coefficients of u², u³, …, as both parts of each."""
    compliance: Array
    """1/M for each mode; empty if the inertia M is 1."""
    source: Array
    """A table of F(f), the modes of the force."""
    gain: Array
    """A table of the real part of L that the weights leave out."""
    rotation: Array
    """A table of e^(iφ), where φ' is the imaginary part of L that the weights leave out."""


class Limits(NamedTuple):
    """The tests that end a run, and their outcome."""

    power: float
    """Σ |v|² at which the run has diverged."""
    steepness: Array
    """The wave has broken once Σ steepness |v|² is positive; empty if it cannot break."""
    status: Array
    """One entry: how the last call ended."""


class DenseOutput(NamedTuple):
    """What `dense_output` needs to make frames, under the letters that it explains.

    Its spectra are a row of real parts and one of imaginary parts.
    """

    wanted: Array
    """One entry: how many frames are wanted from this call."""
    made: Array
    """One entry: how many of them have been made."""
    places: Array
    """The times of those frames, counted in steps."""
    frames: Array
    """A spectrum for each frame. Only what the loop has written is defined."""
    before: Array
    """v before the last step."""
    powers: Array
    """The matrix from G at the stages to the coefficients g."""
    z: Array
    """Δt times the frozen L."""
    small: Array
    """1 where |z| is small, and 0 elsewhere."""
    inverse: Array
    """1/z where |z| is not small, and 0 elsewhere."""
    small_end: Array
    """One entry: the mode from which on no |z| is small."""
    halvings: Array
    """One entry: how many halvings bring every |z| below 1/8."""
    g: Array
    q: Array
    """The coefficients of q, and in the last row q(−1)."""
    spare: Array
    """Two spectra to work in; for collocation, then one for G at each node."""


class Work(NamedTuple):
    """The whole workspace of a loop."""

    v: Array
    """The modes, as a row of real parts and one of imaginary parts."""
    rate: Rate
    limits: Limits
    dense: DenseOutput
    table_start: Array
    """One entry: the step to which the first rows of the tables belong."""
    rates: Array
    """G at each stage of the last step. For collocation: G, and the last sweep's V − v."""
    weights: Array
    sources: Array
    """Runge–Kutta: for each weight, the G that it multiplies."""
    starts: Array
    """Runge–Kutta: where each stage's weights begin, and where the last end."""
    tolerance: float
    """Collocation: Σ |change|² at which the sweeps end."""
