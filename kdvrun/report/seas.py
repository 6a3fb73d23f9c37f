"""Telling a sea of many waves from a pulse, by the figures that a record holds for a gauge."""

from collections.abc import Mapping
from typing import Any

_SEVERAL_WAVES = 3  # a gauge with the energy of so many of its highest waves has seen a train
_VERY_MANY_WAVES = 60  # more than a panel can show one by one


def _periods(gauge: Mapping[str, Any]) -> float:
    """The peak periods in the times that the record reaches; 0 in records before version 1.4."""
    first, last = gauge["reached"]
    return (last - first) / gauge["peak_period"] if gauge.get("peak_period") else 0.0


def is_sea(gauge: Mapping[str, Any]) -> bool:
    """Whether a gauge has seen a train of waves, of which one crest says little."""
    if not (periods := _periods(gauge)):
        return False
    variance, highest = (gauge["hm0"] / 4) ** 2, max(gauge["crest"], -gauge["trough"])
    return bool(periods * variance > _SEVERAL_WAVES * highest**2 / 2)


def is_long_sea(gauge: Mapping[str, Any]) -> bool:
    """Whether it has seen too many waves to draw them all."""
    return is_sea(gauge) and _periods(gauge) > _VERY_MANY_WAVES
