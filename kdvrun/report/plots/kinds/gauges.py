"""The picture of u against t at each gauge, with the driving record and the measurements."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.options import Array
from kdvrun.report.plots import canvas
from kdvrun.report.plots.canvas import LegendEntry
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.curves import MARGIN, Range, even_indices, thinned
from kdvrun.report.plots.panels.histories import (
    History,
    draw_histories,
    finish_time_panel,
    history_range,
    visible_part,
)
from kdvrun.report.plots.registry import Drawing
from kdvrun.report.plots.result_kind import ResultKind, finish, why_no_frames
from kdvrun.report.plots.runs import Run, axis_label, legend_entries, units_of
from kdvrun.report.plots.styles import MEASURED, UNREACHED, UNREACHED_ENTRY
from kdvrun.report.plots.window import few_waves
from kdvrun.report.units import amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_GAUGES = 12
"""The most gauges that one picture shows."""
_MOST_MISFITS = 4  # more do not fit in a panel's title


def draw_gauges(collection: Collection) -> Drawing:
    runs, window = few_waves(collection.runs)
    places, remark = choose_gauges(runs)
    panels = len(places) + 1 if _driving_records(runs) else len(places)
    figure = collection.view.new_figure(height=column_height(panels))
    return finish(figure, collection, draw_gauge_column(figure, runs, places), remark, window)


def gauge_places(runs: Sequence[Run]) -> list[float]:
    """The places at which any of the runs has a gauge, from left to right."""
    places = set()
    for run in runs:
        places.update(run.result.gauge_x.tolist())
    return sorted(places)


def why_no_gauges(collection: Collection) -> str:
    if gauge_places(collection.runs):
        return ""
    return "no case has gauges; run it with some, as in --set output.gauges=[0,1]"


def choose_gauges(runs: Sequence[Run], most: int = MOST_GAUGES) -> tuple[list[float], str]:
    """An even sample of the gauges' places, and a remark if that is not all of them.

    Over a bed they are in the order in which the waves pass them.
    """
    every = gauge_places(runs)
    places = [every[index] for index in even_indices(len(every), most)]
    bed = runs[0].stored.bed
    if bed and bed.x[-1] < bed.x[0]:
        places.reverse()
    if len(places) < len(every):
        return places, f"{len(places)} of {len(every)} gauges are shown"
    return places, ""


def column_height(panels: int) -> float:
    """The inches for so many panels, one above another."""
    each = 1.4 if panels < 5 else 1.0
    return max(2.6, 0.5 + each * panels)


def new_column(area: Any, panels: int) -> list["Axes"]:
    """So many panels, one above another, in a figure or a part of one."""
    return list(area.subplots(panels, sharex=True, squeeze=False)[:, 0])


def title_gauges(panels: Sequence["Axes"], runs: Sequence[Run], places: Sequence[float]) -> None:
    for axes, place in zip(panels, places, strict=True):
        where = canvas.number(place, runs[0].stored.width)
        axes.set_title(canvas.label(f"$x = {where}$", units_of(runs).x, amount), pad=3)


def measurements_at(runs: Sequence[Run], place: float) -> list[Array]:
    """The distinct measurements that the runs have at a place, each as rows of t and u."""
    found = []
    for run in runs:
        found += run.stored.measurements(place)
    return _distinct(found)


def reached_at(runs: Sequence[Run], place: float) -> Range:
    """The times at a gauge that any run's driving record can have reached; all if none has one."""
    ends: list[float] = []
    for run in runs:
        if reached := run.stored.reached_at_gauges:
            here = reached.x == place
            ends += [*reached.first[here], *reached.last[here]]
    return (min(ends), max(ends)) if ends else (-np.inf, np.inf)


def _driving_records(runs: Sequence[Run]) -> list[Array]:
    records = [run.stored.driving_record for run in runs]
    return _distinct(record for record in records if record is not None)


def _distinct(arrays: Iterable[Array]) -> list[Array]:
    return list({array.tobytes(): array for array in arrays}.values())


