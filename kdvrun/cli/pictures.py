"""`kdvrun figure`, `kdvrun plot` and `kdvrun report`."""

import re
import shlex
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kdvrun.cli import common
from kdvrun.errors import InputError

if TYPE_CHECKING:
    from kdvrun.report.plots.collection import Collection

_INCHES = (3, 30)


class Format(StrEnum):
    PNG = "png"
    PDF = "pdf"
    SVG = "svg"


Only = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Draw this label or swept value alone; may be repeated."),
]
Files = Annotated[bool, typer.Option("--json", help="Print the files written as JSON records.")]


@common.examples("figure 1", "figure 3 --format pdf", "figure 3 --set sweep.boost=[0,100]")
def figure(
    number: Annotated[int, typer.Argument(metavar="N", help="1 to 3.")],
    form: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="The kind of file.")
    ] = Format.PNG,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the figure and its runs.  [default: results]"),
    ] = None,
    overrides: common.Set = None,
    as_json: Files = False,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    force: common.Force = False,
) -> None:
    """Draw a figure of the paper.

    The figures are: 1 the stencils, 2 Zabusky-Kruskal, 3 the boosted double soliton. Whatever is
    missing is computed first.
    """
    from kdvrun.paper.figures import FIGURES, write_figure
    from kdvrun.report.tables.terminal import paragraph

    if out and out.suffix[1:].lower() in list(Format) and not out.is_dir():
        raise InputError(
            f"--out is a folder here, not {out}; choose the kind of file with --format"
        )
    folder, options = out or Path("results"), common.run_options(workers, cluster, force)
    path = write_figure(number, folder, folder, options, form.value, overrides or ())
    _announce({f"figure{number}": path}, as_json)
    common.say("\n" + paragraph(f"Figure {number}. {FIGURES[number].caption}"))
    if name := FIGURES[number].config:
        common.say(f"Next: kdvrun report {shlex.quote(str(folder / name))}")


@common.examples(
    "plot results/zk",
    "plot results/zk --kind spacetime --only standard --format pdf",
    "plot results/soliton --kind profiles --time 0.02 --out early.png",
    "plot results/soliton --kind animation",
)
def plot(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="An experiment's folder, or one .h5 file.")
    ],
    kinds: Annotated[
        list[str] | None,
        typer.Option(
            "--kind",
            metavar="KIND",
            help="overview, profiles, spacetime, mesh, drift, convergence, sweep, animation or "
            "all; may be repeated.  [default: overview]",
        ),
    ] = None,
    form: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="FORMAT", help="png, pdf, svg, or gif to animate.  [default: png]"
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A folder, or one file.  [default: beside the results]"),
    ] = None,
    only: Only = None,
    time: Annotated[
        str | None, typer.Option(metavar="T", help="The time of the profiles.  [default: the end]")
    ] = None,
    size: Annotated[str | None, typer.Option(metavar="WxH", help="In inches, as in 7x4.")] = None,
    dpi: Annotated[
        int | None,
        typer.Option(metavar="N", min=30, max=1200, help="Dots an inch.  [default: 200; GIF 120]"),
    ] = None,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help='The heading; "" for none.')
    ] = None,
    as_json: Files = False,
) -> None:
    """Draw results: waves, errors, meshes, drift, convergence, or a GIF."""
    from kdvrun.report.plots.collection import open_collection
    from kdvrun.report.plots.kinds import View
    from kdvrun.report.plots.pictures import write_pictures

    view = View(_time(time), _size(size), title)
    collection = open_collection(result).only(only or ())
    _announce(write_pictures(collection, kinds or (), view, out, form, dpi), as_json)
    _warn(collection)
    if not kinds and not as_json:
        common.say(f"Next: kdvrun plot {shlex.quote(str(result))} --kind all")


@common.examples("report results/zk", "report results/soliton --out soliton.html")
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An experiment's folder.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A folder, or a .html file.  [default: DIR/report.html]"),
    ] = None,
    only: Only = None,
    as_json: Files = False,
) -> None:
    """Write one HTML page to send to a colleague.

    It holds the settings, tables, warnings, plots and a time slider, and needs no network.
    """
    from kdvrun.report.page.document import write_report
    from kdvrun.report.plots.collection import open_collection

    collection = open_collection(folder).only(only or ())
    path = write_report(collection, out)
    _announce({"report": path}, as_json)
    _warn(collection)
    common.say(f"Next: open it in a browser, or send it; it is {path.stat().st_size / 1e6:.1f} MB")


def _time(text: str | None) -> float | None:
    from kdvrun.config.syntax.convert import to_float
    from kdvrun.config.syntax.node import Node

    return None if text is None else to_float(Node(text, "--time"), "the time")


def _size(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    found = re.fullmatch(r"(\d+\.?\d*)[x×](\d+\.?\d*)", text.strip().lower())
    width, height = map(float, found.groups()) if found else (0, 0)
    least, most = _INCHES
    if not (least <= width <= most and least - 1 <= height <= most):
        raise InputError(
            f"--size is a width of {least} to {most} inches by a height of {least - 1} to {most}, "
            f"as in 7x4, not {text[:40]!r}"
        )
    return width, height


def _announce(files: dict[str, Path], as_json: bool) -> None:
    if as_json:
        common.print_json([{"kind": kind, "file": str(path)} for kind, path in files.items()])
    else:
        print(*files.values(), sep="\n")


def _warn(collection: "Collection") -> None:
    for text in collection.problems:
        common.say(f"warning: {text}")


COMMANDS: common.Commands = {"figure": figure, "plot": plot, "report": report}
