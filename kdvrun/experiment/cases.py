"""An experiment as it is before any computing: its cases, each with its place in the sweep."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from kdvrun.config.settings import Settings
from kdvrun.models.base import Model
from kdvrun.notices import Notice, texts


@dataclass(frozen=True)
class Case:
    """One problem and one scheme, and their place in an experiment."""

    model: Model
    sweep: dict[str, Any] = field(default_factory=dict)
    """The value of each swept key."""
    position: int = 0
    """The place of its scheme in the config's list."""
    notices: tuple[Notice, ...] = ()
    """The warnings that are known before it runs."""

    @property
    def settings(self) -> Settings:
        return self.model.settings

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notices as the user reads them."""
        return tuple(texts(self.notices))

    def with_settings(self, settings: Settings) -> Self:
        return replace(self, model=self.model.with_settings(settings))


@dataclass(frozen=True)
class Experiment:
    """The cases of a config: its schemes in order, within each point of its sweep."""

    name: str
    cases: tuple[Case, ...]

    def checked_for(self, command: str) -> Self:
        """The experiment itself, unless the model of some case refuses that command."""
        for case in self.cases:
            case.model.check_command(command)
        return self
