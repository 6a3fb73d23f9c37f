"""Finding samples that are no part of the wave, such as a logger's -9999 for a missing value."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from kdvrun.notices import Notice
from kdvrun.options import Array

_SEPARATION = 5  # a spike lies beyond the rest by more than this many times their range
_MOST_SPIKE_VALUES = 3  # different values at each extreme, since a logger has few fill values
_MIN_OTHERS = 6  # other samples, for their range to mean something


def spike_notices(u: Array, place: Callable[[int], str]) -> tuple[Notice, ...]:
    """A warning if some values lie far beyond the rest, with no flanks that lead up to them."""
    for low, high in _ranges_without_outliers(u):
        outlying = (u < low) | (u > high)
        count, first = int(outlying.sum()), int(outlying.argmax())
        has_flanks = (outlying[1:] & outlying[:-1] & (u[1:] != u[:-1])).any()
        is_square_wave = low == high and count > 1
        too_few_others = len(u) - count < max(_MIN_OTHERS, count)
        if has_flanks or is_square_wave or too_few_others:
            continue
        where = place(first)
        if count > 1:
            where += f" (and at {count - 1} more)"
        cause = f"{where}: u is {u[first]:.6g}, far outside the {low:.4g} to {high:.4g} of the rest"
        advice = "if it stands for a missing value, put an estimate in its place"
        return (Notice("spike", cause, advice),)
    return ()


def _ranges_without_outliers(u: Array) -> Iterator[tuple[float, float]]:
    """Each range (low, high) that leaves out a few extreme values, all of them far outside it."""
    levels = np.unique(u)
    for below, above in product(range(_MOST_SPIKE_VALUES, -1, -1), repeat=2):
        if not 0 < below + above < len(levels):
            continue
        low, high = levels[below], levels[-1 - above]
        gaps = []
        if below:
            gaps.append(low - levels[below - 1])
        if above:
            gaps.append(levels[-above] - high)
        if min(gaps) > _SEPARATION * (high - low):
            yield low, high
