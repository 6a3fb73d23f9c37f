"""What pictures need to know of a case that has ended, whatever its model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from kdvrun.config.boost import Boost
from kdvrun.equations.group import Wave
from kdvrun.models.channel.plot_data import ChannelPlotData
from kdvrun.storage.result import Result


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
        """The exact solution in that frame, if that is the case's reference."""
        return None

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

    @property
    def bed(self) -> ChannelPlotData | None:
        """The bed under its waves, with the record and the measurements, if it has one."""
        return None

    @property
    def problems(self) -> list[str]:
        """A line for each file that should lie beside the result, and cannot be read."""
        return []
