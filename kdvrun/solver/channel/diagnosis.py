"""How a channel's march ended, and where its waves left the range of the model."""

from dataclasses import replace

import numpy as np

from kdvrun.config.channel.settings import MarchSettings
from kdvrun.errors import RunError
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.solver.accuracy.choice import Choice, Obstacle, Shortfall
from kdvrun.solver.case import with_shortfall
from kdvrun.solver.channel.surface import Passage
from kdvrun.solver.channel.target import should_break
from kdvrun.solver.diagnosis import what_happened
from kdvrun.solver.integrate import Run
from kdvrun.storage.result import Facts

_SHORT_SHARE = 0.1  # of the energy at kh > 1, beyond which the speeds of `kdv` are too far off
_SHORT_RECORD = 0.5  # of the record's energy at kh > 1, from which on `whitham` misses the shapes


def with_ending(facts: Facts, settings: MarchSettings, choice: Choice, passage: Passage) -> Facts:
    """Add the true cause if the march failed, or if it missed its accuracy."""
    run = choice.run
    breaking = settings.setup.channel.water.validity.breaking
    too_high = passage.s[_relative_heights(settings, passage) > breaking]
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


def _relative_heights(settings: MarchSettings, passage: Passage) -> Array:
    """The wave's height as a share of the water's room; 0 where the march did not get."""
    channel = settings.setup.channel
    return np.nan_to_num(passage.height / channel.water.room(channel.depth(passage.s)))


def beyond_limit(settings: MarchSettings) -> RunError:
    """The error for a channel whose coarsest march would take too long."""
    too_high = should_break(settings)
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
    validity = settings.setup.channel.water.validity
    return (
        f"{what_happened(run.position.status)} at {settings.describe_time(run.reached)}, before "
        f"any {validity.height} had reached {validity.breaking:g} of {validity.room}; smooth the "
        "record or the bed, or keep the gauges before that place"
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
    s, validity = passage.s, settings.setup.channel.water.validity
    heights = _relative_heights(settings, passage)
    high = heights > validity.high
    if not high.any():
        return None
    first, highest = map(settings.describe_time, (s[high][0], s[heights.argmax()]))
    cause = (
        f"the {validity.height} is above {validity.high_in_words} of {validity.room} from {first}, "
        f"and {heights.max():.2f} of it at {highest}"
    )
    advice = validity.consequence
    if high[0] and not settings.setup.signal.is_formula:
        advice += ". If the record is in centimetres, give `scale: 0.01`"
    return Notice("high-crests", cause, advice)


def _short_waves(settings: MarchSettings, passage: Passage) -> Notice | None:
    s, shares = passage.s, np.nan_to_num(passage.short_share)
    short = shares > _SHORT_SHARE
    if settings.setup.channel.water.model == "whitham":
        return _short_record(shares[0])
    if not short.any():
        return None
    first, most = map(settings.describe_time, (s[short][0], s[shares.argmax()]))
    return Notice(
        "short-waves",
        f"over a tenth of the energy is at kh above 1 from {first}, and {shares.max():.0%} at "
        f"{most}",
        "`kdv` gives such short waves the wrong speed, so use `model: whitham`",
    )


def _short_record(share: float) -> Notice | None:
    """A warning for `whitham`, which has the speeds of short waves but not their nonlinearity."""
    if share <= _SHORT_RECORD:
        return None
    return Notice(
        "short-record",
        f"{share:.0%} of the record's energy is at kh above 1, and the model's nonlinear term is "
        "that of long waves",
        "the heights of the waves, such as hm0, hold, but not their shapes: do not rely on the "
        "skewness, the asymmetry or a single crest",
    )
