"""Our value for every cell of one of the paper's tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from kdvrun.config.bundled import bundled_configs
from kdvrun.config.load import Overrides, load_experiment
from kdvrun.errors import InputError
from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.orders import series_order
from kdvrun.experiment.records import Outcome
from kdvrun.paper.cells import Cell, Part, Quantity, Row
from kdvrun.paper.printed import TABLES
from kdvrun.report.tables.summary import run_with_summary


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


def compare(
    number: int, runs: Path | None, options: RunOptions, overrides: Overrides = ()
) -> Comparison:
    """Run what is missing, in a folder for each config under `runs`."""
    if number not in TABLES:
        raise InputError(f"the paper has no Table {number}; choose one from 1 to {len(TABLES)}")
    parts = TABLES[number]
    experiments = [load_experiment(bundled_configs()[part.config], overrides) for part in parts]
    outcomes = [
        run_with_summary(item, runs and runs / item.name, options, prescribed=not overrides)
        for item in experiments
    ]
    entries = [
        Entry(part, row, quantity, cell, _value(outcome, row, quantity))
        for part, outcome in zip(parts, outcomes, strict=True)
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
