"""The user's units, as they stand in headings and beside numbers."""

from collections.abc import Sequence
from typing import Any

from kdvrun.config.settings import Units


def shared_units(configs: Sequence[dict[str, Any]]) -> Units:
    """The units on which all these stored configs agree."""
    named = [set(config.get("units", {}).items()) for config in configs]
    shared = set.intersection(*named) if named else set()
    return Units.model_construct(**dict(shared))


def heading(name: str, unit: str | None) -> str:
    """The heading of a column or an axis, such as "x (m)"."""
    return f"{name} ({unit})" if unit else name


def amount(number: str, unit: str | None) -> str:
    """A number with its unit, such as "3 m"."""
    return f"{number} {unit}" if unit else number


def _factor(unit: str) -> str:
    """A unit as a part of another, in brackets unless it is one word."""
    return unit if unit.isalpha() else f"({unit})"


def speed_unit(units: Units) -> str | None:
    if not units.x or not units.t:
        return None
    return f"{_factor(units.x)}/{_factor(units.t)}"


def integral_unit(name: str, units: Units) -> str | None:
    """The unit of "momentum" or "l2". That of "energy" needs the coefficients', and is unknown."""
    if name == "energy" or not units.u or not units.x:
        return None
    u, x = _factor(units.u), _factor(units.x)
    if name == "l2":
        return f"{u}³" if u == x else f"{u}²·{x}"
    return f"{u}²" if u == x else f"{u}·{x}"


def mode_units(units: Units) -> dict[str, str | None]:
    """The unit of each coefficient of an internal wave, by its letter."""
    letters = ("c", "α", "α₁", "β")
    if not units.x or not units.t:
        return dict.fromkeys(letters)
    x, t = _factor(units.x), _factor(units.t)
    return dict(zip(letters, (f"{x}/{t}", f"1/{t}", f"1/({x}·{t})", f"{x}³/{t}"), strict=True))
