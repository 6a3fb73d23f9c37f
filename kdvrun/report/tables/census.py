"""A soliton census as a table and as records."""

from dataclasses import asdict
from typing import Any

from kdvrun.analysis.solitons.census import Census
from kdvrun.report.tables.summary import name_at
from kdvrun.report.tables.table import Cell, Column, Table
from kdvrun.report.units import amount, heading, speed_unit

_PROMISED = 1e-6  # of the tallest height
_SHOWN = 1e-4  # the same for estimates, which are given to four digits


def census_title(census: Census) -> str:
    count = len(census.solitons)
    found = f"{count or 'no'} soliton{'s' * (count != 1)}" + " (estimates)" * (
        census.estimate and count > 0
    )
    return f"{name_at(census.name, census.sweep)}: {found}"


def census_notes(census: Census) -> list[str]:
    """What qualifies the numbers."""
    notes, level = [], amount(f"u = {census.background + 0:.6g}", census.units.u)
    tallest = abs(census.solitons[0].height) if census.solitons else 0.0
    if census.estimate and not census.bands:
        notes.append(
            "The data do not die away fully at their ends, so "
            f"{'these are estimates' if census.solitons else 'this is an estimate'}. They are "
            f"taken to go on at the background {level}; --background sets another."
        )
    elif census.estimate and not census.solitons:
        notes.append(
            "The data do not decay, so this is an estimate: no band of the periodic spectrum acts "
            f"as a soliton. The background used is {level}; --background sets another."
        )
    elif census.estimate:
        notes.append(
            "The data do not decay to the background, so these are estimates from the bands of "
            f"the periodic spectrum. The background used is {level}; --background sets another."
        )
    elif not census.solitons:
        notes.append(f"The data hold no soliton on their background {level}: all of it disperses.")
    elif census.background:
        notes.append(f"Heights are measured from the background {level}.")
    if not census.bands and census.faintest > _PROMISED * tallest > 0:
        notes.append(
            f"The background is level only to {census.faintest:.1e}, so any lower soliton is "
            "left out."
        )
    if census.error > (_SHOWN if census.estimate else _PROMISED) * tallest > 0:
        notes.append(f"The data are rough, so the heights are known to about {census.error:.0e}.")
    return notes


def census_table(census: Census) -> Table:
    columns, units = [Column("No.", "d", key=True)], census.units
    digits = ".4g" if census.estimate else ".7g"
    columns += [
        Column(heading("Height", units.u), digits),
        Column(heading("Speed", speed_unit(units)), digits),
        Column(heading("Width", units.x), ".4g"),
    ]
    rows: list[list[Cell]] = [
        [rank, one.height, one.speed, one.width] for rank, one in enumerate(census.solitons, 1)
    ]
    notes = census_notes(census)
    if census.time is not None:
        columns += [
            Column(heading("Crest", units.u), digits),
            Column(heading("at x", units.x), ".5g"),
            Column("Drift", ".1e"),
        ]
        for row, one in zip(rows, census.solitons, strict=True):
            row += [one.crest_height, one.crest_x, one.drift]
        time = amount(f"{census.time:g}", units.t)
        notes.append(
            f"The crests are those at t = {time}, tallest first; they match the heights "
            "once the solitons have parted. Drift is the relative change of each eigenvalue over "
            "the run, which is zero for an exact solution."
        )
        if any(one.drift is None for one in census.solitons):
            notes.append("A soliton with no drift has left the window, or is leaving it.")
    return Table(census_title(census), columns, rows, notes)


def census_records(census: Census) -> list[dict[str, Any]]:
    shared = {"label": census.name, "sweep": census.sweep, "background": census.background}
    return [asdict(one) | shared | {"estimate": census.estimate} for one in census.solitons]
