"""Pictures of results and of ensembles, and the reading of their options."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from kdvrun.analysis.convergence.study import Study
from kdvrun.api.warning import warn_caller
from kdvrun.arguments import (
    NUMBER,
    NUMBER_OR_EXPRESSION,
    PATH,
    TEXT,
    Kind,
    either,
    optional,
    or_empty,
    require,
)
from kdvrun.config.syntax.convert import to_float
from kdvrun.config.syntax.node import from_python
from kdvrun.errors import InputError
from kdvrun.experiment.records import Outcome, Record
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.curves import Limits, Range
from kdvrun.report.plots.ensemble import EnsemblePlotData
from kdvrun.report.plots.kinds import ENSEMBLE_PICTURES, RESULT_PICTURES
from kdvrun.report.plots.opening import (
    collection_of_record,
    collection_of_result,
    collection_of_study,
    find_ensemble,
    open_collection,
)
from kdvrun.report.plots.pictures import ALL, Destination, draw_pictures
from kdvrun.report.plots.registry import PictureSource, Registry
from kdvrun.report.plots.view import View
from kdvrun.storage.ensemblefile import open_ensemble
from kdvrun.storage.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawable: TypeAlias = str | PathLike[str] | Result | Record | Outcome | Study
Pair: TypeAlias = Sequence[float] | str
"""Two numbers, or their text as on the command line."""

_LEAST_WIDTH, _LEAST_HEIGHT, _MOST_INCHES = 3, 2, 30
_LEAST_DPI, _MOST_DPI = 30, 1200
# Matplotlib cannot tick an axis that is as short as its limits' round-off, nor one that is vast.
_SHORTEST_SHARE, _SHORTEST_AXIS, _LONGEST_AXIS = 1e-12, 1e-100, 1e100


def _items(value: Any) -> list[Any]:
    """The items of a list or an array, or else the value alone."""
    try:
        return np.asarray(value, dtype=object).ravel().tolist()
    except ValueError:  # arrays of unlike shapes
        return [value]


def _one_or_list(description: str, kind: Kind) -> Kind:
    return Kind(description, lambda value: all(map(kind.accepts, _items(value))))


_KINDS = _one_or_list('the name of a kind of plot, such as "profiles", or a list of them', TEXT)
_NAME = either("a case's name or a member's number", TEXT, NUMBER)
_NAMES = _one_or_list(f"{_NAME.description}, or a list of them", _NAME)
_PAIR = _one_or_list("two numbers, such as (-5, 5)", NUMBER_OR_EXPRESSION)
_SIZE = _one_or_list("a width and a height in inches, such as (7, 4)", NUMBER_OR_EXPRESSION)


def plot(
    result: Drawable,
    kind: str | Sequence[str] | None = None,
    *,
    only: str | Sequence[str] = (),
    time: float | str | None = None,
    xlim: Pair | None = None,
    tlim: Pair | None = None,
    ulim: Pair | None = None,
    size: Pair | None = None,
    title: str | None = None,
    out: str | PathLike[str] | None = None,
    format: str | None = None,
    dpi: float | None = None,
) -> "Figure | dict[str, Figure]":
    """Draw results as `kdvrun plot` does, and return the Matplotlib figure.

    `result` is a file, a folder, or what `solve`, `run`, `converge` or `ensemble` returned. For a
    list of kinds, and for "all", it returns a dict of figures by kind. Files are written only to
    `out`.
    """
    if not (isinstance(result, Result | Record | Outcome | Study) or PATH.accepts(result)):
        raise InputError(
            f"cannot draw a {type(result).__name__}; `result` takes the path of a result file or "
            "of a folder, or what `solve`, `run`, `converge` or `ensemble` returned"
        )
    require(optional(_KINDS), kind=kind)
    require(optional(_NAMES), only=only)
    require(optional(NUMBER_OR_EXPRESSION), time=time)
    require(optional(_PAIR), xlim=xlim, tlim=tlim, ulim=ulim)
    require(optional(_SIZE), size=size)
    require(optional(TEXT), title=title, format=format)
    require(or_empty(PATH), out=out)
    require(optional(NUMBER), dpi=dpi)

    names = [] if kind is None else [name for name in _items(kind) if name]
    view = read_view(
        only=[] if only is None else [str(name) for name in _items(only)],
        time=time,
        xlim=xlim,
        tlim=tlim,
        ulim=ulim,
        size=size,
        title=title,
        dpi=None if dpi is None else float(_items(dpi)[0]),
    )
    destination = Destination.read(Path(out) if out else None, format)
    with open_source(result, view) as (source, registry):
        pictures = draw_pictures(source, registry, names, destination)
        figures = {picture.kind: picture.figure for picture in pictures}
    warn_caller(*source.notices)

    asked_for_one = kind is None or (isinstance(kind, str) and kind != ALL)
    if asked_for_one and len(figures) == 1:
        return next(iter(figures.values()))
    return figures


@contextmanager
def open_source(result: Drawable, view: View) -> Iterator[tuple[PictureSource, Registry[Any]]]:
    """Open what is to be drawn, and give with it the kinds of picture that it has."""
    ensemble_file = find_ensemble(Path(result)) if isinstance(result, str | PathLike) else None
    if ensemble_file is None:
        yield _collection(result).with_view(view), RESULT_PICTURES
        return
    with open_ensemble(ensemble_file) as ensemble:
        yield EnsemblePlotData(ensemble, view), ENSEMBLE_PICTURES


def _collection(result: Drawable) -> Collection:
    if isinstance(result, Outcome):
        return Collection(result)
    if isinstance(result, Study):
        return collection_of_study(result)
    if isinstance(result, Record):
        return collection_of_record(result)
    if isinstance(result, Result):
        return collection_of_result(result)
    return open_collection(Path(result))


def read_view(
    *,
    only: Sequence[str],
    time: float | str | None,
    xlim: Pair | None,
    tlim: Pair | None,
    ulim: Pair | None,
    size: Pair | None,
    title: str | None,
    dpi: float | None,
) -> View:
    """Read and check the options of a picture, whose numbers may be expressions."""
    if dpi is not None and not _LEAST_DPI <= dpi <= _MOST_DPI:
        raise InputError(f"dpi must be from {_LEAST_DPI} to {_MOST_DPI}, not {dpi:g}")
    return View(
        only=tuple(only),
        time=None if time is None else to_float(from_python(time, "--time"), "the time"),
        size=None if size is None else _read_size(size),
        limits=Limits(
            x=_read_limits("--xlim", xlim),
            t=_read_limits("--tlim", tlim),
            u=_read_limits("--ulim", ulim),
        ),
        title=title,
        dpi=dpi,
    )


def _read_size(size: Pair) -> tuple[float, float]:
    meaning = (
        f"a width of {_LEAST_WIDTH} to {_MOST_INCHES} inches by a height of {_LEAST_HEIGHT} to "
        f"{_MOST_INCHES}, as in 7x4"
    )
    if isinstance(size, str):
        size = size.lower().replace("×", "x")
    width, height = _read_pair("--size", size, "x", meaning)
    if not (_LEAST_WIDTH <= width <= _MOST_INCHES and _LEAST_HEIGHT <= height <= _MOST_INCHES):
        raise InputError(f"--size is {meaning}, not {width:g}x{height:g}")
    return width, height


def _read_limits(option: str, pair: Pair | None) -> Range | None:
    if pair is None:
        return None
    meaning = "the lower and the upper limit, as in -5,5"
    low, high = _read_pair(option, pair, ",", meaning)
    if not _SHORTEST_SHARE * abs(high) + _SHORTEST_AXIS < high - low < _LONGEST_AXIS:
        raise InputError(f"{option} is {meaning}, not {low:g},{high:g}")
    return low, high


def _read_pair(option: str, pair: Pair, separator: str, meaning: str) -> tuple[float, float]:
    parts = pair.strip("[] ").split(separator) if isinstance(pair, str) else _items(pair)
    if len(parts) != 2:
        raise InputError(f"{option} is {meaning}, not {str(pair)[:40]!r}")
    first, second = (to_float(from_python(part, option), "each of its numbers") for part in parts)
    return first, second
