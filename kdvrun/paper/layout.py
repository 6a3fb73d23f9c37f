"""A comparison with the paper as tables, as text in each format, and as records."""

from collections.abc import Callable, Iterable
from typing import Any

from kdvrun.paper import cells
from kdvrun.paper.compare import Comparison, Entry
from kdvrun.paper.figures import FIGURES
from kdvrun.report.tables.table import (
    Cell,
    Column,
    Table,
    markdown_text,
    to_csv,
    to_latex,
    to_markdown,
)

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


_INFERRED = (
    "These rows follow the paper's numbers where its text says otherwise: a divided third "
    "difference, PCHIP interpolation, centred monitors, and ΔM as the range of M over all steps. "
    "These readings are inferred from the print; --as-written follows the text."
)
_AS_WRITTEN = (
    "These rows follow the paper's text, and ΔM is the last M less the first. Without "
    "--as-written they use the readings that are inferred from the print."
)
_HEADING = """\
# The paper, reproduced

{counts}

Bihlo, Coiteux-Roy and Winternitz, *The Korteweg–de Vries equation and its symmetry-preserving
discretization*, J. Phys. A 48 (2015) 055201. `kdvrun reproduce` writes this folder. Each of our
values stands to the left of the printed one, and "cons" is the conservative form.
"""


def _verdict(entry: Entry) -> str:
    return entry.cell.verdict if entry.passes else _STRAY


def _count(comparisons: Iterable[Comparison]) -> str:
    near = [agrees for comparison in comparisons for agrees in comparison.agreement()]
    return (
        f"{sum(near)} of {len(near)} cells that are not round-off are within "
        f"{cells.PRINTED_TOLERANCE:.0%} of the print."
    )


def _foot(comparison: Comparison, reasons: list[str]) -> list[str]:
    present = set(map(_verdict, comparison.entries))
    notes = [f"{verdict}: {meaning}" for verdict, meaning in _LEGEND.items() if verdict in present]
    notes += [f"({number}) {reason}" for number, reason in enumerate(reasons, 1)]
    if comparison.parts[0].undo:
        notes.append(_AS_WRITTEN if comparison.as_written else _INFERRED)
    return [*notes, _count([comparison])]


def tables(comparison: Comparison) -> list[Table]:
    """One for each part. The notes that they share follow the last."""
    reasons = list(dict.fromkeys(e.cell.reason for e in comparison.entries if e.cell.reason))
    name = f"Table {comparison.number}" + ", as written" * comparison.as_written
    result = []
    for part, warnings in zip(comparison.parts, comparison.warnings, strict=True):
        columns = [Column("Scheme", key=True)]
        for quantity in part.quantities:
            columns += [Column(quantity.title, quantity.number), Column("paper", quantity.number)]
        rows = []
        for row in part.rows:
            entries = {entry.quantity: entry for entry in comparison.entries if entry.row is row}
            shown: list[Cell] = [row.name]
            for entry in map(entries.get, part.quantities):
                shown += [entry.value, entry.cell.paper] if entry else [None, None]
            verdict = min(map(_verdict, entries.values()), key=list(_LEGEND).index)
            marks = {reasons.index(e.cell.reason) + 1 for e in entries.values() if e.cell.reason}
            rows.append([*shown, verdict + "".join(f" ({mark})" for mark in sorted(marks))])
        notes = [f"With the paper's settings, {warning}." for warning in warnings]
        if part is comparison.parts[-1]:
            notes += _foot(comparison, reasons)
        result.append(Table(f"{name}: {part.title}", [*columns, Column("Verdict")], rows, notes))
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


def page(comparisons: list[Comparison], figures: dict[int, str]) -> str:
    """Everything in Markdown. `figures` has the name of each one's file."""
    counts = []
    for inferred in (True, False):
        alike = [item for item in comparisons if bool(item.parts[0].undo) == inferred]
        *others, last = (str(item.number) for item in alike)
        counts.append(f"- Tables {', '.join(others)} and {last}: {_count(alike)}")
    sections = [_HEADING.format(counts="\n".join(counts)), *map(FORMATS["md"], comparisons)]
    for number, name in figures.items():
        caption = markdown_text(FIGURES[number].caption)
        sections.append(f"## Figure {number}\n\n![Figure {number}]({name})\n\n{caption}\n")
    return "\n".join(sections)
