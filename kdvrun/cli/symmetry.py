"""`kdvrun symmetry`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kdvrun.cli import common
from kdvrun.errors import InputError

if TYPE_CHECKING:
    from kdvrun.report.tables.table import Table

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
    workers: Annotated[int, typer.Option(metavar="N", help="Schemes to test at once.")] = 1,
    force: Annotated[bool, typer.Option("--force", help="No effect: nothing is reused.")] = False,
    plugin: common.Plugin = None,
) -> None:
    """Measure which symmetries each scheme keeps.

    For a shift in space, a shift in time, a scaling and a Galilean boost, it transforms the
    problem, solves it, transforms back, and compares mesh and values with the plain run. A broken
    symmetry is a result; only a failed run gives status 1.
    """
    from kdvrun.analysis.symmetry.defects import examine_all
    from kdvrun.config.load import load_experiment
    from kdvrun.report.tables.symmetry import failure_lines, symmetry_tables

    try:
        with redirect_stdout(sys.stderr):  # a plugin's prints are not results
            watcher = common.run_options(workers, None, force).watcher
            common.load_plugins(plugin)
            experiment = load_experiment(config, overrides or ())
            _make_folder(out)
            for text in dict.fromkeys(text for case in experiment.cases for text in case.warnings):
                watcher.note(text)
            findings = examine_all(experiment.cases, full, workers, watcher)
    except KeyboardInterrupt:
        common.leave(common.INTERRUPTED, "Interrupted.")
    tables = symmetry_tables(experiment.name, findings)
    records = [record for finding in findings for record in finding.records()]
    if as_json:
        common.print_json(records)
    else:
        common.print_tables(tables)
    failures = failure_lines(findings)
    for line in failures:
        common.say(f"failed: {line}")
    if len(findings) < len(experiment.cases):
        common.leave(common.INTERRUPTED, _STOPPED)
    if out is not None:
        _write(out, tables, records)
    if failures:
        common.leave(common.FAILED)


def _make_folder(out: Path | None) -> None:
    try:
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {out}: {error.strerror}; choose another --out") from None


def _write(out: Path, tables: "list[Table]", records: list[dict[str, Any]]) -> None:
    from kdvrun.report.tables.table import to_csv, to_markdown
    from kdvrun.storage.locking import write_text

    swept = [{**record.pop("sweep"), **record} for record in map(dict, records)]
    write_text(out / "symmetry.md", "\n".join(map(to_markdown, tables)))
    write_text(out / "symmetry.csv", to_csv(list(swept[0]), [list(row.values()) for row in swept]))
    common.say(f"\nWrote {out / 'symmetry.md'} and {out / 'symmetry.csv'}")


COMMANDS: common.Commands = {"symmetry": symmetry}
