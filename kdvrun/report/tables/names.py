"""What a case is called: its label, and its point of the sweep."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from kdvrun.experiment.orders import REFINED_KEYS
from kdvrun.experiment.records import Record
from kdvrun.report.tables.table import Cell, Column

_SYMBOLS = {"domain.points": "N", "time.step": "Δt"}


class FilledColumn(NamedTuple):
    """A column with its cell for each case."""

    column: Column
    cells: Sequence[Cell]


def sweep_cell(value: Any) -> Cell:
    """A swept value as a table holds it: a number or text as it is, and anything else as JSON."""
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        return value
    return json.dumps(value)


def name_at(label: str, sweep: dict[str, Any]) -> str:
    """A label, followed by each swept key with its value. A value that is the label is left out."""
    parts = [label]
    for key, value in sweep.items():
        if value != label:
            parts.append(f"{key} = {Column(key).show(sweep_cell(value))}")
    return ", ".join(parts)


def describe_case(record: Record) -> str:
    """The full name of a case, such as "standard, domain.points = 64"."""
    return name_at(record.label, record.sweep)


def short_name(record: Record, without: str = "") -> str:
    """The name of a case in a picture, such as "standard, N = 64", leaving out one swept key."""
    sweep = {key: value for key, value in record.sweep.items() if key != without}
    short = {_SYMBOLS.get(key, _last_word(key)): value for key, value in sweep.items()}
    ambiguous = len(short) < len(sweep)
    return name_at(record.label, sweep if ambiguous else short)


def _last_word(key: str) -> str:
    return key.rpartition(".")[2]


def swept_keys(records: Sequence[Record]) -> list[str]:
    return list(dict.fromkeys(key for record in records for key in record.sweep))


def naming_columns(records: Sequence[Record], label_heading: str) -> list[FilledColumn]:
    """The columns that tell cases apart: the label, and swept keys that N and Δt do not show."""
    labels = [record.label for record in records]
    columns = [FilledColumn(Column(label_heading, key=True), labels)]
    for key in swept_keys(records):
        if _is_shown_by_grid(key, records):
            continue
        cells = [sweep_cell(record.sweep.get(key)) for record in records]
        has_text = any(isinstance(cell, str) for cell in cells)
        column = Column(_last_word(key), None if has_text else ".6g", key=True)
        columns.append(FilledColumn(column, cells))
    return columns


def _is_shown_by_grid(key: str, records: Sequence[Record]) -> bool:
    """Whether the column of N or of Δt already tells a swept key's values apart."""
    if key == "time.step":  # a step is cut to fit the time, so two may come to the same
        asked = {str(record.sweep.get(key)) for record in records}
        return len({record.step for record in records}) >= len(asked)
    return key in REFINED_KEYS
