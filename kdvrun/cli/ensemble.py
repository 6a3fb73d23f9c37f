"""`kdvrun ensemble`."""

import shlex
from typing import Annotated

import typer

from kdvrun.cli import common


@common.examples(
    "ensemble lpsda",
    "ensemble lpsda --set ensemble.size=512 --set accuracy=1e-4",
    "ensemble random_sea --set ensemble.seed=1 --out results/test-set",
)
def ensemble(
    config: common.Config,
    out: common.Out = None,
    overrides: common.Set = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON in place of a table.")
    ] = False,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    force: common.Force = False,
    plugin: common.Plugin = None,
) -> None:
    """Solve many random waves into one HDF5 file.

    Finished members are reused, also when ensemble.size is raised. A failed one is NaN.
    """
    from kdvrun.api import ensembles
    from kdvrun.report.tables.ensemble import ensemble_table, failure_lines

    with common.using_plugins(plugin):
        outcome = ensembles.ensemble(
            config,
            out=out,
            overrides=overrides or (),
            workers=workers,
            cluster=cluster,
            force=force,
            progress=True,
        )
    if as_json:
        counts = {key: getattr(outcome, key) for key in ("size", "completed", "reused", "seconds")}
        common.print_json({"file": str(outcome.file), **counts})
    else:
        common.print_tables([ensemble_table(outcome)])
    common.say_failures(failure_lines(outcome))
    common.say(f"\nThe file is {shlex.quote(str(outcome.file))}")
    if outcome.completed:
        common.say(f"Next: kdvrun plot {shlex.quote(str(outcome.file.parent))}")
    if not outcome.ok:
        common.leave(common.FAILED)


COMMANDS: common.Commands = {"ensemble": ensemble}
