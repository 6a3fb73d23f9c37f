"""The picture of u against x at one time, over its error."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.options import Array
from kdvrun.report.plots import canvas
from kdvrun.report.plots.canvas import LegendEntry
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.curves import MARGIN, thinned, value_range
from kdvrun.report.plots.registry import Drawing
from kdvrun.report.plots.result_kind import ResultKind, finish, why_no_frames
from kdvrun.report.plots.runs import Run, axis_label, legend_entries, one_per_reference, units_of
from kdvrun.report.plots.styles import DOTTED, REFERENCE
from kdvrun.report.units import amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Nodes are marked where they can be told apart: on a coarse mesh, in a picture of few runs.
_MOST_MARKED_NODES = 64
_MOST_MARKED_RUNS = 4
_UNLIKE_ERRORS = 30  # an error so many times smaller than another looks flat on a linear scale


def _draw(collection: Collection) -> Drawing:
    runs, view = collection.runs, collection.view
    time = runs[0].stored.profile_time if view.time is None else view.time
    figure = view.new_figure(height=4.3 if runs_with_errors(runs, time) else 3.0)
    return finish(figure, collection, draw_profiles_and_errors(figure, runs, time))


def runs_with_errors(runs: Sequence[Run], t: float | None) -> list[Run]:
    """The runs that have a frame and a reference at that time; for None, at the end."""
    return [run for run in runs if _is_on_time(run, t) and run.reference(run.index_at(t))]


def _is_on_time(run: Run, t: float | None) -> bool:
    """Whether a run completed, or at least reached that time before it failed."""
    return run.ok or run.reaches(t)


def draw_profiles_and_errors(area: Any, runs: Sequence[Run], t: float | None) -> list[LegendEntry]:
    """Fill a figure or a part of one with the profiles, over their errors if there are any."""
    measured = runs_with_errors(runs, t)
    heights = [5, 3] if measured else [1]
    column = area.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    if measured:
        _draw_errors(column[1], measured, t)
    entries = _draw_profiles(column[0], runs, t)
    column[-1].set_xlabel(axis_label(runs, "x"))
    area.align_ylabels(column)
    return legend_entries(runs) + entries


def _draw_profiles(axes: "Axes", runs: Sequence[Run], t: float | None) -> list[LegendEntry]:
    """Draw u over the reference. A run that failed earlier shows its last frame, with a cross."""
    entries, trusted = _draw_references(axes, runs, t)
    doubtful, ends = [], []
    for run in runs:
        frame = run.frame(run.index_at(t))
        x, u = frame.line()
        axes.plot(x, u, **run.style.line())
        nodes = frame.nodes()  # with a neighbour beyond each end
        if len(nodes[0]) <= _MOST_MARKED_NODES + 2 and len(runs) <= _MOST_MARKED_RUNS:
            axes.plot(*nodes, run.style.marker, color=run.style.colour, markersize=2.5)
        ends.append(frame.ends)
        trusted.append(u if run.ok else run.frame(0).line()[1])
        doubtful.append(u)
    limits = runs[0].limits
    low, high = limits.u or value_range(trusted, doubtful, MARGIN)
    for run in runs:
        if not _is_on_time(run, t):
            _mark_last_crest(axes, run, high)
    across = limits.x or (np.min(ends), np.max(ends))
    axes.set(xlim=across, ylim=(low, high), ylabel=axis_label(runs, "u"))
    axes.set_title(_title(runs, t))
    return entries


def _draw_references(
    axes: "Axes", runs: Sequence[Run], t: float | None
) -> tuple[list[LegendEntry], list[Array]]:
    """Draw each reference, and the initial data if all runs share them. Also return their u."""
    entries, values = {}, []
    distinct = one_per_reference(runs)
    for run in distinct:
        index = run.index_at(t)
        reference = run.reference_frame(index, run.frame(index))
        if reference:
            axes.plot(reference.x, reference.u, **REFERENCE.line(), zorder=1.5)
            entries[run.stored.reference_name] = REFERENCE.line()
            values.append(reference.u)
    first = runs[0]
    if len(distinct) == 1 and first.index_at(t) > 0 and first.stored.has_initial_data:
        x, u = first.frame(0).line()
        axes.plot(x, u, **DOTTED)
        entries["initial data"] = DOTTED
        values.append(u)
    return list(entries.items()), values


def _mark_last_crest(axes: "Axes", run: Run, ceiling: float) -> None:
    """Put a cross on the highest node of a failed run's last frame, but within the panel."""
    x, u = run.frame(-1).nodes()
    if len(x) > 2:  # the outer two may lie beyond the panel
        x, u = x[1:-1], u[1:-1]
    top = np.nan_to_num(u, nan=np.inf).argmax()
    canvas.mark_failure(axes, x[top], np.fmin(u[top], ceiling), run.style.colour)


def _title(runs: Sequence[Run], t: float | None) -> str:
    """The time of the frames that are drawn, which is a range if the runs' times differ."""
    on_time = [run for run in runs if _is_on_time(run, t)]
    times = [float(run.result.t[run.index_at(t)]) for run in on_time or runs]
    duration = runs[0].stored.duration
    first, last = canvas.number(min(times), duration), canvas.number(max(times), duration)
    moment = f"$t = {first}$" if first == last else f"$t = {first}$ to ${last}$"
    moment = canvas.label(moment, units_of(runs).t, amount)
    if not on_time:
        return f"The last frame before the failure, at {moment}"
    if len(on_time) < len(runs):
        return f"Solution at {moment}; failed runs at their last frame"
    return f"Solution at {moment}"


def _draw_errors(axes: "Axes", runs: Sequence[Run], t: float | None) -> None:
    """Draw the errors with their signs, unless only a log scale can show them all."""
    curves, peaks = [], []
    for run in runs:
        curve = run.error(run.index_at(t))
        if curve is None:
            continue
        curves.append((run, curve))
        peak = np.nan_to_num(np.abs(curve[1])).max()
        if peak > 0:
            peaks.append(peak)
    logarithmic = bool(peaks) and max(peaks) > _UNLIKE_ERRORS * min(peaks)
    for run, (x, error) in curves:
        axes.plot(*thinned(x, np.abs(error) if logarithmic else error), **run.style.line(width=0.9))
    if logarithmic:
        axes.set(yscale="log", ylim=(min(peaks) / 30, 3 * max(peaks)))
        axes.yaxis.minorticks_off()
    name = r"$|u - u_\mathrm{ref}|$" if logarithmic else r"$u - u_\mathrm{ref}$"
    axes.set_ylabel(canvas.label(name, units_of(runs).u))
    axes.grid(axis="y")


PROFILES = ResultKind(
    "profiles",
    _draw,
    options=("time", "xlim", "ulim"),
    obstacles=(why_no_frames,),
    caption="The solutions at the end, and their errors if there is a reference",
)
