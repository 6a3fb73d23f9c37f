"""The picture of the bed under the still water, with the record and the gauges on the surface."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.models.stored import Bed
from kdvrun.report.plots import canvas
from kdvrun.report.plots.canvas import LegendEntry
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.curves import Range
from kdvrun.report.plots.kinds.gauges import gauge_places
from kdvrun.report.plots.registry import Drawing
from kdvrun.report.plots.result_kind import ResultKind, finish, why_no_frames
from kdvrun.report.plots.runs import Run, axis_label, units_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WATER, _SAND, _SHORE, _SURFACE, _RECORD = "#dcebf5", "#e6dcc8", "#7a6a4a", "#5b9bc8", "#d55e00"
_MARKS: dict[str, Any] = {"clip_on": False, "linestyle": "none", "zorder": 5, "ms": 7}
_MOST_NAMES = 12  # side by side along the surface
# Room for the gauges' names, as a share of the depth drawn. A section's panel is the taller.
_SKY, _SKY_OF_SECTION = 0.3, 0.13


def _draw(collection: Collection) -> Drawing:
    figure = collection.view.new_figure(height=1.9)
    axes = figure.subplots()
    entries = draw_beds(axes, collection.runs)
    axes.set_xlabel(axis_label(collection.runs, "x"))
    return finish(figure, collection, entries)


def runs_with_beds(runs: Sequence[Run]) -> list[tuple[Run, Bed]]:
    """The runs whose bed is known, each with that bed."""
    return [(run, run.stored.bed) for run in runs if run.stored.bed]


def draw_beds(axes: "Axes", runs: Sequence[Run], fills_water: bool = True) -> list[LegendEntry]:
    """Draw one bed as sand under water, or several that differ as lines in their runs' styles."""
    pairs = runs_with_beds(runs)
    beds = [bed for _, bed in pairs]
    distinct = {(bed.x.tobytes(), bed.depth.tobytes()): (run, bed) for run, bed in pairs}
    floor = 1.15 * max(bed.depth.max() for bed in beds)
    entries = []
    if len(distinct) == 1:
        x, depth = beds[0]
        if fills_water:
            axes.fill_between(x, -depth, 0, color=_WATER, linewidth=0)
        axes.fill_between(x, -floor, -depth, color=_SAND, linewidth=0)
        axes.plot(x, -depth, color=_SHORE)
    else:
        for run, bed in distinct.values():
            axes.plot(bed.x, -bed.depth, **run.style.line())
            entries.append(run.legend_entry())
    axes.axhline(0, color=_SURFACE, linewidth=0.8)
    ends = np.array([bed.x[[0, -1]] for bed in beds])
    across = runs[0].limits.x or (ends.min(), ends.max())
    _mark_surface(axes, gauge_places(runs), beds, across)
    sky = (_SKY if fills_water else _SKY_OF_SECTION) * floor
    axes.set(xlim=across, ylim=(-floor, sky))
    axes.set_ylabel(canvas.label("$z$", units_of(runs).x))
    return entries


def _mark_surface(
    axes: "Axes", gauges: Sequence[float], beds: Sequence[Bed], across: Range
) -> None:
    """Mark and name the gauges, and each record with an arrow that points where its waves go."""
    low, high = across

    def mark(places: Sequence[float], marker: str, colour: str) -> None:
        shown = [x for x in places if low <= x <= high]  # marks are not clipped to the panel
        if shown:  # an empty line would count in the layout as a point at the figure's corner
            axes.plot(shown, np.zeros(len(shown)), marker=marker, color=colour, **_MARKS)

    mark(gauges, "v", "black")
    names = {x: f"{x:.6g}" for x in gauges}
    arrows = {bed.x[0]: ">" if bed.x[-1] > bed.x[0] else "<" for bed in beds}
    for x, arrow in arrows.items():
        mark([x], arrow, _RECORD)
        names[x] = "record"

    last_named = -math.inf
    for x, name in sorted(names.items()):
        if low <= x <= high and x - last_named > (high - low) / _MOST_NAMES:
            side = {low: "left", high: "right"}.get(x, "center")
            axes.annotate(name, (x, 0), (0, 6), textcoords="offset points", ha=side, fontsize=8.5)
            last_named = x


def _why_no_bed(collection: Collection) -> str:
    if runs_with_beds(collection.runs):
        return ""
    return "the file that holds the bed is not beside the result; run the experiment again"


BED = ResultKind(
    "bed",
    _draw,
    options=("xlim",),
    obstacles=(why_no_frames, _why_no_bed),
    caption="The bed, with the record and the gauges",
)
