"""Errors that two Fourier runs on even grids can share, so that their difference hides them."""

import math

import numpy as np

from kdvrun.equations.flux import flux_about, flux_value
from kdvrun.solver.accuracy.ladder.trials import Grid, Trials
from kdvrun.solver.integrate import Run

_SPECTRUM_MARGIN = 1.5  # on the waves that a spectrum shows to be missing, which make others
_STENCIL_REACH = 8  # times its points: waves beyond these could look alike on two meshes
_ITERATION_MARGIN = 3  # on what the sweeps leave in each step
_FEWEST_PARTS, _USUAL_PARTS = 4, 16  # into which a step is cut, to see what it misses
_RIPPLES = 1e-3  # of the range: data that are still rough at this level shed fine ripples
_ROUGH_STEPS = 3  # whose misses add up, before such ripples have scattered


def unheld_waves(trials: Trials, grid: Grid) -> float:
    """The error in space that spectra show, with no finer run."""
    run, tail = trials.run(grid), trials.survey.tail
    if trials.is_fourier:
        return _SPECTRUM_MARGIN * max(lost_harmonics(run), tail(trials.points(grid)))
    return tail(_STENCIL_REACH * run.points) if run.settings.domain.period else 0.0


def lost_harmonics(run: Run) -> float:
    """The RMS of the waves that the flux would drive beyond the grid.

    Two grids that both hold cos 8x and neither cos 16x solve the same, linear, equation. Mode k is
    driven by k F(flux) for the whole run, or until the mismatch L(k) − 2 L(k/2) has turned it.
    """
    settings, points = run.settings, run.points
    if settings.domain.period is None:
        return 0.0  # a window has no spectrum, and its waves fill every mode
    equation, time = settings.equation, settings.time
    u, t = np.array(run.probes)[:, 1], time.start + time.length / 2
    level = u.mean(axis=1, keepdims=True)
    fine = np.fft.irfft(np.fft.rfft(u - level, norm="forward"), 2 * points, norm="forward")
    flux = np.fft.rfft(flux_value(flux_about(equation.flux(t), level), fine), norm="forward")
    first_lost = (points + 1) // 2
    k = 2 * np.pi / settings.domain.length * np.arange(first_lost, points + 1)
    mismatch = np.abs(equation.symbol(k, t) - 2 * equation.symbol(k / 2, t))
    rate = np.maximum(np.nan_to_num(mismatch, nan=np.inf), 1 / time.length)
    driven = k * np.abs(flux[:, first_lost:]) / (rate * equation.inertia(k))
    return math.sqrt(2 * (driven**2).sum(axis=1).max())


def missed_in_time(trials: Trials, grid: Grid) -> float:
    """What the sweeps leave, and the error where a step is long beside the waves' beats.

    An exponential integrator then averages their interaction away, at any such step alike. One step
    against many short ones shows what is missed, and the steps' misses add up like a random walk.
    """
    survey, settings, steps = trials.survey, trials.settings, trials.steps(grid)
    left_by_sweeps = _ITERATION_MARGIN * steps * trials.step_error(grid)
    k = np.pi / settings.domain.length * min(trials.points(grid), survey.points_for(trials.goal))
    _, order = trials.scheme.declared_orders()
    beats_per_step = survey.scales.rate(2 * k) * settings.time.length / steps / order
    if beats_per_step < 1 or not survey.scales.speed_range:
        return left_by_sweeps
    affordable = max(steps / 2, _USUAL_PARTS)
    parts = math.ceil(max(_FEWEST_PARTS, min(beats_per_step, affordable)))
    missed = max(trials.first_step_error(grid, parts) - survey.round_off(parts), 0.0)
    if survey.is_rough(min(trials.goal, _RIPPLES * survey.range)):
        return left_by_sweeps + _ROUGH_STEPS * missed
    return left_by_sweeps + 2 * math.sqrt(steps) * missed
