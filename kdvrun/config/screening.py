"""A look at the initial data before any computing."""

import numpy as np

from kdvrun.config.fit import check_fit
from kdvrun.config.initial import Exact
from kdvrun.config.settings import Settings
from kdvrun.data.limits import LARGEST_VALUE
from kdvrun.errors import InputError
from kdvrun.notices import texts

_SAMPLES = 1024
_FLAT = 1e-3  # of the range


def screen(settings: Settings) -> list[str]:
    """Raise if the data cannot be run, and return warnings about them."""
    if settings.flume:  # which was screened as it was read
        return list(settings.flume.notes)
    warnings = check_fit(settings) if isinstance(settings.initial, Exact) else []
    domain = settings.domain
    points = domain.points or _SAMPLES
    cells = max(1, points - (domain.period is None))
    x = domain.start + domain.length * np.arange(0, points, max(1, points // 10_000)) / cells
    u = settings.initial_at_rest(x)
    with np.errstate(all="ignore"):
        bad = ~(
            (np.abs(u) < LARGEST_VALUE) & (np.abs(settings.equation.to_speed(u)) < LARGEST_VALUE)
        )
    if bad.any():
        at = int(bad.argmax())
        raise InputError(
            f"the initial data are {u[at]:g} at x = {x[at]:.6g}; make them finite and of "
            "moderate size on the whole domain"
        )
    if domain.boundary == "open":
        _check_flat(settings)
    if not isinstance(settings.initial, Exact):
        t, periodic = settings.time.start, domain.period is not None
        warnings += texts(settings.initial.notices_on(t, domain.start, domain.end, periodic))
    every, span = settings.output.every, settings.time.length
    if (
        every
        and abs((last := span - every * (settings.output.count(settings.time) - 2)) - every)
        > 1e-8 * span
    ):
        warnings.append(
            f"output.every does not divide the run, so the last frame is {last:.6g} after the one "
            "before; move time.end for even frames"
        )
    return warnings


def _check_flat(settings: Settings) -> None:
    """Beyond an open end the data go on at their last value, which must make no corner."""
    domain = settings.domain
    x = np.linspace(domain.start, domain.end, 2001)
    u = settings.initial_at_rest(x)
    allowed = _FLAT * np.ptp(u) + 8 * settings.initial.noise() + 1e-13 * np.abs(u).max()
    for end, near in ((domain.start, u[:21]), (domain.end, u[-21:])):
        if not np.ptp(near) <= allowed:
            raise InputError(
                f"the initial data are not flat at the open end x = {end:g}, where they change by "
                f"{np.ptp(near):.2g} within a hundredth of the window; widen the domain until they "
                "level off, or use `boundary: periodic`. If they are the end of an open run, give "
                "that run a later time.end instead"
            )
