"""Statistics of the completed members of an ensemble at one time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.storage.ensemblefile import EnsembleFile
from kdvrun.storage.seal import BLOCK_BYTES

_OVERSAMPLING = 4  # a periodic frame is refined so many times, to find crests between its nodes
_HEIGHT_BINS = 4096  # far more than a picture has pixels
_LEAST_PROMINENCE = 1e-3  # of a member's range: a crest stands so far above the trough on each side
_ROUND_OFF = 1e-12  # of a member's largest value: ripples on a flat frame are no crests


class Statistics(NamedTuple):
    """Averages over the members, node by node and mode by mode, also where their boxes differ."""

    mean: Array
    deviation: Array
    variance: Array
    """The mean variance in each Fourier mode from the first up. Their sum is the variance of u."""
    heights: Array
    higher: Array
    """How many crests are above each of the `heights`."""


def statistics(ensemble: EnsembleFile, frame: int, periodic: bool) -> Statistics:
    """The statistics of one frame. It is read twice, a few members at a time, to bound memory."""
    count, mean, lowest, highest = _count_mean_and_extremes(ensemble, frame)
    # A crest between nodes may top the highest value, so the bins cover twice the range.
    edges = np.linspace(lowest, 2 * highest - lowest, _HEIGHT_BINS + 1)
    crest_counts = np.zeros(_HEIGHT_BINS, int)
    squares = np.zeros(len(mean))
    power = np.zeros(len(mean) // 2)
    for members in _completed_members(ensemble, frame):
        squares += np.square(members - mean).sum(axis=0)
        power += _summed_power(members, periodic)
        heights = np.concatenate([crests(u, periodic) for u in members])
        crest_counts += np.bincount(edges[1:-1].searchsorted(heights), minlength=_HEIGHT_BINS)
    if len(mean) % 2 == 0:
        power[-1] /= 2  # the Nyquist mode has no twin of negative wavenumber
    return Statistics(
        mean=mean,
        deviation=np.sqrt(squares / count),
        variance=power / count,
        heights=edges[:-1],
        higher=crest_counts[::-1].cumsum()[::-1],
    )


def crests(u: Array, periodic: bool) -> Array:
    """The heights of the local maxima of one frame, between its nodes too. Ripples are left out."""
    from scipy.signal import find_peaks, resample

    if periodic:
        u = resample(u, _OVERSAMPLING * len(u))
        u = np.append(np.roll(u, -u.argmin()), u.min())  # from the lowest point round to itself
    prominence = _LEAST_PROMINENCE * np.ptp(u) + _ROUND_OFF * np.abs(u).max()
    peaks, _ = find_peaks(u, prominence=prominence)
    # The top of the parabola through three samples. A flat top has no slope and no curvature.
    slope = (u[peaks + 1] - u[peaks - 1]) / 2
    curvature = np.minimum(u[peaks + 1] - 2 * u[peaks] + u[peaks - 1], -1e-300)
    return u[peaks] - slope**2 / (2 * curvature)


def _completed_members(ensemble: EnsembleFile, frame: int) -> Iterator[Array]:
    """One frame of the members that completed, in blocks with a row for each member."""
    u = ensemble.file["u"]
    bytes_per_member = np.dtype(float).itemsize * _OVERSAMPLING * u.shape[2]
    block_size = max(1, BLOCK_BYTES // bytes_per_member)
    for first in range(0, ensemble.size, block_size):
        completed = ensemble.column("completed", first, first + block_size).astype(bool)
        if completed.any():
            yield u[first : first + block_size, frame][completed].astype(float)


def _count_mean_and_extremes(ensemble: EnsembleFile, frame: int) -> tuple[int, Array, float, float]:
    """The number of completed members, their mean, and their lowest and highest values."""
    count = 0
    total = np.zeros(ensemble.file["u"].shape[2])
    lowest, highest = np.inf, -np.inf
    for members in _completed_members(ensemble, frame):
        count += len(members)
        total += members.sum(axis=0)
        lowest = min(lowest, members.min())
        highest = max(highest, members.max())
    return count, total / count, lowest, highest


def _summed_power(members: Array, periodic: bool) -> Array:
    """2|û|² of each mode from the first up, summed over the members."""
    if not periodic:  # take out the line between the ends, whose jump would reach every mode
        members = members - np.linspace(members[:, 0], members[:, -1], members.shape[1], axis=1)
    modes = np.fft.rfft(members, norm="forward")[:, 1:]
    return 2 * np.square(np.abs(modes)).sum(axis=0)
