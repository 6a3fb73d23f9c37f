"""Solving a channel: the march to its accuracy, and the result in x and t."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kdvrun.config.channel.settings import MarchSettings
from kdvrun.options import Array
from kdvrun.schemes.base import Frames
from kdvrun.solver.accuracy.choice import BeyondLimit, Choice, is_controlled
from kdvrun.solver.accuracy.control.case import SpectrumObserver
from kdvrun.solver.accuracy.control.search import choose_by_control
from kdvrun.solver.accuracy.ladder.search import climb_ladder
from kdvrun.solver.case import Solved, config_text, facts_of, with_search
from kdvrun.solver.channel.control import ControlledChannel
from kdvrun.solver.channel.diagnosis import beyond_limit, model_notices, with_ending
from kdvrun.solver.channel.ladder import ChannelTrials
from kdvrun.solver.channel.surface import Surface
from kdvrun.solver.channel.target import channel_target, should_break
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import integrate
from kdvrun.solver.journal import Journal
from kdvrun.solver.loop import Observer

_BRIEF = 4.0  # nominal seconds for a march of a wave that is expected to break
_SPLINE_DEGREE = 5  # for reading between the stored places


class _March(NamedTuple):
    """The chosen march, whose journal holds the surface."""

    choice: Choice
    period: float
    """The length of its box."""


def solve_channel(settings: MarchSettings, folder: Path | None, control: Control) -> Solved:
    surface = Surface(settings)
    limit = _BRIEF if should_break(settings).size else None
    march = _march_under_control if is_controlled(settings) else _march_on_ladder
    try:
        choice, period = march(settings, surface, folder, control, limit)
    except BeyondLimit:
        raise beyond_limit(settings) from None
    run = choice.run
    passage, frames = surface.read_along(run.journal)
    gauges = surface.read_gauges(run.journal, period, run.settings.domain.length / run.points)
    facts = replace(
        facts_of(run, [*choice.notices, *model_notices(settings, passage)], message=""),
        config=config_text(settings),
        time=float(surface.t[-1]),
        start=float(surface.x[0]),
        period=None,
        spline_degree=_SPLINE_DEGREE,
    )
    facts = with_ending(with_search(facts, choice), settings, choice, passage)
    return Solved(facts, len(surface.t), [frames], gauges)


def _march_under_control(
    settings: MarchSettings,
    surface: Surface,
    folder: Path | None,
    control: Control,
    limit: float | None,
) -> _March:
    case = ControlledChannel(channel_target(settings), surface)
    choice, outcome = choose_by_control(case, folder, control, limit)
    _, box = case.boxes(outcome.attempt.margin)
    return _March(choice, box.length)


def _march_on_ladder(
    settings: MarchSettings,
    surface: Surface,
    folder: Path | None,
    control: Control,
    limit: float | None,
) -> _March:
    """Search for a grid, and march on it once more to keep the surface."""
    choice = climb_ladder(ChannelTrials(channel_target(settings), folder, control), limit)
    chosen, journal = choice.run.settings, Journal(folder / "march" if folder else None)
    observers = [_of_frames(one) for one in surface.observers(chosen.domain.length, journal)]
    run = integrate(chosen, journal, control, output=False, others=observers)
    return _March(replace(choice, run=run), chosen.domain.length)


def _of_frames(observer: SpectrumObserver) -> Observer:
    """The same observer, for a run that gives its frames on nodes."""

    def keep(s: Array, frames: Frames) -> None:
        below_nyquist = (frames.u.shape[1] + 1) // 2
        observer.keep(s, np.fft.rfft(frames.u, norm="forward")[:, :below_nyquist])

    return Observer(observer.moments, keep)
