"""The kinds of plot, each a whole figure laid out from panels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from kdvrun.errors import InputError
from kdvrun.report.plots import canvas, channel, histories, panels, trends
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.curves import Limits, spread
from kdvrun.report.plots.film import extent
from kdvrun.report.plots.runs import Run, axis_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDE = 9.0  # inches
_MOST_GAUGES = 12
_OPEN_ENDS = "The ends are open, so the integrals change in the true solution too"


@dataclass(frozen=True)
class View:
    """The user's wishes for a picture."""

    time: float | None = None
    """Of the profiles; None for the end."""
    size: tuple[float, float] | None = None
    """Width and height in inches."""
    title: str | None = None
    """In place of the experiment's name; empty for none."""

    def figure(self, height: float, width: float = canvas.WIDTH) -> "Figure":
        return canvas.new_figure(*(self.size or (width, height)))

    def finish(
        self, figure: "Figure", name: str, remarks: Sequence[str], entries: Sequence[canvas.Entry]
    ) -> "Figure":
        title = name if self.title is None else self.title
        canvas.set_heading(figure, [title, *remarks])
        canvas.add_legend(figure, entries)
        if self.size:
            figure.set_size_inches(self.size)
        return figure


def _finish(
    figure: "Figure",
    collection: Collection,
    view: View,
    entries: Sequence[canvas.Entry],
    *remarks: str,
) -> "Figure":
    return view.finish(figure, collection.outcome.name, [*collection.remarks(), *remarks], entries)


def _entries(runs: Sequence[Run]) -> list[canvas.Entry]:
    return [run.entry() for run in runs]


def _profile_block(area: Any, runs: Sequence[Run], view: View) -> list[canvas.Entry]:
    measured = panels.measured(runs, view.time)
    ratios = [5, 3] if measured else [1]
    column = area.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    if measured:
        panels.draw_errors(column[1], measured, view.time)
    entries = panels.draw_profiles(column[0], runs, view.time)
    column[-1].set_xlabel(axis_label(runs, "x"))
    area.align_ylabels(column)
    return _entries(runs) + entries


def profiles(collection: Collection, view: View) -> "Figure":
    runs = collection.runs
    if view.time is None:
        view = replace(view, time=runs[0].stored.profile_time)
    figure = view.figure(4.3 if panels.measured(runs, view.time) else 3.0)
    return _finish(figure, collection, view, _profile_block(figure, runs, view))


def _grid(runs: Sequence[Run], view: View) -> tuple["Figure", list[Any]]:
    """A titled panel for each run, with x across and t upwards."""
    columns = len(runs) if len(runs) < 4 else 2 if len(runs) == 4 else 3 if len(runs) < 10 else 4
    rows = math.ceil(len(runs) / columns)
    figure = view.figure(0.5 + rows * {1: 3.7, 2: 2.5, 3: 1.9, 4: 1.6}[columns])
    alike = len({(run.stored.box, run.stored.span, run.result.period) for run in runs}) == 1
    periodic = all(run.result.period for run in runs)
    grid = [figure.add_subplot(rows, columns, k + 1) for k in range(len(runs))]
    for k, (axes, run) in enumerate(zip(grid, runs, strict=True)):
        lowest, leftmost = k // columns == rows - 1, k % columns == 0
        named = len(runs) > 1 or view.title is None
        room = (figure.get_figwidth() - 1.1) / columns - 0.1
        canvas.set_title(axes, [run.name * named, run.failure], room, 10 if columns < 3 else 8.5)
        axes.set(xlabel=axis_label(runs, "x") * lowest, ylabel=axis_label(runs, "t") * leftmost)
        axes.xaxis.label.set_fontsize(11 if columns < 3 else 9.5)
        axes.tick_params(
            labelbottom=lowest or not (alike and periodic), labelleft=leftmost or not alike
        )
        if columns > 2:
            axes.locator_params(nbins=4)
    return figure, grid


def spacetime(collection: Collection, view: View) -> "Figure":
    figure, grid = _grid(collection.runs, view)
    collection.notes += panels.draw_spacetime(grid, collection.runs)
    entries = dict(sum(map(channel.shade_unreached, grid, collection.runs), []))
    return _finish(figure, collection, view, list(entries.items()))


