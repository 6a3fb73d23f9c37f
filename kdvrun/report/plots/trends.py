"""Errors across cases: against N, Δt and seconds with slope guides, or against a swept value."""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.config.settings import Units
from kdvrun.experiment.orders import REFINED_KEYS, refinements
from kdvrun.experiment.records import Record
from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import MOST_RUNS, Collection, case_name, series_case
from kdvrun.report.plots.curves import spread
from kdvrun.report.plots.looks import Look, looks, shaded
from kdvrun.storage.result import COMPLETED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXES = {"space": "points $N$", "time": r"time step $\Delta t$", "cost": "seconds"}
_MEASURES = {
    "rmse": "RMS error",
    "rest_difference": "RMS difference from the run at rest",
    "estimated_error": "estimated RMS error",
    "energy_change": "|change in energy|",
}
_HALVING = r"RMS change on halving $\Delta t$"
_STEEPEST_GUIDE = 10
_MOST_CROSSES = 24


@dataclass(frozen=True)
class Trend:
    """One line. An error is None for a failed case."""

    name: str
    look: Look
    along: str
    """What is varied: "space", "time", or a swept key."""
    places: Sequence[float]
    errors: Sequence[float | None]
    costs: Sequence[tuple[float | None, float | None]] = ()
    """Seconds and the RMS error."""
    order: float | None = None
    """Of the slope guide that suits it."""
    stalled: Sequence[bool] = ()
    measure: str = _MEASURES["rmse"]

    def style(self) -> dict[str, Any]:
        return self.look.line() | {"marker": self.look.marker, "markersize": 3.6}


def convergence_trends(collection: Collection) -> list[Trend]:
    """From `converge`, or else from a sweep over points or step."""
    if collection.series:
        return _study_trends(collection)
    key, all_series = refinements(collection.records)
    along, size = ("time", "step") if key == "time.step" else ("space", "points")
    trends = []
    for series, look in _with_looks(collection, all_series):
        rows = sorted(
            (item for item in series if getattr(item, size)), key=lambda item: getattr(item, size)
        )
        if any(record.rmse for record in rows):
            places, errors, seconds = (
                [getattr(item, name) for item in rows] for name in (size, "rmse", "seconds")
            )
            trends.append(
                Trend(
                    case_name(rows[0], key),
                    look,
                    along,
                    places,
                    errors,
                    list(zip(seconds, errors, strict=True)),
                    next((record.order for record in rows if record.order is not None), None),
                    [bool(record.stall) for record in rows],
                )
            )
    return trends


def _study_trends(collection: Collection) -> list[Trend]:
    assert collection.study is not None
    known = looks((series.label, series.scheme) for series in collection.study.series)
    trends = []
    for along in ("space", "time"):
        every = [series for series in collection.series if series.refined == along]
        shown = [every[index] for index in spread(len(every), MOST_RUNS)]
        for series, look in zip(shown, shaded(known, [item.label for item in shown]), strict=True):
            rows = [row for row in series.rows if row.error is not None or row.status != COMPLETED]
            trend = Trend(
                name=case_name(series_case(series)),
                look=look,
                along=along,
                places=[row.points if along == "space" else row.step for row in rows],
                errors=[row.error for row in rows],
                costs=[(row.seconds, row.rmse) for row in series.rows],
                order=series.declared,
                stalled=[bool(row.stall) for row in rows],
            )
            trends.append(trend if along == "space" else replace(trend, measure=_HALVING))
    return [trend for trend in trends if any(trend.errors)]


def sweep_trends(collection: Collection) -> tuple[str, list[Trend]]:
    """What is measured, and its lines against the swept number that has the most values."""
    records = collection.records
    values = {
        key: {record.sweep.get(key) for record in records}
        for key in (records[0].sweep if records else ())
        if key not in REFINED_KEYS
        and all(type(item.sweep.get(key)) in (int, float) for item in records)
    }
    key = max(values, key=lambda name: len(values[name]), default="")
    measure = next((name for name in _MEASURES if any(getattr(item, name) for item in records)), "")
    if not key or not measure or len(values[key]) < 2:
        return "", []
    groups = defaultdict(list)
    for record in sorted(records, key=lambda item: item.sweep[key]):
        groups[record.position, json.dumps(record.sweep | {key: 0})].append(record)
    trends = []
    for series, look in _with_looks(collection, list(groups.values())):
        errors = [value and abs(value) for value in (getattr(item, measure) for item in series)]
        same = len({item.label for item in series}) == 1
        name = case_name(series[0] if same else replace(series[0], label=series[0].scheme), key)
        trends.append(Trend(name, look, key, [item.sweep[key] for item in series], errors))
    unit = None if measure == "energy_change" else collection.units.u
    return canvas.label(_MEASURES[measure], unit), trends


def _with_looks(
    collection: Collection, all_series: list[list[Record]]
) -> list[tuple[list[Record], Look]]:
    """As many of the series as one picture holds."""
    shown = [all_series[index] for index in spread(len(all_series), MOST_RUNS)]
    return list(zip(shown, collection.looks_of([series[0] for series in shown]), strict=True))


def convergence_panels(trends: Sequence[Trend]) -> list[str]:
    return [*dict.fromkeys(trend.along for trend in trends), "cost"]


