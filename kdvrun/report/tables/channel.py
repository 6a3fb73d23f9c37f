"""What a channel's gauges saw, as a table."""

import math
from collections.abc import Sequence

from kdvrun.config.settings import Units
from kdvrun.experiment.records import Outcome, Record
from kdvrun.report.tables.table import Cell, Column, Table
from kdvrun.report.units import heading

_NOTES = (
    "From, Until: the times that the record can have reached, for which a prediction holds.",
    "Misfit: RMS(predicted − measured)/RMS(measured), over the samples in those times.",
)


def channel_tables(
    outcome: Outcome, keys: list[Column], values: list[list[Cell]], units: Units
) -> list[Table]:
    """How each case ended, and its gauges. `values` holds the label and the sweep, by column."""
    named = [k for k, cells in enumerate(values) if not k or cells != values[0]]
    keys = [keys[k] for k in named]
    cases, records = list(zip(*(values[k] for k in named), strict=True)), outcome.records
    errors = (Column(heading(title, units.u), ".1e") for title in ("accuracy", "est. error"))
    rows = [
        [*case, record.status, record.accuracy, record.estimated_error]
        for case, record in zip(cases, records, strict=True)
    ]
    ends = Table(outcome.name, [*keys, Column("Status"), *errors], rows)
    gauges = _gauge_table(records, keys, cases, units)
    return [ends, *[gauges] * bool(gauges.rows)]


def _gauge_table(
    records: Sequence[Record], keys: list[Column], cases: Sequence[Sequence[Cell]], units: Units
) -> Table:
    found = [
        (case, gauge)
        for record, case in zip(records, cases, strict=True)
        for gauge in record.gauges or ()
    ]
    shortest = min((gauge["reached"][1] - gauge["reached"][0] for _, gauge in found), default=1)
    digits = min(max(3 - math.floor(math.log10(shortest)), 2), 12)
    measured = any(gauge["misfit"] is not None for _, gauge in found)
    columns = [
        *keys,
        Column(heading("x", units.x), ".10g", key=True),
        Column(heading("Crest", units.u), "#.5g"),
        Column(heading("Arrives", units.t), f".{digits + 1}f"),
        *(Column(heading(title, units.t), f".{digits - 1}f") for title in ("From", "Until")),
        *[Column("Misfit", ".3f")] * measured,
    ]
    rows = [
        [*case, *(gauge[key] for key in ("x", "crest", "crest_time")), *gauge["reached"]]
        + [gauge["misfit"]] * measured
        for case, gauge in found
    ]
    return Table("The highest crest at each gauge", columns, rows, _NOTES[: 1 + measured])
