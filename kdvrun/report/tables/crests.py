"""The summary of cases that are judged at gauges: how each ended, and what its gauges saw."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from kdvrun.config.settings import Units
from kdvrun.experiment.records import Outcome, Record
from kdvrun.report.seas import is_sea
from kdvrun.report.tables.names import FilledColumn
from kdvrun.report.tables.table import Cell, Column, Table
from kdvrun.report.units import heading

_REACHED_NOTE = (
    "From, Until: the times that the record can have reached, for which a prediction holds."
)
_MISFIT_NOTE = "Misfit: RMS(predicted − measured)/RMS(measured), over the samples in those times."
_SEA_NOTE = (
    "Hm0: four standard deviations. Tp: the peak period. Skewness is positive for sharp crests, "
    "and asymmetry negative for steep fronts."
)
_MEASURED = "measured"
_FEWEST_DECIMALS, _MOST_DECIMALS = 1, 12
_FIGURES = (
    *("crest", "crest_time", "trough", "trough_time"),
    *("hm0", "peak_period", "skewness", "asymmetry"),
)


class _Gauges(NamedTuple):
    """The gauges of all the cases, which are the rows of a table."""

    naming: Sequence[Column]
    names: Sequence[Sequence[Cell]]
    """For each gauge, the cells that name its case."""
    entries: Sequence[dict[str, Any]]
    units: Units

    def predicted(self, title: str, number: str, key: str) -> list[FilledColumn]:
        return [FilledColumn(Column(title, number), [one.get(key) for one in self.entries])]

    def compared(self, title: str, number: str, key: str) -> list[FilledColumn]:
        """The column of a figure, and beside it that of the measurements, if there are any."""
        columns = self.predicted(title, number, key)
        if any(one.get(_MEASURED) for one in self.entries):
            cells = [(one.get(_MEASURED) or {}).get(key) for one in self.entries]
            columns.append(FilledColumn(Column(_MEASURED, number, follows=True), cells))
        return columns

    def table(self, title: str, filled: Sequence[FilledColumn], notes: Sequence[str]) -> Table:
        place = Column(heading("x", self.units.x), ".10g", key=True)
        filled = [FilledColumn(place, [one["x"] for one in self.entries]), *filled]
        cells = zip(*(cells for _, cells in filled), strict=True)
        rows = [[*name, *row] for name, row in zip(self.names, cells, strict=True)]
        return Table(title, [*self.naming, *(column for column, _ in filled)], rows, notes)


def crest_tables(
    outcome: Outcome, naming: Sequence[FilledColumn], units: Units, troughs: bool = False
) -> list[Table]:
    """How each case ended, and what its gauges saw, each after the `naming` columns.

    Without `troughs`, those are shown only for a wave that is mainly a trough.
    """
    labels, *swept = naming
    kept = [labels, *(one for one in swept if one.cells != labels.cells)]
    name_columns = [column for column, _ in kept]
    rows, names = [], []
    entries: list[dict[str, Any]] = []
    for *name, record in zip(*(cells for _, cells in kept), outcome.records, strict=True):
        rows.append([*name, record.status, record.accuracy, record.estimated_error])
        entries += record.gauges or []
        names += [name] * len(record.gauges or ())
    columns = [
        *name_columns,
        Column("Status"),
        Column(heading("accuracy", units.u), ".1e"),
        Column(heading("est. error", units.u), ".1e"),
    ]
    tables = [Table(outcome.name, columns, rows)]
    gauges = _Gauges(name_columns, names, entries, units)
    if entries:
        pulses = [one for one in entries if not is_sea(one)]
        troughs = troughs or any(-one.get("trough", 0) > one["crest"] for one in pulses)
        tables.append(_extremes_table(gauges, troughs))
    if any(map(is_sea, entries)):
        tables.append(_sea_table(gauges))
    return tables


def _extremes_table(gauges: _Gauges, troughs: bool) -> Table:
    units, entries = gauges.units, gauges.entries
    shortest = min(one["reached"][1] - one["reached"][0] for one in entries)
    decimals = 3 - math.floor(math.log10(shortest))  # four digits of that span of time
    decimals = min(max(decimals, _FEWEST_DECIMALS), _MOST_DECIMALS)
    columns = []
    for name in ("crest", "trough") if troughs else ("crest",):
        columns += gauges.compared(heading(name.title(), units.u), "#.5g", name)
        arrives = Column(heading("Arrives", units.t), f".{decimals + 1}f", follows=True)
        columns.append(FilledColumn(arrives, [one.get(f"{name}_time") for one in entries]))
    spans = {tuple(one["reached"]) for one in entries}
    places = {one["x"] for one in entries}
    if len(spans) == 1 and len(places) > 1:  # only a periodic record reaches all at the same times
        [(first, last)] = spans
        notes = [f"The waves repeat, and times are within the period from {first:g} to {last:g}."]
    else:
        notes = [_REACHED_NOTE]
        for end, title in enumerate(["From", "Until"]):
            column = Column(heading(title, units.t), f".{decimals - 1}f", follows=bool(end))
            columns.append(FilledColumn(column, [one["reached"][end] for one in entries]))
    if any(one["misfit"] is not None for one in entries):
        columns += gauges.predicted("Misfit", ".3f", "misfit")
        notes += [_MISFIT_NOTE, *_notes_on_brief_measurements(entries)]
    extremes = "crest and the deepest trough" if troughs else "crest"
    return gauges.table(f"The highest {extremes} at each gauge", columns, notes)


def _notes_on_brief_measurements(entries: Sequence[dict[str, Any]]) -> list[str]:
    """A note for each measurement that misses the predicted crest, or most of the times."""
    notes = []
    for one in entries:
        first, last = (one.get(_MEASURED) or {}).get("times", one["reached"])
        reached = one["reached"][1] - one["reached"][0]
        if not first <= one["crest_time"] <= last or last - first < reached / 2:
            notes.append(
                f"At x = {one['x']:g}, only t = {first:g} to {last:g} was measured. The misfit and "
                "any statistics are of those times, but the predicted crest is of all."
            )
    return list(dict.fromkeys(notes))


def _sea_table(gauges: _Gauges) -> Table:
    columns = [
        *gauges.compared(heading("Hm0", gauges.units.u), "#.3g", "hm0"),
        *gauges.compared(heading("Tp", gauges.units.t), ".5g", "peak_period"),
        *gauges.compared("Skewness", ".2f", "skewness"),
        *gauges.compared("Asymmetry", ".2f", "asymmetry"),
    ]
    return gauges.table("The sea at each gauge", columns, [_SEA_NOTE])


def gauge_figures(record: Record) -> dict[str, Cell]:
    """All the figures of a case's gauges, by the headings that they have in summary.csv."""
    figures: dict[str, Cell] = {}
    places: list[float] = []
    for gauge in record.gauges or ():
        places.append(gauge["x"])
        repeat = places.count(gauge["x"])
        where = f"at x = {gauge['x']:.15g}" + (f" ({repeat})" if repeat > 1 else "")
        for key in _FIGURES:
            figures[f"{key} {where}"] = gauge.get(key)
            if measured := gauge.get(_MEASURED):
                figures[f"{_MEASURED} {key} {where}"] = measured[key]
        if gauge["misfit"] is not None:
            figures[f"misfit {where}"] = gauge["misfit"]
    return figures
