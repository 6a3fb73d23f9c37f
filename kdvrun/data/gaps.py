"""Finding the gaps in a record against time, and bridging short ones with a spline."""

import math
from collections.abc import Callable

import numpy as np

from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

# Times are even if most of their steps are near the usual one.
_EVEN_SHARE = 0.9
_EVEN_JITTER = 0.25  # of the usual step

# A step longer than this many usual ones is a gap.
_GAP_IN_EVEN_TIMES = 1.75  # one missing row makes 2, less the jitter
_GAP_IN_UNEVEN_TIMES = 10

# A gap is bridged if it is short by either measure.
_SHORT_GAP = 6.5  # usual steps, so five samples may always be missing
_MOST_ADDED = 10  # samples for each that the file has
_GAPS_PER_PERIOD = 8  # a cubic across an eighth of a sine's period is good to about 0.1%


def bridge_gaps(
    t: Array, u: Array, blank_times: Array, place: Callable[[int], str], block: str
) -> tuple[Array, Array, tuple[Notice, ...]]:
    """t and u with samples added in their gaps, and the warnings. A long gap is refused.

    A gap is where rows are missing, or where rows, at `blank_times`, have no value. Messages call
    a sample `place(index)`, and the record's block of the config `block`.
    """
    steps = np.diff(t)
    usual_step = float(np.median(np.diff(np.union1d(t, blank_times))))
    inner_blanks = blank_times[(t[0] < blank_times) & (blank_times < t[-1])]
    is_gap = _skips_rows(steps, usual_step)
    is_gap[np.searchsorted(t, inner_blanks) - 1] = True

    notices = []
    outer_count = len(blank_times) - len(inner_blanks)
    if outer_count:
        cause = (
            f"{place(0)}: u runs from t = {t[0]:.10g} to {t[-1]:.10g} s, and the {outer_count} "
            "time(s) without a value before or after that are left out"
        )
        notices.append(Notice("record-ends-missing", cause))
    if not is_gap.any():
        return t, u, tuple(notices)

    gaps = np.flatnonzero(is_gap)
    worst = int(gaps[steps[gaps].argmax()])
    cause = f"{place(worst)}: u is missing between t = {t[worst]:.10g} and {t[worst + 1]:.10g} s"
    allowed = max(_SHORT_GAP * usual_step, _typical_period(t, u) / _GAPS_PER_PERIOD)
    if steps[gaps].sum() > _MOST_ADDED * len(t) * usual_step:  # or the filling would cost too much
        allowed = _SHORT_GAP * usual_step
    if steps[worst] > allowed:
        raise InputError(
            f"{cause}, and only a gap of up to {allowed:.3g} s can be bridged; fill it in, or keep "
            f"to one side of it with {block}.start or {block}.end"
        )
    if len(gaps) > 1:
        cause += f", and in {len(gaps) - 1} more gap(s) no longer than that"
    notices.append(Notice("gap-bridged", f"{cause}; a spline bridges it"))
    t, u = _filled(t, u, gaps, usual_step)
    return t, u, tuple(notices)


def _skips_rows(steps: Array, usual_step: float) -> Array:
    """Which steps in time are so long that rows must be missing."""
    near_usual = np.abs(steps - usual_step) < _EVEN_JITTER * usual_step
    if np.mean(near_usual) > _EVEN_SHARE:
        return steps > _GAP_IN_EVEN_TIMES * usual_step
    return steps > _GAP_IN_UNEVEN_TIMES * usual_step


def _typical_period(t: Array, u: Array) -> float:
    """The period of the waves, as 2π RMS(u − mean)/RMS(u_t); 0 if u is constant."""
    rms_slope = math.sqrt(np.sum(np.diff(u) ** 2 / np.diff(t)) / (t[-1] - t[0]))
    if not rms_slope:
        return 0.0
    return 2 * math.pi * float(u.std()) / rms_slope


def _filled(t: Array, u: Array, gaps: Array, usual_step: float) -> tuple[Array, Array]:
    """t and u with values of a cubic spline, about a usual step apart, after each index of gaps."""
    from scipy.interpolate import CubicSpline

    added = []
    for k in gaps:
        parts = max(2, round((t[k + 1] - t[k]) / usual_step))
        added.append(np.linspace(t[k], t[k + 1], parts + 1)[1:-1])
    times = np.sort(np.concatenate([t, *added]))
    values = CubicSpline(t, u)(times)
    values[np.searchsorted(times, t)] = u  # the samples themselves stay exact
    return times, values
