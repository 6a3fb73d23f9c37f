"""The search for a channel's grid, which judges the error at the gauges."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from kdvrun.config.channel.settings import ChannelSettings
from kdvrun.config.settings import Settings
from kdvrun.interpolation import fourier_interpolant
from kdvrun.solver.accuracy.search import Choice, choose_among
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.solver.accuracy.target import target_of
from kdvrun.solver.accuracy.trials import Grid, Trials
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run


class _RecordSurvey(Survey):
    settings: ChannelSettings

    def tail(self, points: float) -> float:
        """Over the record's span, so that the padding does not dilute it."""
        padding = self.settings.domain.length / self.settings.flume.signal.span
        return super().tail(points) * math.sqrt(padding)


class _GaugeTrials(Trials):
    """The margin is the still water after the record, in which slow waves end up."""

    settings: ChannelSettings
    keeps_output = False

    def __init__(self, survey: Survey, goal: float, folder: Path | None, control: Control) -> None:
        super().__init__(survey, goal, folder, control)
        self.has_margin, self.probes = True, np.unique(self.settings.flume.distances).tolist()

    def _case(self, grid: Grid) -> Settings:
        """Steps are added between all corners, or two grids could share those of a short slope."""
        case = super()._case(grid)
        assert isinstance(case, ChannelSettings)
        case = replace(case, time=case.time.model_copy(update={"spare": grid.steps // 2}))
        return case.padded(self.points(grid.up("points", grid.margin)))

    def work(self, grid: Grid) -> float:
        steps, pieces = self.steps(grid), len(self.settings.flume.channel.corners)
        return super().work(grid) * (1 + pieces * (1 + grid.steps // 2) / steps)

    def distance(self, fine: Run, coarse: Run) -> float:
        """The largest over the gauges of the RMS difference, as if it all lay in the record."""
        worst, length = 0.0, fine.settings.domain.length
        for (nodes, values), (x, u) in zip(fine.probes, coarse.probes, strict=True):
            inside = x <= self.settings.domain.end
            change = fourier_interpolant(values, nodes[0], length)(x[inside]) - u[inside]
            worst = max(worst, float(change @ change) * (x[1] - x[0]))
        return math.sqrt(worst / self.settings.flume.signal.span)


def choose_march(settings: ChannelSettings, folder: Path | None, control: Control) -> Choice:
    """Every measurement has noise, so the default accuracy follows it without a warning.

    It is half of an ordinary run's, since the noise is filtered and does not alias.
    """
    survey = _RecordSurvey(settings)
    target, flaws = target_of(settings, survey)
    target /= 2 if flaws else 1
    trials = _GaugeTrials(survey, max(target, 8 * survey.round_off(100)), folder, control)
    return choose_among(trials, target, [], None)
