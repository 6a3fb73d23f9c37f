"""How a table of the paper is described, and when one of our values passes."""

from dataclasses import dataclass, field
from typing import Any

AGREES, ROUND_OFF, DIFFERS, ADDED = "agrees", "round-off", "differs", "added"

PRINTED_TOLERANCE = 0.05
INDEPENDENT_TOLERANCE = 0.01
ROUND_OFF_BOUND = 1e-11


@dataclass(frozen=True)
class Cell:
    paper: float | None
    """As printed; None in a row that the paper does not have."""
    independent: float | None = None
    """From a separate implementation. It is what a known difference is checked against."""
    reason: str = ""
    """Why we differ from the print."""

    @property
    def verdict(self) -> str:
        if self.paper is None:
            return ADDED
        if abs(self.paper) < ROUND_OFF_BOUND:
            return ROUND_OFF
        return DIFFERS if self.reason else AGREES

    @property
    def expected(self) -> tuple[float, float]:
        """The value to be near, and how near."""
        if self.verdict == ROUND_OFF:
            return 0.0, ROUND_OFF_BOUND
        agrees = self.verdict == AGREES
        centre = self.paper if agrees else self.independent
        assert centre is not None
        return centre, abs(centre) * (PRINTED_TOLERANCE if agrees else INDEPENDENT_TOLERANCE)

    def passes(self, value: float | None) -> bool:
        centre, tolerance = self.expected
        return value is not None and abs(value - centre) <= tolerance


@dataclass(frozen=True)
class Quantity:
    name: str
    title: str
    measure: str
    """A field of a record, taken without its sign, or "slope": that of l∞ against N."""
    number: str = ".2e"


@dataclass(frozen=True)
class Row:
    label: str
    """Of a scheme in the config."""
    cells: tuple[Cell | None, ...]
    sweep: dict[str, Any] = field(default_factory=dict)
    """The point of the sweep, where the row is about one."""
    where: str = ""
    """How the paper names that point."""


@dataclass(frozen=True)
class Part:
    """The rows of a table that come from one config."""

    title: str
    config: str
    quantities: tuple[Quantity, ...]
    rows: tuple[Row, ...]
