"""Errors that two Fourier runs can share, so that their difference does not show them."""

import math

import numpy as np

from kdvrun.solver.accuracy.trials import Grid, Trials
from kdvrun.solver.integrate import Run


def unheld_waves(trials: Trials, grid: Grid) -> float:
    """The error in space that spectra show, with no finer run."""
    run, tail = trials.run(grid), trials.survey.tail
    if not trials.spectral:
        return tail(8 * run.points) if run.settings.domain.period else 0.0
    return 1.5 * max(lost_harmonics(run), tail(trials.points(grid)))


def lost_harmonics(run: Run) -> float:
    """The RMS of the waves that the flux would drive beyond the grid.

    Two grids that both hold cos 8x and neither cos 16x solve the same, linear, equation. Mode k is
    driven by k F(flux) for the whole run, or until the mismatch L(k) − 2 L(k/2) has turned it.
    """
    settings, points = run.settings, run.points
    equation, time, first = settings.equation, settings.time, (points + 1) // 2
    if settings.domain.period is None:
        return 0.0  # a window has no spectrum, and its waves fill every mode
    u, t = np.array(run.probes)[:, 1], time.start + time.length / 2
    level = u.mean(axis=1, keepdims=True)
    fine = np.fft.irfft(np.fft.rfft(u - level, norm="forward"), 2 * points, norm="forward")
    square, cube = equation.flux(t)
    flux = np.fft.rfft(fine * fine * (square + cube * (3 * level + fine)), norm="forward")
    k = 2 * np.pi / settings.domain.length * np.arange(first, points + 1)
    mismatch = np.nan_to_num(
        np.abs(equation.symbol(k, t) - 2 * equation.symbol(k / 2, t)), nan=np.inf
    )
    driven = k * np.abs(flux[:, first:]) / np.maximum(mismatch, 1 / time.length)
    return math.sqrt(2 * (driven**2).sum(axis=1).max())


def missed_in_time(trials: Trials, grid: Grid) -> float:
    """What the sweeps leave, and the error where a step is long beside the waves' beats.

    An exponential integrator then averages their interaction away, at any such step alike. One step
    against many short ones shows what is missed, and the steps' misses add up like a random walk.
    The finest ripples of rough data scatter too soon for that.
    """
    survey, settings, steps = trials.survey, trials.settings, trials.steps(grid)
    k = np.pi / settings.domain.length * min(trials.points(grid), survey.points_for(trials.goal))
    rate = survey.scales.rate(2 * k)
    beat = rate * settings.time.length / steps / trials.scheme.declared_orders()[1]
    left = 3 * steps * trials.step_error(grid)
    if beat < 1 or not survey.scales.speed_range:
        return left
    parts = math.ceil(max(4, min(beat, max(steps / 2, 16))))
    missed = trials.first_step_error(grid, parts) - survey.round_off(parts)
    rough = survey.is_rough(min(trials.goal, 1e-3 * survey.range))
    return left + (3 if rough else 2 * math.sqrt(steps)) * max(missed, 0.0)
