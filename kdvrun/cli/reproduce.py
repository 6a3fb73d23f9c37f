"""`kdvrun table`, `kdvrun figure` and `kdvrun reproduce`."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kdvrun.cli import common
from kdvrun.cli.run import report_failures
from kdvrun.errors import InputError

if TYPE_CHECKING:
    from kdvrun.paper.compare import Comparison

Runs = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Keep the runs in DIR/NAME.  [default: results]"),
]
Check = Annotated[
    bool, typer.Option("--check", help="Exit 1 if a row is outside its stated tolerance.")
]


class TableFormat(StrEnum):
    TEXT = "text"
    MD = "md"
    CSV = "csv"
    LATEX = "latex"


class FigureFormat(StrEnum):
    PNG = "png"
    PDF = "pdf"
    SVG = "svg"


@common.examples(
    "table 4", "table 4 --as-written", "table 1 --format latex > table1.tex", "table 5 --check"
)
def table(
    number: Annotated[int, typer.Argument(metavar="N", help="1 to 5.")],
    form: Annotated[
        TableFormat, typer.Option("--format", case_sensitive=False, help="How to print it.")
    ] = TableFormat.TEXT,
    as_written: Annotated[
        bool,
        typer.Option("--as-written", help="Follow the paper's text, not the inferred readings."),
    ] = False,
    check: Check = False,
    out: Runs = None,
    overrides: common.Set = None,
    as_json: common.Json = False,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    force: common.Force = False,
) -> None:
    """Show a table of the paper beside our values.

    The tables are: 1 Zabusky-Kruskal, 2 the ramp x/t, 3 orders, 4 cnoidal wave and soliton,
    5 boosts. Whatever is missing is computed first.
    """
    from kdvrun.api.reproduce import compare
    from kdvrun.paper import layout

    options = common.run_options(workers, cluster, force)
    comparison = compare(number, out, options, overrides or (), as_written)
    if as_json:
        common.print_json(layout.records(comparison))
    elif form == TableFormat.TEXT:
        common.print_tables(layout.tables(comparison))
    else:
        print(layout.FORMATS[form](comparison), end="")
    passed = _report([comparison], check)
    folders = [str(outcome.folder) for outcome in comparison.outcomes]
    common.say(f"\nFiles are in {', '.join(folders)}")
    common.say(f"Next: kdvrun plot {folders[0]}")
    if not passed:
        common.leave(common.FAILED)


@common.examples("figure 1", "figure 3 --format pdf", "figure 3 --set sweep.boost=[0,100]")
def figure(
    number: Annotated[int, typer.Argument(metavar="N", help="1 to 3.")],
    form: Annotated[
        FigureFormat, typer.Option("--format", case_sensitive=False, help="The kind of file.")
    ] = FigureFormat.PNG,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the figure and its runs.  [default: results]"),
    ] = None,
    overrides: common.Set = None,
    as_json: common.Files = False,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    force: common.Force = False,
) -> None:
    """Draw a figure of the paper.

    The figures are: 1 the stencils, 2 Zabusky-Kruskal, 3 the boosted double soliton. Whatever is
    missing is computed first.
    """
    from kdvrun.api.reproduce import write_figure
    from kdvrun.paper.figures import FIGURES
    from kdvrun.report.tables.terminal import paragraph

    if out is not None and _looks_like_a_picture(out):
        raise InputError(
            f"--out is a folder here, not {out}; choose the kind of file with --format"
        )
    folder = out or Path("results")
    options = common.run_options(workers, cluster, force)
    path = write_figure(number, folder, options, form.value, overrides or ())
    common.announce({f"figure{number}": path}, as_json)
    common.say("\n" + paragraph(f"Figure {number}. {FIGURES[number].caption}"))
    config = FIGURES[number].config
    if config:
        common.say(f"Next: kdvrun report {shlex.quote(str(folder / config))}")


def _looks_like_a_picture(path: Path) -> bool:
    suffix = path.suffix.removeprefix(".").lower()
    return suffix in list(FigureFormat) and not path.is_dir()


@common.examples("reproduce", "reproduce --check --out /tmp/paper")
def reproduce(
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder to write.  [default: results/paper]"),
    ] = None,
    check: Check = False,
    as_json: common.Json = False,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    force: common.Force = False,
) -> None:
    """Write all the paper's tables and figures."""
    from kdvrun.api.reproduce import reproduce
    from kdvrun.paper import layout

    page, comparisons = reproduce(out, common.run_options(workers, cluster, force))
    if as_json:
        common.print_json([record for item in comparisons for record in layout.records(item)])
    else:
        common.print_tables(table for item in comparisons for table in layout.tables(item))
    passed = _report(comparisons, check)
    common.say(f"\nFiles are in {page.parent}\nNext: read {page}")
    if not passed:
        common.leave(common.FAILED)


def _report(comparisons: list["Comparison"], check: bool) -> bool:
    """Say which runs failed and, with `check`, which values are outside their tolerances.

    Returns whether there was neither.
    """
    outcomes = [outcome for comparison in comparisons for outcome in comparison.outcomes]
    for outcome in outcomes:
        report_failures(outcome)
    runs_ok = all(outcome.ok for outcome in outcomes)
    if not check:
        return runs_ok
    misses = [line for comparison in comparisons for line in comparison.strays()]
    for line in misses:
        common.say(f"check failed: {line}")
    if not misses:
        common.say("check passed: every row is within its tolerance")
    return runs_ok and not misses


COMMANDS: common.Commands = {"table": table, "figure": figure, "reproduce": reproduce}
