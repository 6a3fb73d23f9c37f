"""What the spectral kernels work on. It imports no Numba, so the running process may use it.

A spectrum holds the modes 0, 1, 2, … in one of the layouts of `lanes.at`. A table has a spectrum
for each stage of some steps; or one for them all; or none, for a term that is absent.
"""

from typing import NamedTuple

from kdvrun.options import Array

DONE, DIVERGED, BROKEN, NOT_CONVERGED = range(4)


class Rate(NamedTuple):
    """What G takes. Products are formed on 2 H nodes."""

    modes: int
    """The loops' length. Weights are zero past the last true mode."""
    slope: Array
    """−k/(4 H), which with i turns a transformed flux into its part of G."""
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
    """The wave has broken once Σ steepness |v|² is positive."""
    verdict: Array
    """One entry: how the last call ended."""


class Work(NamedTuple):
    v: Array
    rate: Rate
    limits: Limits
    rates: Array
    """G at each stage of the last step."""
    weights: Array
    sources: Array
    """Runge–Kutta: for each weight, the G that it multiplies."""
    starts: Array
    """Runge–Kutta: where each stage's weights begin, and where the last end."""
    tolerance: float
    """Collocation: Σ |change|² at which the sweeps end."""
