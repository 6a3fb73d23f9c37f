"""`kdvrun solitons`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kdvrun.cli import common
from kdvrun.errors import InputError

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
    from kdvrun.data.limits import LARGEST_VALUE
    from kdvrun.report.tables.census import census_notes, census_records, census_table, census_title
    from kdvrun.report.tables.terminal import paragraph, to_terminal

    if background is not None and not abs(background) < LARGEST_VALUE:
        raise InputError("--background must be a finite value of u")
    with redirect_stdout(sys.stderr):  # a plugin's prints are not results
        common.load_plugins(plugin)
    censuses, failures = _take(source, overrides or [], background)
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


def _take(
    source: str, overrides: list[str], background: float | None
) -> tuple[list["Census"], list[str]]:
    """The censuses, and a line for each run that did not complete."""
    import os
    from dataclasses import replace

    from kdvrun.analysis.solitons.census import compare, predict
    from kdvrun.config.bundled import bundled_configs
    from kdvrun.config.initial_file import is_result
    from kdvrun.config.load import load_experiment
    from kdvrun.experiment.records import read_manifest
    from kdvrun.report.tables.summary import gathered
    from kdvrun.storage.resultfile import load_result

    path = Path(source)
    folder = os.path.isdir(path) and source not in bundled_configs()
    if not folder and not is_result(path):
        experiment = load_experiment(source, overrides)
        for text in gathered((case.settings.label, case.warnings) for case in experiment.cases):
            common.say(f"warning: {text}")
        return predict(experiment, background), []
    if overrides:
        raise InputError("--set changes a config, and a result is already computed; leave it out")
    censuses, failures = [], []
    records = read_manifest(path).records if folder else []
    failures += [f"{one.label}: {one.status}, so it has no file" for one in records if not one.file]
    for file, sweep in (
        [(one.file, one.sweep) for one in records if one.file] if folder else [(path, {})]
    ):
        result = load_result(file)
        censuses.append(replace(compare(result, background), sweep=sweep))
        if not result.ok:
            failures.append(
                f"{result.label}: {result.status}, so it has no crests: {result.message}"
            )
    return censuses, failures


COMMANDS: common.Commands = {"solitons": solitons}
