"""What the spectral kernel works on. It imports no Numba, so the running process may use it."""

from typing import NamedTuple

from kdvrun.options import Array


class FourierWork(NamedTuple):
    """A spectrum is two rows: the real and the imaginary parts of the modes 0, 1, 2, …"""

    modes: int
    """The loops' length. Weights are zero past the last true mode."""
    v: Array
    stage: Array
    """A spectrum with zeros up to the mode H. The square is formed on 2 H nodes."""
    squares: Array
    """For each stage, 4 H times the spectrum of u²."""
    weights: Array
    """Spectra. Each stage has one for v, one for the first square, and then any others."""
    sources: Array
    """For each weight, the square that it multiplies."""
    starts: Array
    """Where each stage's weights begin, and where the last end."""
    twiddles: Array
    """The spectrum i e^(iπk/H)."""
    packed: Array
    """u at the even nodes plus i times u at the odd ones, or its transform; then one zero."""
    axes: Array
    limit: float
    """Σ |v|² at which the run has diverged."""
