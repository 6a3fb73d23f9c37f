"""The summary of cases that are judged by their errors: those errors, and their fitted orders."""

from collections.abc import Sequence
from typing import Any

from kdvrun.analysis.convergence.study import explain
from kdvrun.config.settings import Units
from kdvrun.equations.terms import INVARIANTS
from kdvrun.experiment.orders import refinements, series_order
from kdvrun.experiment.records import Outcome, Record
from kdvrun.models import pick_model
from kdvrun.report.tables.names import FilledColumn, name_at
from kdvrun.report.tables.table import Cell, Column, Table
from kdvrun.report.units import amount, heading, integral_unit

MEASURES = {
    "rmse": "RMSE",
    "linf": "l∞",
    "estimated_error": "est. error",
    "rest_difference": "vs rest",
    "momentum_change": "Δmomentum",
    "l2_change": "Δl2",
    "energy_change": "Δenergy",
}
"""The heading of each field of a record that measures an error."""


def error_tables(outcome: Outcome, naming: Sequence[FilledColumn], units: Units) -> list[Table]:
    """The errors of the cases, after their `naming` columns, and the fitted orders if any."""
    records = outcome.records
    grid_columns, shared_grid = _grid(records, units)
    filled = [*naming, *grid_columns]
    if not all(record.ok for record in records):
        filled.append(FilledColumn(Column("Status"), [record.status for record in records]))
    if any(record.speed is not None for record in records):
        unit = f"{units.x}/{units.t}" if units.x and units.t else None
        speeds = [record.speed for record in records]
        filled.append(FilledColumn(Column(heading("Speed", unit), ".11g"), speeds))
    filled += _measure_columns(records, units)
    errors = Table(
        title=", ".join([outcome.name, *shared_grid]),
        columns=[column for column, _ in filled],
        rows=list(zip(*(cells for _, cells in filled), strict=True)),
        notes=_notes_on_integrals(outcome.configs),
    )
    orders = _order_table(records)
    return [errors, orders] if orders else [errors]


def _grid(records: Sequence[Record], units: Units) -> tuple[list[FilledColumn], list[str]]:
    """N and Δt: a column for one that differs among the cases, and text for one that they share."""
    columns, shared = [], []
    for name, symbol, number, unit in (("points", "N", "d", None), ("step", "Δt", ".6g", units.t)):
        cells = [getattr(record, name) for record in records]
        if len(set(cells)) > 1:
            columns.append(FilledColumn(Column(heading(symbol, unit), number, key=True), cells))
        elif cells[0] is not None:
            shared.append(amount(f"{symbol} = {cells[0]:{number}}", unit))
    return columns, shared


def _measure_columns(records: Sequence[Record], units: Units) -> list[FilledColumn]:
    """A column for each measure that any case has."""
    integral_units = {f"{name}_change": integral_unit(name, units) for name in INVARIANTS}
    columns = []
    for name, title in MEASURES.items():
        cells = [getattr(record, name) for record in records]
        if any(cell is not None for cell in cells):
            if name == "estimated_error":
                sought = [record.accuracy for record in records]
                columns.append(FilledColumn(Column(heading("accuracy", units.u), ".3g"), sought))
            unit = integral_units.get(name, units.u)
            columns.append(FilledColumn(Column(heading(title, unit), ".2e"), cells))
    return columns


def _notes_on_integrals(configs: Sequence[dict[str, Any]]) -> list[str]:
    """A note on the integrals whose change is no error, if there are any."""
    conserved = set(INVARIANTS)
    for config in configs:
        conserved &= pick_model(config).conserved(config)
    changing = [f"Δ{name}" for name in INVARIANTS if name not in conserved]
    if not changing:
        return []
    return [f"Not errors, since the true solution changes these too: {', '.join(changing)}."]


def _order_table(records: Sequence[Record]) -> Table | None:
    """The fitted order of each refinement; None if there is neither an order nor a reason why."""
    key, all_series = refinements(records)
    notes = explain({record.stall for record in records})
    if not notes and all(_order(series) is None for series in all_series):
        return None
    columns = [Column("Scheme", key=True), Column("RMSE", ".2f"), Column("l∞", ".2f")]
    if notes:
        columns.append(Column("Left out"))
    rows = []
    for series in all_series:
        others = {name: value for name, value in series[0].sweep.items() if name != key}
        order = _order(series)
        fitted = [record for record in series if not record.stall]
        linf_order = None if order is None else series_order(key, fitted, "linf")
        row: list[Cell] = [name_at(series[0].label, others), order, linf_order]
        if notes:
            row.append(_left_out(key, series))
        rows.append(row)
    law = "Δt^p" if key == "time.step" else "N^-p"
    return Table(f"Fitted order p, where the error goes as {law}", columns, rows, notes)


def _order(series: Sequence[Record]) -> float | None:
    """The order that was fitted to a series' RMSE."""
    return next((record.order for record in series if record.order is not None), None)


def _left_out(key: str, series: Sequence[Record]) -> str:
    """The points or steps that the fit leaves out, grouped by the reason."""
    sizes: dict[str, list[str]] = {}
    for record in series:
        if record.stall:
            size = f"{record.step:.4g}" if key == "time.step" else str(record.points)
            sizes.setdefault(record.stall, []).append(size)
    return "; ".join(f"{', '.join(listed)}: {stall}" for stall, listed in sizes.items())
