"""The rule by which a run chooses its steps, its modes and its frame. docs/accuracy.md states it.

The constants were set by the time that the benchmarks' requests take, which depends little on any
of them. None of them can spoil an answer unseen, because two runs are compared.
"""

import math

from kdvrun.schemes.kernels.jit import formula, kernel
from kdvrun.schemes.spectral.controlled.errors import (
    error_in_space,
    error_in_time,
    error_with_fewer,
    legendre_coefficient,
    speed_per_height,
)
from kdvrun.schemes.spectral.controlled.ripples import error_in_ripples
from kdvrun.schemes.spectral.controlled.sweeps import clipped
from kdvrun.schemes.spectral.controlled.workspace import (
    NEEDS_COURSE,
    NEEDS_MODES,
    PROCEED,
    STUCK,
    Work,
)
from kdvrun.schemes.spectral.lanes import at
from kdvrun.schemes.spectral.rate import abs_squared
from kdvrun.schemes.spectral.weights import LANES

REJECTED = -1.0
"""What `judge_step` returns for a step that must be taken again."""

_ROUND_OFF = 2e-16  # of the wave's RMS: no tolerance is taken to be finer
# A ripple that the nodes do not follow may be driven in step with itself. Its error is then about
# Δt |G|/2, which is so many times `error_in_time`.
_UNRESOLVED = 8
_RIPPLE_MARGIN = 2  # on `error_in_ripples`, which takes every wave for one of the usual size

# The step.
_SHORTEST_STEP = 64  # quanta of time; a run that needs shorter steps is stuck
_SAFETY = 0.8  # of the step that would just meet the tolerance
_MOST_GROWTH, _MOST_CUT = 2.0, 0.25
_UNSETTLED_CUT = 0.6  # of a step whose sweeps did not settle
_BEST_SWEEPS, _SLOW_CUT = 20, 0.8  # a step that took more is cut, to no less than that share
_SAME_STEP = 0.95, 1.2  # ratios between which a change is not worth new weights

# The modes. The first two ratios go one and two rungs up the ladder, and the last two rungs down.
_MORE_MODES, _MANY_MORE_MODES, _FEWER_MODES = 1.1, 1.25, 0.75
_NEARLY_FULL = 0.6  # of the tolerance: modes are added before a step has to be rejected
_FAR_WITHIN, _CALM_STEPS = 0.02, 8  # modes go once fewer would be so far within it, for so long

# The frame.
_DRIFT_GAIN = 0.2  # of the way to the best speed; a full step overshoots between two solitons
_LIMITING = 1e-3  # of the tolerance: a smaller error may be noise, and a drift would gain nothing
_COHERENT = 0.5  # the share of the error that a change of the speed must be able to remove


@kernel
def plan_step(work: Work) -> int:
    """Choose the next step, as near to the wanted one as the course ahead allows."""
    status, course, piece = work.status, work.course, work.counts.piece
    now = status.time[0]
    if not status.wanted_step[0] > _SHORTEST_STEP * work.aim.quantum[0]:
        return STUCK
    while 0 <= course.end[piece[0]] <= now:
        piece[0] += 1

    # A step may end where a stricter piece begins, but may enter it only if it is short enough.
    step, modes = min(status.wanted_step[0], work.aim.longest[0]), status.wanted_modes[0]
    landing, start, index = course.landing[piece[0]], now, piece[0]
    while index == piece[0] or start < min(now + step, landing):
        if course.end[index] < 0:
            return NEEDS_COURSE
        if start - now >= course.longest_step[index]:
            step = start - now
        else:
            step = min(step, course.longest_step[index])
            modes = max(modes, course.fewest_modes[index])
        start, index = course.end[index], index + 1

    step = _step_towards(work, landing - now, step)
    if step != status.step[0] or status.drift[0] != status.next_drift[0]:
        work.counts.has_weights[0] = 0
    status.step[0], status.drift[0] = step, status.next_drift[0]
    status.wanted_modes[0], status.is_planned[0] = modes, 1.0
    return PROCEED if modes == work.rate.modes else NEEDS_MODES


@formula
def _step_towards(work: Work, remaining: float, longest: float) -> float:
    """One of the equal steps that lead to a landing, or the last step again if that will do."""
    count, last, quantum = math.ceil(remaining / longest), work.status.step[0], work.aim.quantum[0]
    if count == 1:
        return remaining
    if count > 2 and last <= longest < _SAME_STEP[1] * last:
        return float(last)
    return float(quantum * math.ceil(remaining / count / quantum))


