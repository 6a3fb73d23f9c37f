"""Which pictures `kdvrun plot` draws, and the files that they go to."""

from collections.abc import Sequence
from pathlib import Path

from kdvrun.errors import InputError, unknown
from kdvrun.report.plots import animation, canvas
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.kinds import PLOTS, View, check, obstacle

ANIMATION, GIF = "animation", "gif"
KINDS = (*PLOTS, ANIMATION)
_FORMATS = (*canvas.FORMATS, GIF)
_OTHER_FORMATS = ("jpg", "jpeg", "eps", "ps", "tif", "tiff", "webp", "bmp", "mp4", "html", "h5")
"""A path that ends so was meant as a file, not as a folder."""


def write_pictures(
    collection: Collection,
    kinds: Sequence[str],
    view: View,
    out: Path | None = None,
    file_format: str | None = None,
    dpi: float | None = None,
) -> dict[str, Path]:
    """The file of each kind. Everything is checked before the first is written."""
    suffix = out.suffix[1:].lower() if out and not out.is_dir() else ""
    one_file = suffix in (*_FORMATS, *_OTHER_FORMATS)
    file_format = (file_format or (suffix if one_file else "png")).lower()
    if file_format not in _FORMATS:
        raise InputError(unknown("format", file_format, _FORMATS))
    if one_file and suffix != file_format:
        raise InputError(
            f"--format is {file_format}, but --out ends in .{suffix}; give one of them"
        )
    kinds = _kinds(kinds or [ANIMATION if file_format == GIF else "overview"], collection)
    if file_format == GIF and kinds != [ANIMATION]:
        raise InputError("only the animation is a GIF; choose png, pdf or svg for the other kinds")
    if one_file and len(kinds) > 1:
        raise InputError(f"{len(kinds)} pictures cannot go to the one file {out}; give a folder")
    if one_file and kinds == [ANIMATION] and file_format != GIF:
        raise InputError(f"the animation is a GIF; end --out in .{GIF}")
    if view.time is not None and not {"overview", "profiles"} & set(kinds):
        raise InputError("--time picks the frame of the profiles; add --kind profiles, or drop it")
    for kind in kinds:
        check(kind, collection, view)
    files = {}
    for kind in kinds:
        with canvas.house_style():
            if kind == ANIMATION:
                ending, contents = GIF, animation.animation(collection, view, dpi or animation.DPI)
            else:
                figure = PLOTS[kind].draw(collection, view)
                ending, contents = (
                    file_format,
                    canvas.rendered(figure, file_format, dpi or canvas.DPI),
                )
        name = f"{collection.prefix}{kind}.{ending}"
        path = out if out and one_file else (out or collection.outcome.folder) / name
        files[kind] = canvas.write_file(path, contents)
    collection.problems += collection.notes[-1:]  # the overview's diagram would say it again
    return files


def _kinds(words: Sequence[str], collection: Collection) -> list[str]:
    kinds: list[str] = []
    for word in (
        part.strip().lower().replace("-", "") for text in words for part in text.split(",")
    ):
        if word == "all":
            kinds += [kind for kind in KINDS if not obstacle(kind, collection)] or ["overview"]
        elif word in KINDS:
            kinds.append(word)
        else:
            raise InputError(unknown("kind of plot", word, [*KINDS, "all"]))
    return list(dict.fromkeys(kinds))
