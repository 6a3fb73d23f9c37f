"""The accuracy that a channel is solved to, and how high its waves are expected to get."""

import math

from kdvrun.config.channel.settings import MarchSettings
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.solver.accuracy.target import Target, one_digit

_HIGH_WAVE_SHARE = 1e-3  # of the range: the default accuracy where the model errs by far more
_ROTATING_SHARE = 1e-3  # and where rotation sends the longest waves far behind the record
_LARGE_JUMP = 1e-2  # of the range
_RIPPLES = 50  # the kh up to which a jump's waves are followed


class _RecordSurvey(Survey):
    settings: MarchSettings

    def tail(self, points: float) -> float:
        """The same RMS over the record's span, so that the padding does not dilute it."""
        padding = self.settings.domain.length / self.settings.setup.signal.span
        return super().tail(points) * math.sqrt(padding)

    def is_rough(self, error: float) -> bool:
        return self.settings.initial.noise() > error / 2 or super().is_rough(error)


def shoaled_heights(settings: MarchSettings) -> Array:
    """The record's height, as a share of the water's room, at each of the channel's knots."""
    channel = settings.setup.channel
    depths = channel.depth(channel.knots)
    return settings.setup.signal.height * channel.shoaling(depths) / channel.water.room(depths)


def should_break(settings: MarchSettings) -> Array:
    """The knots at which shoaling alone makes the record too high for the model."""
    channel = settings.setup.channel
    return channel.knots[shoaled_heights(settings) > channel.water.validity.breaking]


def _least_default_share(settings: MarchSettings) -> float:
    """The share of the record's range below which a default accuracy is not worth its cost."""
    water = settings.setup.channel.water
    if shoaled_heights(settings).max() > water.validity.high:
        return _HIGH_WAVE_SHARE
    if water.coriolis and not settings.setup.signal.repeats:
        return _ROTATING_SHARE
    return water.finest_default


def channel_target(settings: MarchSettings) -> Target:
    """Every measurement has noise, so the default accuracy follows it without a warning.

    It is half of an ordinary run's, since the noise is filtered and does not alias.
    """
    target = Target(settings, _RecordSurvey)
    if settings.accuracy:
        return target
    if target.notices:
        target.error /= 2
        target.notices = []
    survey, channel = target.survey, settings.setup.channel
    target.error = max(target.error, one_digit(_least_default_share(settings) * survey.range))
    if survey.jump > _LARGE_JUMP * survey.range:
        depth = channel.depth(0.0)
        omega = math.sqrt(_RIPPLES) * float(channel.water.speed(depth) / depth)
        unfollowed = survey.tail(omega * settings.domain.length / math.pi)
        target.error = max(target.error, one_digit(unfollowed))
        cause = (
            f"the record has a jump of {survey.jump:.1g}, whose ripples never end, so the default "
            f"accuracy is {target.error:g}"
        )
        target.notices.append(Notice("jump-in-record", cause, "smooth the jump for a better one"))
    return target
