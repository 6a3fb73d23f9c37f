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


def product(first: str | None, sign: str, second: str | None, power: str = "") -> str | None:
    """first^power times or over second, as in m²·s or (m/s)/s. None unless both are known."""
    if not first or not second:
        return None
    first, second = (unit if unit.isalpha() else f"({unit})" for unit in (first, second))
    return f"{first}{power}{sign}{second}"
