"""Finding the level to which a wave dies away, and a place where it has done so.

The thresholds are empirical. Unless they say otherwise, they are shares of the wave's range.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kdvrun.analysis.solitons.tails import (
    END_PARTS,
    TAIL_HEIGHT,
    cut_tails,
    ends_are_level,
    ends_join_smoothly,
)
from kdvrun.analysis.solitons.wave import SAMPLES, SampledWave
from kdvrun.data.rounding import simplest
from kdvrun.errors import InputError
from kdvrun.options import Array

FAINTEST = 1e-9
"""No lower soliton is reported, however even the background is."""

_CUTS = 128  # places at which a periodic wave may be cut open
_CUT_SPACING = SAMPLES // _CUTS
_HALF_WINDOW = SAMPLES // END_PARTS  # samples on each side of a cut, on which it is judged

_OPEN_STEP = 0.01  # levels at open ends that differ by more are not the same
_SAME_LEVEL = 1e-3  # how far a window may lie from level ends, beyond their own unevenness
_SPREAD_ROUND_OFF = 1e-13  # windows whose spreads differ by less are equally flat
_LEVEL_ROUND_OFF = 1e-15  # the least by which a level may be moved to a round number

# A smooth tail, or two that meet, rises and falls by at most twice its spread. Noise does more.
_NOISY_VARIATION = 2.5
# How far the background may lie from a window's median, in spreads. Noise scatters about the
# background, but a smooth tail has still some way to fall.
_NOISY_SLACK = 0.1
_SMOOTH_SLACK = 3


class Background(NamedTuple):
    """The level to which a wave dies away."""

    cut: int
    """The index of a sample at which it has died away, so that it can be cut open there."""
    level: float
    unevenness: float
    """The spread of the values about the cut."""
    estimate: bool
    """Whether the tails are cut short, so that the level is uncertain."""


def find_background(wave: SampledWave, given_level: float | None) -> Background | None:
    """The wave's background; None if it dies away nowhere, or not to the level that is given."""
    found = _beyond_open_ends(wave, given_level) if wave.open else _where_flattest(wave)
    if found is None or given_level is None:
        return found
    if wave.open or _agrees(found, given_level, wave):
        return found._replace(level=given_level)
    return None


def _agrees(found: Background, level: float, wave: SampledWave) -> bool:
    """Whether a level is the one that was found, as far as that is known."""
    doubt = found.unevenness + FAINTEST * wave.range
    if found.estimate:
        doubt += TAIL_HEIGHT * wave.range
    return abs(level - found.level) <= doubt


def _beyond_open_ends(wave: SampledWave, given_level: float | None) -> Background:
    """The background of an open window, beyond which the data go on at their end values."""
    left, right = float(wave.u[0]), float(wave.u[-1])
    if abs(left - right) > _OPEN_STEP * wave.range:
        raise InputError(
            f"the data go from u = {left:.4g} to {right:.4g} across the open window, and a "
            "step has no fixed set of solitons; run the config and look with `kdvrun plot`"
        )
    found = _where_flattest(wave)
    if found is None:
        found = Background(0, (left + right) / 2, abs(left - right), estimate=False)
    if given_level is not None and abs(given_level - found.level) > _OPEN_STEP * wave.range:
        raise InputError(
            f"beyond the open ends the data stay at u = {found.level:.6g}, which is their "
            "background; leave out --background"
        )
    return found


def _where_flattest(wave: SampledWave) -> Background | None:
    """The background at the ends, or else where the wave is flattest; None if there is none."""
    level_at_ends = ends_are_level(wave.u)
    cut, window = _flattest_window(wave, level_at_ends)
    estimate = False
    if not level_at_ends:
        level_at_cut = ends_are_level(np.roll(wave.u, -cut))
        tails = cut_tails(wave.u, has_plateau=level_at_cut)
        if tails is not None:
            level, unevenness = tails
            return Background(0, level, unevenness, estimate=True)
        if not level_at_cut:
            return None
        estimate = not ends_join_smoothly(wave.u)
    return Background(cut, _round_level(window, wave.range), float(np.ptp(window)), estimate)


def _flattest_window(wave: SampledWave, level_at_ends: bool) -> tuple[int, Array]:
    """The first cut whose spread is within twice the least, and the samples about it.

    The first window lies across the two ends. It is the only one unless the wave is periodic.
    """
    u = wave.u
    wrapped = np.r_[u[-_HALF_WINDOW:], u, u[: _HALF_WINDOW - 1]]
    cuts = _CUTS if wave.periodic else 1
    windows = sliding_window_view(wrapped, 2 * _HALF_WINDOW)[::_CUT_SPACING][:cuts]
    spreads = np.ptp(windows, axis=1)
    if level_at_ends:  # the top of a plateau is flat too, but it is not the background
        distances = np.abs(windows[:, _HALF_WINDOW] - u[0])
        spreads[distances > spreads[0] + _SAME_LEVEL * wave.range] = np.inf
    flat_enough = spreads <= 2 * spreads.min() + _SPREAD_ROUND_OFF * wave.range
    first = int(np.argmax(flat_enough))
    return first * _CUT_SPACING, windows[first]


def _round_level(window: Array, wave_range: float) -> float:
    """The roundest number that may be the background of these samples."""
    spread = float(np.ptp(window))
    noisy = np.abs(np.diff(window)).sum() > _NOISY_VARIATION * spread
    spreads_allowed = _NOISY_SLACK if noisy else _SMOOTH_SLACK
    slack = spread * spreads_allowed + _LEVEL_ROUND_OFF * wave_range
    _, level = simplest(float(np.median(window)), slack)
    return level
