"""A channel's runs on the ladder, which are judged by their records along it."""

import math
from pathlib import Path

import numpy as np

from kdvrun.config.channel.settings import MarchSettings
from kdvrun.config.settings import Settings
from kdvrun.interpolation import fourier_interpolant
from kdvrun.solver.accuracy.ladder.trials import Grid, Trials
from kdvrun.solver.accuracy.survey import LADDER
from kdvrun.solver.accuracy.target import Target
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run

_VARYING_COST = 2  # of a step over a sloping bed, whose tables take as long as the step itself


class ChannelTrials(Trials):
    """The margin is the still water after the record, in which slow waves end up."""

    settings: MarchSettings
    keeps_output = False

    def __init__(self, target: Target, folder: Path | None, control: Control) -> None:
        super().__init__(target, folder, control)
        self.has_margin = not self.settings.setup.signal.repeats
        self.probes = np.union1d(self.probes, self.settings.setup.distances).tolist()

    def case(self, grid: Grid) -> Settings:
        case = super().case(grid)
        assert isinstance(case, MarchSettings)
        return case.padded(LADDER[min(grid.margin, len(LADDER) - 1)] / LADDER[0])

    def work(self, grid: Grid) -> float:
        return super().work(grid) * (_VARYING_COST if self.settings.equation.varies else 1)

    def distance(self, fine: Run, coarse: Run) -> float:
        """The largest RMS difference of a record, as if it all lay in the first record's span."""
        worst, length = 0.0, fine.settings.domain.length
        for (nodes, values), (x, u) in zip(fine.probes, coarse.probes, strict=True):
            inside = x <= self.settings.domain.end
            change = fourier_interpolant(values, nodes[0], length)(x[inside]) - u[inside]
            worst = max(worst, float(change @ change) * (x[1] - x[0]))
        return math.sqrt(worst / self.settings.setup.signal.span)
