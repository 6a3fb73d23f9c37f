"""What the completed members of an ensemble have in common at one time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.storage.ensemblefile import EnsembleFile
from kdvrun.storage.seal import BLOCK_BYTES

_OVERSAMPLING = 4
_BINS = 4096
_LEAST_CREST = 1e-3  # of a member's range, above the trough on each side


class Statistics(NamedTuple):
    """Members are averaged node by node and mode by mode, also where their boxes differ."""

    mean: Array
    deviation: Array
    variance: Array
    """The mean that each Fourier mode from the first up has. Their sum is the variance of u."""
    heights: Array
    higher: Array
    """How many crests are above each of the `heights`."""


def _blocks(found: EnsembleFile, frame: int) -> Iterator[Array]:
    u = found.file["u"]
    count = max(1, BLOCK_BYTES // (8 * _OVERSAMPLING * u.shape[2]))
    for first in range(0, found.size, count):
        if (kept := found.column("completed", first, first + count).astype(bool)).any():
            yield u[first : first + count, frame][kept].astype(float)


def crests(u: Array, periodic: bool) -> Array:
    """The heights of the local maxima of one frame, between its nodes too. Ripples are left out."""
    from scipy.signal import find_peaks, resample

    if periodic:
        u = resample(u, _OVERSAMPLING * len(u))
        u = np.append(np.roll(u, -u.argmin()), u.min())
    at = find_peaks(u, prominence=_LEAST_CREST * np.ptp(u) + 1e-12 * np.abs(u).max())[0]
    slope, bend = (u[at + 1] - u[at - 1]) / 2, u[at + 1] - 2 * u[at] + u[at - 1]
    return u[at] - slope**2 / (2 * np.minimum(bend, -1e-300))  # the top of the parabola


def statistics(found: EnsembleFile, frame: int, periodic: bool) -> Statistics:
    """It reads the frame twice, a few members at a time."""
    nodes = found.file["u"].shape[2]
    count, total, low, high = 0, np.zeros(nodes), np.inf, -np.inf
    for u in _blocks(found, frame):
        count, total = count + len(u), total + u.sum(axis=0)
        low, high = min(low, u.min()), max(high, u.max())
    mean, squares, power = total / count, np.zeros(nodes), np.zeros(nodes // 2)
    edges, tops = np.linspace(low, 2 * high - low, _BINS + 1), np.zeros(_BINS, int)
    for u in _blocks(found, frame):
        squares += np.square(u - mean).sum(axis=0)
        even = u if periodic else u - np.linspace(u[:, 0], u[:, -1], nodes, axis=1)
        power += 2 * np.square(np.abs(np.fft.rfft(even, norm="forward")[:, 1:])).sum(axis=0)
        heights = np.concatenate([crests(row, periodic) for row in u])
        tops += np.bincount(edges[1:-1].searchsorted(heights), minlength=_BINS)
    power[-1] /= 2 - nodes % 2  # the Nyquist mode has no twin
    higher = tops[::-1].cumsum()[::-1]
    return Statistics(mean, np.sqrt(squares / count), power / count, edges[:-1], higher)
