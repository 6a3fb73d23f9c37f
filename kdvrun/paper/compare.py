"""Our value for every cell of one of the paper's tables."""

from collections.abc import Iterator
from dataclasses import dataclass

from kdvrun.experiment.orders import series_order
from kdvrun.experiment.records import Outcome
from kdvrun.paper.cells import Cell, Part, Quantity, Row
from kdvrun.paper.printed import TABLES


@dataclass(frozen=True)
class Entry:
    part: Part
    row: Row
    quantity: Quantity
    cell: Cell
    value: float | None
    """None if the run failed."""

    @property
    def passes(self) -> bool:
        return self.cell.passes(self.value)


@dataclass(frozen=True)
class Comparison:
    number: int
    outcomes: list[Outcome]
    entries: list[Entry]

    def strays(self) -> Iterator[str]:
        """A line for each value that is outside its tolerance."""
        for entry in self.entries:
            if not entry.passes:
                centre, tolerance = entry.cell.expected
                name = ", ".join(filter(None, (entry.row.label, entry.row.where)))
                value = "missing" if entry.value is None else f"{entry.value:.4g}"
                yield (
                    f"Table {self.number}, {name}: {entry.quantity.name} is {value}, not "
                    f"{centre:.4g} ± {tolerance:.2g}"
                )


def compare_outcomes(number: int, outcomes: list[Outcome]) -> Comparison:
    """`outcomes` has one for each part of the table."""
    entries = [
        Entry(part, row, quantity, cell, _value(outcome, row, quantity))
        for part, outcome in zip(TABLES[number], outcomes, strict=True)
        for row in part.rows
        for quantity, cell in zip(part.quantities, row.cells, strict=True)
        if cell is not None
    ]
    return Comparison(number, outcomes, entries)


def _value(outcome: Outcome, row: Row, quantity: Quantity) -> float | None:
    records = [
        record
        for record in outcome.records
        if record.label == row.label and row.sweep.items() <= record.sweep.items()
    ]
    if not records or not all(record.ok for record in records):
        return None
    if quantity.measure == "slope":
        order = series_order("domain.points", records, "linf")
        return None if order is None else -order
    value = getattr(records[0], quantity.measure) if len(records) == 1 else None
    return None if value is None else abs(value)
