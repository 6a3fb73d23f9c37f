"""The pictures of an ensemble: four panels, each alone or all together as its overview."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from kdvrun.analysis.ensemble import Statistics
from kdvrun.report.plots import canvas
from kdvrun.report.plots.canvas import LegendEntry
from kdvrun.report.plots.curves import Frame
from kdvrun.report.plots.ensemble import EnsemblePlotData
from kdvrun.report.plots.registry import Drawing, PictureKind
from kdvrun.report.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Panel: TypeAlias = Callable[["Axes", EnsemblePlotData], list[LegendEntry]]

# One for each of the `MOST_MEMBERS`.
_MEMBER_HUES = ("#009e73", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9", "#332288")
_CHOSEN_FRAME = {"color": "#0072b2", "linestyle": "-"}
_FIRST_FRAME = {"color": "#808080", "linestyle": "--"}
_SPLINE_DEGREE = 5
_DECADES = 12  # of a spectrum; below them it is the solver's error
_FEWEST_UNMARKED_MODES = 24


class _Snapshot(NamedTuple):
    """The statistics of one frame, and how they are drawn."""

    name: str
    line: dict[str, Any]
    statistics: Statistics


def _snapshots(data: EnsemblePlotData) -> list[_Snapshot]:
    snapshots = []
    for frame, statistics in data.statistics_by_frame.items():
        line = _CHOSEN_FRAME if frame == data.frame else _FIRST_FRAME
        snapshots.append(_Snapshot(f"ensemble at {data.describe_time(frame)}", line, statistics))
    return snapshots


def _entries(snapshots: Iterable[_Snapshot]) -> list[LegendEntry]:
    return [(snapshot.name, snapshot.line) for snapshot in snapshots]


def _in_mean_box(name: str, data: EnsemblePlotData) -> str:
    """The name of an axis, which says so if the members' boxes differ."""
    return name if data.x.shared else f"{name} in the mean box"


def _label_u_against_x(axes: "Axes", data: EnsemblePlotData, x_name: str) -> None:
    axes.set(
        xlabel=canvas.label(x_name, data.units.get("x")),
        ylabel=canvas.label("$u$", data.units.get("u")),
        xlim=data.view.limits.x,
        ylim=data.view.limits.u,
    )


