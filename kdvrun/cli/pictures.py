"""`kdvrun plot` and `kdvrun report`."""

import re
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kdvrun.cli import common
from kdvrun.errors import InputError

if TYPE_CHECKING:
    from kdvrun.report.plots.collection import Collection

_INCHES = (3, 30)


Only = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Draw this label or swept value alone; may be repeated."),
]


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
    as_json: common.Files = False,
) -> None:
    """Draw results: waves, errors, meshes, drift, convergence, or a GIF."""
    from kdvrun.report.plots.collection import open_collection
    from kdvrun.report.plots.kinds import View
    from kdvrun.report.plots.pictures import write_pictures

    view = View(_time(time), _size(size), title)
    collection = open_collection(result).only(only or ())
    common.announce(write_pictures(collection, kinds or (), view, out, form, dpi), as_json)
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


def _warn(collection: "Collection") -> None:
    for text in collection.problems:
        common.say(f"warning: {text}")


COMMANDS: common.Commands = {"plot": plot, "report": report}
