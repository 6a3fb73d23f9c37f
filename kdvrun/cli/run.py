"""`kdvrun run`."""

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from kdvrun.cli import common
from kdvrun.errors import Interrupted

if TYPE_CHECKING:
    from kdvrun.experiment.records import Outcome

_FAILURES_SHOWN = 20  # more would push the table off the screen


@common.examples(
    "run zk",
    "run configs/soliton.yaml --set time.step=1e-3 --set domain.points=96",
    "run wave.yaml --json --out results/try",
    "run lpsda --member 3",
)
def run(
    config: common.Config,
    out: common.Out = None,
    overrides: common.Set = None,
    member: Annotated[
        int | None, typer.Option(metavar="I", help="Run this member of a random config alone.")
    ] = None,
    as_json: common.Json = False,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    force: common.Force = False,
    plugin: common.Plugin = None,
) -> None:
    """Run an experiment and print its errors.

    Each case leaves an HDF5 file. Finished cases are reused, and unfinished ones resume.
    """
    from kdvrun.api import running

    try:
        with common.using_plugins(plugin):
            outcome = running.run(
                config,
                out=out,
                overrides=overrides or (),
                member=member,
                workers=workers,
                cluster=cluster,
                force=force,
                progress=True,
            )
    except Interrupted as stop:
        if stop.outcome is not None:
            _print_outcome(stop.outcome, as_json)
        raise
    _print_outcome(outcome, as_json)
    report_failures(outcome)
    reused = [record for record in outcome.records if record.reused]
    remark = f" ({len(reused)} reused)" if reused else ""
    folder = shlex.quote(str(outcome.folder))
    common.say(f"\nFiles are in {folder}{remark}")
    if any(record.file for record in outcome.records):
        common.say(f"Next: kdvrun plot {folder}\n      kdvrun report {folder}")
    if not outcome.ok:
        common.leave(common.FAILED)


def _print_outcome(outcome: "Outcome", as_json: bool) -> None:
    from kdvrun.report.tables.summary import summary_tables

    if as_json:
        common.print_json([record.to_json() for record in outcome.records])
    else:
        common.print_tables(summary_tables(outcome))


def report_failures(outcome: "Outcome") -> None:
    """Say which cases failed and why, up to a limit."""
    from kdvrun.report.tables.summary import failures

    lines = failures(outcome)
    shown = lines[:_FAILURES_SHOWN]
    if len(lines) > _FAILURES_SHOWN:
        shown.append(f"{len(lines) - _FAILURES_SHOWN} more, which summary.md lists")
    common.say_failures(shown)


COMMANDS: common.Commands = {"run": run}
