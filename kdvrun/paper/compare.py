"""Our value for every cell of one of the paper's tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from kdvrun.experiment.orders import series_order
from kdvrun.experiment.records import Outcome
from kdvrun.paper.cells import AGREES, DIFFERS, Cell, Part, Quantity, Row


@dataclass(frozen=True)
class Entry:
    """One cell of a table, with our value for it."""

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
    """One of the paper's tables, with the runs that reproduce it."""

    number: int
    as_written: bool
    parts: list[Part]
    outcomes: list[Outcome]
    """The runs of each part."""
    warnings: list[list[str]]
    """For each part, what its runs warned of that is due to the paper's own settings."""

    @cached_property
    def entries(self) -> list[Entry]:
        """An entry for each cell, part by part and row by row."""
        entries = []
        for part, outcome in zip(self.parts, self.outcomes, strict=True):
            for row in part.rows:
                for quantity, cell in zip(part.quantities, row.cells, strict=True):
                    if cell is not None:
                        value = _value(outcome, row, quantity)
                        entries.append(Entry(part, row, quantity, cell, value))
        return entries

    def agreement(self) -> list[bool]:
        """For each printed value that is not round-off, whether ours is near it."""
        printed = [entry for entry in self.entries if entry.cell.verdict in (AGREES, DIFFERS)]
        return [Cell(entry.cell.paper).passes(entry.value) for entry in printed]

    def strays(self) -> Iterator[str]:
        """A line for each value that is outside its tolerance."""
        for entry in self.entries:
            if not entry.passes:
                centre, tolerance = entry.cell.expected
                value = "missing" if entry.value is None else f"{entry.value:.4g}"
                yield (
                    f"Table {self.number}, {entry.row.name}: {entry.quantity.name} is {value}, "
                    f"not {centre:.4g} ± {tolerance:.2g}"
                )


def _value(outcome: Outcome, row: Row, quantity: Quantity) -> float | None:
    """Our value of a quantity in a row; None unless the row's runs completed and give one."""
    records = [
        record
        for record in outcome.records
        if record.label == row.label and row.sweep.items() <= record.sweep.items()
    ]
    if not records or not all(record.ok for record in records):
        return None
    if quantity.measure == "slope":  # fitted to all the runs, as the paper's is
        order = series_order("domain.points", records, "linf")
        return None if order is None else -order
    if len(records) > 1:
        return None
    value = getattr(records[0], quantity.measure)
    return None if value is None else abs(value)