def _say_empty(axes: "Axes", text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def _draw_members(axes: "Axes", data: EnsemblePlotData) -> list[LegendEntry]:
    file = data.ensemble.file
    entries: list[LegendEntry] = []
    for member, hue in zip(data.members, _MEMBER_HUES, strict=False):
        x = file["x"][member]
        u = file["u"][member, data.frame].astype(float)
        period = np.ptp(x) * len(x) / (len(x) - 1) if data.periodic else None
        frame = Frame(x, u, x[0], period, _SPLINE_DEGREE, data.view.limits.x)
        axes.plot(*frame.line(), color=hue, linewidth=1)
        entries.append((f"member {member}", {"color": hue}))
    canvas.set_title(axes, [f"Members at {data.describe_time(data.frame)}"], inches=3.5)
    _label_u_against_x(axes, data, "$x$")
    return entries


def _draw_mean(axes: "Axes", data: EnsemblePlotData) -> list[LegendEntry]:
    x = data.x.values
    snapshots = _snapshots(data)
    for _, line, statistics in snapshots:
        mean, deviation = statistics.mean, statistics.deviation
        band = mean - deviation, mean + deviation
        axes.fill_between(x, *band, color=line["color"], alpha=0.2, linewidth=0)
        axes.plot(x, mean, **line, linewidth=1.2)
    axes.set_title("Mean, and one standard deviation")
    _label_u_against_x(axes, data, _in_mean_box("$x$", data))
    return _entries(snapshots)


def _draw_spectrum(axes: "Axes", data: EnsemblePlotData) -> list[LegendEntry]:
    x_unit = data.units.get("x")
    axes.set(title="Mean spectrum", ylabel="variance of $u$ in each mode")
    axes.set_xlabel(canvas.label(_in_mean_box("$k$", data), f"1/{x_unit}" if x_unit else None))
    snapshots = _snapshots(data)
    variances = np.array([snapshot.statistics.variance for snapshot in snapshots])
    top = variances.max()
    if not top:
        _say_empty(axes, "Every member is flat")
        return []
    x = data.x.values
    k = 2 * np.pi / (len(x) * (x[1] - x[0])) * np.arange(1, len(x) // 2 + 1)
    floor = top / 10**_DECADES
    for snapshot, variance in zip(snapshots, variances, strict=True):
        marker = "." if np.count_nonzero(variance > floor) < _FEWEST_UNMARKED_MODES else ""
        positive = variance.clip(floor / 1e3)  # a zero is drawn below the panel, and is no gap
        axes.semilogy(k, positive, **snapshot.line, linewidth=1.2, marker=marker)
    last_mode = np.flatnonzero((variances > floor).any(axis=0)).max(initial=0)
    least = variances[:, : last_mode + 1].min()
    axes.set(xlim=(0, k[min(last_mode + 1, len(k) - 1)]), ylim=(max(floor, least / 3), 3 * top))
    return _entries(snapshots)


def _draw_crests(axes: "Axes", data: EnsemblePlotData) -> list[LegendEntry]:
    axes.set(title="Distribution of crests", ylabel="share that are higher")
    axes.set(xlabel=canvas.label("crest height $u$", data.units.get("u")))
    snapshots = _snapshots(data)
    with_crests = [snapshot for snapshot in snapshots if snapshot.statistics.higher[0]]
    if not with_crests:
        _say_empty(axes, "No member has a crest")
        return []
    for _, line, statistics in with_crests:
        higher = statistics.higher
        total = higher[0]
        lowest_to_highest = slice(np.count_nonzero(higher == total) - 1, np.count_nonzero(higher))
        share = higher[lowest_to_highest] / total
        marker = "." if len(share) < 3 else ""  # too short a line to be seen
        heights = statistics.heights[lowest_to_highest]
        axes.semilogy(heights, share, **line, linewidth=1.2, marker=marker)
    axes.margins(x=0.03)
    axes.set_xlim(data.view.limits.u)
    return _entries(snapshots)


def _draw_alone(panel: _Panel, data: EnsemblePlotData) -> Drawing:
    figure = data.view.new_figure(height=3.2)
    return _finish(figure, data, panel(figure.subplots(), data))


def _draw_overview(data: EnsemblePlotData) -> Drawing:
    figure = data.view.new_figure(width=canvas.WIDE, height=5.4)
    panels = _draw_members, _draw_mean, _draw_spectrum, _draw_crests
    entries: dict[str, dict[str, Any]] = {}
    for panel, axes in zip(panels, figure.subplots(2, 2).flat, strict=True):
        entries.update(panel(axes, data))
    return _finish(figure, data, list(entries.items()))


def _finish(figure: "Figure", data: EnsemblePlotData, entries: list[LegendEntry]) -> Drawing:
    """Give a figure its legend, and a heading that counts the members and those that failed."""
    size = data.ensemble.size
    failed = size - len(data.completed)
    remarks = []
    if failed:
        remarks.append(f"{failed} failed, and {'is' if failed == 1 else 'are'} left out")
    name = f"{data.ensemble.name}: {counted(size, 'member')}"
    data.view.add_heading_and_legend(figure, name, remarks, entries)
    return Drawing(figure)


_EnsembleKind: TypeAlias = PictureKind[EnsemblePlotData]

ENSEMBLE_OVERVIEW = _EnsembleKind("overview", _draw_overview, options=("only", "xlim", "ulim"))
MEMBERS = _EnsembleKind(
    "members", partial(_draw_alone, _draw_members), options=("only", "xlim", "ulim")
)
MEAN = _EnsembleKind("mean", partial(_draw_alone, _draw_mean), options=("xlim", "ulim"))
SPECTRUM = _EnsembleKind("spectrum", partial(_draw_alone, _draw_spectrum))
CRESTS = _EnsembleKind("crests", partial(_draw_alone, _draw_crests), options=("ulim",))
