"""`kdvrun solitons`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from kdvrun.cli import common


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
    from kdvrun.report.tables.census import census_notes, census_records, census_table, census_title
    from kdvrun.report.tables.terminal import paragraph, to_terminal

    with redirect_stdout(sys.stderr):  # a plugin's prints are not results
        common.load_plugins(plugin)
    censuses, failures = take_censuses(source, overrides or (), background, common.warn)
    texts = []
    for census in censuses:
        words = "\n".join(map(paragraph, [census_title(census), *census_notes(census)]))
        if as_json and census_notes(census):
            common.say(words)
        texts.append(to_terminal(census_table(census)) if census.solitons else words + "\n")
    if as_json:
        common.print_json([record for census in censuses for record in census_records(census)])
    else:
        print("\n".join(texts), end="")
    if failures:
        common.leave(common.FAILED, "\n".join(f"failed: {text}" for text in failures))


COMMANDS: common.Commands = {"solitons": solitons}
