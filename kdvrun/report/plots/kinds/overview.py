"""The default picture of results: the panels of several other kinds in one figure."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.kinds.bed import draw_beds, runs_with_beds
from kdvrun.report.plots.kinds.convergence import convergence_trends, draw_convergence
from kdvrun.report.plots.kinds.drift import draw_integrals, remark_on_open_ends
from kdvrun.report.plots.kinds.gauges import (
    MOST_GAUGES,
    choose_gauges,
    column_height,
    draw_gauge_column,
    draw_gauges,
    why_no_gauges,
)
from kdvrun.report.plots.kinds.profiles import draw_profiles_and_errors, runs_with_errors
from kdvrun.report.plots.kinds.section import draw_section
from kdvrun.report.plots.kinds.spacetime import draw_diagrams
from kdvrun.report.plots.kinds.spectra import draw_spectrum_column
from kdvrun.report.plots.kinds.statistics import STATISTICS_SHOWN, draw_statistics
from kdvrun.report.plots.registry import Drawing, first_obstacle
from kdvrun.report.plots.result_kind import ResultKind, finish, why_no_frames
from kdvrun.report.plots.runs import Run, axis_label
from kdvrun.report.plots.window import few_waves, have_long_record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DIAGRAM_SHARE = 0.4  # of the figure's width, in both layouts
_DIAGRAM_SIDES = 1.3  # inches, for the labels of t and the colour bar
_INTEGRALS_HEIGHT = 2.1  # inches


def _draw_around_profiles(collection: Collection) -> Drawing:
    """The profiles beside the most accurate run's space-time diagram, over the integrals."""
    runs, view = collection.runs, collection.view
    upper_height = 3.7 if runs_with_errors(runs, view.time) else 3.0
    figure = view.new_figure(width=canvas.WIDE, height=upper_height + _INTEGRALS_HEIGHT)
    cells = figure.add_gridspec(
        2, 2, height_ratios=[upper_height, _INTEGRALS_HEIGHT], width_ratios=[3, 2]
    )
    left, right, bottom = map(figure.add_subfigure, (cells[0, 0], cells[0, 1], cells[1, :]))
    entries = draw_profiles_and_errors(left, runs, view.time)
    best = min(runs, key=lambda run: (not run.ok, run.record.rmse or 0))
    _draw_diagram(figure, right.subplots(), best, collection)
    draw_integrals(bottom, runs)
    return finish(figure, collection, entries, remark_on_open_ends(runs))


