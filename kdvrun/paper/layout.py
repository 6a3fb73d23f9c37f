"""A comparison with the paper as tables, as text in each format, and as records."""

from collections.abc import Callable
from itertools import groupby
from typing import Any

from kdvrun.paper import cells
from kdvrun.paper.compare import Comparison, Entry
from kdvrun.report.tables.table import Cell, Column, Table, to_csv, to_latex, to_markdown

_STRAY = "OUTSIDE"
_LEGEND = {
    _STRAY: "outside its tolerance, or not computed.",
    cells.DIFFERS: f"a known difference, checked to {cells.INDEPENDENT_TOLERANCE:.0%} against an "
    "independent implementation.",
    cells.ADDED: "not in the paper; projection from the nearest nodes [-1, 0, 1], checked to "
    f"{cells.INDEPENDENT_TOLERANCE:.0%} against an independent implementation.",
    cells.AGREES: f"within {cells.PRINTED_TOLERANCE:.0%} of the printed value.",
    cells.ROUND_OFF: f"both values are below {cells.ROUND_OFF_BOUND:g}.",
}
"""A row takes the first of these verdicts that one of its cells has."""


def _verdict(entry: Entry) -> str:
    return entry.cell.verdict if entry.passes else _STRAY


def tables(comparison: Comparison) -> list[Table]:
    """One for each part. The notes of all follow the last."""
    reasons = list(dict.fromkeys(e.cell.reason for e in comparison.entries if e.cell.reason))
    present = set(map(_verdict, comparison.entries))
    notes = [f"{verdict}: {meaning}" for verdict, meaning in _LEGEND.items() if verdict in present]
    notes += [f"({number}) {reason}" for number, reason in enumerate(reasons, 1)]
    result = []
    for part, of_part in groupby(comparison.entries, lambda entry: entry.part):
        columns = [Column("Scheme", key=True)]
        for quantity in part.quantities:
            columns += [Column(quantity.title, quantity.number), Column("paper", quantity.number)]
        rows = []
        for row, group in groupby(of_part, lambda entry: entry.row):
            entries = {entry.quantity: entry for entry in group}
            shown: list[Cell] = [", ".join(filter(None, (row.label, row.where)))]
            for entry in map(entries.get, part.quantities):
                shown += [entry.value, entry.cell.paper] if entry else [None, None]
            verdict = min(map(_verdict, entries.values()), key=list(_LEGEND).index)
            marks = {reasons.index(e.cell.reason) + 1 for e in entries.values() if e.cell.reason}
            rows.append([*shown, verdict + "".join(f" ({mark})" for mark in sorted(marks))])
        title = f"Table {comparison.number}: {part.title}"
        last = part is comparison.entries[-1].part
        result.append(Table(title, [*columns, Column("Verdict")], rows, notes if last else []))
    return result


def records(comparison: Comparison) -> list[dict[str, Any]]:
    return [
        {
            "scheme": entry.row.label,
            "quantity": " at ".join(filter(None, (entry.quantity.name, entry.row.where))),
            "value": entry.value,
            "paper": entry.cell.paper,
            "independent": entry.cell.independent,
            "verdict": entry.cell.verdict,
            "within_tolerance": entry.passes,
            "reason": entry.cell.reason or None,
            "table": comparison.number,
        }
        for entry in comparison.entries
    ]


def _csv(comparison: Comparison) -> str:
    """Five digits, so that the last bits of a sum do not change the file."""
    rows = records(comparison)
    for row in rows:
        row["value"] = row["value"] and float(f"{row['value']:.4e}")
    return to_csv(list(rows[0]), [list(row.values()) for row in rows])


FORMATS: dict[str, Callable[[Comparison], str]] = {
    "md": lambda comparison: "\n".join(map(to_markdown, tables(comparison))),
    "csv": _csv,
    "latex": lambda comparison: "\n".join(map(to_latex, tables(comparison))),
}
