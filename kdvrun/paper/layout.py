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
    """The key of the legend that applies to our value of a cell."""
    return entry.cell.verdict if entry.passes else _STRAY


def _agreement_note(comparisons: Iterable[Comparison]) -> str:
    """A sentence that counts the cells that agree with the print."""
    agreements = [agrees for comparison in comparisons for agrees in comparison.agreement()]
    return (
        f"{agreements.count(True)} of {len(agreements)} cells that are not round-off are within "
        f"{cells.PRINTED_TOLERANCE:.0%} of the print."
    )


def _has_inferred_readings(comparison: Comparison) -> bool:
    return bool(comparison.parts[0].as_written_overrides)


def _footnotes(comparison: Comparison, reasons: list[str]) -> list[str]:
    """The notes that a table's parts share: on verdicts, known differences and readings."""
    present = {_verdict(entry) for entry in comparison.entries}
    notes = [f"{verdict}: {meaning}" for verdict, meaning in _LEGEND.items() if verdict in present]
    notes += [f"({number}) {reason}" for number, reason in enumerate(reasons, 1)]
    if _has_inferred_readings(comparison):
        notes.append(_AS_WRITTEN if comparison.as_written else _INFERRED)
    return [*notes, _agreement_note([comparison])]


def _reasons(entries: Iterable[Entry]) -> list[str]:
    """The distinct reasons for known differences, in the order in which they come."""
    return list(dict.fromkeys(entry.cell.reason for entry in entries if entry.cell.reason))


def _columns(part: cells.Part) -> list[Column]:
    columns = [Column("Scheme", key=True)]
    for quantity in part.quantities:
        columns.append(Column(quantity.title, quantity.number_format))
        columns.append(Column("paper", quantity.number_format))
    return [*columns, Column("Verdict")]


def _row(
    comparison: Comparison, part: cells.Part, row: cells.Row, reasons: list[str]
) -> list[Cell]:
    """Our values beside the printed ones, and a verdict with the numbers of its footnotes."""
    entries = {entry.quantity: entry for entry in comparison.entries if entry.row is row}
    shown: list[Cell] = [row.name]
    for quantity in part.quantities:
        entry = entries.get(quantity)
        shown += [None, None] if entry is None else [entry.value, entry.cell.paper]
    present = {_verdict(entry) for entry in entries.values()}
    verdict = next(verdict for verdict in _LEGEND if verdict in present)
    own_reasons = _reasons(entries.values())
    for number, reason in enumerate(reasons, 1):
        if reason in own_reasons:
            verdict += f" ({number})"
    return [*shown, verdict]


def tables(comparison: Comparison) -> list[Table]:
    """A table for each part. The notes that they share follow the last."""
    name = f"Table {comparison.number}"
    if comparison.as_written:
        name += ", as written"
    reasons = _reasons(comparison.entries)
    result = []
    for part, warnings in zip(comparison.parts, comparison.warnings, strict=True):
        rows = [_row(comparison, part, row, reasons) for row in part.rows]
        notes = [f"With the paper's settings, {warning}." for warning in warnings]
        if part is comparison.parts[-1]:
            notes += _footnotes(comparison, reasons)
        result.append(Table(f"{name}: {part.title}", _columns(part), rows, notes))
    return result


def records(comparison: Comparison) -> list[dict[str, Any]]:
    """A flat record for each cell, for JSON and CSV."""
    return [_record(entry, comparison.number) for entry in comparison.entries]


def _record(entry: Entry, table_number: int) -> dict[str, Any]:
    quantity = entry.quantity.name
    if entry.row.where:
        quantity += f" at {entry.row.where}"
    return {
        "scheme": entry.row.label,
        "quantity": quantity,
        "value": entry.value,
        "paper": entry.cell.paper,
        "independent": entry.cell.independent,
        "verdict": entry.cell.verdict,
        "within_tolerance": entry.passes,
        "reason": entry.cell.reason or None,
        "table": table_number,
    }


def _csv(comparison: Comparison) -> str:
    """The records as CSV. Values have five digits, so that their last bits do not change it."""
    rows = records(comparison)
    for row in rows:
        if row["value"] is not None:
            row["value"] = float(f"{row['value']:.4e}")
    return to_csv(list(rows[0]), [list(row.values()) for row in rows])


FORMATS: dict[str, Callable[[Comparison], str]] = {
    "md": lambda comparison: "\n".join(map(to_markdown, tables(comparison))),
    "csv": _csv,
    "latex": lambda comparison: "\n".join(map(to_latex, tables(comparison))),
}


def page(comparisons: list[Comparison], figures: dict[int, str]) -> str:
    """All tables and figures as one Markdown page. `figures` has the name of each one's file."""
    counts = []
    for inferred in (True, False):
        alike = [item for item in comparisons if _has_inferred_readings(item) == inferred]
        *others, last = (str(item.number) for item in alike)
        counts.append(f"- Tables {', '.join(others)} and {last}: {_agreement_note(alike)}")
    sections = [_HEADING.format(counts="\n".join(counts)), *map(FORMATS["md"], comparisons)]
    for number, name in figures.items():
        caption = markdown_text(FIGURES[number].caption)
        sections.append(f"## Figure {number}\n\n![Figure {number}]({name})\n\n{caption}\n")
    return "\n".join(sections)
