"""Matplotlib with no display: the house style, plain text, legends and reproducible files."""

import base64
import io
import math
import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from kdvrun.errors import InputError
from kdvrun.report.units import heading
from kdvrun.storage.locking import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

DPI = 200
WIDTH = 7.0
"""In inches: two columns of a journal."""
WIDE = 9.0
"""In inches, for a figure with several columns of panels."""
FAILURE: dict[str, Any] = {"marker": "X", "ms": 7, "markeredgecolor": "black", "mew": 0.6}
"""Keywords for the mark at which a failed run ends."""

LegendEntry: TypeAlias = tuple[str, dict[str, Any]]
"""A line of a legend: plain text, and the keywords of its sample."""

_LAYOUT_DPI = 100  # text is measured at this, so that the layout does not depend on --dpi
_MOST_PIXELS = 50e6  # 200 MB in memory
_NO_ROOM = "constrained_layout not applied"  # how Matplotlib's warning begins
_SIDE_MARGINS = 0.2  # inches, left and right together, beside a heading or a legend
_LEGEND_SAMPLE = 0.6  # inches, for the sample line before an entry's text
_WIDEST_ENTRY = 3.6  # inches; a longer text in a legend is wrapped
_LONGEST_LINE, _SHORTEST_LINE = 130, 8  # letters, between which a wrapped label is fitted
_UNPRINTABLE = ("Cc", "Cs", "Cn")  # Unicode's control, surrogate and unassigned characters
# For each format, the metadata to leave out.
_UNDATED: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "pdf": {"Creator": None, "Producer": None, "CreationDate": None},
    "svg": {"Creator": None, "Date": None},
}
FORMATS = tuple(_UNDATED)
_STYLE: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 10,
    "mathtext.fontset": "stix",
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.labelsize": 11,
    "axes.linewidth": 0.7,
    "axes.xmargin": 0,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 4),
    "figure.titlesize": 11,
    "figure.labelsize": 11,
    **{f"{axis}tick.labelsize": 9 for axis in "xy"},
    **{f"{axis}tick.major.size": 3 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.7 for axis in "xy"},
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.labelspacing": 0.35,
    "legend.columnspacing": 1.6,
    "lines.markersize": 4,
    "text.hinting": "no_hinting",
    "pdf.fonttype": 42,
    "svg.hashsalt": "kdvrun",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Put kdvrun's style in place of the user's matplotlibrc. Make and render figures inside."""
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in any script is allowed
        warnings.filterwarnings("error", _NO_ROOM, UserWarning)
        try:
            yield
        except UserWarning as warning:
            if not str(warning).startswith(_NO_ROOM):
                raise
            raise InputError(
                "the panels and the legend do not fit; raise --size, or draw less with --only"
            ) from None


def new_figure(width: float, height: float) -> "Figure":
    """An empty figure of that size in inches, which pyplot does not know of."""
    from matplotlib.figure import Figure

    figure = Figure((width, height), _LAYOUT_DPI, layout="constrained")
    attach_pixels(figure)
    return figure


def attach_pixels(figure: "Figure") -> Any:
    """Give the figure a new canvas of pixels, and return that."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    return FigureCanvasAgg(figure)


def plain(text: str, most: int = 120) -> str:
    """The text made printable, and cut in the middle if long: a name's end tells cases apart."""
    text = "".join(" " if unicodedata.category(c) in _UNPRINTABLE else c for c in text)
    if len(text) <= most:
        return text
    half = most // 2
    return f"{text[:half]}…{text[-(half - 1) :]}"


def label(name: str, unit: str | None, form: Callable[[str, str | None], str] = heading) -> str:
    """A name in Matplotlib's markup, joined by `form` to a user's unit, which stays plain text."""
    if unit:
        unit = plain(unit).replace("$", r"\$")
    return form(name, unit)


def number(value: float, span: float = math.inf) -> str:
    """A number for use between dollar signs: four digits, or more if it far exceeds `span`."""
    count = 4 + int(math.log10(max(1, abs(value) / span)))
    form = f".{count - 1}e" if 0 < abs(value) < 1e-3 else f".{count}g"
    digits, _, power = format(value, form).partition("e")
    if not power:
        return digits
    if "." in digits:
        digits = digits.rstrip("0").rstrip(".")
    return rf"{digits} \times 10^{{{int(power)}}}".removeprefix(r"1 \times ")


