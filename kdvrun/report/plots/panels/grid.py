"""Panels with x across and t upwards, one for each run."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from kdvrun.report.plots import canvas
from kdvrun.report.plots.curves import Range
from kdvrun.report.plots.runs import Run, axis_label
from kdvrun.report.plots.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROW_HEIGHTS = {1: 3.7, 2: 2.5, 3: 1.9, 4: 1.6}  # inches, by the number of columns
_SIDE_ROOM = 1.1  # inches, for the labels of t and the colour bar
_GAP = 0.1  # inches between two panels
_NOT_RUN: dict[str, Any] = {"facecolor": "#f4f4f4", "edgecolor": "#cfcfcf", "hatch": "///"}


def _column_count(panels: int) -> int:
    if panels <= 3:
        return panels
    if panels == 4:
        return 2
    return 3 if panels <= 9 else 4


def new_grid(runs: Sequence[Run], view: View) -> tuple["Figure", list["Axes"]]:
    """A figure with an empty panel for each run, titled and labelled."""
    columns = _column_count(len(runs))
    rows = math.ceil(len(runs) / columns)
    crowded = columns > 2
    figure = view.new_figure(height=0.5 + rows * _ROW_HEIGHTS[columns])
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(len(runs))]
    title_width = (figure.get_figwidth() - _SIDE_ROOM) / columns - _GAP
    named = len(runs) > 1 or view.title is None  # the user's title also names a lone run

    # Inner panels need no numbers on an axis that all share. Open ends may move with the mesh.
    same_t = len({(run.stored.box, run.stored.span, run.result.period) for run in runs}) == 1
    same_x = same_t and all(run.result.period for run in runs)

    for index, (axes, run) in enumerate(zip(panels, runs, strict=True)):
        lowest = index // columns == rows - 1
        leftmost = index % columns == 0
        title = [run.name, run.failure] if named else [run.failure]
        canvas.set_title(axes, title, title_width, 8.5 if crowded else 10)
        axes.set_xlabel(axis_label(runs, "x") if lowest else "")
        axes.set_ylabel(axis_label(runs, "t") if leftmost else "")
        axes.xaxis.label.set_fontsize(9.5 if crowded else 11)
        axes.tick_params(labelbottom=lowest or not same_x, labelleft=leftmost or not same_t)
        if crowded:
            axes.locator_params(nbins=4)
    return figure, panels


def set_limits_and_hatch_failure(axes: "Axes", run: Run, across: Range) -> None:
    """Set a panel's limits, and hatch the times that a failed run did not reach."""
    axes.set(xlim=across, ylim=run.drawn_span)
    if run.ok:
        return
    failed_at = run.result.time
    axes.axhspan(failed_at, run.stored.span[1], linewidth=0, **_NOT_RUN)
    axes.axhline(failed_at, color="black", linewidth=1, linestyle=(0, (4, 2)))