def draw_convergence(panels: Sequence["Axes"], trends: Sequence[Trend], units: Units) -> None:
    """One panel for each of `convergence_panels`."""
    names = convergence_panels(trends)
    for axes, name in zip(panels, names, strict=True):
        axes.set(
            xscale="log",
            yscale="log",
            xlabel=canvas.label(_AXES[name], units.t if name == "time" else None),
        )
        axes.margins(0.07)
        axes.grid()
        own = [trend for trend in trends if name in (trend.along, "cost")]
        if name == "cost":
            for trend in own:
                _draw_costs(axes, trend, faint=trend.along != names[0])
        else:
            for trend in own:
                _draw_line(axes, trend)
            _draw_guides(axes, own, name)
        measure = _MEASURES["rmse"] if name == "cost" else own[0].measure
        axes.set_ylabel(canvas.label(measure, units.u))
        if name == "space":
            _tick_sizes(axes, sorted({place for trend in own for place in trend.places}))
        else:
            _tick_decades(axes)
    if len(names) > 2:
        panels[-1].set_title(r"Faint: $\Delta t$ refined", fontsize=9)


def draw_sweep(axes: "Axes", measure: str, trends: Sequence[Trend]) -> None:
    for trend in trends:
        _draw_line(axes, trend)
    places = [place for trend in trends for place in trend.places]
    errors = [error for trend in trends for error in trend.errors if error is not None]
    if errors and min(errors) > 0 and max(errors) > 20 * min(errors):
        axes.set_yscale("log")
    if min(places) > 0 and np.median(places) < max(places) / 8:
        axes.set_xscale("log")
    axes.margins(0.04)
    axes.grid()
    axes.set_ylabel(measure)
    axes.set_xlabel(canvas.plain(trends[0].along, 60), parse_math=False)


def trend_entries(trends: Sequence[Trend]) -> list[canvas.Entry]:
    entries = {trend.name: trend.style() for trend in trends}
    key = {"linestyle": "none", "color": "#888888"}
    if any(any(trend.stalled) for trend in trends):
        entries["left out of the fit"] = key | {
            "marker": "o",
            "markerfacecolor": "white",
        }
    if any(None in trend.errors for trend in trends):
        entries["failed, or not measured"] = key | canvas.FAILURE
    return list(entries.items())


def _draw_line(axes: "Axes", trend: Trend) -> None:
    """A failed case breaks the line, and is marked on the top edge: it has no error."""
    places, errors = np.array(trend.places, float), np.array(trend.errors, float)
    failed = np.isnan(errors)
    if axes.get_yscale() == "log":
        errors[errors <= 0] = np.nan
    style: dict[str, Any] = trend.style() | ({"markersize": 1.2} if len(places) > 40 else {})
    axes.plot(places, errors, **style)
    if any(trend.stalled):
        hollow: dict[str, Any] = style | {
            "linestyle": "none",
            "markerfacecolor": "white",
            "markersize": 4.4,
        }
        axes.plot(places[list(trend.stalled)], errors[list(trend.stalled)], **hollow)
    if failed.any():
        marked = places[failed][spread(failed.sum(), _MOST_CROSSES)]
        top, edge = np.ones(len(marked)), axes.get_xaxis_transform()
        canvas.mark_failure(axes, marked, top, trend.look.colour, transform=edge)


def _draw_costs(axes: "Axes", trend: Trend, faint: bool) -> None:
    costs = np.array([cost for cost in trend.costs if all(cost)], float).reshape(-1, 2)
    axes.plot(*costs.T, alpha=0.35 if faint else 1, **trend.style())


def _draw_guides(axes: "Axes", trends: Sequence[Trend], along: str) -> None:
    """For each order, a line of that slope below the coarse end of the series that have it."""
    sign = -1 if along == "space" else 1
    by_order = defaultdict(list)
    for trend in trends:
        if trend.order and 0.5 < trend.order < _STEEPEST_GUIDE + 0.5:
            by_order[round(trend.order)].append(trend)
    for order, _ in Counter({order: len(group) for order, group in by_order.items()}).most_common(
        4
    ):
        x, error = (
            np.array(
                [
                    (place, error)
                    for trend in by_order[order]
                    for k, (place, error) in enumerate(zip(trend.places, trend.errors, strict=True))
                    if error and not (trend.stalled and trend.stalled[k])
                ]
            )
            .reshape(-1, 2)
            .T
        )
        if len(set(x)) < 2:
            continue
        ends = np.geomspace(x.min(), x.max(), 7)[[1, 3, 5]]
        decades = np.ptp(np.log10([item for trend in trends for item in trend.errors if item]))
        level = (error / (x / ends[1]) ** (sign * order)).min() / 10 ** (0.05 * decades + 0.05)
        axes.plot(
            ends,
            level * (ends / ends[1]) ** (sign * order),
            color="#555555",
            linewidth=0.7,
            gid="guide",
        )
        axes.annotate(
            f"$N^{{-{order}}}$" if along == "space" else rf"$\Delta t^{{{order}}}$",
            *((ends[1], level), (2 * sign, -2)),
            textcoords="offset points",
            ha="right" if along == "space" else "left",
            va="top",
            fontsize=9,
        )


def _tick_sizes(axes: "Axes", sizes: Sequence[float]) -> None:
    ticks = [sizes[0]]
    for size in sizes:
        if size / ticks[-1] > (sizes[-1] / sizes[0]) ** (1 / 6.5):
            ticks.append(size)
    axes.set_xticks(ticks, [f"{size:.0f}" for size in ticks])
    axes.xaxis.minorticks_off()


def _tick_decades(axes: "Axes") -> None:
    """Labels that do not run into each other, however short the range."""
    from matplotlib import ticker

    low, high = axes.get_xlim()
    if high < 30 * low:
        axes.xaxis.set_major_locator(
            ticker.LogLocator(subs=(1, 3) if high > 8 * low else (1, 2, 5))
        )
        axes.xaxis.set_major_formatter(lambda value, _: f"${canvas.number(value)}$")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
