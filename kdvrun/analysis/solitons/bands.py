"""The solitons of a wave that dies away nowhere, from the bands of its periodic spectrum."""

import math
from typing import NamedTuple

import numpy as np

from kdvrun.analysis.solitons.spectrum import eigenvalues
from kdvrun.analysis.solitons.wave import SampledWave
from kdvrun.options import Array

_NARROW = 0.01  # a band's share of itself and the gap above it, under which it acts as a soliton
_CLOSED_GAP = 1e-8  # of the potential's range: a little more than the eigenvalues' own error


class SolitonBands(NamedTuple):
    """The bands that act as solitons."""

    middles: Array
    """The middle of each, as an eigenvalue over the background."""
    background: float
    error: float
    """How far the last refinement moved their edges."""


def soliton_bands(wave: SampledWave, background: float | None) -> SolitonBands:
    """The bands below the background.

    If none is given, the narrow bands are taken, and the first wide one marks the background.
    """
    mean = float(wave.u.mean())
    potential = wave.potential(mean)
    ceiling = float((-wave.q_per_u * (wave.u - mean)).max())  # the top of the wells' walls
    if background is not None:
        ceiling = min(-wave.q_per_u * (background - mean), ceiling + potential.range)

    # Each band has a periodic eigenvalue at one edge, and an antiperiodic one at the other.
    periodic = eigenvalues(potential, "periodic", below=ceiling, more=2)
    antiperiodic = eigenvalues(potential, "antiperiodic", -math.inf, more=len(periodic.values))
    bottoms, tops = np.sort([periodic.values, antiperiodic.values], axis=0)
    middles = (bottoms + tops) / 2

    if background is None:
        count = _count_to_last_narrow(bottoms, tops, _CLOSED_GAP * potential.range)
        middles = middles[:count]
        background = mean - bottoms[count] / wave.q_per_u if count else mean
    middles = middles + wave.q_per_u * (background - mean)
    error = max(periodic.error, antiperiodic.error)
    return SolitonBands(middles[middles < 0], float(background), error)


def _count_to_last_narrow(bottoms: Array, tops: Array, closed_gap: float) -> int:
    """The number of bands up to and with the last narrow one.

    Where the box holds several periods, bands that touch are parts of one, and are judged as one.
    """
    count = 0
    bottom = bottoms[0]
    for index in range(len(bottoms) - 1):
        top, next_bottom = tops[index], bottoms[index + 1]
        if next_bottom - top > closed_gap:
            if top - bottom < _NARROW * (next_bottom - bottom):
                count = index + 1
            bottom = next_bottom
    return count
