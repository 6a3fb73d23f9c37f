"""Seeing a wave in a measurement that the one-way models cannot have: a reflection."""

from typing import TYPE_CHECKING

import numpy as np

from kdvrun.models.channel.gauges import between_samples
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.storage.result import Result

if TYPE_CHECKING:
    from kdvrun.config.channel.settings import ChannelSettings, Gauge

# As shares of the largest predicted value:
_PASSED = 0.2  # the predicted wave has passed once it stays below this
_LARGE = 0.4  # a measured wave above this is large


def reflection_notices(result: Result, setup: "ChannelSettings") -> list[Notice]:
    """A warning for each measurement that has a large wave after the predicted one has passed."""
    found = []
    for index, (gauge, u) in enumerate(zip(setup.gauges, result.gauge_u, strict=True)):
        if len(gauge.t) and not setup.signal.repeats:
            found.append(_late_wave(index, gauge, between_samples(result.gauge_t, u, gauge.t)))
    return [notice for notice in found if notice]


def _late_wave(index: int, gauge: "Gauge", predicted: Array) -> Notice | None:
    t, measured, height = gauge.t, np.abs(gauge.u), np.abs(predicted).max()
    passing = np.flatnonzero(np.abs(predicted) > _PASSED * height)
    if not passing.size:
        return None
    # The measured wave may lag behind the predicted one, so it must have come and gone too.
    is_large, is_calm = measured > _LARGE * height, measured < _PASSED * height
    calm = passing[-1] + np.flatnonzero(is_calm[passing[-1] :])
    if not calm.size or not is_large[: calm[0]].any() or not is_large[calm[0] :].any():
        return None
    late = calm[0] + int(measured[calm[0] :].argmax())
    before_late = calm[calm < calm[0] + is_large[calm[0] :].argmax()]
    end = t[before_late[len(before_late) // 2]]
    cause = (
        f"at x = {gauge.x:g} a wave of {gauge.u[late]:.3g} was measured at t = {t[late]:.6g}, "
        "after the predicted one had passed. It may be a reflection, which the model lacks"
    )
    advice = f"to leave it out of the misfit, give gauges.{index}.measured.end, such as {end:.6g}"
    return Notice("possible-reflection", cause, advice)
