"""The unit of length that a channel's file states, beside the one that its config uses."""

import math

from kdvrun.data.units import METRES_PER_UNIT
from kdvrun.notices import Notice

GRAVITY = 9.81
"""In m/s²."""
_SAME_GRAVITY = 0.02  # allows for 9.8 and for 10


def conversion(unit: str, gravity: float) -> float:
    """The factor from a file's unit to the config's, which gravity shows; 1 if one is unknown."""
    for metres in METRES_PER_UNIT.values():
        if abs(gravity * metres / GRAVITY - 1) < _SAME_GRAVITY and unit in METRES_PER_UNIT:
            return METRES_PER_UNIT[unit] / metres
    return 1.0


def scale_notices(source: str, unit: str, scale: float, gravity: float) -> list[Notice]:
    """A warning if a file's values are in another unit, and `scale` does not seem to convert it."""
    factor = conversion(unit, gravity)
    if abs(math.log(abs(scale) / factor)) <= abs(math.log(abs(scale))):
        return []
    cause = f"{source} has its values in {unit}, which is not the unit of the channel"
    advice = f"give it `scale: {math.copysign(factor, scale):.6g}`"
    return [Notice("length-unit-not-converted", cause, advice)]
