"""What the spectral kernels work on. It imports no Numba, so the running process may use it.

A spectrum holds the modes 0, 1, 2, … in one of the layouts of `lanes.at`. A table has a spectrum
for each stage of some steps; or one for them all; or none, for a term that is absent.
"""

from typing import NamedTuple

from kdvrun.options import Array

DONE, DIVERGED, BROKEN, NOT_CONVERGED = range(4)
# The slots of `marks`: the next frame, how many are wanted, and the step of the tables' first row.
NEXT, WANTED, TABLED = range(3)


class Rate(NamedTuple):
    """What G takes. Products are formed on 2 H nodes."""

    modes: int
    """The loops' length. Weights are zero past the last true mode."""
    slope: float
    """−k/(4 H) at the first mode, which with i turns a transformed flux into its part of G."""
    stage: Array
    """A spectrum with zeros up to the mode H."""
    twiddles: Array
    """The spectrum i e^(iπk/H)."""
    roots: Array
    plan: Array
    packed: Array
    """u at the even nodes plus i times u at the odd ones, or its transform; then one spare."""
    absorbed: Array
    sponge: Array
    """−σ/(4 H), packed like u; empty in a periodic box."""
    flux: Array
    """A table of two entries: the coefficients of u² and u³, as both parts of each."""
    source: Array
    """A table of F(f)."""
    gain: Array
    """A table of the real part of L that the weights leave out."""
    turn: Array
    """A table of e^(iφ), where φ' is the imaginary part that they leave out."""


class Limits(NamedTuple):
    power: float
    """Σ |v|² at which the run has diverged."""
    steepness: Array
    """The wave has broken once Σ steepness |v|² is positive; empty if it cannot break."""
    verdict: Array
    """One entry: how the last call ended."""


class Between(NamedTuple):
    """What frames take. Its spectra are rows of real and of imaginary parts."""

    marks: Array
    places: Array
    frames: Array
    before: Array
    """v before the last step."""
    powers: Array
    """From G at the stages to Δt G as a polynomial in y."""
    z: Array
    small: Array
    """1 where |z| is small, and 0 elsewhere."""
    inverse: Array
    """1/z where it is not."""
    near: Array
    """The modes up to the last small one, and the halvings that bring every |z| below 1/8."""
    g: Array
    q: Array
    spare: Array
    """Two rows to work in; for collocation, then G at each node."""


class Work(NamedTuple):
    v: Array
    rate: Rate
    limits: Limits
    between: Between
    rates: Array
    """G at each stage of the last step."""
    weights: Array
    sources: Array
    """Runge–Kutta: for each weight, the G that it multiplies."""
    starts: Array
    """Runge–Kutta: where each stage's weights begin, and where the last end."""
    tolerance: float
    """Collocation: Σ |change|² at which the sweeps end."""
