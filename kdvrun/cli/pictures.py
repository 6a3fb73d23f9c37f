"""`kdvrun plot` and `kdvrun report`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from kdvrun.cli import common

Only = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME", help="Draw this label, swept value or member alone; may be repeated."
    ),
]


@common.examples(
    "plot results/zk",
    "plot results/zk --kind spacetime --only standard --format pdf",
    "plot results/soliton --kind profiles --time 0.02 --xlim -2,2 --out early.png",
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
            help="overview, profiles, spacetime, gauges, mesh, drift, convergence, sweep, "
            "animation or all; may be repeated. A channel also has bed and spectra. "
            "An ensemble has overview, members, mean, "
            "spectrum and crests.  [default: overview]",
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
    xlim: Annotated[
        str | None, typer.Option(metavar="LOW,HIGH", help="The limits of x, as in -5,5.")
    ] = None,
    tlim: Annotated[str | None, typer.Option(metavar="LOW,HIGH", help="The limits of t.")] = None,
    ulim: Annotated[
        str | None, typer.Option(metavar="LOW,HIGH", help="The limits of u, or of its colours.")
    ] = None,
    size: Annotated[str | None, typer.Option(metavar="WxH", help="In inches, as in 7x4.")] = None,
    dpi: Annotated[
        int | None,
        typer.Option(metavar="N", min=30, max=1200, help="Dots an inch.  [default: 200; GIF 120]"),
    ] = None,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help='The heading; "" for none.')
    ] = None,
    as_json: common.Files = False,
) -> None:
    """Draw results: waves, errors, gauges, meshes, drift, convergence, or a GIF."""
    from kdvrun.api.plotting import draw, read_limits, read_view

    view, limits = read_view(time, size, title), read_limits(xlim, tlim, ulim)
    pictures, problems = draw(result, kinds or (), view, limits, only or (), out, form, dpi, True)
    common.announce({item.kind: item.file for item in pictures if item.file}, as_json)
    for text in problems:
        common.warn(text)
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
    as_json: common.Files = False,
) -> None:
    """Write one HTML page to send to a colleague.

    It holds the settings, tables, warnings, plots and a time slider, and needs no network.
    """
    from kdvrun.report.page.document import write_report
    from kdvrun.report.plots.collection import open_collection

    collection = open_collection(folder).only(only or ())
    path = write_report(collection, out)
    common.announce({"report": path}, as_json)
    for text in collection.problems:
        common.warn(text)
    common.say(f"Next: open it in a browser, or send it; it is {path.stat().st_size / 1e6:.1f} MB")


COMMANDS: common.Commands = {"plot": plot, "report": report}
