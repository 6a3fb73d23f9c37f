"""The error that a search aims at, where the config names none."""

import math

from kdvrun.config.settings import BEST_ACCURACY, Settings
from kdvrun.notices import Notice
from kdvrun.solver.accuracy.survey import Survey

DEFAULT, LOW_ORDER, CONVERGED, COARSEST_JUMP = 1e-6, 1e-3, 1e-12, 3e-2
"""Shares of the initial data's range."""


def target_of(settings: Settings, survey: Survey) -> tuple[float, list[Notice]]:
    """The target, and a warning if the data's own flaws have set it."""
    if settings.accuracy == BEST_ACCURACY:
        return CONVERGED * survey.range, []
    if settings.accuracy:
        return settings.accuracy, []
    share = DEFAULT if settings.scheme.declared_orders()[0] >= 4 else LOW_ORDER
    usual = float(f"{share * survey.range:.0e}")
    noise, jump = settings.initial.noise(), survey.jump
    floor, flaw = max(
        (2 * noise, f"noise or rounding of about {noise:.1g}"),
        (min(jump, COARSEST_JUMP * survey.range), f"a jump of {jump:.1g}"),
    )
    if floor <= usual:
        return usual, []
    decade = 10.0 ** math.floor(math.log10(floor))
    target = float(f"{math.ceil(floor / decade - 1e-3) * decade:.0e}")
    cause = f"the initial data have {flaw}, so the default accuracy is {target:g} and not {usual:g}"
    return target, [Notice("flawed-data", cause, "give `accuracy` to ask for another")]
