"""How a channel's march ended, and where its waves left the range of the model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kdvrun.config.channel.settings import MarchSettings
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.solver.accuracy.search import ROUGH_DATA, Choice
from kdvrun.solver.case import with_shortfall
from kdvrun.solver.channel.search import BREAKING, HIGH, where, would_break
from kdvrun.solver.diagnosis import what_happened
from kdvrun.solver.integrate import Run
from kdvrun.storage.result import Facts

_SHORT_SHARE = 0.1  # of the energy at kh > 1, beyond which the speeds of `kdv` are too far off


class Passage(NamedTuple):
    """Figures of the wave at some distances. They are NaN where a failed march did not get."""

    s: Array
    crest: Array
    short_share: Array
    """The share of the energy that is at kh > 1."""


def with_ending(
    facts: Facts, settings: MarchSettings, choice: Choice, run: Run, passage: Passage
) -> Facts:
    """Add the true cause if the march failed, or if it missed its accuracy."""
    too_high = passage.s[passage.crest > BREAKING * settings.setup.channel.depth(passage.s)]
    has_failed = not run.ok or not choice.usable
    if run.position.status == "broken" or (has_failed and too_high.size):
        message = would_break(settings, min([*too_high, run.reached]))
        return replace(facts, status="broken", message=message)
    if not run.ok:
        return replace(facts, message=_failure_message(settings, run))
    if choice.shortfall:
        why = _why_short(settings, choice)
        return with_shortfall(facts, settings, choice, why, "give a larger `accuracy`")
    return facts


def _failure_message(settings: MarchSettings, run: Run) -> str:
    """For a march that failed on every grid that was tried, although its crests were low enough."""
    return (
        f"{what_happened(run.position.status)} at {where(settings, run.reached)}, before any crest "
        f"had reached {BREAKING:g} of the depth; smooth the record or the bed, or keep the gauges "
        "before that place"
    )


def _why_short(settings: MarchSettings, choice: Choice) -> str:
    noise = settings.initial.noise()
    if choice.shortfall != ROUGH_DATA and choice.target >= noise:
        return choice.shortfall
    if noise:
        return f"the record is too rough, with flaws of about {noise:.1g}"
    return "the record is too rough"


def model_notices(settings: MarchSettings, passage: Passage) -> list[Notice]:
    """Warnings of waves that are too high or too short for the model."""
    found = [_high_crests(settings, passage), _short_waves(settings, passage)]
    return [notice for notice in found if notice]


def _high_crests(settings: MarchSettings, passage: Passage) -> Notice | None:
    s = passage.s
    heights = np.nan_to_num(passage.crest / settings.setup.channel.depth(s))
    high = heights > HIGH
    if not high.any():
        return None
    cause = (
        f"the crest is above a quarter of the depth from {where(settings, s[high][0])}, and "
        f"{heights.max():.2f} of it at {where(settings, s[heights.argmax()])}"
    )
    advice = "the model is for low waves, so from there on its crests may be too high and too early"
    if high[0] and not settings.setup.signal.is_formula:
        advice += ". If the record is in centimetres, give `scale: 0.01`"
    return Notice("high-crests", cause, advice)


def _short_waves(settings: MarchSettings, passage: Passage) -> Notice | None:
    s, shares = passage.s, np.nan_to_num(passage.short_share)
    short = shares > _SHORT_SHARE
    if settings.setup.channel.model != "kdv" or not short.any():
        return None
    return Notice(
        "short-waves",
        f"over a tenth of the energy is at kh above 1 from {where(settings, s[short][0])}, and "
        f"{shares.max():.0%} at {where(settings, s[shares.argmax()])}",
        "`kdv` gives such short waves the wrong speed, so use `model: whitham`",
    )