def _draw_around_bed(collection: Collection) -> Drawing:
    """The bed over the space-time diagram of the run that fits best, beside the gauges."""
    runs = collection.runs
    if not runs_with_beds(runs):
        return draw_gauges(collection)
    if have_long_record(runs):
        return _draw_long_record(collection)
    places, remark = choose_gauges(runs, MOST_GAUGES // 2)
    height = max(4.8, column_height(len(places) + 1))
    figure = collection.view.new_figure(width=canvas.WIDE + 1, height=height)
    cells = figure.add_gridspec(1, 2, width_ratios=[2, 3])
    left, right = map(figure.add_subfigure, (cells[0], cells[1]))
    above, below = left.subplots(2, sharex=True, height_ratios=[1, 4])
    best = _best_fit(runs)
    draw_beds(above, [best] if best.stored.bed else runs)
    _draw_diagram(figure, below, best, collection)
    return finish(figure, collection, draw_gauge_column(right, runs, places), remark)


def _draw_long_record(collection: Collection) -> Drawing:
    """The statistics along the bed, the spectra at the gauges, and a few waves at each."""
    runs = collection.runs
    places, remark = choose_gauges(runs, MOST_GAUGES // 2)
    zoomed, window = few_waves(runs)
    height = max(6.4, column_height(len(places) + 1))
    figure = collection.view.new_figure(width=canvas.WIDE + 3, height=height)
    cells = figure.add_gridspec(1, 3, width_ratios=[3.6, 3, 4.4])
    left, middle, right = map(figure.add_subfigure, (cells[0], cells[1], cells[2]))
    rows = [1] * (1 + len(STATISTICS_SHOWN)) + [2]
    bed, *statistics, diagram = left.subplots(len(rows), sharex=True, height_ratios=rows)
    best = _best_fit(zoomed)
    entries = draw_gauge_column(right, zoomed, places)
    entries += draw_spectrum_column(middle, runs, places) + draw_statistics(statistics, runs)
    statistics[-1].set_xlabel("")
    draw_beds(bed, [best] if best.stored.bed else runs)
    _draw_diagram(figure, diagram, best, collection)
    return finish(figure, collection, list(dict(entries).items()), remark, window)


def _draw_around_section(collection: Collection) -> Drawing:
    """The density surfaces of the run that fits best, over its diagram and the gauges."""
    runs, window = few_waves(collection.runs)
    best = _best_fit(runs)
    if best.stored.section is None:
        return draw_gauges(collection)
    places, remark = choose_gauges(runs, MOST_GAUGES // 2)
    lower_height = max(3.6, column_height(len(places) + 1) - 1)
    figure = collection.view.new_figure(width=canvas.WIDE + 1, height=3 + lower_height)
    cells = figure.add_gridspec(2, 2, height_ratios=[3, lower_height], width_ratios=[2, 3])
    top, left, right = map(figure.add_subfigure, (cells[0, :], cells[1, 0], cells[1, 1]))
    section = top.subplots()
    draw_section(section, best, collection.view.time)
    section.set_xlabel(axis_label(runs, "x"))
    _draw_diagram(figure, left.subplots(), best, collection)
    return finish(figure, collection, draw_gauge_column(right, runs, places), remark, window)


def _best_fit(runs: Sequence[Run]) -> Run:
    """The run with the least misfit in all, of those that completed."""

    def total_misfit(run: Run) -> float:
        return sum(gauge["misfit"] or 0 for gauge in run.record.gauges or ())

    return min(runs, key=lambda run: (not run.ok, total_misfit(run)))


def _draw_diagram(figure: "Figure", axes: "Axes", run: Run, collection: Collection) -> None:
    draw_diagrams([axes], [run], collection)
    axes.set(xlabel=axis_label(collection.runs, "x"), ylabel=axis_label(collection.runs, "t"))
    width = _DIAGRAM_SHARE * figure.get_figwidth() - _DIAGRAM_SIDES
    canvas.set_title(axes, [run.name, run.failure], width)


def _why_no_time_option(collection: Collection) -> str:
    if collection.view.time is None:
        return ""
    return "this overview shows all times; for --time, add --kind profiles"


class OverviewLayout(NamedTuple):
    """One way to lay out the overview. Its fields are those of a `PictureKind`."""

    draw: Callable[[Collection], Drawing]
    obstacles: tuple[Callable[[Collection], str], ...]


OVERVIEW_LAYOUTS = {
    "profiles": OverviewLayout(_draw_around_profiles, (why_no_frames,)),
    "bed": OverviewLayout(_draw_around_bed, (why_no_frames, why_no_gauges, _why_no_time_option)),
    "section": OverviewLayout(_draw_around_section, (why_no_frames, why_no_gauges)),
}
"""The layouts that a model's `Presentation.overview` can name."""


def _layout(collection: Collection) -> OverviewLayout:
    """The layout to use: the convergence picture for a refinement, or else the model's own."""
    if _shows_convergence(collection):
        return OverviewLayout(draw_convergence, obstacles=())
    return OVERVIEW_LAYOUTS[collection.presentation.overview]


def _shows_convergence(collection: Collection) -> bool:
    """Whether there is a refinement, and neither an option nor a later run asks for waves."""
    if collection.view.narrows_axes:
        return False
    if collection.series and not collection.study_is_newer and collection.runs:
        return False
    return bool(convergence_trends(collection))


def _draw(collection: Collection) -> Drawing:
    return _layout(collection).draw(collection)


def _layout_obstacle(collection: Collection) -> str:
    return first_obstacle(_layout(collection).obstacles, collection)


OVERVIEW = ResultKind(
    "overview", _draw, options=("time", "xlim", "tlim", "ulim"), obstacles=(_layout_obstacle,)
)
