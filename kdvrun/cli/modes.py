"""`kdvrun modes`."""

from pathlib import Path
from typing import Annotated

import typer

from kdvrun.cli import common


@common.examples(
    "modes internal_tide",
    "modes internal_tide --plot modes.png",
    "modes shelf.yaml --set channel.mode=2 --json",
)
def modes(
    config: common.Config,
    overrides: common.Set = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Also draw the density, the mode and the coefficients, as png, pdf or svg.",
        ),
    ] = None,
    as_json: common.Json = False,
) -> None:
    """Give the speed and the coefficients of a channel's internal waves, without running."""
    from kdvrun.api.modes import draw_survey, mode_records, survey_modes
    from kdvrun.report.tables.modes import mode_table
    from kdvrun.report.tables.names import name_at

    surveys = survey_modes(config, overrides or (), common.warn)
    written = draw_survey(surveys, plot) if plot else None
    if as_json:
        common.print_json(mode_records(surveys))
    else:
        common.print_tables(
            mode_table(name_at(one.name, one.sweep), one.survey, one.units) for one in surveys
        )
    if written:
        common.say(f"\nWrote {written}")


COMMANDS: common.Commands = {"modes": modes}
