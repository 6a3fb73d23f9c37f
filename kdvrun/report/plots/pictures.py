"""Which pictures `kdvrun plot` draws, and the files that they go to."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from kdvrun.errors import InputError, unknown
from kdvrun.report.plots import animation, canvas
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.kinds import PLOTS, View, applies, check, wishes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ANIMATION, GIF = "animation", "gif"
_TAKES = {kind: plot.takes for kind, plot in PLOTS.items()} | {ANIMATION: animation.TAKES}
_FORMATS = (*canvas.FORMATS, GIF)
_OTHER_FORMATS = ("jpg", "jpeg", "eps", "ps", "tif", "tiff", "webp", "bmp", "mp4", "html", "h5")
"""A path that ends so was meant as a file, not as a folder."""


class Picture(NamedTuple):
    kind: str
    figure: "Figure"
    file: Path | None


def destination(out: Path | None, file_format: str | None) -> tuple[bool, str]:
    """Whether `out` names one file, and the format."""
    suffix = out.suffix[1:].lower() if out and not out.is_dir() else ""
    one_file = suffix in (*_FORMATS, *_OTHER_FORMATS)
    file_format = (file_format or (suffix if one_file else "png")).lower()
    if file_format not in _FORMATS:
        raise InputError(unknown("format", file_format, _FORMATS))
    if one_file and suffix != file_format:
        raise InputError(
            f"--format is {file_format}, but --out ends in .{suffix}; give one of them"
        )
    return one_file, file_format


def draw_pictures(
    collection: Collection,
    kinds: Sequence[str],
    view: View,
    out: Path | None,
    file_format: str | None = None,
    dpi: float | None = None,
    beside: bool = False,
) -> Iterator[Picture]:
    """One for each kind. All are checked before the first is drawn.

    They are written to `out` or, failing that and if asked, `beside` the results.
    """
    out = out or (collection.outcome.folder if beside else None)
    one_file, file_format = destination(out, file_format)
    kinds = _kinds(kinds or [ANIMATION if file_format == GIF else "overview"], collection)
    if file_format == GIF and kinds != [ANIMATION]:
        raise InputError("only the animation is a GIF; choose png, pdf or svg for the other kinds")
    if one_file and len(kinds) > 1:
        raise InputError(f"{len(kinds)} pictures cannot go to the one file {out}; give a folder")
    if one_file and kinds == [ANIMATION] and file_format != GIF:
        raise InputError(f"the animation is a GIF; end --out in .{GIF}")
    for option in wishes(collection, view):
        if not any(option in _TAKES[kind] for kind in kinds):
            others = (f"--kind {kind}" for kind, takes in _TAKES.items() if option in takes)
            raise InputError(f"--{option} is for {', '.join(others)}; add one, or leave it out")
    for kind in kinds:
        check(kind, collection, view)
    for kind in kinds:
        with canvas.house_style():
            if kind == ANIMATION:
                figure, contents = animation.animation(collection, view, dpi or animation.DPI)
            else:
                figure = PLOTS[kind].draw(collection, view)
                contents = canvas.rendered(figure, file_format, dpi or canvas.DPI) if out else b""
            if not contents:
                figure.draw_without_rendering()  # the ticks are made now, in the house style
        canvas.show_in_notebooks(figure, contents if kind == ANIMATION else None)
        name = f"{collection.prefix}{kind}.{GIF if kind == ANIMATION else file_format}"
        yield Picture(
            kind, figure, out and canvas.write_file(out if one_file else out / name, contents)
        )
    collection.problems += collection.notes[-1:]  # the overview's diagram would say it again


def _kinds(words: Sequence[str], collection: Collection) -> list[str]:
    kinds: list[str] = []
    for word in (
        part.strip().lower().replace("-", "") for text in words for part in text.split(",")
    ):
        if word == "all":
            kinds += [kind for kind in _TAKES if applies(kind, collection)] or ["overview"]
        elif word in _TAKES:
            kinds.append(word)
        else:
            raise InputError(unknown("kind of plot", word, [*_TAKES, "all"]))
    return list(dict.fromkeys(kinds))
