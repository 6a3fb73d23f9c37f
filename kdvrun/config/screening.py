"""A look at the initial data before any computing."""

import numpy as np

from kdvrun.config.fit import check_fit
from kdvrun.config.initial import Exact
from kdvrun.config.settings import Settings
from kdvrun.errors import InputError

_SAMPLES = 1024
_LARGEST = 1e50


def screen(settings: Settings) -> list[str]:
    """Raise if the data cannot be run, and return warnings about them."""
    warnings = check_fit(settings) if isinstance(settings.initial, Exact) else []
    domain = settings.domain
    points = domain.points or _SAMPLES
    x = np.linspace(domain.start, domain.end, points, endpoint=domain.period is None)
    x = x[:: max(1, points // 100_000)]
    u = settings.initial_at_rest(x)
    with np.errstate(all="ignore"):
        bad = ~((np.abs(u) < _LARGEST) & (np.abs(settings.equation.to_speed(u)) < _LARGEST))
    if bad.any():
        at = int(bad.argmax())
        raise InputError(
            f"the initial data are {u[at]:g} at x = {x[at]:.6g}; make them finite and of "
            "moderate size on the whole domain"
        )
    if domain.period is not None and not isinstance(settings.initial, Exact):
        warnings += _seam(settings)
    return warnings


def _seam(settings: Settings) -> list[str]:
    """Periodic data must agree in value and in slope at the two ends."""
    domain, sample = settings.domain, settings.initial.sample
    h = 1e-4 * domain.length
    near = h * np.arange(4)
    first = sample(settings.time.start, domain.start + near)
    last = sample(settings.time.start, domain.end - near)
    u = sample(settings.time.start, np.linspace(domain.start, domain.end, _SAMPLES + 1))
    u = u[np.isfinite(u)]
    noise = 1e-11 * np.abs(u).max()
    advice = "widen the domain until the data die away, or choose it to be a whole period"
    if not abs(first[0] - last[0]) <= 1e-6 * np.ptp(u) + noise:
        return [
            f"the ends of the periodic data do not meet: u is {first[0]:.4g} at the start and "
            f"{last[0]:.4g} at the end, and the jump will shed ripples; {advice}"
        ]
    inward = np.array([-11, 18, -9, 2]) / (6 * h)
    left, right = inward @ first, -inward @ last
    steepest = np.abs(np.diff(u)).max() * _SAMPLES / domain.length
    if abs(left - right) > 1e-2 * steepest + noise / h:
        return [
            f"the ends of the periodic data do not meet smoothly: the slope is {left:.4g} at the "
            f"start and {right:.4g} at the end, and the corner will shed ripples; {advice}"
        ]
    return []