def draw_gauge_column(area: Any, runs: Sequence[Run], places: Sequence[float]) -> list[LegendEntry]:
    """Fill a figure or a part of one with a panel for each gauge, all on one scale.

    If the runs have a driving record, it gets a further panel on top.
    """
    records = _driving_records(runs)
    column = new_column(area, len(places) + 1 if records else len(places))
    gauge_panels = column[1:] if records else column
    _draw_predictions(gauge_panels, runs, places)
    if records:
        _draw_records(column[0], runs, records)

    heights = [height for axes in column for height in axes.get_ylim()]
    entries = {}
    for axes, place in zip(gauge_panels, places, strict=True):
        for samples in measurements_at(runs, place):
            t, u = visible_part(samples[0], samples[1], runs[0].limits.t)
            axes.plot(t, u, **MEASURED, zorder=1.8)  # under the predictions
            heights += [(1 + MARGIN) * u.min(), (1 + MARGIN) * u.max()]
            entries["measured"] = MEASURED
        entries.update(_shade_unreached(axes, reached_at(runs, place)))
        _write_misfits(axes, runs, place)
    for axes in column:
        axes.set_ylim(runs[0].limits.u or (min(heights), max(heights)))
    return legend_entries(runs) + list(entries.items())


def _draw_predictions(
    panels: Sequence["Axes"], runs: Sequence[Run], places: Sequence[float]
) -> None:
    by_place = defaultdict(list)
    every = []
    for run in runs:
        for place, history in _gauge_histories(run, places).items():
            by_place[place].append(history)
            every.append(history)
    limits = runs[0].limits.u or history_range(every)
    for axes, place in zip(panels, places, strict=True):
        draw_histories(axes, by_place[place])
        axes.set(ylim=limits, ylabel=axis_label(runs, "u"))
        finish_time_panel(axes, runs, by_place[place])
    title_gauges(panels, runs, places)
    panels[-1].set_xlabel(axis_label(runs, "t"))


def _gauge_histories(run: Run, places: Sequence[float]) -> dict[float, History]:
    """A run's history at those of the places where it has one. It is thinned block by block."""
    columns = {x: column for column, x in enumerate(run.result.gauge_x.tolist()) if x in places}
    start, end = run.drawn_span
    pieces = defaultdict(list)
    for t, u in run.result.gauge_blocks():
        if t[-1] < start or t[0] > end:
            continue
        for x, column in columns.items():
            pieces[x].append(visible_part(t, u[:, column], run.limits.t))
    return {x: History(run, *thinned(*np.hstack(curves))) for x, curves in pieces.items()}


def _draw_records(axes: "Axes", runs: Sequence[Run], records: Sequence[Array]) -> None:
    for t, u in records:
        axes.plot(*visible_part(t, u, runs[0].limits.t), color="#444444", linewidth=0.9)
    axes.set_title("The record", pad=3)
    axes.set_ylabel(axis_label(runs, "u"))
    axes.grid(axis="y")


def _shade_unreached(axes: "Axes", reached: Range) -> list[LegendEntry]:
    """Veil the times in a panel that lie before or after those reached."""
    start, end = axes.get_xlim()
    before = start, min(reached[0], end)
    after = max(reached[1], start), end
    entries = []
    for first, last in (before, after):
        if first < last:
            axes.axvspan(first, last, **UNREACHED, zorder=0)
            entries = [UNREACHED_ENTRY]
    return entries


def _write_misfits(axes: "Axes", runs: Sequence[Run], place: float) -> None:
    misfits = []
    for run in runs:
        for gauge in run.record.gauges or ():
            if gauge["x"] == place and gauge["misfit"] is not None:
                misfits.append(f"{gauge['misfit']:.2f}")
    if 0 < len(misfits) <= _MOST_MISFITS:
        axes.set_title(f"misfit {', '.join(misfits)}", loc="right", fontsize=9, pad=3)


GAUGES = ResultKind(
    "gauges",
    draw_gauges,
    options=("tlim", "ulim"),
    obstacles=(why_no_frames, why_no_gauges),
    caption="The solutions against time, at each gauge",
)
