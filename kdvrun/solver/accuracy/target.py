"""The error that a search aims at."""

import math
from collections.abc import Callable
from functools import cached_property

from kdvrun.config.settings import BEST_ACCURACY, Settings
from kdvrun.notices import Notice
from kdvrun.solver.accuracy.survey import DEFAULT_SHARE, Survey

HIGH_ORDER = 4
"""A scheme of a lower order in space is slow to reach a small error."""

# Shares of the initial data's range.
_LOW_ORDER_SHARE = 1e-3
_CONVERGED_SHARE = 1e-12
_COARSEST_JUMP = 3e-2
_NOISE_MARGIN = 2  # times the noise's RMS, which then need not be resolved
_ALMOST_WHOLE = 1e-3  # a number that exceeds a whole one by less is not rounded up


class Target:
    """The accuracy that a config asks for, or else one that suits its data."""

    def __init__(self, settings: Settings, surveyor: Callable[[Settings], Survey] = Survey) -> None:
        self.settings = settings
        self._surveyor = surveyor
        self.notices: list[Notice] = []
        """A warning if the data's own flaws have set it."""
        if settings.accuracy == BEST_ACCURACY:
            self.error = _CONVERGED_SHARE * self.survey.range
        else:
            self.error = settings.accuracy or self._default()

    @cached_property
    def survey(self) -> Survey:
        """A survey of the data. It takes as long as a short run, so it waits until it is needed."""
        return self._surveyor(self.settings)

    def _default(self) -> float:
        survey, noise = self.survey, self.settings.initial.noise()
        space_order, _ = self.settings.scheme.declared_orders()
        share = DEFAULT_SHARE if space_order >= HIGH_ORDER else _LOW_ORDER_SHARE
        usual = one_digit(share * survey.range)
        floor, flaw = max(
            (_NOISE_MARGIN * noise, f"noise or rounding of about {noise:.1g}"),
            (min(survey.jump, _COARSEST_JUMP * survey.range), f"a jump of {survey.jump:.1g}"),
        )
        if floor <= usual:
            return usual
        decade = 10.0 ** math.floor(math.log10(floor))
        error = one_digit(math.ceil(floor / decade - _ALMOST_WHOLE) * decade)
        cause = (
            f"the initial data have {flaw}, so the default accuracy is {error:g} and not {usual:g}"
        )
        self.notices.append(Notice("flawed-data", cause, "give `accuracy` to ask for another"))
        return error


def one_digit(value: float) -> float:
    """The nearest number with one significant digit."""
    return float(f"{value:.0e}")
