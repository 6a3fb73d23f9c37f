"""`kdvrun symmetry`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kdvrun.cli import common
from kdvrun.errors import Interrupted

if TYPE_CHECKING:
    from kdvrun.analysis.symmetry.survey import Symmetries

_STOPPED = "Interrupted. Schemes that had not finished are left out."


@common.examples(
    "symmetry cnoidal",
    "symmetry zk --set schemes=[standard,adaptive] --full",
    "symmetry wave.yaml --plugin leapfrog.py --json",
)
def symmetry(
    config: common.Config,
    overrides: common.Set = None,
    as_json: common.Json = False,
    full: Annotated[bool, typer.Option("--full", help="Do not cut long runs short.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write symmetry.md and .csv here.")
    ] = None,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    force: Annotated[bool, typer.Option("--force", help="No effect: nothing is reused.")] = False,
    plugin: common.Plugin = None,
) -> None:
    """Measure which symmetries each scheme keeps.

    For a shift in space, a shift in time, a scaling and a Galilean boost, it transforms the
    problem, solves it, transforms back, and compares mesh and values with the plain run. A broken
    symmetry is a result; only a failed run gives status 1.
    """
    from kdvrun.api import symmetry as api

    try:
        with common.using_plugins(plugin):
            survey = api.symmetry(
                config,
                out=out,
                overrides=overrides or (),
                full=full,
                workers=workers,
                cluster=cluster,
                progress=True,
            )
    except KeyboardInterrupt as stop:  # a survey cannot resume, so the usual advice does not hold
        if isinstance(stop, Interrupted):
            _print_survey(stop.outcome, as_json)
        common.leave(common.INTERRUPTED, _STOPPED)
    _print_survey(survey, as_json)
    if survey.files:
        common.say(f"\nWrote {' and '.join(map(str, survey.files))}")
    if not survey.ok:
        common.leave(common.FAILED)


def _print_survey(survey: "Symmetries", as_json: bool) -> None:
    from kdvrun.report.tables.symmetry import failure_lines, symmetry_tables

    if as_json:
        common.print_json([vars(verdict) for verdict in survey.verdicts])
    else:
        common.print_tables(symmetry_tables(survey))
    common.say_failures(failure_lines(survey))


COMMANDS: common.Commands = {"symmetry": symmetry}
