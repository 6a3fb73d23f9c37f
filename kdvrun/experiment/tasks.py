"""The task that solves one case."""

from dataclasses import dataclass
from pathlib import Path

from kdvrun.config.settings import Settings
from kdvrun.models.base import Model
from kdvrun.solver.control import Control
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import open_result

_FILE_SECONDS = 0.01  # to set a case up and to write its file
UNKNOWN_SECONDS = 5.0
"""The cost that is assumed for a case whose grid is still to be chosen.

Its search may take anything from a blink to minutes. Too high a guess wastes the start of a
worker, which takes under a second, while too low a guess leaves long cases on one core.
"""


def known_cost(settings: Settings) -> float | None:
    """About how many seconds a case takes, or None while its grid is still to be chosen."""
    points, step = settings.domain.points, settings.time.step
    if points is None or step is None:
        return None
    return _FILE_SECONDS + settings.scheme.cost(points) * settings.time.length / step


@dataclass(frozen=True)
class CaseTask:
    """Solve one case into its result file."""

    model: Model
    file: Path

    @property
    def cost(self) -> float:
        return known_cost(self.model.settings) or UNKNOWN_SECONDS

    def perform(self, control: Control) -> None:
        self.model.solve_to_file(self.file, control)

    def open(self) -> Result:
        return open_result(self.file)