@kernel
def reject_unsettled(work: Work) -> None:
    """Shorten a step whose sweeps did not settle."""
    work.status.wanted_step[0] = _UNSETTLED_CUT * work.status.step[0]


@kernel
def judge_step(work: Work, sweeps: int, size: float) -> float:
    """Return the error of a step on a wave of that RMS, and say what the next step should be."""
    status, modes = work.status, work.rate.modes
    tolerance = max(work.aim.tolerance[0], _ROUND_OFF * size)
    in_rate = error_in_time(work)
    in_ripples = _RIPPLE_MARGIN / _UNRESOLVED * error_in_ripples(work, size)
    in_time = in_ripples if in_ripples > in_rate else in_rate
    rate_limits_step = in_rate == in_time > _LIMITING * tolerance
    factor = _SAFETY * (tolerance / in_time) ** (1 / LANES)
    if not in_time <= tolerance:  # which a NaN is not
        status.wanted_step[0] = status.step[0] * (factor if factor > _MOST_CUT else _MOST_CUT)
        return REJECTED

    tolerance = max(work.aim.space_tolerance[0], _ROUND_OFF * size)
    in_space = error_in_space(work, size)
    may_grow = modes < work.course.most_modes[work.counts.piece[0]]
    if may_grow and in_space > tolerance:
        status.wanted_modes[0], status.calm_steps[0] = _MANY_MORE_MODES * modes, 0.0
        return REJECTED
    if may_grow and in_space > _NEARLY_FULL * tolerance:
        status.wanted_modes[0], status.calm_steps[0] = _MORE_MODES * modes, 0.0
    else:
        _consider_fewer_modes(work, tolerance, size)

    _want_step(work, min(factor, max(_BEST_SWEEPS / sweeps, _SLOW_CUT)))
    if work.aim.may_drift[0] and rate_limits_step:
        _follow_the_waves(work)
    return math.sqrt((_UNRESOLVED * in_time) ** 2 + in_space**2)


@formula
def _want_step(work: Work, factor: float) -> None:
    """Ask for a step so many times as long as the last."""
    wanted, last = work.status.wanted_step, work.status.step[0]
    if factor >= _MOST_GROWTH:  # a landing may have cut it short, so an earlier wish still holds
        wanted[0] = max(wanted[0], _MOST_GROWTH * last)
    elif _SAME_STEP[0] < factor < 1:
        wanted[0] = last
    else:
        wanted[0] = factor * last


@kernel
def _consider_fewer_modes(work: Work, tolerance: float, size: float) -> None:
    status, fewer = work.status, int(_FEWER_MODES * work.rate.modes)
    if error_with_fewer(work, fewer, size) > _FAR_WITHIN * tolerance:
        status.calm_steps[0] = 0
    elif status.calm_steps[0] < _CALM_STEPS:
        status.calm_steps[0] += 1
    else:
        status.wanted_modes[0], status.calm_steps[0] = fewer, 0.0


@kernel
def _follow_the_waves(work: Work) -> None:
    """Let the next step drift with the waves that limit it, since G is steadiest in their frame.

    If G turns at the frequency ω, its last two Legendre coefficients have the ratio iωΔt/26. A
    drift at the speed s adds ks to ω, and the best s is found by least squares.
    """
    status, rate, degree = work.status, work.rates[0], LANES - 1
    turning = inertia = top_power = 0.0
    for k in range(work.rate.modes):
        top = legendre_coefficient(work, rate, k, degree)
        below = legendre_coefficient(work, rate, k, degree - 1)
        turning += k * (top * below.conjugate()).imag
        inertia += k * k * abs_squared(below)
        top_power += abs_squared(top)
    if turning * turning > _COHERENT * inertia * top_power > 0:
        per_mode = 2 * (2 * degree - 1) * turning / (inertia * status.step[0])  # ω over the index
        wanted = status.drift[0] - _DRIFT_GAIN * per_mode / work.aim.first_wavenumber[0]
        fastest = _fastest_wave(work)  # or a burst, which only seems to turn, would run off with it
        status.next_drift[0] = clipped(wanted, fastest)


@kernel
def _fastest_wave(work: Work) -> float:
    """A bound on the speed of the main waves: the fluid's highest, plus their RMS phase speed."""
    height = frequencies = wavenumbers = 0.0
    for k in range(work.rate.modes):
        power = abs_squared(at(work.v, k))
        height += 2 * math.sqrt(power)
        frequencies += work.frozen[1, k] ** 2 * power
        wavenumbers += k * k * power
    fluid = speed_per_height(work, height) * height
    return float((fluid + math.sqrt(frequencies / wavenumbers)) / work.aim.first_wavenumber[0])
