"""The task that solves one case."""

from dataclasses import dataclass
from pathlib import Path

from kdvrun.config.settings import Settings
from kdvrun.solver.case import solve_to_file
from kdvrun.solver.control import Control
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import open_result

_SEARCH_SECONDS = 0.3  # a guess for a case whose grid is still to be chosen


@dataclass(frozen=True)
class CaseTask:
    """Solve one case."""

    settings: Settings
    file: Path

    @property
    def cost(self) -> float:
        """Seconds, roughly."""
        settings = self.settings
        points, step = settings.domain.points, settings.time.step
        if points is None or step is None:
            return _SEARCH_SECONDS
        return 0.01 + settings.scheme.cost(points) * settings.time.length / step

    def perform(self, control: Control) -> None:
        solve_to_file(self.settings, self.file, control)

    def open(self) -> Result:
        return open_result(self.file)
