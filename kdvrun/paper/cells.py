"""How a table of the paper is described, and when one of our values passes."""

from dataclasses import dataclass, field, replace
from typing import Any

AGREES, ROUND_OFF, DIFFERS, ADDED = "agrees", "round-off", "differs", "added"

PRINTED_TOLERANCE = 0.03
"""The relative distance within which we agree with the print, whose set-up is partly inferred."""
INDEPENDENT_TOLERANCE = 0.01
"""The relative distance allowed from an independent implementation of the same set-up."""
ROUND_OFF_BOUND = 1e-11
"""Smaller values are round-off, and their digits are not compared."""

_NOT_AS_WRITTEN = "The print was computed in ways that the text does not give."


@dataclass(frozen=True)
class Cell:
    """What one value of a table is expected to be."""

    paper: float | None
    """The value as printed; None in a row that the paper does not have."""
    independent: float | None = None
    """The value of a separate implementation, which a known difference is checked against."""
    reason: str = ""
    """Why we differ from the print."""
    written: float | None = None
    """The independent value for the scheme as the text describes it, where that is another."""

    def as_written(self) -> "Cell":
        """The cell for the scheme as the paper's text describes it."""
        if self.written is None:
            return self
        agrees = Cell(self.paper).passes(self.written)
        return Cell(self.paper, self.written, "" if agrees else _NOT_AS_WRITTEN)

    @property
    def verdict(self) -> str:
        """How our value is known to stand to the print, provided that it passes."""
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
        if self.verdict == AGREES:
            centre, tolerance = self.paper, PRINTED_TOLERANCE
        else:
            centre, tolerance = self.independent, INDEPENDENT_TOLERANCE
        assert centre is not None
        return centre, abs(centre) * tolerance

    def passes(self, value: float | None) -> bool:
        """Whether there is a value, and it is near enough to the expected one."""
        centre, tolerance = self.expected
        return value is not None and abs(value - centre) <= tolerance


@dataclass(frozen=True)
class Quantity:
    """What a column of a table measures."""

    name: str
    title: str
    measure: str
    """A field of a record, taken without its sign, or "slope": that of l∞ against N."""
    number_format: str = ".2e"

    def as_written(self) -> "Quantity":
        """The quantity as the text defines it: ΔM is the last M less the first, not its range."""
        if self.measure == "momentum_range":
            return replace(self, measure="momentum_change")
        return self


@dataclass(frozen=True)
class Row:
    """One scheme's cells in a table."""

    label: str
    """The label of the scheme in the config."""
    cells: tuple[Cell | None, ...]
    """A cell for each quantity, or None where nothing is compared."""
    sweep: dict[str, Any] = field(default_factory=dict)
    """The point of the sweep, where the row is about one."""
    where: str = ""
    """How the paper names that point."""

    @property
    def name(self) -> str:
        return f"{self.label}, {self.where}" if self.where else self.label

    def as_written(self) -> "Row":
        """The row for the scheme as the paper's text describes it."""
        cells = tuple(None if cell is None else cell.as_written() for cell in self.cells)
        return replace(self, cells=cells)


@dataclass(frozen=True)
class Part:
    """The rows of a table that come from one config."""

    title: str
    config: str
    quantities: tuple[Quantity, ...]
    rows: tuple[Row, ...]
    as_written_overrides: dict[str, Any] = field(default_factory=dict)
    """The settings that take the inferred readings out of the config, if it has any."""

    def as_written(self) -> "Part":
        """The part for the schemes and quantities as the paper's text describes them."""
        return replace(
            self,
            quantities=tuple(quantity.as_written() for quantity in self.quantities),
            rows=tuple(row.as_written() for row in self.rows),
        )
