"""The driver of `kdvrun plot`: it picks the kinds, checks the options, draws, and writes files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from kdvrun.errors import InputError, unknown
from kdvrun.report.plots import canvas
from kdvrun.report.plots.registry import PictureKind, Registry, Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ALL = "all"
"""The name for every kind that has something to show."""
_GIF = "gif"
_FORMATS = (*canvas.FORMATS, _GIF)
# A path that ends in one of these was meant as a file, and not as a folder.
_FILE_SUFFIXES = (
    *_FORMATS,
    *("jpg", "jpeg", "eps", "ps", "tif", "tiff", "webp", "bmp", "mp4", "html", "h5"),
)


class Picture(NamedTuple):
    """A picture that has been drawn, and its file if one was written."""

    kind: str
    figure: "Figure"
    file: Path | None


@dataclass(frozen=True)
class Destination:
    """Where pictures go, and in what format."""

    path: Path | None
    """A folder or a file; None to write nothing."""
    is_file: bool
    file_format: str

    @classmethod
    def read(cls, out: Path | None, file_format: str | None) -> "Destination":
        """The destination that `--out` and `--format` name. A file's suffix gives its format."""
        suffix = out.suffix[1:].lower() if out and not out.is_dir() else ""
        is_file = suffix in _FILE_SUFFIXES
        if not file_format:
            file_format = suffix if is_file else "png"
        file_format = file_format.lower()
        if file_format not in _FORMATS:
            raise InputError(unknown("format", file_format, _FORMATS))
        if is_file and suffix != file_format:
            raise InputError(
                f"--format is {file_format}, but --out ends in .{suffix}; give one of them"
            )
        return cls(out, is_file, file_format)

    def file_for(self, kind: PictureKind[Source], source: Source) -> Path | None:
        if self.path is None or self.is_file:
            return self.path
        suffix = _GIF if kind.animated else self.file_format
        return self.path / f"{source.prefix}{kind.name}.{suffix}"


def draw_pictures(
    source: Source, registry: Registry[Source], names: Sequence[str], destination: Destination
) -> Iterator[Picture]:
    """Draw the kinds with these names, one at a time. All are checked before the first is drawn.

    Afterwards, the source's `notices` say what is wrong with them.
    """
    if names:
        kinds = _named_kinds(source, registry, names)
    else:
        kinds = [_default_kind(registry, destination)]
    _check_destination(destination, kinds, registry)
    _check_options(source, kinds, registry)
    for kind in kinds:
        if obstacle := kind.obstacle(source):
            raise InputError(f"cannot draw the {kind.name} of {source.folder}: {obstacle}")
    source.check_view()
    for kind in kinds:
        yield _draw(source, kind, destination)


def _default_kind(registry: Registry[Source], destination: Destination) -> PictureKind[Source]:
    if destination.file_format == _GIF:
        for kind in registry.kinds:
            if kind.animated:
                return kind
    return registry.kinds[0]


def _named_kinds(
    source: Source, registry: Registry[Source], names: Sequence[str]
) -> list[PictureKind[Source]]:
    """Each kind once, in the order named. A name may be several, with commas between."""
    known = {kind.name: kind for kind in registry.kinds}
    kinds = []
    for typed in ",".join(names).split(","):
        name = typed.strip().lower().replace("-", "")
        if name == ALL:
            applying = [kind for kind in registry.kinds if kind.applies(source)]
            # If none has anything to show, the default's obstacle tells the user why.
            kinds += applying if applying else [registry.kinds[0]]
        elif name in known:
            kinds.append(known[name])
        else:
            message = unknown("kind of plot", name, [*known, ALL])
            raise InputError(registry.unknown_kind.format(message))
    return list(dict.fromkeys(kinds))


def _check_destination(
    destination: Destination, kinds: Sequence[PictureKind[Source]], registry: Registry[Source]
) -> None:
    wants_gif = destination.file_format == _GIF
    if wants_gif and not all(kind.animated for kind in kinds):
        raise InputError(registry.not_a_gif)
    if not destination.is_file:
        return
    if len(kinds) > 1:
        raise InputError(
            f"{len(kinds)} pictures cannot go to the one file {destination.path}; give a folder"
        )
    if kinds[0].animated and not wants_gif:
        raise InputError(f"the {kinds[0].name} is a GIF; end --out in .{_GIF}")


def _check_options(
    source: Source, kinds: Sequence[PictureKind[Source]], registry: Registry[Source]
) -> None:
    """Refuse an option that would change none of the pictures."""
    for option in source.view.given_options():
        if option in registry.shared_options or any(option in kind.options for kind in kinds):
            continue
        takers = [kind for kind in registry.kinds if option in kind.options]
        drawable = [kind for kind in takers if not kind.obstacle(source)]
        named = ", ".join(f"--kind {kind.name}" for kind in drawable or takers)
        raise InputError(f"--{option} is for {named}; add one, or leave it out")


def _draw(source: Source, kind: PictureKind[Source], destination: Destination) -> Picture:
    file = destination.file_for(kind, source)
    with canvas.house_style():
        figure, gif = kind.draw(source)
        if gif is not None:
            contents = gif
        elif file:
            dpi = source.view.dpi or canvas.DPI
            contents = canvas.rendered(figure, destination.file_format, dpi)
        else:
            figure.draw_without_rendering()  # so that the ticks are made in the house style
    canvas.show_in_notebooks(figure, gif)
    if file:
        canvas.write_file(file, contents)
    return Picture(kind.name, figure, file)
