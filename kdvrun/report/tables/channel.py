"""What a channel's gauges saw, as a table."""

import math
from collections.abc import Sequence

from kdvrun.config.settings import Units
from kdvrun.experiment.records import Record
from kdvrun.report.tables.table import Cell, Column, Table
from kdvrun.report.units import heading

_NOTES = (
    "From, Until: the times that the record can have reached, for which a prediction holds.",
    "Misfit: RMS(predicted − measured)/RMS(measured), over the samples in those times.",
)


def gauge_table(
    name: str,
    records: Sequence[Record],
    keys: Sequence[Column],
    cases: Sequence[Sequence[Cell]],
    units: Units,
) -> Table:
    """A row for each gauge of each case. `cases` holds each record's cells under `keys`."""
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
    return Table(f"{name}: the gauges", columns, rows, _NOTES[: 1 + measured])
