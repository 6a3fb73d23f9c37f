"""A convergence study as tables, records and files."""

import json
from dataclasses import asdict
from typing import Any

from kdvrun.analysis.convergence.study import Series, Study, explain, write_study
from kdvrun.config.settings import Units
from kdvrun.report.tables.summary import name_at
from kdvrun.report.tables.table import Cell, Column, Table, to_csv, to_markdown
from kdvrun.report.units import heading, shared_units
from kdvrun.storage.locking import write_text

_TIME_NOTE = (
    "In time, the change is the RMS difference from the run with half the step, and the orders "
    "are those of the change."
)


def write_study_summary(study: Study) -> None:
    folder = study.folder
    write_study(study, folder)
    write_text(folder / "convergence.md", "\n".join(map(to_markdown, study_tables(study))))
    rows = [row | {"sweep": json.dumps(row["sweep"])} for row in study_records(study)]
    header = list(rows[0]) if rows else []
    write_text(folder / "convergence.csv", to_csv(header, [list(row.values()) for row in rows]))


def _name(series: Series) -> str:
    return name_at(series.label, series.sweep)


def study_records(study: Study) -> list[dict[str, Any]]:
    """One for each row."""
    return [
        {"label": series.label, "scheme": series.scheme, "sweep": series.sweep}
        | {"refined": series.refined, **asdict(row)}
        | {"fitted_order": series.fitted, "declared_order": series.declared}
        for series in study.series
        for row in series.rows
    ]


def _declared(series: Series) -> str:
    return "spectral" if series.declared is None else f"{series.declared:g}"


def _series_table(series: Series, units: Units) -> Table:
    in_time = series.refined == "time"
    columns = [Column("N", "d", key=True), Column(heading("Δt", units.t), ".4g", key=True)]
    columns += [Column(heading(name, units.u), ".2e") for name in ["RMSE", *["change"] * in_time]]
    columns += [Column("order", ".2f"), Column("seconds", ".1e"), Column("Left out")]
    rows: list[list[Cell]] = []
    for row in series.rows:
        reason = row.stall or (row.status if row.status != "completed" else None)
        change: list[Cell] = [row.error] if in_time else []
        rows.append([row.points, row.step, row.rmse, *change, row.order, row.seconds, reason])
    fitted = "no fit" if series.fitted is None else f"fitted order {series.fitted:.2f}"
    title = f"{_name(series)}, in {series.refined}: {fitted}, declared {_declared(series)}"
    return Table(title, columns, rows)


def study_tables(study: Study) -> list[Table]:
    """One for each series, and then all the orders together."""
    columns = [Column("Scheme", key=True)]
    for refined in ("space", "time"):
        columns += [Column(f"in {refined}", ".2f"), Column("declared", "g")]
    rows: list[list[Cell]] = [
        [_name(space), space.fitted, _declared(space), time.fitted, _declared(time)]
        for space, time in zip(study.series[::2], study.series[1::2], strict=True)
    ]
    notes = explain({row.stall for series in study.series for row in series.rows})
    orders = Table(f"{study.name}: fitted orders", columns, rows, [_TIME_NOTE, *notes])
    units = shared_units(study.configs)
    return [*(_series_table(series, units) for series in study.series), orders] if rows else []