def _wrapped(text: str, letters: int, most: int) -> str:
    """At most `most` letters of the text, in lines that never break next to an equals sign."""
    glue = "\0"  # stands for a space at which no line may break; `plain` leaves none in the text
    lines = textwrap.fill(plain(text, most).replace(" = ", f"{glue}={glue}"), letters)
    return lines.replace(glue, " ")


def _fit(text: "Text", lines: Sequence[str], inches: float) -> None:
    """Put a user's words into a label of that width, each on at most about three lines."""
    letters = _LONGEST_LINE
    dots = inches * _LAYOUT_DPI
    text.set_parse_math(False)
    while True:
        most = max(3 * letters, 40)
        text.set_text("\n".join(_wrapped(line, letters, most) for line in lines if line))
        if "\n" in text.get_text():
            text.set_linespacing(1.2)
        width = text.get_window_extent().width
        if width <= dots or letters <= _SHORTEST_LINE:
            return
        longest = max(map(len, text.get_text().splitlines()))
        letters = max(_SHORTEST_LINE, min(letters - 1, int(longest * dots / width)))


def set_title(axes: "Axes", lines: Sequence[str], inches: float, size: float = 10) -> None:
    """Title a panel with lines of plain text, wrapped to that width. Empty ones are left out."""
    _fit(axes.set_title("", fontsize=size), lines, inches)


def set_heading(figure: "Figure", lines: Sequence[str]) -> None:
    """Head the figure with those lines that are not empty. The figure grows to hold them."""
    if not any(lines):
        return
    title = figure.suptitle("")
    _fit(title, lines, figure.get_figwidth() - _SIDE_MARGINS)
    figure.set_figheight(figure.get_figheight() + title.get_window_extent().height / _LAYOUT_DPI)


def mark_failure(axes: "Axes", x: Any, y: Any, colour: str, **more: Any) -> None:
    """Draw the cross at which a failed run ends."""
    axes.plot(x, y, linestyle="none", color=colour, clip_on=False, zorder=5, **FAILURE, **more)


def add_legend(figure: "Figure", entries: Sequence[LegendEntry], most_columns: int = 4) -> None:
    """Add a legend below the panels, in as many columns as fit. The figure grows to hold it."""
    from matplotlib.lines import Line2D

    if not entries:
        return
    room = figure.get_figwidth() - _SIDE_MARGINS
    texts = [text for text, _ in entries]
    handles = [Line2D([], [], **style) for _, style in entries]
    for columns in range(min(most_columns, len(entries)), 0, -1):
        rows = math.ceil(len(texts) / columns)
        if rows * (columns - 1) >= len(texts):
            continue  # one column fewer needs no more rows, and is less ragged
        # Matplotlib reads a label as markup, and may drop one that starts with an underscore.
        legend = figure.legend(
            handles, ["-"] * len(texts), loc="outside lower center", ncols=columns
        )
        for shown, text in zip(legend.get_texts(), texts, strict=True):
            _fit(shown, [text], min(_WIDEST_ENTRY, room - _LEGEND_SAMPLE))
        width, height = (dots / _LAYOUT_DPI for dots in legend.get_window_extent().size)
        if width <= room or columns == 1:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + height)


def check_pixels(figure: "Figure", dpi: float, most: float = _MOST_PIXELS) -> None:
    """Raise `InputError` if the figure has too many pixels at that resolution."""
    if figure.get_figwidth() * figure.get_figheight() * dpi**2 > most:
        raise InputError(f"that is over {most / 1e6:.0f} million pixels; lower --size or --dpi")


def rendered(figure: "Figure", file_format: str = "png", dpi: float = DPI) -> bytes:
    """The contents of the figure's file. They hold no date or version, so they never vary."""
    check_pixels(figure, dpi)
    stream = io.BytesIO()
    figure.savefig(stream, format=file_format, dpi=dpi, metadata=_UNDATED[file_format])
    return stream.getvalue()


def show_in_notebooks(figure: "Figure", animation: bytes | None = None) -> None:
    """Let IPython show the figure, or play its GIF. By itself it shows only pyplot's figures."""
    vars(figure)["_repr_png_"] = partial(rendered, figure, "png", _LAYOUT_DPI)
    if animation:
        source = "data:image/gif;base64," + base64.b64encode(animation).decode()
        vars(figure)["_repr_html_"] = partial(str, f'<img alt="u in motion" src="{source}">')


def write_file(path: Path, contents: bytes) -> Path:
    """Write a file, which appears whole or not at all, and return its path."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, durable=False) as scratch:
            scratch.write_bytes(contents)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}; choose another place with --out"
        ) from None
    return path
