"""The memory and the codes that Python and the compiled loops share. Imports no Numba."""

from typing import NamedTuple

from kdvrun.options import Array

# How a burst ends.
DONE, DIVERGED, TANGLED, NOT_CONVERGED, NEEDS_BOUNDARY = range(5)
# The slots of a `report`: good steps taken in the burst, and the node at fault.
STEPS, NODE = range(2)

AUTOMATIC, SWEEPS, NEWTON = range(3)

HISTORY = 4
"""Past changes from which an implicit step's first guess is extrapolated."""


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
    correction: Array
    probe: Array
    probed: Array
