"""A look at an initial-value problem's data before any computing."""

from functools import partial

import numpy as np

from kdvrun.config.initial import Exact
from kdvrun.config.own_reference import reference_notices
from kdvrun.config.settings import Settings
from kdvrun.data.limits import LARGEST_VALUE
from kdvrun.data.seam import term_seam_notices
from kdvrun.equations.terms import TERMS
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

_SAMPLES = 1024  # stand in for a mesh that is still to be chosen
_MOST_SAMPLES = 10_000  # a larger mesh is thinned to about so many, to keep the look quick
_END_SAMPLES = 20  # cells in the hundredth of an open window that must be flat at each end
_FLAT = 1e-3  # of the range, by which the data may change within that hundredth
_NOISE_SPREAD = 8  # times the RMS noise: the most that noise alone spreads those samples by
_ROUNDING = 1e-13  # of the largest value
_MASS_SAMPLES = 8193
_NO_MASS = 1e-6  # of ∫|u|, below which ∫u counts as 0
_FORCING_TIMES = 33
_EVEN_GAPS = 1e-8  # of the run: gaps between frames that differ by less count as equal


def screen(settings: Settings) -> list[Notice]:
    """Raise `InputError` if the data cannot be run, and return warnings about them."""
    domain = settings.domain
    is_exact = isinstance(settings.initial, Exact)
    notices = []
    if is_exact:
        from kdvrun.config.solution_checks import check_fit  # which imports all the solutions

        notices = check_fit(settings)
    _check_finite(settings)
    if domain.boundary == "open":
        _check_flat(settings)
        if reason := why_no_whole_line(settings):
            raise InputError(reason)
        _check_far_levels_stay(settings)
    if not is_exact:
        periodic = domain.period is not None
        start = settings.time.start
        notices += settings.initial.notices_on(start, domain.start, domain.end, periodic)
    return (
        notices + reference_notices(settings) + _terms_at_seam(settings) + _uneven_frames(settings)
    )


def _check_finite(settings: Settings) -> None:
    """Refuse data that are not finite, or are huge, at a node of the first mesh."""
    domain = settings.domain
    points = domain.points or _SAMPLES
    cells = points if domain.period is not None else max(1, points - 1)
    nodes = np.arange(0, points, max(1, points // _MOST_SAMPLES))
    x = domain.start + domain.length * nodes / cells
    u = settings.initial_at_rest(x)
    with np.errstate(all="ignore"):
        speed = settings.equation.to_speed(u)
        moderate = (np.abs(u) < LARGEST_VALUE) & (np.abs(speed) < LARGEST_VALUE)
    if not moderate.all():
        at = int(moderate.argmin())
        raise InputError(
            f"the initial data are {u[at]:g} at x = {x[at]:.6g}; make them finite and of "
            "moderate size on the whole domain"
        )


def _check_flat(settings: Settings) -> None:
    """Refuse data that slope at an open end: beyond it they stay level, which makes a corner."""
    domain = settings.domain
    u = settings.initial_at_rest(np.linspace(domain.start, domain.end, 100 * _END_SAMPLES + 1))
    allowed = (
        _FLAT * np.ptp(u) + _NOISE_SPREAD * settings.initial.noise() + _ROUNDING * np.abs(u).max()
    )
    for end, near in ((domain.start, u[: _END_SAMPLES + 1]), (domain.end, u[-_END_SAMPLES - 1 :])):
        if not np.ptp(near) <= allowed:
            raise InputError(
                f"the initial data are not flat at the open end x = {end:g}, where they change by "
                f"{np.ptp(near):.2g} within a hundredth of the window; widen the domain until they "
                "level off, or use `boundary: periodic`. If they are the end of an open run, give "
                "that run a later time.end instead"
            )


def why_no_whole_line(settings: Settings) -> str:
    """Why the problem has no counterpart on the whole line; empty if it has one.

    Where L grows without bound as k falls to 0, as under a phase speed of 1/k², any ∫u but 0
    spreads over the whole line at once.
    """
    equation, domain = settings.equation, settings.domain
    if not equation.long_waves_are_infinitely_fast(domain.length, settings.time.start):
        return ""
    x = np.linspace(domain.start, domain.end, _MASS_SAMPLES)
    u = settings.initial_at_rest(x)
    force = np.atleast_2d(
        equation.source(x, settings.timeline().sample_times(_FORCING_TIMES)[:, None])
    )
    for what, rows in (("u", u[None] - u[0]), ("the forcing", force)):
        integrals = rows.mean(axis=1) * domain.length
        if np.abs(integrals).max() > _NO_MASS * np.abs(rows).mean(axis=1).max() * domain.length:
            return (
                "with this phase_speed the longest waves are infinitely fast, so open ends need "
                f"{what} to have the integral 0, and it is {max(integrals, key=abs):.3g}; take "
                "data with ∫u = 0, such as the derivative of a pulse, or use `boundary: periodic`"
            )
    return ""


def _check_far_levels_stay(settings: Settings) -> None:
    """Refuse open ends at which a damping in x would act on a far level other than 0."""
    equation, domain = settings.equation, settings.domain
    if not equation.local_terms:
        return
    x = np.linspace(domain.start, domain.end, _SAMPLES)
    u = np.abs(settings.initial_at_rest(x))
    loss = np.atleast_2d(np.abs(equation.local_gain(x, _sample_times(settings)))).max(axis=0)
    if (u * loss)[[0, -1]].max() > _FLAT * u.max() * loss.max():
        raise InputError(
            f"equation.{equation.local_terms[0]} depends on x, and acts at an open end where u is "
            "not 0; widen the domain until it has died away, or use `boundary: periodic`"
        )


def _sample_times(settings: Settings) -> Array:
    """A column of times at which to look at the terms. Without a step, they show every event."""
    time = settings.time
    if time.step is None:
        return settings.timeline().sample_times(_FORCING_TIMES)[:, None]
    return np.linspace(time.start, time.end, _FORCING_TIMES)[:, None]


def _terms_at_seam(settings: Settings) -> list[Notice]:
    """A warning for each term in x that, at some time, does not join up round a periodic box."""
    equation, domain = settings.equation, settings.domain
    notices: list[Notice] = []
    for name in equation.present:
        if domain.period is not None and "x" in equation.variables(name):
            values = partial(_values_of_term, settings, name)
            notices += term_seam_notices(name, TERMS[name].letter, values, domain.start, domain.end)
    return notices


def _values_of_term(settings: Settings, name: str, x: Array) -> Array:
    return settings.equation.value(name, x=x, t=_sample_times(settings))


def _uneven_frames(settings: Settings) -> list[Notice]:
    """A warning if `output.every` leaves a shorter gap before the last frame."""
    every, span = settings.output.every, settings.time.length
    if every is None:
        return []
    last_gap = span - every * (settings.output.count(settings.time) - 2)
    if abs(last_gap - every) <= _EVEN_GAPS * span:
        return []
    cause = (
        f"output.every does not divide the run, so the last frame is {last_gap:.6g} after the one "
        "before"
    )
    return [Notice("uneven-frames", cause, "move time.end for even frames")]