def mesh(collection: Collection, view: View) -> "Figure":
    runs = collection.runs
    figure, grid = _grid(runs, view)
    most = 128 if len(runs) == 1 else 64 if len(runs) < 5 else 32
    strides = sorted(
        {panels.draw_mesh(axes, run, most) for axes, run in zip(grid, runs, strict=True)}
    )
    share = " to ".join(map(str, dict.fromkeys([strides[0], strides[-1]])))
    remark = (
        "Paths of the nodes" if strides == [1] else f"Paths of the nodes: one in {share} is drawn"
    )
    return _finish(figure, collection, view, [], remark)


def _has_site(runs: Sequence[Run]) -> bool:
    return any(run.stored.bed for run in runs)


def _open_ends(runs: Sequence[Run]) -> str:
    return _OPEN_ENDS * any(run.result.period is None for run in runs)


def drift(collection: Collection, view: View) -> "Figure":
    runs, figure = collection.runs, view.figure(2.6)
    histories.draw_drift(figure.subplots(1, 3), runs)
    return _finish(figure, collection, view, _entries(runs), _open_ends(runs))


def _gauges_shown(runs: Sequence[Run], most: int = _MOST_GAUGES) -> tuple[list[float], str]:
    """In the order in which a channel's waves pass them, and a remark if they are not all."""
    every, site = histories.gauge_places(runs), runs[0].stored.bed
    places = [every[index] for index in spread(len(every), most)]
    remark = f"{len(places)} of {len(every)} gauges are shown" * (len(places) < len(every))
    return places[:: -1 if site and site.x[-1] < site.x[0] else 1], remark


def _column_height(count: int) -> float:
    return max(2.6, 0.5 + (1.4 if count < 5 else 1.0) * count)


def _gauge_block(area: Any, runs: Sequence[Run], places: Sequence[float]) -> list[canvas.Entry]:
    """A channel's has its record on top, and its measurements under the predictions."""
    above = int(any(run.stored.bed for run in runs))
    column = list(area.subplots(above + len(places), sharex=True, squeeze=False)[:, 0])
    histories.draw_gauges(column[above:], runs, places)
    return _entries(runs) + (channel.add_measurements(column, runs, places) if above else [])


def gauges(collection: Collection, view: View) -> "Figure":
    places, remark = _gauges_shown(runs := collection.runs)
    figure = view.figure(_column_height(len(places) + _has_site(runs)))
    return _finish(figure, collection, view, _gauge_block(figure, runs, places), remark)


def spectra(collection: Collection, view: View) -> "Figure":
    places, remark = _gauges_shown(runs := collection.runs)
    figure = view.figure(_column_height(len(places)))
    column = list(figure.subplots(len(places), sharex=True, squeeze=False)[:, 0])
    entries = channel.draw_spectra(column, runs, places)
    histories.name_gauges(column, runs, places)
    return _finish(figure, collection, view, _entries(runs) + entries, remark)


def bed(collection: Collection, view: View) -> "Figure":
    axes = (figure := view.figure(1.9)).subplots()
    entries = channel.draw_bed(axes, collection.runs)
    axes.set_xlabel(axis_label(collection.runs, "x"))
    return _finish(figure, collection, view, entries)


