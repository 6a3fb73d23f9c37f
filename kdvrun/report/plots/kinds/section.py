"""The picture of density surfaces over the bed, as an internal wave displaces them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.curves import SAMPLES
from kdvrun.report.plots.kinds.bed import draw_beds
from kdvrun.report.plots.kinds.gauges import column_height, new_column
from kdvrun.report.plots.registry import Drawing
from kdvrun.report.plots.result_kind import ResultKind, finish, why_no_frames
from kdvrun.report.plots.runs import Run, axis_label, units_of
from kdvrun.report.units import amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SECTIONS = 4
_LIGHTEST, _DARKEST = 0.08, 0.72  # of the colour map, so that the surfaces' lines show on both
_LINE = "#17324d"
_UNDER_THE_BED = 0.5  # the order in which the water is drawn, so that the bed covers it


def _draw(collection: Collection) -> Drawing:
    every = runs_with_sections(collection.runs)
    runs = every[:_MOST_SECTIONS]
    figure = collection.view.new_figure(height=1.6 * column_height(len(runs)) - 1)
    panels = new_column(figure, len(runs))
    for axes, run in zip(panels, runs, strict=True):
        draw_section(axes, run, collection.view.time)
    panels[-1].set_xlabel(axis_label(runs, "x"))
    remark = f"The first {len(runs)} cases are shown" if len(runs) < len(every) else ""
    return finish(figure, collection, [], remark)


def runs_with_sections(runs: Sequence[Run]) -> list[Run]:
    return [run for run in runs if run.stored.section]


def draw_section(axes: "Axes", run: Run, time: float | None) -> None:
    """Draw the water at a time, or else at the one that shows the most. Darker water is heavier."""
    from matplotlib import colormaps

    section = run.stored.section
    assert section is not None
    index = run.index_at(run.stored.profile_time if time is None else time)
    frame = run.frame(index)
    x = np.linspace(*frame.ends, SAMPLES)
    eta = np.nan_to_num(frame.row(x))
    # A surface lies η φ above its place of rest, where φ is the mode at that place.
    heights = [
        eta * np.interp(x, section.x, shape) - depth
        for depth, shape in zip(section.depths, section.shapes, strict=True)
    ]
    draw_beds(axes, [run], fills_water=False)
    floor, _ = axes.get_ylim()
    shades = np.linspace(_LIGHTEST, _DARKEST, len(heights) + 1)
    for top, shade in zip([np.zeros_like(x), *heights], shades, strict=True):
        colour = colormaps["Blues"](shade)
        axes.fill_between(x, floor, top, color=colour, linewidth=0, zorder=_UNDER_THE_BED)
    for height in heights:
        axes.plot(x, height, color=_LINE, linewidth=0.4, zorder=_UNDER_THE_BED + 0.1)
    when = amount(f"t = {run.result.t[index]:.6g}", units_of([run]).t)
    canvas.set_title(
        axes, [f"{run.name}: density surfaces at {when}", run.failure], canvas.WIDTH - 1
    )


def _why_no_section(collection: Collection) -> str:
    if runs_with_sections(collection.runs):
        return ""
    return "the file that holds the water is not beside the result; run the experiment again"


SECTION = ResultKind(
    "section",
    _draw,
    options=("time", "xlim"),
    obstacles=(why_no_frames, _why_no_section),
    caption="The density surfaces over the bed",
)
