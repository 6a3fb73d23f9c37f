"""The picture of the error against N, Δt and seconds, with guides of the orders' slopes."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from kdvrun.analysis.convergence.study import Series, Study
from kdvrun.config.settings import Units
from kdvrun.experiment.orders import refinements
from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import MOST_RUNS, Collection
from kdvrun.report.plots.curves import even_indices
from kdvrun.report.plots.panels.trends import (
    RMS_ERROR,
    Trend,
    draw_trend,
    finish_trends,
    remark_on_cases,
    sample_with_styles,
)
from kdvrun.report.plots.registry import Drawing
from kdvrun.report.plots.result_kind import ResultKind
from kdvrun.report.plots.selection import series_as_case
from kdvrun.report.plots.styles import LineStyle, assign_styles, shade_repeats
from kdvrun.report.tables.names import short_name
from kdvrun.storage.result import COMPLETED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE_FIELDS = {"space": "points", "time": "step"}  # of a record, and of a study's row
_STUDY_MEASURES = {"space": RMS_ERROR, "time": r"RMS change on halving $\Delta t$"}
_STEEPEST_GUIDE = 10
_MOST_GUIDES = 4
_MOST_TICK_GAPS = 6.5  # ticks at N lie at least one part in so many of the axis apart


def draw_convergence(collection: Collection) -> Drawing:
    """A panel for each thing that is refined, and one for the cost."""
    trends = convergence_trends(collection)
    refined = list(dict.fromkeys(trend.along for trend in trends))
    width = canvas.WIDE if len(refined) > 1 else canvas.WIDTH
    figure = collection.view.new_figure(width=width, height=3.2)
    *panels, cost_panel = figure.subplots(1, len(refined) + 1)
    for axes, along in zip(panels, refined, strict=True):
        own = [trend for trend in trends if trend.along == along]
        _draw_refinement(axes, own, collection.units)
    _draw_costs(cost_panel, trends, collection.units)
    return finish_trends(figure, collection, trends, _remark(collection, trends))


def _remark(collection: Collection, trends: Sequence[Trend]) -> str:
    if not collection.series:
        return remark_on_cases(collection, trends)
    if len(trends) < len(collection.series):
        return f"{len(trends)} of {len(collection.series)} series are shown"
    return ""


# The lines.


def convergence_trends(collection: Collection) -> list[Trend]:
    """The errors under refinement: from `converge`, or else from a sweep over points or step."""
    if collection.study and collection.series:
        return _study_trends(collection.study, collection.series)
    return _swept_trends(collection)


def _swept_trends(collection: Collection) -> list[Trend]:
    key, all_series = refinements(collection.records)
    along = "time" if key == "time.step" else "space"
    size = _SIZE_FIELDS[along]
    trends = []
    for series, style in sample_with_styles(collection, all_series):
        records = [record for record in series if getattr(record, size)]
        records.sort(key=lambda record: getattr(record, size))
        if not any(record.rmse for record in records):
            continue
        orders = [record.order for record in records if record.order is not None]
        trend = Trend(
            name=short_name(records[0], without=key),
            style=style,
            along=along,
            places=[getattr(record, size) for record in records],
            errors=[record.rmse for record in records],
            costs=[(record.seconds, record.rmse) for record in records],
            order=orders[0] if orders else None,
            stalled=[bool(record.stall) for record in records],
        )
        trends.append(trend)
    return trends


def _study_trends(study: Study, chosen: Sequence[Series]) -> list[Trend]:
    styles = assign_styles((series.label, series.scheme) for series in study.series)
    trends: list[Trend] = []
    for along in _SIZE_FIELDS:
        every = [series for series in chosen if series.refined == along]
        shown = [every[index] for index in even_indices(len(every), MOST_RUNS)]
        shaded = shade_repeats(styles, [series.label for series in shown])
        trends += map(_series_trend, shown, shaded)
    return [trend for trend in trends if any(trend.errors)]


def _series_trend(series: Series, style: LineStyle) -> Trend:
    # A row that completed and has no error, as the finest step, served only to measure another.
    rows = [row for row in series.rows if row.error is not None or row.status != COMPLETED]
    return Trend(
        name=short_name(series_as_case(series)),
        style=style,
        along=series.refined,
        places=[getattr(row, _SIZE_FIELDS[series.refined]) for row in rows],
        errors=[row.error for row in rows],
        measure=_STUDY_MEASURES[series.refined],
        costs=[(row.seconds, row.rmse) for row in series.rows],
        order=series.declared,
        stalled=[bool(row.stall) for row in rows],
    )


# The panels.


def _prepare_log_panel(axes: "Axes", x_label: str, y_label: str) -> None:
    axes.set(xscale="log", yscale="log", xlabel=x_label, ylabel=y_label)
    axes.margins(0.07)
    axes.grid()


def _draw_refinement(axes: "Axes", trends: Sequence[Trend], units: Units) -> None:
    """Draw trends that all refine the same thing."""
    in_space = trends[0].along == "space"
    x_label = "points $N$" if in_space else canvas.label(r"time step $\Delta t$", units.t)
    _prepare_log_panel(axes, x_label, canvas.label(trends[0].measure, units.u))
    for trend in trends:
        draw_trend(axes, trend)
    _draw_guides(axes, trends, in_space)
    if in_space:
        _tick_sizes(axes, sorted({place for trend in trends for place in trend.places}))
    else:
        _tick_decades(axes)


def _draw_costs(axes: "Axes", trends: Sequence[Trend], units: Units) -> None:
    """Draw the error against the seconds. Where both N and Δt are refined, the latter is faint."""
    _prepare_log_panel(axes, "seconds", canvas.label(RMS_ERROR, units.u))
    for trend in trends:
        costs = np.array([cost for cost in trend.costs if all(cost)], float).reshape(-1, 2)
        faint = trend.along != trends[0].along
        axes.plot(*costs.T, alpha=0.35 if faint else 1, **trend.line())
    _tick_decades(axes)
    if trends[-1].along != trends[0].along:
        axes.set_title(r"Faint: $\Delta t$ refined", fontsize=9)


def _draw_guides(axes: "Axes", trends: Sequence[Trend], in_space: bool) -> None:
    """For each of the commonest orders, draw a line of that slope below the trends that have it."""
    by_order = defaultdict(list)
    errors: list[float] = []
    for trend in trends:
        errors += [error for error in trend.errors if error]
        if trend.order and 0.5 < trend.order < _STEEPEST_GUIDE + 0.5:
            by_order[round(trend.order)].append(trend)
    clearance = 10 ** (0.05 * np.ptp(np.log10(errors)) + 0.05)  # a factor, about 5% of the axis
    commonest = sorted(by_order, key=lambda order: len(by_order[order]), reverse=True)
    for order in commonest[:_MOST_GUIDES]:
        _draw_guide(axes, by_order[order], order, in_space, clearance)


def _draw_guide(
    axes: "Axes", trends: Sequence[Trend], order: int, in_space: bool, clearance: float
) -> None:
    fitted = []
    for trend in trends:
        for size, error, stalled in zip(trend.places, trend.errors, trend.stalled, strict=True):
            if error and not stalled:
                fitted.append((size, error))
    if len({size for size, _ in fitted}) < 2:
        return
    sizes, errors = np.array(fitted).T
    slope = -order if in_space else order
    x = np.geomspace(sizes.min(), sizes.max(), 7)[[1, 3, 5]]  # the middle two thirds
    middle = x[1]
    level = (errors / (sizes / middle) ** slope).min() / clearance
    axes.plot(x, level * (x / middle) ** slope, color="#555555", linewidth=0.7, gid="guide")
    if in_space:
        text, offset, side = f"$N^{{{slope}}}$", (-2, -2), "right"
    else:
        text, offset, side = rf"$\Delta t^{{{slope}}}$", (2, -2), "left"
    axes.annotate(
        text, (middle, level), offset, textcoords="offset points", ha=side, va="top", fontsize=9
    )


def _tick_sizes(axes: "Axes", sizes: Sequence[float]) -> None:
    """Put ticks at the increasing numbers of points, leaving out those that would touch."""
    least_ratio = (sizes[-1] / sizes[0]) ** (1 / _MOST_TICK_GAPS)
    ticks = [sizes[0]]
    for size in sizes:
        if size / ticks[-1] > least_ratio:
            ticks.append(size)
    axes.set_xticks(ticks, [f"{size:.0f}" for size in ticks])
    axes.xaxis.minorticks_off()


def _tick_decades(axes: "Axes") -> None:
    """Label a log axis so that its numbers do not run into each other, however short it is."""
    from matplotlib import ticker

    low, high = axes.get_xlim()
    if high < 30 * low:  # too short to be sure of two powers of ten
        multiples = (1, 3) if high > 8 * low else (1, 2, 5)
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=multiples))
        axes.xaxis.set_major_formatter(lambda value, _: f"${canvas.number(value)}$")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def _why_no_refinement(collection: Collection) -> str:
    if convergence_trends(collection):
        return ""
    return (
        "there are no errors at several resolutions; use `kdvrun converge`, or run a sweep "
        "over domain.points or time.step with a reference"
    )


CONVERGENCE = ResultKind(
    "convergence",
    draw_convergence,
    obstacles=(_why_no_refinement,),
    caption="The error under refinement, and against its cost",
)
