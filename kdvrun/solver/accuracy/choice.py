"""What a search for an accuracy ends with, and how much work it may spend."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from kdvrun.config.settings import Settings
from kdvrun.errors import RunError
from kdvrun.notices import Notice
from kdvrun.schemes.spectral.scheme import COLLOCATION, Spectral
from kdvrun.solver.accuracy.target import Target
from kdvrun.solver.integrate import Run

# Work is counted in nominal seconds, so that no decision depends on the clock.
WORK_LIMIT = 300.0
"""The most work for the run that meets an accuracy which the config asks for."""
UNASKED_WORK_LIMIT = 20.0
"""The most work for the run that meets a default accuracy."""
PATIENCE = 10.0
"""The most work for a run that is only the best within reach."""
BRIEF_PATIENCE_SHARE = 0.1
"""The share of `PATIENCE` that is left for a default accuracy, or for rough data."""

HELD_MARGIN = 10
"""An accuracy holds while two runs agree so much better, since in chaos they may by chance."""
COARSE_ERROR = 0.02
"""The share of the wave's range beyond which an error is too large for a run to be of use."""
_NEAR_MISS = 2  # times a default accuracy, which is of use even if that is coarser still


class Obstacle(Enum):
    """What kept a search from its target."""

    ROUND_OFF = "round-off"
    ROUGH_DATA = "rough-data"
    ROUGH_FORCING = "rough-forcing"
    CHAOS = "chaos"
    SIZE = "size"
    BREAKDOWN = "breakdown"


class Shortfall(NamedTuple):
    """Why a target was not met."""

    obstacle: Obstacle
    cause: str


ROUND_OFF = Shortfall(Obstacle.ROUND_OFF, "round-off in double precision limits it")
CHAOS = Shortfall(Obstacle.CHAOS, "the smallest errors grow too fast, as they do in chaos")
ROUGH_DATA = Shortfall(
    Obstacle.ROUGH_DATA,
    "the initial data are too rough: smooth them, or check that their ends meet",
)


@dataclass(frozen=True)
class Choice:
    """The run that a search has chosen, and what it knows of that run's error."""

    run: Run
    target: float
    estimate: float | None
    """None if the run failed, or if the config gives its points or its step."""
    shortfall: Shortfall | None
    usable: bool
    """Whether the run counts as a result."""
    search_cost: float
    """The work of all runs, over that of the chosen one."""
    notices: list[Notice]
    held_until: float | None = None
    """The time up to which the frames meet the target, if the search can tell."""


class BeyondLimit(RunError):
    """Even the coarsest run of a search would take too long."""

    def __init__(
        self,
        message: str = "even a coarse run is beyond the size limit for choosing a grid; shorten "
        "the run, or give domain.points and time.step yourself",
    ) -> None:
        super().__init__(message)


def is_controlled(settings: Settings) -> bool:
    """Whether the case's runs choose their own steps and points as they go.

    A class that a user has derived from `Spectral` may step in its own way, so it does not.
    """
    method = settings.method
    if type(method) is not Spectral or settings.domain.points or settings.time.step:
        return False
    return method.time_order == COLLOCATION and method.tolerance == 0


def may_be_chaotic(target: Target) -> bool:
    """Whether some waves grow from nothing, as they do under a negative viscosity."""
    if not target.settings.equation.may_amplify:
        return False
    return target.survey.scales.last_unstable_wavenumber > 0


def is_usable_short(target: Target, estimate: float, shortfall: Shortfall) -> bool:
    """Whether a run that missed its target is still a result. That of a request never is."""
    if target.settings.accuracy:
        return False
    if shortfall.obstacle is Obstacle.CHAOS and target.settings.accuracy is None:
        return True  # it is a typical solution, although not the one of these very data
    return estimate < max(COARSE_ERROR * target.survey.range, _NEAR_MISS * target.error)


def beyond_size(points: float, steps: float | None) -> Shortfall:
    size = f"{points:.2g} points"
    if steps:
        size += f" and {steps:.2g} steps"
    return Shortfall(
        Obstacle.SIZE, f"it would take about {size}, beyond the size limit of the search"
    )
