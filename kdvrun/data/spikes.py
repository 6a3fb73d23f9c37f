"""Finding samples that are no part of the wave, such as a logger's -9999 for a missing value."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from kdvrun.notices import Notice
from kdvrun.options import Array

SPIKE = "spike"
"""The code of the warning."""

_NINES = re.compile(r"-?99+(\.9+)?")  # a fill value, even if most of the samples have it
_SAME_MARK = 1e-7  # relative, so that `missing` finds a value that was stored in single precision
_SEPARATION = 5  # a spike lies beyond the rest by more than this many times their range
_MOST_SPIKE_VALUES = 3  # different values at each extreme, since a logger has few fill values
_MIN_OTHERS = 6  # other samples, for their range to mean something


class Spike(NamedTuple):
    """Values that lie far beyond the rest, with no flanks that lead up to them."""

    cause: str
    values: list[float]

    @property
    def listed(self) -> str:
        """The values as a config would give them."""
        texts = ", ".join(f"{value:.8g}" for value in self.values)
        return texts if len(self.values) == 1 else f"[{texts}]"

    def notice(self, advice: str) -> Notice:
        return Notice(SPIKE, self.cause, advice)


def is_marked(values: Array, marks: Sequence[float]) -> Array:
    """Which values are among those that the user says mark a gap."""
    matches: Array = np.isclose(values[:, None], marks, rtol=_SAME_MARK, atol=0)
    return matches.sum(axis=1) > 0


def find_spike(u: Array, place: Callable[[int], str], name: str = "u") -> Spike | None:
    """The spike among samples, if any. Messages call them `name`, and each `place(index)`."""
    for low, high in _ranges_without_outliers(u):
        outlying = (u < low) | (u > high)
        count, first = int(outlying.sum()), int(outlying.argmax())
        has_flanks = (outlying[1:] & outlying[:-1] & (u[1:] != u[:-1])).any()
        is_square_wave = low == high and count > 1
        others = len(u) - count
        is_outnumbered = others < count and not _NINES.fullmatch(f"{u[first]:.6g}")
        if has_flanks or is_square_wave or is_outnumbered or others < _MIN_OTHERS:
            continue
        where = place(first)
        if count > 1:
            where += f" (and at {count - 1} more)"
        rest = f"{low:.4g} to {high:.4g}"
        cause = f"{where}: {name} is {u[first]:.6g}, far outside the {rest} of the rest"
        return Spike(cause, np.unique(u[outlying]).tolist())
    return None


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
