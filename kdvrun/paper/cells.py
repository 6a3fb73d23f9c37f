"""How a table of the paper is described, and when one of our values passes."""

from dataclasses import dataclass, field, replace
from typing import Any

AGREES, ROUND_OFF, DIFFERS, ADDED = "agrees", "round-off", "differs", "added"

PRINTED_TOLERANCE = 0.03
INDEPENDENT_TOLERANCE = 0.01
ROUND_OFF_BOUND = 1e-11

_NOT_AS_WRITTEN = "The print was computed in ways that the text does not give."


@dataclass(frozen=True)
class Cell:
    paper: float | None
    """As printed; None in a row that the paper does not have."""
    independent: float | None = None
    """From a separate implementation. It is what a known difference is checked against."""
    reason: str = ""
    """Why we differ from the print."""
    written: float | None = None
    """The independent value for the scheme as the text describes it, where that is another."""

    def as_written(self) -> "Cell":
        if self.written is None:
            return self
        agrees = Cell(self.paper).passes(self.written)
        return Cell(self.paper, self.written, "" if agrees else _NOT_AS_WRITTEN)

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

    def as_written(self) -> "Quantity":
        ranged = self.measure == "momentum_range"
        return replace(self, measure="momentum_change") if ranged else self


@dataclass(frozen=True)
class Row:
    label: str
    """Of a scheme in the config."""
    cells: tuple[Cell | None, ...]
    sweep: dict[str, Any] = field(default_factory=dict)
    """The point of the sweep, where the row is about one."""
    where: str = ""
    """How the paper names that point."""

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.label, self.where)))


@dataclass(frozen=True)
class Part:
    """The rows of a table that come from one config."""

    title: str
    config: str
    quantities: tuple[Quantity, ...]
    rows: tuple[Row, ...]
    undo: dict[str, Any] = field(default_factory=dict)
    """The settings that take the inferred readings out of the config, if it has any."""

    def as_written(self) -> "Part":
        return replace(
            self,
            quantities=tuple(quantity.as_written() for quantity in self.quantities),
            rows=tuple(
                replace(row, cells=tuple(cell and cell.as_written() for cell in row.cells))
                for row in self.rows
            ),
        )
