"""What the spectral kernel works on. It imports no Numba, so the running process may use it."""

from typing import NamedTuple

from kdvrun.options import Array


class FourierWork(NamedTuple):
    """A spectrum is two rows, the real and the imaginary parts of the modes 0, 1, 2, …"""

    modes: int
    """How many modes there are. Rows are longer, and hold zeros beyond them."""
    spectra: Array
    """The solution v, and then u² at each stage."""
    stage: Array
    weights: Array
    sources: Array
    """For each weight, the spectrum that it multiplies. 0 opens a stage."""
    twiddles: Array
    packed: Array
    """Complex: u at the even nodes plus i times u at the odd ones, or the transform of that."""
    axes: Array
    limit: float
    """Σ |v|² beyond which the run has diverged."""
