"""The table of `kdvrun modes`."""

from typing import TYPE_CHECKING

from kdvrun.config.settings import Units
from kdvrun.report.tables.table import Column, Table
from kdvrun.report.units import amount, heading, mode_units

if TYPE_CHECKING:
    from kdvrun.models.channel.modes import ModeSurvey

_EQUATION = "On a level bed, η_t + (c + α η + α₁ η²) η_x + β η_xxx = 0."
_POLARITY = "Solitons are troughs where α is negative, and crests where it is positive."


def mode_table(name: str, survey: "ModeSurvey", units: Units) -> Table:
    """A row for the record's place and for each gauge."""
    columns = [
        Column(heading("x", units.x), ".10g", key=True),
        Column(heading("Depth", units.x), ".5g"),
        *(Column(heading(*pair), "#.5g") for pair in mode_units(units).items()),
        Column(heading("z*", units.x), ".4g"),
    ]
    rows = [
        [*record.values(), -mode.coefficients.peak_depth]
        for record, mode in zip(survey.records(), survey.modes, strict=True)
    ]
    notes = [_EQUATION, "η is the displacement at the height z*, where the mode peaks.", _POLARITY]
    for x in survey.turning_points():
        place = amount(f"{x:.5g}", units.x)
        notes.append(f"α changes its sign at x = {place}, so solitons change their polarity there.")
    return Table(f"{name}, mode {survey.water.problem.number}", columns, rows, notes)
