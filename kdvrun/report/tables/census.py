"""A soliton census as a table and as records."""

from dataclasses import asdict
from typing import Any

from kdvrun.analysis.solitons.census import Census
from kdvrun.report.tables.names import name_at
from kdvrun.report.tables.table import Cell, Column, Table
from kdvrun.report.units import amount, heading, speed_unit
from kdvrun.report.wording import counted

# An uncertainty gets a note if it shows in the table's digits. As shares of the tallest height:
_VISIBLE = 1e-6  # heights have seven digits
_VISIBLE_IN_ESTIMATES = 1e-4  # estimates have four


def census_title(census: Census) -> str:
    """The name of the case, and how many solitons it holds."""
    name = name_at(census.name, census.sweep)
    if not census.solitons:
        return f"{name}: no solitons"
    title = f"{name}: {counted(len(census.solitons), 'soliton')}"
    return f"{title} (estimates)" if census.estimate else title


def census_notes(census: Census) -> list[str]:
    """What qualifies the numbers: the background that they rest on, and their uncertainty."""
    background = _note_on_background(census)
    notes = [background] if background else []
    tallest = abs(census.solitons[0].height) if census.solitons else 0.0
    if not tallest:
        return notes
    if not census.bands and census.faintest > _VISIBLE * tallest:
        notes.append(
            f"The background is level only to {census.faintest:.1e}, so any lower soliton is "
            "left out."
        )
    visible = _VISIBLE_IN_ESTIMATES if census.estimate else _VISIBLE
    if census.error > visible * tallest:
        notes.append(f"The data are rough, so the heights are known to about {census.error:.0e}.")
    return notes


def _note_on_background(census: Census) -> str:
    """What the background is taken to be; empty for solitons on data that decay to zero."""
    level = amount(f"u = {census.background + 0:.6g}", census.units.u)  # + 0 turns −0.0 into 0.0
    if census.estimate and not census.bands:
        verdict = "these are estimates" if census.solitons else "this is an estimate"
        return (
            f"The data do not die away fully at their ends, so {verdict}. They are "
            f"taken to go on at the background {level}; --background sets another."
        )
    if census.estimate and not census.solitons:
        return (
            "The data do not decay, so this is an estimate: no band of the periodic spectrum acts "
            f"as a soliton. The background used is {level}; --background sets another."
        )
    if census.estimate:
        return (
            "The data do not decay to the background, so these are estimates from the bands of "
            f"the periodic spectrum. The background used is {level}; --background sets another."
        )
    if not census.solitons:
        return f"The data hold no soliton on their background {level}: all of it disperses."
    if census.background:
        return f"Heights are measured from the background {level}."
    return ""


def census_table(census: Census) -> Table:
    """A row for each soliton. For a result it also holds the crests that the run produced."""
    units = census.units
    digits = ".4g" if census.estimate else ".7g"
    columns = [
        Column("No.", "d", key=True),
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
    """A JSON record for each soliton."""
    shared = {"label": census.name, "sweep": census.sweep, "background": census.background}
    return [asdict(one) | shared | {"estimate": census.estimate} for one in census.solitons]
