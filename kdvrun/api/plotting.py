"""Pictures of results."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from kdvrun.analysis.convergence.study import Study
from kdvrun.config.syntax.convert import to_float
from kdvrun.config.syntax.node import from_python
from kdvrun.errors import InputError
from kdvrun.experiment.records import MANIFEST, Outcome, Record
from kdvrun.report.plots.collection import Collection, hold, open_collection
from kdvrun.report.plots.curves import Limits, Range
from kdvrun.report.plots.ensemble import draw_ensemble
from kdvrun.report.plots.kinds import View
from kdvrun.report.plots.pictures import Picture, draw_pictures
from kdvrun.storage.ensemblefile import FILE_NAME, is_ensemble
from kdvrun.storage.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawable: TypeAlias = str | PathLike[str] | Result | Record | Outcome | Study
Pair: TypeAlias = Sequence[float] | str
"""Two numbers, or their text as on the command line."""

_INCHES = (3, 30)
_DPI = (30, 1200)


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
    if dpi is not None and not _DPI[0] <= dpi <= _DPI[1]:
        raise InputError(f"dpi must be from {_DPI[0]} to {_DPI[1]}, not {dpi}")
    view = read_view(time, size, title)
    limits, kinds = read_limits(xlim, tlim, ulim), _listed(kind or ())
    target = Path(out) if out else None
    pictures, problems = draw(result, kinds, view, limits, _listed(only), target, format, dpi)
    figures = {picture.kind: picture.figure for picture in pictures}
    for text in problems:
        warnings.warn(text, stacklevel=2)
    one = len(figures) == 1 and kind != "all" and isinstance(kind, str | None)
    return next(iter(figures.values())) if one else figures


def _listed(words: str | Sequence[str]) -> list[str]:
    return list(map(str, words)) if np.ndim(words) else [str(words)]


def draw(
    result: Drawable,
    kinds: Sequence[str],
    view: View,
    limits: Limits,
    only: Sequence[str],
    out: Path | None,
    file_format: str | None,
    dpi: float | None,
    beside: bool = False,
) -> tuple[Iterable[Picture], list[str]]:
    """The pictures, and a list that holds their problems once they have been drawn."""
    if file := _ensemble_at(result):
        out = out or (file.parent if beside else None)
        return draw_ensemble(file, kinds, view, limits, only, out, file_format, dpi), []
    collection = replace(_open(result), limits=limits).only(only)
    pictures = draw_pictures(collection, kinds, view, out, file_format, dpi, beside)
    return pictures, collection.problems


def _ensemble_at(result: Drawable) -> Path | None:
    """Of a folder that also holds runs, whichever was written last is drawn."""
    if not isinstance(result, str | PathLike):
        return None
    if not (path := Path(result)).is_dir():
        return path if is_ensemble(path) else None
    written = [file for name in (FILE_NAME, MANIFEST) if (file := path / name).exists()]
    if not written and any(path.glob(f".partial/{Path(FILE_NAME).stem}-*/*.draft")):
        raise InputError(f"the ensemble in {path} is unfinished; run `kdvrun ensemble` again")
    last = max(written, key=lambda file: file.stat().st_mtime, default=None)
    return last if last and last.name == FILE_NAME else None


def read_limits(*pairs: Pair | None) -> Limits:
    """Of x, t and u."""
    return Limits(*(_range(f"--{axis}lim", pair) for axis, pair in zip("xtu", pairs, strict=True)))


def _open(result: Drawable) -> Collection:
    if isinstance(result, Outcome):
        return Collection(result)
    if isinstance(result, Study):
        return Collection(Outcome(result.name, result.folder, [], []), result)
    if isinstance(result, Record):
        result = result.load()
    if isinstance(result, Result):
        return open_collection(result.file) if result.file else hold(result)
    if not isinstance(result, str | PathLike):
        raise InputError(
            f"cannot draw a {type(result).__name__}; give a result file, a folder, or what "
            "`solve`, `run` or `converge` returned"
        )
    return open_collection(Path(result))


def read_view(time: float | str | None, size: Pair | None, title: str | None) -> View:
    moment = None if time is None else to_float(from_python(time, "--time"), "the time")
    if size is None:
        return View(moment, None, title)
    least, most = _INCHES
    advice = f"a width of {least} to {most} inches by a height of {least - 1} to {most}, as in 7x4"
    text = size.lower().replace("×", "x") if isinstance(size, str) else size
    width, height = _pair("--size", text, "x", advice)
    if not (least <= width <= most and least - 1 <= height <= most):
        raise InputError(f"--size is {advice}, not {width:g}x{height:g}")
    return View(moment, (width, height), title)


def _range(option: str, pair: Pair | None) -> Range | None:
    if pair is None:
        return None
    advice = "the lower and the upper limit, as in -5,5"
    low, high = _pair(option, pair, ",", advice)
    if not 1e-12 * abs(high) + 1e-100 < high - low < 1e100:
        raise InputError(f"{option} is {advice}, not {low:g},{high:g}")
    return low, high


def _pair(option: str, pair: Pair, between: str, advice: str) -> Range:
    parts = pair.strip("[] ").split(between) if isinstance(pair, str) else np.ravel(pair).tolist()
    if len(parts) != 2:
        raise InputError(f"{option} is {advice}, not {str(pair)[:40]!r}")
    first, second = (to_float(from_python(part, option), "each of its numbers") for part in parts)
    return first, second
