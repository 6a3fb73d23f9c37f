"""`kdvrun solitons`."""

from typing import TYPE_CHECKING, Annotated

import typer

from kdvrun.cli import common

if TYPE_CHECKING:
    from kdvrun.analysis.solitons.census import Census


@common.examples(
    "solitons textbook",
    "solitons wave.yaml --set equation.dispersion=0.5 --json",
    "solitons results/wave",
)
def solitons(
    source: Annotated[
        str,
        typer.Argument(
            metavar="CONFIG", help="A YAML file, a bundled name, a result file or a run's folder."
        ),
    ],
    overrides: common.Set = None,
    background: Annotated[
        float | None,
        typer.Option(metavar="U", help="The level that the solitons stand on.  [default: found]"),
    ] = None,
    as_json: common.Json = False,
    plugin: common.Plugin = None,
) -> None:
    """Predict the solitons in the initial data, without running.

    Given a result, also list the crests of its last frame and how far the eigenvalues drifted.
    """
    from kdvrun.api.census import take_censuses

    with common.using_plugins(plugin):
        censuses, failures = take_censuses(source, overrides or (), background, common.warn)
    if as_json:
        _print_records(censuses)
    else:
        print("\n".join(_to_text(census) for census in censuses), end="")
    common.say_failures(failures)
    if failures:
        common.leave(common.FAILED)


def _print_records(censuses: list["Census"]) -> None:
    """Print the solitons as JSON. It has no place for notes, so these go to standard error."""
    from kdvrun.report.tables.census import census_notes, census_records

    records = []
    for census in censuses:
        if census_notes(census):
            common.say(_title_and_notes(census))
        records += census_records(census)
    common.print_json(records)


def _to_text(census: "Census") -> str:
    """The table of a census. Without solitons, only its title and its notes."""
    from kdvrun.report.tables.census import census_table
    from kdvrun.report.tables.terminal import to_terminal

    if census.solitons:
        return to_terminal(census_table(census))
    return _title_and_notes(census) + "\n"


def _title_and_notes(census: "Census") -> str:
    from kdvrun.report.tables.census import census_notes, census_title
    from kdvrun.report.tables.terminal import paragraph

    texts = [census_title(census), *census_notes(census)]
    return "\n".join(paragraph(text) for text in texts)


COMMANDS: common.Commands = {"solitons": solitons}
