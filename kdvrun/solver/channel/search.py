"""The search for a channel's grid, which judges the error at the gauges."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from kdvrun.config.channel.settings import MarchSettings
from kdvrun.config.settings import Settings
from kdvrun.errors import RunError
from kdvrun.interpolation import fourier_interpolant
from kdvrun.notices import Notice
from kdvrun.solver.accuracy.search import Choice, choose_among
from kdvrun.solver.accuracy.survey import LADDER, Survey
from kdvrun.solver.accuracy.target import target_of
from kdvrun.solver.accuracy.trials import Grid, Trials
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run

HIGH, BREAKING = 0.25, 0.8
"""Crests over the depth, at which the models become poor and at which a wave breaks."""
_BRIEF = 4.0  # nominal seconds for a run of a wave that breaks
_RIPPLES = 50  # the kh up to which a jump's waves are followed


class _RecordSurvey(Survey):
    settings: MarchSettings

    def tail(self, points: float) -> float:
        """Over the record's span, so that the padding does not dilute it."""
        padding = self.settings.domain.length / self.settings.setup.signal.span
        return super().tail(points) * math.sqrt(padding)

    def is_rough(self, error: float) -> bool:
        return self.settings.initial.noise() > error / 2 or super().is_rough(error)


class _GaugeTrials(Trials):
    """The margin is the still water after the record, in which slow waves end up."""

    settings: MarchSettings
    keeps_output = False

    def __init__(self, survey: Survey, goal: float, folder: Path | None, control: Control) -> None:
        super().__init__(survey, goal, folder, control)
        self.has_margin, self.probes = True, np.unique(self.settings.setup.distances).tolist()

    def _case(self, grid: Grid) -> Settings:
        """Steps are added between all corners, or two grids could share those of a short slope."""
        case = super()._case(grid)
        assert isinstance(case, MarchSettings)
        case = replace(case, time=case.time.model_copy(update={"added_steps": grid.steps // 2}))
        return case.padded(LADDER[min(grid.margin, len(LADDER) - 1)] / LADDER[0])

    def work(self, grid: Grid) -> float:
        steps, pieces = self.steps(grid), len(self.settings.setup.channel.corners)
        tables = 2 if self.settings.equation.varies else 1
        return tables * super().work(grid) * (1 + pieces * (1 + grid.steps // 2) / steps)

    def distance(self, fine: Run, coarse: Run) -> float:
        """The largest over the gauges of the RMS difference, as if it all lay in the record."""
        worst, length = 0.0, fine.settings.domain.length
        for (nodes, values), (x, u) in zip(fine.probes, coarse.probes, strict=True):
            inside = x <= self.settings.domain.end
            change = fourier_interpolant(values, nodes[0], length)(x[inside]) - u[inside]
            worst = max(worst, float(change @ change) * (x[1] - x[0]))
        return math.sqrt(worst / self.settings.setup.signal.span)


def choose_march(settings: MarchSettings, folder: Path | None, control: Control) -> Choice:
    """Every measurement has noise, so the default accuracy follows it without a warning.

    It is half of an ordinary run's, since the noise is filtered and does not alias.
    """
    survey = _RecordSurvey(settings)
    target, flaws = target_of(settings, survey)
    target /= 2 if flaws else 1
    channel, notices = settings.setup.channel, []
    depths = channel.depth(channel.knots)
    heights = settings.setup.signal.height * (depths[0] / depths) ** 0.25 / depths  # Green's law
    shoaled = heights.max()
    if not settings.accuracy and shoaled > HIGH:  # where the model errs by far more
        target = max(target, float(f"{1e-3 * survey.range:.0e}"))
    if not settings.accuracy and survey.jump > 1e-2 * survey.range:
        omega = math.sqrt(_RIPPLES * channel.gravity / depths[0])
        target = max(target, float(f"{survey.tail(omega * settings.domain.length / math.pi):.0e}"))
        cause = (
            f"the record has a jump of {survey.jump:.1g}, whose ripples never end, so the default "
            f"accuracy is {target:g}"
        )
        notices.append(Notice("jump-in-record", cause, "smooth the jump for a better one"))
    trials = _GaugeTrials(survey, max(target, 8 * survey.round_off(100)), folder, control)
    try:
        return choose_among(trials, target, notices, _BRIEF if shoaled > BREAKING else None)
    except RunError:
        if trials.spent:
            raise
    raise RunError(
        would_break(settings, channel.knots[heights > BREAKING][0])
        if shoaled > BREAKING
        else "even a coarse march is beyond the size limit; cut the record with record.start and "
        "record.end, bring the gauges nearer, or give the bed fewer corners"
    )


def where(settings: MarchSettings, s: float) -> str:
    return f"x = {settings.setup.channel.place(s):.4g} {settings.units.x}"


def would_break(settings: MarchSettings, s: float) -> str:
    return (
        f"the wave is too high or too steep for the model at {where(settings, s)}, and would "
        "break; check the record's size, or keep the gauges before that place"
    )
