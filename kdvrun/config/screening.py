"""A look at the initial data before any computing."""

import numpy as np

from kdvrun.config.fit import check_fit
from kdvrun.config.initial import Exact
from kdvrun.config.settings import Settings
from kdvrun.data.limits import LARGEST_VALUE
from kdvrun.errors import InputError

_SAMPLES = 1024


def screen(settings: Settings) -> list[str]:
    """Raise if the data cannot be run, and return warnings about them."""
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
    if domain.period is not None and not isinstance(settings.initial, Exact):
        warnings += settings.initial.cautions(settings.time.start, domain.start, domain.end)
    return warnings
