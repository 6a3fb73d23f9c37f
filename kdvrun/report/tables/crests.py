"""The summary of cases that are judged at gauges: how each ended, and its highest crests."""

import math
from collections.abc import Sequence
from typing import Any

from kdvrun.config.settings import Units
from kdvrun.experiment.records import Outcome
from kdvrun.report.tables.names import FilledColumn
from kdvrun.report.tables.table import Cell, Column, Table
from kdvrun.report.units import heading

_REACHED_NOTE = (
    "From, Until: the times that the record can have reached, for which a prediction holds."
)
_MISFIT_NOTE = "Misfit: RMS(predicted − measured)/RMS(measured), over the samples in those times."
_FEWEST_DECIMALS, _MOST_DECIMALS = 2, 12


def crest_tables(outcome: Outcome, naming: Sequence[FilledColumn], units: Units) -> list[Table]:
    """How each case ended, and what its gauges saw, each after the `naming` columns."""
    labels, *swept = naming
    kept = [labels, *(one for one in swept if one.cells != labels.cells)]
    name_columns = [column for column, _ in kept]
    names = zip(*(cells for _, cells in kept), strict=True)
    rows, gauges = [], []
    for name, record in zip(names, outcome.records, strict=True):
        rows.append([*name, record.status, record.accuracy, record.estimated_error])
        gauges += [(name, gauge) for gauge in record.gauges or ()]
    columns = [
        *name_columns,
        Column("Status"),
        Column(heading("accuracy", units.u), ".1e"),
        Column(heading("est. error", units.u), ".1e"),
    ]
    tables = [Table(outcome.name, columns, rows)]
    if gauges:
        tables.append(_gauge_table(name_columns, gauges, units))
    return tables


def _gauge_table(
    name_columns: Sequence[Column],
    gauges: Sequence[tuple[Sequence[Cell], dict[str, Any]]],
    units: Units,
) -> Table:
    """A row for each gauge, which comes with the cells that name its case."""
    shortest = min(gauge["reached"][1] - gauge["reached"][0] for _, gauge in gauges)
    decimals = 3 - math.floor(math.log10(shortest))  # four digits of that span of time
    decimals = min(max(decimals, _FEWEST_DECIMALS), _MOST_DECIMALS)
    columns = [
        *name_columns,
        Column(heading("x", units.x), ".10g", key=True),
        Column(heading("Crest", units.u), "#.5g"),
        Column(heading("Arrives", units.t), f".{decimals + 1}f"),
        Column(heading("From", units.t), f".{decimals - 1}f"),
        Column(heading("Until", units.t), f".{decimals - 1}f"),
    ]
    notes = [_REACHED_NOTE]
    measured = any(gauge["misfit"] is not None for _, gauge in gauges)
    if measured:
        columns.append(Column("Misfit", ".3f"))
        notes.append(_MISFIT_NOTE)
    rows = []
    for name, gauge in gauges:
        row = [*name, gauge["x"], gauge["crest"], gauge["crest_time"], *gauge["reached"]]
        if measured:
            row.append(gauge["misfit"])
        rows.append(row)
    return Table("The highest crest at each gauge", columns, rows, notes)
