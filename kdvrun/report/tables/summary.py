"""An experiment's error table, and the summary files beside its results."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from kdvrun.analysis.convergence.study import explain
from kdvrun.config.settings import Units
from kdvrun.equations.terms import INVARIANTS
from kdvrun.experiment.cases import Experiment
from kdvrun.experiment.orders import REFINED_KEYS, refinements, series_order
from kdvrun.experiment.records import Outcome, Record, write_manifest
from kdvrun.models import pick_model, presentation_of
from kdvrun.notices import Notice
from kdvrun.report.tables.channel import channel_tables
from kdvrun.report.tables.gauges import write_gauges
from kdvrun.report.tables.table import Cell, Column, Table, markdown_text, to_csv, to_markdown
from kdvrun.report.units import amount, heading, integral_unit, shared_units
from kdvrun.storage.locking import write_text

_MEASURES = {
    "rmse": "RMSE",
    "linf": "l∞",
    "estimated_error": "est. error",
    "rest_difference": "vs rest",
    "momentum_change": "Δmomentum",
    "l2_change": "Δl2",
    "energy_change": "Δenergy",
}
_CSV_FIELDS = (
    *("points", "step", "steps", "time", "status", *_MEASURES),
    *("order", "momentum_range", "stall", "seconds", "file", "message", "warnings"),
)


def gathered(cases: Iterable[tuple[str, Sequence[Notice]]], most: int = 12) -> list[Notice]:
    """Each distinct warning of these labelled cases once, after its labels unless all have it."""
    labels: dict[Notice, dict[str, None]] = {}
    everyone = set()
    for label, notices in cases:
        everyone.add(label)
        for notice in notices:
            labels.setdefault(notice, {})[label] = None
    found = []
    for notice, names in labels.items():
        if set(names) != everyone:
            notice = replace(notice, cause=f"{'; '.join(names)}: {notice.cause}")
        found.append(notice)
    if len(found) > most:
        found[most:] = [Notice("more-warnings", f"{len(found) - most} more are in summary.csv")]
    return found


def config_notices(experiment: Experiment) -> list[Notice]:
    """The warnings that are known before any run."""
    return gathered((case.settings.label, case.notices) for case in experiment.cases)


def sweep_cell(value: Any) -> Cell:
    plain = isinstance(value, int | float | str) and not isinstance(value, bool)
    return value if plain else json.dumps(value)


def name_at(label: str, sweep: dict[str, Any]) -> str:
    """The label, and the point of the sweep."""
    shown = Column("").show
    point = (f"{key} = {shown(sweep_cell(item))}" for key, item in sweep.items() if item != label)
    return ", ".join([label, *point])


def describe_case(record: Record) -> str:
    return name_at(record.label, record.sweep)


def summary_tables(outcome: Outcome) -> list[Table]:
    """The errors, and the fitted orders if there are any."""
    records, units = outcome.records, shared_units(outcome.configs)
    presentation = presentation_of(outcome.configs)
    columns = [Column(presentation.case_heading, key=True)]
    values: list[list[Cell]] = [[record.label for record in records]]
    for key in _swept(records):
        asked = {str(record.sweep.get(key)) for record in records}
        merged = key == "time.step" and len({record.step for record in records}) < len(asked)
        if key not in REFINED_KEYS or merged:  # otherwise N and Δt show it
            values.append([sweep_cell(record.sweep.get(key)) for record in records])
            numeric = not any(isinstance(cell, str) for cell in values[-1])
            columns.append(Column(key.rpartition(".")[2], ".6g" if numeric else None, key=True))
    return _TABLES[presentation.tables](outcome, columns, values, units)


def _error_tables(
    outcome: Outcome, columns: list[Column], values: list[list[Cell]], units: Units
) -> list[Table]:
    records, shared = outcome.records, []
    for name, title, number, unit in (("points", "N", "d", None), ("step", "Δt", ".6g", units.t)):
        cells = [getattr(record, name) for record in records]
        if len(set(cells)) > 1:
            columns.append(Column(heading(title, unit), number, key=True))
            values.append(cells)
        elif cells[0] is not None:
            shared.append(amount(f"{title} = {cells[0]:{number}}", unit))
    if not all(record.ok for record in records):
        columns.append(Column("Status"))
        values.append([record.status for record in records])
    integrals = {f"{name}_change": integral_unit(name, units) for name in INVARIANTS}
    for name, title in _MEASURES.items():
        cells = [getattr(record, name) for record in records]
        if any(cell is not None for cell in cells):
            columns.append(Column(heading(title, integrals.get(name, units.u)), ".2e"))
            values.append(cells)
    title = ", ".join([outcome.name, *shared])
    rows = list(zip(*values, strict=True))
    return [Table(title, columns, rows, _unkept(outcome.configs)), *_order_table(records)]


_TABLES = {"errors": _error_tables, "crests": channel_tables}


def _unkept(configs: Sequence[dict[str, Any]]) -> list[str]:
    """A note, if the change of an integral is no error."""
    kept = set(INVARIANTS)
    for config in configs:
        kept &= pick_model(config).conserved(config)
    names = ", ".join(f"Δ{name}" for name in INVARIANTS if name not in kept)
    return [f"Not errors, since the true solution changes these too: {names}."] * bool(names)


def _swept(records: Sequence[Record]) -> list[str]:
    return list(dict.fromkeys(key for record in records for key in record.sweep))


def _order_table(records: Sequence[Record]) -> list[Table]:
    key, all_series = refinements(records)
    rows: list[list[Cell]] = []
    for series in all_series:
        others = {name: value for name, value in series[0].sweep.items() if name != key}
        order = next((record.order for record in series if record.order is not None), None)
        kept = [record for record in series if not record.stall]
        linf = None if order is None else series_order(key, kept, "linf")
        rows.append([name_at(series[0].label, others), order, linf, _left_out(key, series)])
    notes = explain({record.stall for record in records})
    if not notes and all(row[1] is None for row in rows):
        return []
    columns = [Column("Scheme", key=True), Column("RMSE", ".2f"), Column("l∞", ".2f")]
    columns += [Column("Left out")] * bool(notes)
    law = "Δt^p" if key == "time.step" else "N^-p"
    title = f"Fitted order p, where the error goes as {law}"
    return [Table(title, columns, [row[: len(columns)] for row in rows], notes)]


def _left_out(key: str, series: Sequence[Record]) -> str:
    sizes: dict[str, list[str]] = {}
    for record in series:
        if record.stall:
            size = f"{record.step:.4g}" if key == "time.step" else str(record.points)
            sizes.setdefault(record.stall, []).append(size)
    return "; ".join(f"{', '.join(listed)}: {stall}" for stall, listed in sizes.items())


def failures(outcome: Outcome) -> list[str]:
    lines = [
        f"{describe_case(record)}: {record.status}: {record.message}"
        for record in outcome.records
        if not record.ok
    ]
    if any(record.unmeasured for record in outcome.records):
        lines.append("a run to compare with did not complete, so some errors are unknown")
    return lines + [outcome.fault] * bool(outcome.fault)


def write_summary(outcome: Outcome) -> None:
    keys = _swept(outcome.records)
    rows = []
    for record in outcome.records:
        values = record.to_json(outcome.folder) | {"warnings": " | ".join(record.warnings)}
        point = [sweep_cell(record.sweep.get(key)) for key in keys]
        rows.append([record.label, record.scheme, *point, *(values[key] for key in _CSV_FIELDS)])
    header = ["label", "scheme", *keys, *_CSV_FIELDS]
    write_text(outcome.folder / "summary.csv", to_csv(header, rows))
    warnings = gathered((record.label, record.notices) for record in outcome.records)
    remarks = failures(outcome) + [f"Warning: {text}" for text in warnings]
    parts = [to_markdown(table) for table in summary_tables(outcome)]
    parts += ["".join(f"- {markdown_text(text)}\n" for text in remarks)] * bool(remarks)
    write_text(outcome.folder / "summary.md", "\n".join(parts))
    write_manifest(outcome)
    for record, config in zip(outcome.records, outcome.configs, strict=True):
        if record.ok and record.file and (record.gauges or config["output"].get("gauges")):
            reached = [gauge["reached"] for gauge in record.gauges or ()]
            write_gauges(record.file, shared_units([config]), reached)
