"""Tests on the two ends of a wave's even samples: are they a background, cut tails, or neither?

The thresholds are empirical. Unless they say otherwise, they are shares of the wave's range.
"""

import numpy as np

from kdvrun.data.seam import has_level_ends
from kdvrun.options import Array

TAIL_HEIGHT = 0.1
"""Values this close to the level of the ends belong to the tails."""
END_PARTS = 32
"""The unevenness of an end is measured over one of so many parts of the samples."""

_FLAT_HEIGHT = 2e-3  # ends that stay this close to their level are flat, whatever their shape
_FLANK_TOP = 0.5  # of a hump's height: its flank reaches from the tail up to here
# The least length of a tail over its flank's. A cosine has 0.69, and a Gaussian cut at 1% has 0.99.
_LONG_TAIL = 0.8
_SMOOTH_JOIN = 2e-3  # the largest kink in a smooth join, over the variation beside it
_ROUND_OFF = 1e-13  # of the largest value

_BLOCKS = 128  # noise is averaged over each; this divides the number of samples
_FINE_SAMPLES = 4096  # the closest look that is taken at the ends
# Interpolated noise shows as such only between distant enough samples, so several counts are tried.
_SAMPLE_COUNTS = (128, 256, 512, 1024, 2048, _FINE_SAMPLES)


def ends_are_level(u: Array) -> bool:
    """Whether the ends lie on one level, and are not a crest that noise has blurred."""
    if not any(has_level_ends(u[:: len(u) // count]) for count in _SAMPLE_COUNTS):
        return False
    _, distances = _distances_from_end_level(u)
    return _largest_at_ends(distances, parts=20) < _FLAT_HEIGHT or _ends_flatten_out(distances)


def ends_join_smoothly(u: Array, samples: int = _FINE_SAMPLES) -> bool:
    """Whether the ends run smoothly into each other, when seen with so many samples."""
    coarse = u[:: len(u) // samples]
    join = np.r_[coarse[-6:], coarse[:6]]
    kink = np.abs(np.diff(join, 6)).max() / 20  # the largest weight in a sixth difference
    return bool(kink <= _SMOOTH_JOIN * np.ptp(join) + _ROUND_OFF * np.abs(u).max())


def cut_tails(u: Array, has_plateau: bool) -> tuple[float, float] | None:
    """The level and the unevenness of ends that are tails cut short.

    It is None for a periodic wave, or a step. `has_plateau` says that the wave is level somewhere
    away from its ends.
    """
    level, distances = _distances_from_end_level(u)
    if max(distances[0], distances[-1]) > TAIL_HEIGHT:
        return None
    if has_plateau:  # either the wave's flat top, or the background of a crest on the join
        low_ends = _largest_at_ends(distances, parts=20) < TAIL_HEIGHT / 2
        isolated = low_ends or (_is_single_hump(distances) and not ends_join_smoothly(u))
    else:
        isolated = _ends_flatten_out(distances) and not ends_join_smoothly(u, _BLOCKS)
    if not isolated:
        return None
    count = len(u) // END_PARTS
    return level, float(np.ptp(np.r_[u[:count], u[-count:]]))


def _distances_from_end_level(u: Array) -> tuple[float, Array]:
    """The level of the end that has died away more, and each block's distance from it."""
    blocks = u.reshape(_BLOCKS, -1).mean(axis=1)
    level = float(max(blocks[0], blocks[-1], key=lambda value: abs(value - blocks.mean())))
    return level, np.abs(blocks - level) / np.ptp(u)


def _largest_at_ends(distances: Array, parts: int) -> float:
    """The largest distance in the first and the last of so many parts."""
    count = len(distances) // parts
    return float(np.r_[distances[:count], distances[-count:]].max())


def _is_single_hump(distances: Array) -> bool:
    """Whether there is one hump or trough: no tail lies between the blocks above half height."""
    high = np.flatnonzero(distances >= distances.max() / 2)
    return bool(distances[high[0] : high[-1] + 1].min() > TAIL_HEIGHT)


def _ends_flatten_out(distances: Array) -> bool:
    """Whether the ends are flat for longer than a cosine is about its crest."""
    if _largest_at_ends(distances, parts=8) < TAIL_HEIGHT:
        return True
    top = int(distances.argmax())
    heights = distances / distances.max()
    left, right = heights[:top], heights[top:]
    return _has_long_tail(left) and _has_long_tail(right) and _is_single_hump(distances)


def _has_long_tail(heights: Array) -> bool:
    """Whether one side of a hump, in shares of its height, has a long tail for its flank."""
    tail = np.count_nonzero(heights <= TAIL_HEIGHT)
    flank = np.count_nonzero((heights > TAIL_HEIGHT) & (heights <= _FLANK_TOP))
    return bool(tail > _LONG_TAIL * flank)
