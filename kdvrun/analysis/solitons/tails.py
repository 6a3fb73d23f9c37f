"""What even samples of a wave show at their ends: a background, tails cut short, or neither."""

import numpy as np

from kdvrun.data.seam import level_ends
from kdvrun.options import Array

NEAR = 0.1
"""Of the range: values this close to the ends' belong to the tails."""

_LONG = 0.8  # a tail's length over its flank's; a cosine's is 0.69, a Gaussian's cut at 1% is 0.99
_ROUGH = 2e-3  # of the variation beside the join
_BLOCKS = 128  # noise is averaged over each; this divides the number of samples


def level(u: Array) -> bool:
    """Whether the ends lie on one level, and are not a crest that noise has blurred."""
    # Noise shows as such only between distant enough samples.
    if not any(level_ends(u[:: len(u) >> power]) for power in range(7, 13)):
        return False
    away = _away(u)[1]
    return _within(away, 20) < 2e-3 or _flatten_out(away)


def joins(u: Array, samples: int) -> bool:
    """Whether the ends run smoothly into each other, when seen with so many samples."""
    coarse = u[:: len(u) // samples]
    join = np.r_[coarse[-6:], coarse[:6]]
    bend = np.abs(np.diff(join, 6)).max() / 20
    return bool(bend <= _ROUGH * np.ptp(join) + 1e-13 * np.abs(u).max())


def cut_tails(u: Array, plateau: bool) -> tuple[float, float] | None:
    """The level of the ends and their unevenness; None for a periodic wave, or a step.

    `plateau` says that the wave is level somewhere away from its ends.
    """
    background, away = _away(u)
    if max(away[0], away[-1]) > NEAR:
        return None
    if plateau:  # either its top, or the background of a crest that lies on the join
        isolated = _within(away, 20) < NEAR / 2 or (_single(away) and not joins(u, 4096))
    else:
        isolated = _flatten_out(away) and not joins(u, _BLOCKS)
    ends = np.r_[u[: len(u) // 32], u[-(len(u) // 32) :]]
    return (background, float(np.ptp(ends))) if isolated else None


def _away(u: Array) -> tuple[float, Array]:
    """The level of the end that has died away more; each block's distance from it, in ranges."""
    blocks = u.reshape(_BLOCKS, -1).mean(axis=1)
    end = float(max(blocks[0], blocks[-1], key=lambda value: abs(value - blocks.mean())))
    return end, np.abs(blocks - end) / np.ptp(u)


def _within(away: Array, parts: int) -> float:
    """The largest distance in the first and the last of so many parts."""
    count = len(away) // parts
    return float(np.r_[away[:count], away[-count:]].max())


def _single(away: Array) -> bool:
    """Whether there is one hump or trough."""
    far = np.flatnonzero(away >= away.max() / 2)
    return bool(away[far[0] : far[-1] + 1].min() > NEAR)


def _flatten_out(away: Array) -> bool:
    """Whether the ends are flat for longer than a cosine is about its crest."""
    top, shares = int(away.argmax()), away / away.max()
    long = all(
        np.sum(side <= NEAR) > _LONG * np.sum((side > NEAR) & (side <= 0.5))
        for side in (shares[:top], shares[top:])
    )
    return _within(away, 8) < NEAR or (long and _single(away))
