"""Pictures of an ensemble: a few members, and the statistics of all that completed."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import yaml

from kdvrun.analysis.ensemble import Statistics, statistics
from kdvrun.errors import InputError, unknown
from kdvrun.options import Array
from kdvrun.report.plots import canvas
from kdvrun.report.plots.curves import Frame, Limits
from kdvrun.report.plots.kinds import View
from kdvrun.report.plots.pictures import GIF, Picture, destination
from kdvrun.report.units import amount
from kdvrun.storage.ensemblefile import EnsembleFile, open_ensemble

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN, _MOST_SHOWN = 3, 6
_HUES = ("#009e73", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9", "#332288")
_FIRST, _LATER = "#808080", "#0072b2"
_DECADES = 12  # of a spectrum; below them it is the solver's error


class _Moment(NamedTuple):
    name: str
    colour: str
    dashes: str
    found: Statistics


class _Subject:
    """An ensemble, and what the user wishes to see of it."""

    def __init__(
        self, found: EnsembleFile, view: View, limits: Limits, only: Sequence[str]
    ) -> None:
        self.found, self.limits = found, limits
        config = {key.lower(): value for key, value in yaml.safe_load(found.config).items()}
        self.units = {key.lower(): unit for key, unit in (config.get("units") or {}).items()}
        self.periodic = bool(found.file.attrs["periodic"])
        self.completed = np.flatnonzero(found.column("completed", 0, found.size))
        if not self.completed.size:
            raise InputError(f"no member of {found.path} completed, so there is nothing to draw")
        self.members = [self._member(word) for text in only for word in str(text).split(",")]
        self.members = list(dict.fromkeys(self.members)) or self.completed[:_SHOWN].tolist()
        if len(self.members) > _MOST_SHOWN:
            raise InputError(f"--only takes up to {_MOST_SHOWN} members; name fewer")
        (self.t, self.same_times), (self.x, self.same_box) = map(self._shared, "tx")
        self.frame = len(self.t) - 1 if view.time is None else self._frame(view.time)
        if limits.x and not (limits.x[0] < self.x[-1] and self.x[0] < limits.x[1]):
            raise InputError(
                f"--xlim is outside the box; choose from {self.x[0]:g} to {self.x[-1]:g}"
            )

    def _member(self, word: str) -> int:
        if not word.strip().isdecimal() or int(word) >= self.found.size:
            raise InputError(
                f"--only takes members' numbers, 0 to {self.found.size - 1}, not {word[:40]!r}"
            )
        if int(word) not in self.completed:
            raise InputError(f"member {int(word)} failed, and has no values; choose another")
        return int(word)

    def _shared(self, key: str) -> tuple[Array, bool]:
        """The mean over the members, and whether they all have it."""
        array = self.found.file[key]
        first, total, same = array[self.completed[0]], np.zeros(array.shape[1]), True
        count = max(1, 500_000 // len(first))
        for start in range(0, self.found.size, count):
            rows = array[start : start + count]
            rows = rows[np.isfinite(rows[:, 0])]
            total, same = total + rows.sum(axis=0), same and bool((rows == first).all())
        return (first if same else total / len(self.completed)), same

    def _frame(self, time: float) -> int:
        if not self.same_times:
            raise InputError("the members have times of their own; leave out --time")
        slack = 1e-3 * np.ptp(self.t)
        if not self.t[0] - slack <= time <= self.t[-1] + slack:
            raise InputError(
                f"--time is outside the run; choose from {self.t[0]:g} to {self.t[-1]:g}"
            )
        return int(np.abs(self.t - time).argmin())

    def when(self, frame: int) -> str:
        if self.same_times:
            return amount(f"t = {self.t[frame]:.6g}", self.units.get("t"))
        return "the end" if frame else "the start"

    def label(self, axis: str, name: str = "${}$") -> str:
        return canvas.label(name.format(axis), self.units.get(axis))

    @cached_property
    def moments(self) -> list[_Moment]:
        """The first frame and the chosen one."""
        looks = {0: (_FIRST, "--"), self.frame: (_LATER, "-")}
        return [
            _Moment(
                f"ensemble at {self.when(frame)}",
                *look,
                statistics(self.found, frame, self.periodic),
            )
            for frame, look in looks.items()
        ]

    def lines(self) -> list[canvas.Entry]:
        return [(one.name, {"color": one.colour, "linestyle": one.dashes}) for one in self.moments]

    def frame_axes(self, axes: "Axes", x_label: str) -> None:
        axes.set(xlabel=x_label, ylabel=self.label("u"), xlim=self.limits.x, ylim=self.limits.u)


def _members(axes: "Axes", subject: _Subject) -> list[canvas.Entry]:
    file, entries = subject.found.file, list[canvas.Entry]()
    for member, hue in zip(subject.members, _HUES, strict=False):
        x, u = file["x"][member], file["u"][member, subject.frame].astype(float)
        period = np.ptp(x) * len(x) / (len(x) - 1) if subject.periodic else None
        axes.plot(*Frame(x, u, x[0], period, 5, subject.limits.x).line(), color=hue, linewidth=1)
        entries.append((f"member {member}", {"color": hue}))
    canvas.set_title(axes, [f"Members at {subject.when(subject.frame)}"], 3.5)
    subject.frame_axes(axes, subject.label("x"))
    return entries


def _mean(axes: "Axes", subject: _Subject) -> list[canvas.Entry]:
    for _, colour, dashes, found in subject.moments:
        band = found.mean - found.deviation, found.mean + found.deviation
        axes.fill_between(subject.x, *band, color=colour, alpha=0.2, linewidth=0)
        axes.plot(subject.x, found.mean, dashes, color=colour, linewidth=1.2)
    axes.set_title("Mean, and one standard deviation")
    subject.frame_axes(
        axes, subject.label("x", "${}$" + " in the mean box" * (not subject.same_box))
    )
    return subject.lines()


def _spectrum(axes: "Axes", subject: _Subject) -> list[canvas.Entry]:
    x, top = subject.x, max(one.found.variance.max() for one in subject.moments)
    k = 2 * np.pi / (len(x) * (x[1] - x[0])) * np.arange(1, len(x) // 2 + 1)
    axes.set(title="Mean spectrum", ylabel="variance of $u$ in each mode")
    unit = subject.units.get("x")
    axes.set_xlabel(
        canvas.label("$k$" + " in the mean box" * (not subject.same_box), unit and f"1/{unit}")
    )
    if not top:
        return _nothing(axes, "Every member is flat")
    floor, reach = top / 10**_DECADES, 0
    for _, colour, dashes, found in subject.moments:
        marker = "." if np.count_nonzero(found.variance > floor) < 24 else ""
        axes.semilogy(
            k, found.variance.clip(floor / 1e3), dashes, color=colour, linewidth=1.2, marker=marker
        )
        reach = max(reach, np.flatnonzero(found.variance > floor).max(initial=0))
    least = min(one.found.variance[: reach + 1].min() for one in subject.moments)
    axes.set(xlim=(0, k[min(reach + 1, len(k) - 1)]), ylim=(max(floor, least / 3), 3 * top))
    return subject.lines()


def _crests(axes: "Axes", subject: _Subject) -> list[canvas.Entry]:
    axes.set(title="Distribution of crests", ylabel="share that are higher")
    axes.set(xlabel=subject.label("u", "crest height ${}$"))
    if not any(one.found.higher[0] for one in subject.moments):
        return _nothing(axes, "No member has a crest")
    for _, colour, dashes, (*_, heights, higher) in subject.moments:
        if higher[0]:
            kept = slice(np.count_nonzero(higher == higher[0]) - 1, np.count_nonzero(higher))
            share = higher[kept] / higher[0]
            axes.semilogy(
                heights[kept],
                share,
                dashes,
                color=colour,
                linewidth=1.2,
                marker="." if len(share) < 3 else "",
            )
    axes.margins(x=0.03)
    axes.set_xlim(subject.limits.u)
    return subject.lines()


def _nothing(axes: "Axes", text: str) -> list[canvas.Entry]:
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
    return []


_PANELS: dict[str, Callable[["Axes", _Subject], list[canvas.Entry]]] = {
    "members": _members,
    "mean": _mean,
    "spectrum": _spectrum,
    "crests": _crests,
}
KINDS = ("overview", *_PANELS)
_TAKEN_BY = {
    "only": ("members",),
    "xlim": ("members", "mean"),
    "ulim": ("members", "mean", "crests"),
}


def _figure(kind: str, subject: _Subject, view: View) -> "Figure":
    panels = list(_PANELS.values()) if kind == "overview" else [_PANELS[kind]]
    figure = view.figure(5.4, 9.0) if kind == "overview" else view.figure(3.2)
    side = 1 + (kind == "overview")
    entries: dict[str, canvas.Entry] = {}
    for draw, axes in zip(panels, figure.subplots(side, side, squeeze=False).flat, strict=True):
        entries |= {entry[0]: entry for entry in draw(axes, subject)}
    size, failed = subject.found.size, subject.found.size - len(subject.completed)
    name = f"{subject.found.name}: {size} member{'s' * (size > 1)}"
    remarks = [f"{failed} failed, and {'is' if failed == 1 else 'are'} left out"] * bool(failed)
    return view.finish(figure, name, remarks, list(entries.values()))


def _kinds(words: Sequence[str]) -> list[str]:
    kinds: list[str] = []
    for word in (part.strip().lower() for text in words for part in text.split(",")):
        if word not in (*KINDS, "all"):
            raise InputError(
                f"for an ensemble, {unknown('kind of plot', word, [*KINDS, 'all'])} For the other "
                "kinds, run one member with `kdvrun run CONFIG --member 0`."
            )
        kinds += KINDS if word == "all" else [word]
    return list(dict.fromkeys(kinds)) or ["overview"]


def draw_ensemble(
    path: Path,
    words: Sequence[str],
    view: View,
    limits: Limits,
    only: Sequence[str],
    out: Path | None,
    file_format: str | None,
    dpi: float | None,
) -> list[Picture]:
    """As `draw_pictures` does for results."""
    (one_file, file_format), kinds = destination(out, file_format), _kinds(words)
    if file_format == GIF:
        raise InputError("an ensemble has no animation; choose png, pdf or svg")
    if one_file and len(kinds) > 1:
        raise InputError(f"{len(kinds)} pictures cannot go to the one file {out}; give a folder")
    if limits.t:
        raise InputError("an ensemble is drawn at one time; give --time in place of --tlim")
    for option, given in {"only": only, "xlim": limits.x, "ulim": limits.u}.items():
        if given and not {"overview", *_TAKEN_BY[option]} & {*kinds}:
            raise InputError(
                f"--{option} is for --kind {_TAKEN_BY[option][0]}; add that, or leave it out"
            )
    pictures = []
    with open_ensemble(path) as found, canvas.house_style():
        subject = _Subject(found, view, limits, only)
        for kind in kinds:
            figure, file = _figure(kind, subject, view), None
            if out:
                file = out if one_file else out / f"{path.stem}-{kind}.{file_format}"
                canvas.write_file(file, canvas.rendered(figure, file_format, dpi or canvas.DPI))
            else:
                figure.draw_without_rendering()
            canvas.show_in_notebooks(figure)
            pictures.append(Picture(kind, figure, file))
    return pictures
