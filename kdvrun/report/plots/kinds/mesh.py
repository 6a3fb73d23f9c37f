"""The picture of the paths of the nodes, with x across and t upwards."""

import math
from typing import TYPE_CHECKING

import numpy as np

from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.curves import even_indices, wrapped_path
from kdvrun.report.plots.panels.grid import new_grid, set_limits_and_hatch_failure
from kdvrun.report.plots.registry import Drawing
from kdvrun.report.plots.result_kind import ResultKind, finish, why_no_frames
from kdvrun.report.plots.runs import Run
from kdvrun.report.plots.sampling import x_limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FRAMES = 401


def _draw(collection: Collection) -> Drawing:
    runs = collection.runs
    figure, panels = new_grid(runs, collection.view)
    strides = []
    for axes, run in zip(panels, runs, strict=True):
        stride = math.ceil(run.result.points / _most_paths(len(runs)))
        _draw_paths(axes, run, stride)
        strides.append(stride)
    return finish(figure, collection, [], _remark(min(strides), max(strides)))


def _most_paths(panels: int) -> int:
    """How many paths can be told apart in each of so many panels."""
    if panels == 1:
        return 128
    return 64 if panels <= 4 else 32


def _remark(least_stride: int, greatest_stride: int) -> str:
    if greatest_stride == 1:
        return "Paths of the nodes"
    if least_stride == greatest_stride:
        return f"Paths of the nodes: one in {least_stride} is drawn"
    return f"Paths of the nodes: one in {least_stride} to {greatest_stride} is drawn"


def _draw_paths(axes: "Axes", run: Run, stride: int) -> None:
    """Draw the path of one node in every `stride`, all as one line with gaps."""
    facts = run.result.facts
    if facts.period:
        nodes = np.arange(0, facts.points, stride)
    else:  # both ends are drawn
        nodes = even_indices(facts.points, math.ceil(facts.points / stride))
    frames = run.frame_indices(_MOST_FRAMES)
    t = run.result.t[frames]
    places = np.array([run.frame(index).x[nodes] for index in frames])
    gap = np.full((2, 1), np.nan)
    pieces = []
    for path in places.T:
        pieces += [np.array(wrapped_path(path, t, facts.start, facts.period)), gap]
    marker = "." if len(t) == 1 else ""
    axes.plot(*np.hstack(pieces), color=run.style.colour, linewidth=0.6, marker=marker)
    set_limits_and_hatch_failure(axes, run, x_limits([run]))


def _why_no_nodes(collection: Collection) -> str:
    if all(run.stored.frames_on_nodes for run in collection.runs):
        return ""
    return "its frames are on output.points, and not on the nodes; run it without that key"


def _any_mesh_moves(collection: Collection) -> bool:
    return any(run.mesh_moves for run in collection.runs)


MESH = ResultKind(
    "mesh",
    _draw,
    options=("xlim", "tlim"),
    obstacles=(why_no_frames, _why_no_nodes),
    is_informative=_any_mesh_moves,
    caption="The paths of the nodes",
)
