"""The geometric scheme's linear operators D, S and B, on padded periodic arrays.

docs/geometric.md defines them.
"""

import math

from kdvrun.options import Array
from kdvrun.schemes.geometric.workspace import PAD, Difference
from kdvrun.schemes.kernels.jit import formula, kernel
from kdvrun.schemes.kernels.vectors import wrap_ghosts


@formula
def difference(d: Difference, f: Array, j: int) -> float:
    """The centred difference (Df)_j. The ghosts of f must be filled."""
    near = d.c1 * (f[j + 1] - f[j - 1]) + d.c2 * (f[j + 2] - f[j - 2])
    return near + (d.c3 * (f[j + 3] - f[j - 3]) + d.c4 * (f[j + 4] - f[j - 4]))


@kernel
def difference_of_sum(d: Difference, cells: Array, result: Array) -> None:
    """Put Df in `result`, given f_{j+1} − f_j in `cells`. It turns spacings into J."""
    w4 = d.c4
    w3 = d.c3 + w4
    w2 = d.c2 + w3
    w1 = d.c1 + w2
    wrap_ghosts(cells, PAD)
    for j in range(PAD, len(cells) - PAD):
        near = w1 * (cells[j] + cells[j - 1]) + w2 * (cells[j + 1] + cells[j - 2])
        result[j] = near + (w3 * (cells[j + 2] + cells[j - 3]) + w4 * (cells[j + 3] + cells[j - 4]))


@kernel
def binomial_filter(f: Array, result: Array) -> None:
    """Put Sf in `result`: four passes of the filter (1, 2, 1)/4, taken at once."""
    wrap_ghosts(f, PAD)
    for j in range(PAD, len(f) - PAD):
        near = 70 * f[j] + 56 * (f[j + 1] + f[j - 1]) + 28 * (f[j + 2] + f[j - 2])
        result[j] = (near + (8 * (f[j + 3] + f[j - 3]) + (f[j + 4] + f[j - 4]))) / 256


@formula
def _decaying_sum(f: Array, decay: float, total: float, result: Array, store: bool) -> float:
    """Apply total ← decay · total + f_j at each node in turn, and return the last total.

    With `store`, `result` gets each (1 − decay) · total, in reverse order. Without it, the
    contents of `result` are undefined afterwards.

    Four nodes are taken at a time, so that only one operation in four waits for the one before.
    """
    end = len(f) - PAD
    last = len(f) - 1
    share = 1 - decay
    decay2 = decay * decay
    fours_end = end - (end - PAD) % 4
    for j in range(PAD, fours_end, 4):
        two = decay * f[j] + f[j + 1]  # what the first two nodes add
        three = decay * two + f[j + 2]
        if store:
            result[last - j] = share * (decay * total + f[j])
            result[last - j - 1] = share * (decay2 * total + two)
            result[last - j - 2] = share * (decay2 * decay * total + three)
        total = decay2 * decay2 * total + (decay * three + f[j + 3])
        if store:
            result[last - j - 3] = share * total
    for j in range(fours_end, end):
        total = decay * total + f[j]
        result[last - j] = share * total
    return total


@kernel
def _trailing_average(f: Array, width: float, result: Array) -> None:
    """Average f behind each node with weights exp(−distance/width), and reverse the order."""
    decay = math.exp(-1 / width)
    # All earlier periods add up to a geometric series in the sum over one.
    one_period = _decaying_sum(f, decay, 0.0, result, store=False)
    decay_per_period = math.exp((2 * PAD - len(f)) / width)
    _decaying_sum(f, decay, one_period / (1 - decay_per_period), result, store=True)


@formula
def blur(f: Array, width: float, scratch: Array) -> None:
    """Replace f by Bf: its exponential average over `width` nodes, taken once from each side."""
    _trailing_average(f, width, scratch)
    _trailing_average(scratch, width, f)