def _bed_overview(collection: Collection, view: View) -> "Figure":
    """The bed over one run's space-time diagram, and the gauges."""
    if not _has_site(collection.runs):
        return gauges(collection, view)
    places, remark = _gauges_shown(runs := collection.runs, _MOST_GAUGES // 2)
    figure = view.figure(max(4.8, _column_height(len(places) + 1)), _WIDE + 1)
    cells = figure.add_gridspec(1, 2, width_ratios=[2, 3])
    left, right = map(figure.add_subfigure, (cells[0], cells[1]))
    above, diagram = left.subplots(2, sharex=True, height_ratios=[1, 4])
    best = min(runs, key=lambda run: (not run.ok, channel.total_misfit(run)))
    channel.draw_bed(above, [best] if best.stored.bed else runs)
    collection.notes += panels.draw_spacetime([diagram], [best])
    channel.shade_unreached(diagram, best)
    diagram.set(xlabel=axis_label(runs, "x"), ylabel=axis_label(runs, "t"))
    canvas.set_title(diagram, [best.name, best.failure], 0.4 * figure.get_figwidth() - 1.3)
    return _finish(figure, collection, view, _gauge_block(right, runs, places), remark)


def _trend_figure(
    figure: "Figure", collection: Collection, view: View, lines: Sequence[trends.Trend]
) -> "Figure":
    drawn, total, what = sum(len(line.places) for line in lines), len(collection.records), "cases"
    if collection.series and lines[0].costs:
        drawn, total, what = len(lines), len(collection.series), "series"
    remarks = [f"{drawn} of {total} {what} are shown"] * (drawn < total)
    return view.finish(figure, collection.outcome.name, remarks, trends.trend_entries(lines))


def convergence(collection: Collection, view: View) -> "Figure":
    lines = trends.convergence_trends(collection)
    count = len(trends.convergence_panels(lines))
    figure = view.figure(3.2, _WIDE if count > 2 else canvas.WIDTH)
    trends.draw_convergence(figure.subplots(1, count), lines, collection.units)
    return _trend_figure(figure, collection, view, lines)


def sweep(collection: Collection, view: View) -> "Figure":
    (measure, lines), figure = trends.sweep_trends(collection), view.figure(3.2)
    trends.draw_sweep(figure.subplots(), measure, lines)
    return _trend_figure(figure, collection, view, lines)


def overview(collection: Collection, view: View) -> "Figure":
    """A study's orders; or else profiles, one run's space-time diagram, and the drift."""
    studied = collection.study_is_newer or not collection.series or not collection.runs
    if not wishes(collection, view) and studied and trends.convergence_trends(collection):
        return convergence(collection, view)
    return _OVERVIEWS[collection.presentation.overview].draw(collection, view)


def _profiles_overview(collection: Collection, view: View) -> "Figure":
    runs = collection.runs
    tall = 3.7 if panels.measured(runs, view.time) else 3.0
    figure = view.figure(tall + 2.1, _WIDE)
    cells = figure.add_gridspec(2, 2, height_ratios=[tall, 2.1], width_ratios=[3, 2])
    left, right, bottom = map(figure.add_subfigure, (cells[0, 0], cells[0, 1], cells[1, :]))
    entries = _profile_block(left, runs, view)
    best = min(runs, key=lambda run: (not run.ok, run.record.rmse or 0))
    diagram = right.subplots()
    collection.notes += panels.draw_spacetime([diagram], [best])
    diagram.set(xlabel=axis_label(runs, "x"), ylabel=axis_label(runs, "t"))
    canvas.set_title(diagram, [best.name, best.failure], 0.4 * figure.get_figwidth() - 1.3)
    histories.draw_drift(bottom.subplots(1, 3), runs)
    return _finish(figure, collection, view, entries, _open_ends(runs))


@dataclass(frozen=True)
class Plot:
    draw: Callable[[Collection, View], "Figure"]
    description: str
    takes: tuple[str, ...] = ()
    """Of the `wishes`."""
    unsuited: str = "it does not suit these results"
    """Why it cannot be drawn for a model that does not list it."""


_OVERVIEWS = {
    "profiles": Plot(_profiles_overview, "", ("time", "xlim", "tlim", "ulim")),
    "bed": Plot(_bed_overview, "", ("xlim", "tlim", "ulim")),
}
_NO_CHANNEL = "it is not a channel; see `kdvrun run shelf` for one"

PLOTS = {
    "overview": Plot(overview, "An overview", ("time", "xlim", "tlim", "ulim")),
    "convergence": Plot(convergence, "The error under refinement, and against its cost"),
    "sweep": Plot(sweep, "The error across the sweep"),
    "profiles": Plot(
        profiles,
        "The solutions at the end, and their errors if there is a reference",
        ("time", "xlim", "ulim"),
    ),
    "bed": Plot(bed, "The bed, with the record and the gauges", ("xlim",), _NO_CHANNEL),
    "spacetime": Plot(spacetime, "The solutions in space and time", ("xlim", "tlim", "ulim")),
    "gauges": Plot(gauges, "The solutions against time, at each gauge", ("tlim", "ulim")),
    "spectra": Plot(spectra, "The spectra at each gauge", ("tlim",), _NO_CHANNEL),
    "mesh": Plot(
        mesh,
        "The paths of the nodes",
        ("xlim", "tlim"),
        "a channel is marched in distance, and has no mesh in x",
    ),
    "drift": Plot(
        drift, "The integrals: the relative change of those that are conserved", ("tlim",)
    ),
}


def wishes(collection: Collection, view: View) -> list[str]:
    """The options that were given, of those that only some kinds take."""
    limits = [f"{axis}lim" for axis, ends in collection.limits._asdict().items() if ends]
    return ["time"] * (view.time is not None) + limits


def applies(kind: str, collection: Collection) -> bool:
    """Whether this kind has something to show."""
    still = kind == "mesh" and not any(run.mesh_moves for run in collection.runs)
    idle = kind in collection.presentation.on_request
    return not still and not idle and not obstacle(kind, collection)


def obstacle(kind: str, collection: Collection) -> str:
    """Why this kind of picture cannot be drawn; empty if it can."""
    if kind in ("convergence", "overview") and trends.convergence_trends(collection):
        return ""
    if kind == "convergence":
        return (
            "there are no errors at several resolutions; use `kdvrun converge`, or run a sweep "
            "over domain.points or time.step with a reference"
        )
    if kind == "sweep":
        found = trends.sweep_trends(collection)[1]
        return (
            "" if found else "there is no sweep to draw; run one, as in --set sweep.boost=[0,1,2]"
        )
    runs = collection.runs
    if runs and kind == "gauges" and not histories.gauge_places(runs):
        return "no case has gauges; run it with some, as in --set output.gauges=[0,1]"
    suited = ("overview", *collection.presentation.pictures, *collection.presentation.on_request)
    if runs and kind in PLOTS and kind not in suited:
        return PLOTS[kind].unsuited
    if runs and kind == "bed" and not _has_site(runs):
        return "the file that holds the bed is not beside the result; run the experiment again"
    if kind == "mesh" and any(run.config["output"].get("points") for run in runs):
        return "its frames are on output.points, and not on the nodes; run it without that key"
    if runs:
        return ""
    if not collection.records and collection.study:
        return "this is a convergence study; use `kdvrun run` to keep the waves"
    if collection.problems:
        return f"no case has frames; {collection.problems[0]}"
    ends = ", ".join(sorted({record.status for record in collection.records})) or "none ran"
    return f"no case has frames ({ends}); run the experiment again"


def check(kind: str, collection: Collection, view: View) -> None:
    """Raise `InputError` if the picture cannot be drawn as asked."""
    of_waves = kind == "overview" and wishes(collection, view)
    if text := obstacle("profiles" if of_waves else kind, collection):
        raise InputError(f"cannot draw the {kind} of {collection.outcome.folder}: {text}")
    if not wishes(collection, view) or not collection.runs:
        return
    if (
        kind == "overview"
        and view.time is not None
        and "time" not in _OVERVIEWS[collection.presentation.overview].takes
    ):
        raise InputError("this overview shows all times; for --time, add --kind profiles")
    runs, limits = collection.runs, collection.limits
    span = min(run.stored.span[0] for run in runs), max(run.stored.span[1] for run in runs)
    slack = 1e-3 * (span[1] - span[0])  # the end may have been typed in few digits
    near = None if view.time is None else (view.time - slack, view.time + slack)
    box = extent([replace(run, limits=Limits()) for run in runs])
    for option, asked, (first, last) in (
        ("time", near, span),
        ("tlim", limits.t, span),
        ("xlim", limits.x, box),
    ):
        if asked and not (asked[0] < last and first < asked[1]):
            raise InputError(f"--{option} is outside the run; choose from {first:g} to {last:g}")
