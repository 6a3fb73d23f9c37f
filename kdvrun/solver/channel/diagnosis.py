"""How a channel's march ended, and where its waves left the range of the model."""

from dataclasses import replace

import numpy as np

from kdvrun.config.channel.settings import MarchSettings
from kdvrun.errors import RunError
from kdvrun.notices import Notice
from kdvrun.solver.accuracy.choice import Choice, Obstacle, Shortfall
from kdvrun.solver.case import with_shortfall
from kdvrun.solver.channel.surface import Passage
from kdvrun.solver.channel.target import BREAKING, HIGH, shoaled_heights
from kdvrun.solver.diagnosis import what_happened
from kdvrun.solver.integrate import Run
from kdvrun.storage.result import Facts

_SHORT_SHARE = 0.1  # of the energy at kh > 1, beyond which the speeds of `kdv` are too far off


def with_ending(facts: Facts, settings: MarchSettings, choice: Choice, passage: Passage) -> Facts:
    """Add the true cause if the march failed, or if it missed its accuracy."""
    run = choice.run
    too_high = passage.s[passage.crest > BREAKING * settings.setup.channel.depth(passage.s)]
    has_failed = not run.ok or not choice.usable
    if run.position.status == "broken" or (has_failed and too_high.size):
        message = _would_break(settings, min([*too_high, run.reached]))
        return replace(facts, status="broken", message=message)
    if not run.ok:
        return replace(facts, message=_failure_message(settings, run))
    if choice.shortfall:
        why = _why_short(settings, choice.shortfall, choice.target)
        return with_shortfall(facts, settings, choice, why, "give a larger `accuracy`")
    return facts


def beyond_limit(settings: MarchSettings) -> RunError:
    """The error for a channel whose coarsest march would take too long."""
    too_high = settings.setup.channel.knots[shoaled_heights(settings) > BREAKING]
    if too_high.size:
        return RunError(_would_break(settings, too_high[0]))
    return RunError(
        "even a coarse march is beyond the size limit; cut the record with record.start and "
        "record.end, bring the gauges nearer, or give the bed fewer corners"
    )


def _would_break(settings: MarchSettings, s: float) -> str:
    return (
        f"the wave is too high or too steep for the model at {settings.describe_time(s)}, and "
        "would break; check the record's size, or keep the gauges before that place"
    )


def _failure_message(settings: MarchSettings, run: Run) -> str:
    """For a march that failed on every grid that was tried, although its crests were low enough."""
    return (
        f"{what_happened(run.position.status)} at {settings.describe_time(run.reached)}, before "
        f"any crest had reached {BREAKING:g} of the depth; smooth the record or the bed, or keep "
        "the gauges before that place"
    )


def _why_short(settings: MarchSettings, shortfall: Shortfall, target: float) -> str:
    noise = settings.initial.noise()
    if shortfall.obstacle is not Obstacle.ROUGH_DATA and target >= noise:
        return shortfall.cause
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
    first, highest = map(settings.describe_time, (s[high][0], s[heights.argmax()]))
    cause = (
        f"the crest is above a quarter of the depth from {first}, and {heights.max():.2f} of it at "
        f"{highest}"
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
    first, most = map(settings.describe_time, (s[short][0], s[shares.argmax()]))
    return Notice(
        "short-waves",
        f"over a tenth of the energy is at kh above 1 from {first}, and {shares.max():.0%} at "
        f"{most}",
        "`kdv` gives such short waves the wrong speed, so use `model: whitham`",
    )
