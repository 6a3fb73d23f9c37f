"""Samples that are no part of the wave, such as a logger's -9999 for a missing value."""

from collections.abc import Callable
from itertools import product

import numpy as np

from kdvrun.notices import Notice
from kdvrun.options import Array

_FAR = 5  # times the range of the rest
_KINDS = 3  # different values at each extreme
_FEWEST = 6  # other samples, for their range to mean something


def spike_notices(u: Array, place: Callable[[int], str]) -> tuple[Notice, ...]:
    """A warning if some values lie far beyond the rest, with no flanks that lead up to them."""
    levels = np.unique(u)
    for below, above in product(range(_KINDS, -1, -1), repeat=2):
        if not 0 < below + above < len(levels):
            continue
        low, high = levels[below], levels[-1 - above]
        gaps = [low - levels[below - 1]] if below else []
        gaps += [levels[-above] - high] if above else []
        if min(gaps) <= _FAR * (high - low):
            continue
        far = (u < low) | (u > high)
        count, first = int(far.sum()), int(far.argmax())
        flanks = (far[1:] & far[:-1] & (u[1:] != u[:-1])).any()
        square = low == high and count > 1
        if flanks or square or len(u) - count < max(_FEWEST, count):
            continue
        others = f" (and at {count - 1} more)" * (count > 1)
        return (
            Notice(
                "spike",
                f"{place(first)}{others}: u is {u[first]:.6g}, far outside the {low:.4g} to {high:.4g} "
                "of the rest",
                "if it stands for a missing value, put an estimate in its place",
            ),
        )
    return ()
