"""A convergence study as tables, records and files."""

import json
from collections import defaultdict
from dataclasses import asdict
from typing import Any

from kdvrun.analysis.convergence.study import (
    CHOSEN_STEP_DIVISOR,
    Search,
    Series,
    Study,
    explain,
    write_study,
)
from kdvrun.config.settings import Units
from kdvrun.report.tables.names import name_at
from kdvrun.report.tables.table import Cell, Column, Table, to_csv, to_markdown
from kdvrun.report.units import amount, heading, shared_units
from kdvrun.storage.locking import write_text

_TIME_NOTE = (
    "In time, the change is the RMS difference from the run with half the step, and the orders "
    "are those of the change."
)


def write_study_summary(study: Study) -> None:
    """Write convergence.json, .md and .csv in the study's folder."""
    folder = study.folder
    write_study(study, folder)
    write_text(folder / "convergence.md", "\n".join(map(to_markdown, study_tables(study))))
    rows = [row | {"sweep": json.dumps(row["sweep"])} for row in study_records(study)]
    header = list(rows[0]) if rows else []
    write_text(folder / "convergence.csv", to_csv(header, [list(row.values()) for row in rows]))


def study_records(study: Study) -> list[dict[str, Any]]:
    """A flat record for each row of each series, for JSON and CSV."""
    return [
        {
            "label": series.label,
            "scheme": series.scheme,
            "sweep": series.sweep,
            "refined": series.refined,
            **asdict(row),
            "fitted_order": series.fitted,
            "declared_order": series.declared,
        }
        for series in study.series
        for row in series.rows
    ]


def study_tables(study: Study) -> list[Table]:
    """A table for each series, and last one of all the orders. With no series there is none."""
    if not study.series:
        return []
    units = shared_units(study.configs)
    tables = [_series_table(series, units) for series in study.series]
    return [*tables, _orders_table(study, units)]


def _name(item: Series | Search) -> str:
    return name_at(item.label, item.sweep)


def _declared(series: Series) -> str:
    return "spectral" if series.declared is None else f"{series.declared:g}"


def _series_table(series: Series, units: Units) -> Table:
    in_time = series.refined == "time"
    columns = [
        Column("N", "d", key=True),
        Column(heading("Δt", units.t), ".4g", key=True),
        Column(heading("RMSE", units.u), ".2e"),
    ]
    if in_time:
        columns.append(Column(heading("change", units.u), ".2e"))
    columns += [Column("order", ".2f"), Column("seconds", ".1e"), Column("Left out")]
    rows = []
    for row in series.rows:
        cells: list[Cell] = [row.points, row.step, row.rmse]
        if in_time:
            cells.append(row.error)
        left_out = row.stall
        if not left_out and row.status != "completed":
            left_out = row.status
        rows.append([*cells, row.order, row.seconds, left_out])
    fitted = "no fit" if series.fitted is None else f"fitted order {series.fitted:.2f}"
    title = f"{_name(series)}, in {series.refined}: {fitted}, declared {_declared(series)}"
    return Table(title, columns, rows)


def _orders_table(study: Study, units: Units) -> Table:
    """The fitted orders beside the declared ones, with the notes for the whole study."""
    columns = [Column("Scheme", key=True)]
    for refined in ("space", "time"):
        columns += [Column(f"in {refined}", ".2f"), Column("declared", "g")]
    rows: list[list[Cell]] = [
        [_name(space), space.fitted, _declared(space), time.fitted, _declared(time)]
        for space, time in zip(study.series[::2], study.series[1::2], strict=True)
    ]
    marks = {row.stall for series in study.series for row in series.rows}
    notes = [_TIME_NOTE, *explain(marks), *_search_notes(study, units)]
    return Table(f"{study.name}: fitted orders", columns, rows, notes)


def _search_notes(study: Study, units: Units) -> list[str]:
    """What each search gave. Schemes that share a result share its note."""
    names_by_result = defaultdict(list)
    for search in sorted(study.searches, key=lambda search: search.kind):
        names_by_result[_search_result(search, units)].append(_name(search))
    everyone = {_name(series) for series in study.series}
    notes = []
    for result, names in names_by_result.items():
        if set(names) == everyone:
            notes.append(f"{result[0].upper()}{result[1:]}.")
        else:
            notes.append(f"For {'; '.join(names)}: {result}.")
    return notes


def _search_result(search: Search, units: Units) -> str:
    """What a search gave, as a clause."""
    grid = _chosen_grid(search, units)
    level = None if search.level is None else amount(f"{search.level:.1e}", units.u)
    if search.kind == "tails":
        if level is None:
            return "the search for the floor of cut tails failed, so no row is marked for them"
        return (
            f"cut tails put the formula {level} (RMS) from the converged solution in the box, "
            f"which has {grid}"
        )
    if search.kind == "own":
        if level is None:
            return "the search for a converged solution failed, so your reference was not checked"
        return f"your reference lies {level} (RMS) from the converged solution, which has {grid}"
    if search.kind == "reference" and not grid:
        return "the search for a converged reference failed, so no RMSE is known"

    if level is not None:
        grid += f" (estimated error {level})"
    if search.kind == "reference":
        return f"errors are against a converged reference with {grid}"
    result = f"the config leaves the grid open, and a search chose {grid}"
    if search.step is not None:
        result += f"; the study divides that step by {CHOSEN_STEP_DIVISOR}"
    return result


def _chosen_grid(search: Search, units: Units) -> str:
    """Whichever of the points and the step a search chose; empty if it failed."""
    chosen = []
    if search.points is not None:
        chosen.append(f"N = {search.points}")
    if search.step is not None:
        chosen.append(amount(f"Δt = {search.step:.4g}", units.t))
    return " and ".join(chosen)
