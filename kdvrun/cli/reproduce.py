"""`kdvrun table` and `kdvrun reproduce`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kdvrun.cli import common
from kdvrun.cli.run import report_failures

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


@common.examples("table 4", "table 1 --format latex > table1.tex", "table 5 --check")
def table(
    number: Annotated[int, typer.Argument(metavar="N", help="1 to 5.")],
    form: Annotated[
        TableFormat, typer.Option("--format", case_sensitive=False, help="How to print it.")
    ] = TableFormat.TEXT,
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
    from kdvrun.paper import layout
    from kdvrun.paper.compare import compare

    options = common.run_options(workers, cluster, force)
    comparison = compare(number, out, options, overrides or ())
    if as_json:
        common.print_json(layout.records(comparison))
    elif form == TableFormat.TEXT:
        common.print_tables(layout.tables(comparison))
    else:
        print(layout.FORMATS[form](comparison), end="")
    passed = _passed([comparison], check)
    common.say(f"\nFiles are in {', '.join(str(item.folder) for item in comparison.outcomes)}")
    common.say(f"Next: kdvrun plot {comparison.outcomes[0].folder}")
    if not passed:
        common.leave(common.FAILED)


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
    from kdvrun.paper import layout
    from kdvrun.paper.reproduce import reproduce

    page, comparisons = reproduce(out, common.run_options(workers, cluster, force))
    if as_json:
        common.print_json([record for item in comparisons for record in layout.records(item)])
    else:
        common.print_tables(table for item in comparisons for table in layout.tables(item))
    passed = _passed(comparisons, check)
    common.say(f"\nFiles are in {page.parent}\nNext: read {page}")
    if not passed:
        common.leave(common.FAILED)


def _passed(comparisons: list["Comparison"], check: bool) -> bool:
    """Say what failed and, if asked to check, what is outside its tolerance."""
    outcomes = [outcome for item in comparisons for outcome in item.outcomes]
    for outcome in outcomes:
        report_failures(outcome)
    strays = [line for item in comparisons for line in item.strays()] if check else []
    for line in strays:
        common.say(f"check failed: {line}")
    if check and not strays:
        common.say("check passed: every row is within its tolerance")
    return not strays and all(outcome.ok for outcome in outcomes)


COMMANDS: common.Commands = {"table": table, "reproduce": reproduce}
