"""Errors that two Fourier runs can share, so that their difference does not show them."""

import math

import numpy as np

from kdvrun.solver.accuracy.survey import Survey
from kdvrun.solver.accuracy.trials import Trials
from kdvrun.solver.integrate import Run

_PROBE_WORK = 0.05  # nominal seconds
_RESONANCE = 100  # steps over which a miss may add up, when the step is near a whole period


def lost_harmonics(run: Run) -> float:
    """The RMS of the waves that u² would drive beyond the grid.

    Two grids that both hold cos 8x and neither cos 16x solve the same, linear, equation. Mode k
    is driven by a k (u²)_k/2 for the whole run, or until the mismatch 3 b k³/4 has turned it.
    """
    settings, points, worst = run.settings, run.journal.points, 0.0
    equation, first = settings.equation, (points + 1) // 2
    k = 2 * np.pi / settings.domain.length * np.arange(first, points + 1)
    span = np.minimum(settings.time.length, 2 / (0.75 * abs(equation.dispersion) * k**3))
    for index in (0, -1):
        u = run.journal.frame(index)[1]
        fine = np.fft.irfft(np.fft.rfft(u - u.mean(), norm="forward"), 2 * points, norm="forward")
        beyond = np.fft.rfft(fine**2, norm="forward")[first:]
        driven = np.abs(equation.nonlinearity * k / 2 * beyond * span)
        worst = max(worst, math.sqrt(2 * np.sum(driven**2)))
    return worst


def missed_ripples(trials: Trials, survey: Survey, points: int, steps: int, goal: float) -> float:
    """The error in time, where a step is long beside the beats of waves that matter.

    An exponential integrator then averages their interaction away, at any such step alike. One
    step shows what is missed, and that builds up once for each radian of nonlinear phase. The
    finest ripples of rough data pass too quickly for it to build up.
    """
    settings, span = trials.settings, trials.settings.time.length
    k = np.pi / settings.domain.length * min(points, survey.points_for(goal))
    beat = 6 * abs(settings.equation.dispersion) * k**3 * span / steps  # of k + k → 2k, in radians
    if beat < 3 or survey.tail(2) < goal:
        return 0.0
    affordable = max(steps, _PROBE_WORK / trials.work(points, 1))
    parts = math.ceil(max(4, min(beat / 4, affordable)))
    missed = max(trials.first_step_error(points, steps, parts) - survey.round_off(parts), 0.0)
    return missed * (
        3 if survey.is_rough(goal) else min(steps, _RESONANCE + k * survey.swing * span)
    )
