"""Seeing that a wave blows up, long before it is too narrow to follow.

Such a wave keeps its ∫u² while it narrows and rises ever faster. The fluid's speed at its crest
doubles in times that shrink by a fixed ratio, so their sum gives the time of the blow-up.
"""

import math
from typing import Any

import numpy as np

from kdvrun.interpolation import sum_modes
from kdvrun.options import Array
from kdvrun.schemes.spectral.controlled.box import Box
from kdvrun.schemes.spectral.controlled.run import Steps

BLOW_UP = "blow-up"
"""The status of a run whose wave blows up."""

_NODES_PER_MODE = 8  # so that the highest of them is very near the crest
_BEYOND_A_BORE = 1.5  # times the most by which a bore's first soliton raises the speed
_NARROWING = 3  # of the RMS wavelength, which waves that only meet in one place do not show
_SHRINKING = 0.9  # the largest ratio of two doubling times in a row
_SETTLED = 0.04  # the share by which its time may still change over half a doubling
_RECORD_RISE = 1.02  # the least ratio of two speeds that are both remembered


def can_blow_up(box: Box) -> bool:
    """Whether the box's equation allows it. A front that breaks is another ending."""
    return box.equation.degree > 2 and box.scales.can_blow_up and not box.scales.can_break


def note_concentration(box: Box, steps: Steps, seen: dict[str, Any]) -> None:
    """Remember each new most of the speed at the crest, with its time and the RMS wavenumber.

    The wave is taken at a fixed ∫u², so that a gain or a force does not count.
    """
    power = np.abs(steps.spectra[:, 1:]) ** 2
    total = power.sum(axis=1)
    if not (len(total) and total.all()):
        return
    values = sum_modes(steps.spectra, _NODES_PER_MODE * steps.spectra.shape[1])
    speeds = (np.abs(values).max(axis=1) / np.sqrt(total)) ** (box.equation.degree - 1)
    wavenumbers = np.sqrt(power @ np.arange(1, 1 + power.shape[1]) ** 2 / total)
    records = seen.setdefault("concentration", [])
    for record in zip(steps.end.tolist(), speeds.tolist(), wavenumbers.tolist(), strict=True):
        if not records or record[1] > _RECORD_RISE * records[-1][1]:
            records.append(record)


def blow_up_time(box: Box, seen: dict[str, Any]) -> float | None:
    """The time since the start at which the wave blows up, once it is sure to within the run."""
    if "concentration" not in seen:
        return None
    times, speeds, wavenumbers = np.transpose(seen["concentration"])
    degree = box.equation.degree
    in_a_bore = degree * (degree + 1) / 2
    has_risen = speeds[-1] > _BEYOND_A_BORE * in_a_bore * speeds[0]
    if not has_risen or wavenumbers[-1] < _NARROWING * wavenumbers[0]:
        return None
    levels = np.log2(speeds)
    before, now = (_limit_of_times(times, levels, levels[-1] - back) for back in (0.5, 0.0))
    is_settled = abs(now - before) < _SETTLED * now  # which infinite ones are not
    return now if is_settled and now * (1 + _SETTLED) < box.span else None


def _limit_of_times(times: Array, levels: Array, last: float) -> float:
    """Where the times of further doublings would end, by the two up to the `last` level."""
    first, second, third = np.interp(last - np.array([2, 1, 0]), levels, times).tolist()
    earlier, later = second - first, third - second
    if later > _SHRINKING * earlier:
        return math.inf
    return third + later**2 / (earlier - later)  # the sum of the geometric series
