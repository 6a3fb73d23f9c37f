"""The user's units, as they stand in headings and beside numbers."""

from collections.abc import Sequence
from typing import Any

from kdvrun.config.settings import Units


def shared_units(configs: Sequence[dict[str, Any]]) -> Units:
    """Those on which all these cases agree."""
    named = [set(config.get("units", {}).items()) for config in configs]
    return Units.model_construct(**dict(set.intersection(*named) if named else ()))


def heading(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def amount(number: str, unit: str | None) -> str:
    return f"{number} {unit}" if unit else number


def _factor(unit: str) -> str:
    return unit if unit.isalpha() else f"({unit})"


def speed_unit(units: Units) -> str | None:
    return f"{_factor(units.x)}/{_factor(units.t)}" if units.x and units.t else None


def integral_unit(name: str, units: Units) -> str | None:
    """Of "momentum" or "l2". That of the energy depends on the coefficients' own."""
    if name == "energy" or not units.u or not units.x:
        return None
    u, x, squared = _factor(units.u), _factor(units.x), name == "l2"
    return u + "²³"[squared] if u == x else f"{u}{'²' * squared}·{x}"
