"""What pictures need to know of a case that has ended, whatever its model."""

import json
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from kdvrun.config.boost import Boost
from kdvrun.equations.group import Wave
from kdvrun.interpolation import Profile
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.storage.result import Result


class Bed(NamedTuple):
    """The still water over which waves travel."""

    x: Array
    """Places in the order in which the waves pass them."""
    depth: Array


class Section(NamedTuple):
    """Surfaces of equal density, which a wave η displaces by η φ."""

    x: Array
    """Increasing places."""
    depths: Array
    """Of each surface when it is at rest, from the top down."""
    shapes: Array
    """φ, by surface and place."""


class ReachedTimes(NamedTuple):
    """The first and the last time that a driving record can have reached, at each place x."""

    x: Array
    first: Array
    last: Array


@dataclass(frozen=True)
class StoredCase(ABC):
    """A case as its files hold it. It needs none of the data files or plugins that made it."""

    config: dict[str, Any]
    result: Result

    @property
    @abstractmethod
    def box(self) -> tuple[float, float]:
        """The ends in x at the first time."""

    @property
    @abstractmethod
    def span(self) -> tuple[float, float]:
        """The first and the last time that were asked for, which a failed run may not reach."""

    @property
    def width(self) -> float:
        return self.box[1] - self.box[0]

    @property
    def duration(self) -> float:
        return self.span[1] - self.span[0]

    @property
    def boost(self) -> Boost:
        """The moving frame in which its frames are stored."""
        return Boost()

    @property
    def exact(self) -> Wave | None:
        """The exact solution or the user's formula in that frame, if that is its reference."""
        return None

    @property
    def reference_data(self) -> Profile | None:
        """The user's data for the final time, if those are its reference and can still be read."""
        return None

    @property
    def reference_name(self) -> str:
        """What a legend calls its reference, if it has one."""
        return "reference"

    @property
    def reference_key(self) -> str:
        """Text that is the same for cases with the same true solution in the resting frame."""
        return json.dumps([self.box, self.span])

    @property
    def frames_on_nodes(self) -> bool:
        """Whether the x of its frames is the solver's own mesh."""
        return False

    @property
    @abstractmethod
    def failure_time(self) -> float | None:
        """The time at which a failed run ended, if it failed at a time and not at a place."""

    @property
    @abstractmethod
    def has_initial_data(self) -> bool:
        """Whether its first frame is data that the user gave."""

    @property
    @abstractmethod
    def profile_time(self) -> float | None:
        """The time at which a profile shows the most, or None for the end."""

    @abstractmethod
    def crest_speed(self, level: float, crest: float) -> float:
        """About how fast a crest of that height moves on that level."""

    # What a case may know besides its result. Pictures add whichever of these it has.

    @property
    def bed(self) -> Bed | None:
        """The bed under its waves."""
        return None

    @property
    def section(self) -> Section | None:
        """The layers of its water, if its waves are internal."""
        return None

    def short_waves_from(self, place: float) -> float:
        """The frequency at which kh = 1 at a place; infinite if that means nothing."""
        return math.inf

    @property
    def driving_record(self) -> Array | None:
        """The record of the surface that makes its waves, as a row of t and a row of u."""
        return None

    @property
    def reached_along(self) -> ReachedTimes | None:
        """The times for which its frames are a prediction, if they are not one at all times."""
        return None

    @property
    def reached_at_gauges(self) -> ReachedTimes | None:
        """The times for which each gauge is a prediction, if they are not one at all times."""
        return None

    def measurements(self, place: float) -> list[Array]:
        """What was measured at the gauges at that place, each as a row of t and a row of u."""
        return []

    @property
    def problems(self) -> list[Notice]:
        """A notice for each file that should lie beside the result, and cannot be read."""
        return []
