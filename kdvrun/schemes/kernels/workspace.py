"""The memory and the codes that Python and the compiled loops share. Imports no Numba.

A kernel cannot assign to a field of a tuple, so a number that it changes is an array of one entry.
"""

from typing import NamedTuple

from kdvrun.options import Array

# How a burst ends.
DONE, DIVERGED, TANGLED, NOT_CONVERGED, NEEDS_BOUNDARY = range(5)

# The slots of a `report`: good steps taken in the burst, and the node at fault.
STEPS, NODE = range(2)

# The slots of a moving point: where it is, and the rounding error that this has gathered.
POSITION, ROUNDING = range(2)

# How an implicit step is solved.
AUTOMATIC, SWEEPS, NEWTON = range(3)

HISTORY = 4
"""The number of past changes from which an implicit step's first guess is extrapolated."""


class Factors(NamedTuple):
    """The pivoted LU factors of a cyclic band matrix, and how well they serve Newton's method.

    The module `banded` describes the layout.
    """

    band: Array
    """The matrix, and after the factorisation its upper factor."""
    lower: Array
    """The multipliers of the elimination, by column."""
    pivots: Array
    """For each column, how many rows below the diagonal its pivot was."""
    folded: Array
    """Room for a right-hand side in the folded order."""
    fewest_iterations: Array
    """The fewest iterations that a solve has taken with these factors. 0 if there are none."""
    extra_iterations: Array
    """The iterations beyond the fewest, summed over all solves since the factorisation."""


class Solver(NamedTuple):
    """What an implicit solve needs besides its equations. Vectors are padded."""

    method: int
    """`AUTOMATIC`, `SWEEPS` or `NEWTON`."""
    periodic: int
    restart_interval: int
    """Factors are dropped at multiples of this many steps, so checkpoints need not hold them."""
    correction: Array
    """Room for Newton's step."""
    perturbed: Array
    """Room for values at which the equations are evaluated to find their Jacobian."""
    perturbed_change: Array
    """Room for what the equations give at those values."""
