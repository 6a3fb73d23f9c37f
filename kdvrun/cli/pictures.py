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
            "animation or all; may be repeated. A channel also has bed, spectra and statistics, "
            "and internal waves have section. An ensemble has overview, members, mean, spectrum "
            "and crests.  [default: overview]",
        ),
    ] = None,
    file_format: Annotated[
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
        str | None,
        typer.Option(
            metavar="T",
            help="The time of the profiles.  [default: the end; for a channel, the time at which "
            "it holds the most energy]",
        ),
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
    from kdvrun.api.plotting import open_source, read_view
    from kdvrun.report.plots.pictures import Destination, draw_pictures

    view = read_view(
        only=only or (), time=time, xlim=xlim, tlim=tlim, ulim=ulim, size=size, title=title, dpi=dpi
    )
    with open_source(result, view) as (source, registry):
        destination = Destination.read(out or source.folder, file_format)
        pictures = draw_pictures(source, registry, kinds or (), destination)
        files = {picture.kind: picture.file for picture in pictures if picture.file}
    common.announce(files, as_json)
    for notice in source.notices:
        common.warn(str(notice))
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

    path, problems = write_report(folder, only or (), out)
    common.announce({"report": path}, as_json)
    for notice in problems:
        common.warn(str(notice))
    common.say(f"Next: open it in a browser, or send it; it is {path.stat().st_size / 1e6:.1f} MB")


COMMANDS: common.Commands = {"plot": plot, "report": report}
