"""The picture of the error, or of a travelling wave's speed, against a swept number."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kdvrun.experiment.orders import REFINED_KEYS
from kdvrun.experiment.records import Record
from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import Collection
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
from kdvrun.report.tables.names import short_name

# The fields of a record that can stand for its error, the best first.
_MEASURES = {
    "rmse": RMS_ERROR,
    "rest_difference": "RMS difference from the run at rest",
    "estimated_error": "estimated RMS error",
    "energy_change": "|change in energy|",
}
_SPEED = "speed"
# An axis is logarithmic where a linear one would crowd most points against zero:
_UNLIKE_ERRORS = 20  # the greatest error over the least
_UNEVEN_VALUES = 8  # the greatest swept value over the median


def _draw(collection: Collection) -> Drawing:
    trends = _sweep_trends(collection)
    figure = collection.view.new_figure(height=3.2)
    axes = figure.subplots()
    places: list[float] = []
    errors: list[float] = []
    for trend in trends:
        draw_trend(axes, trend)
        places += trend.places
        errors += [error for error in trend.errors if error is not None]
    if errors and min(errors) > 0 and max(errors) > _UNLIKE_ERRORS * min(errors):
        axes.set_yscale("log")
    if min(places) > 0 and np.median(places) < max(places) / _UNEVEN_VALUES:
        axes.set_xscale("log")
    axes.margins(0.04)
    axes.grid()
    axes.set_ylabel(trends[0].measure)
    axes.set_xlabel(canvas.plain(trends[0].along, 60), parse_math=False)
    return finish_trends(figure, collection, trends, remark_on_cases(collection, trends))


def _sweep_trends(collection: Collection) -> list[Trend]:
    """A line for each scheme and each value of the other swept keys; none if nothing is swept."""
    records = collection.records
    key, measure = _swept_number(records), _best_measure(records)
    if key is None or measure is None:
        return []
    unit = None if measure in (_SPEED, "energy_change") else collection.units.u
    label = canvas.label(_MEASURES.get(measure, measure), unit)
    groups = defaultdict(list)
    for record in sorted(records, key=lambda record: record.sweep[key]):
        others = {name: value for name, value in record.sweep.items() if name != key}
        groups[record.position, json.dumps(others)].append(record)
    trends = []
    for series, style in sample_with_styles(collection, list(groups.values())):
        first = series[0]
        if len({record.label for record in series}) > 1:  # the label holds the swept value
            first = replace(first, label=first.scheme)
        places = [record.sweep[key] for record in series]
        values = [getattr(record, measure) for record in series]
        if measure != _SPEED:
            values = [None if value is None else abs(value) for value in values]
        trends.append(Trend(short_name(first, without=key), style, key, places, values, label))
    return trends


def _swept_number(records: Sequence[Record]) -> str | None:
    """The swept key with the most values, of those that are numbers and refine no grid."""
    if not records:
        return None
    chosen, most = None, 1
    for key in records[0].sweep:
        values = [record.sweep.get(key) for record in records]
        if key in REFINED_KEYS or not all(type(value) in (int, float) for value in values):
            continue
        if len(set(values)) > most:
            chosen, most = key, len(set(values))
    return chosen


def _best_measure(records: Sequence[Record]) -> str | None:
    """The speed, where the sweep changes that of a travelling wave, and else an error."""
    if len({record.speed for record in records} - {None}) > 1:
        return _SPEED
    for measure in _MEASURES:
        if any(getattr(record, measure) for record in records):
            return measure
    return None


def _why_no_sweep(collection: Collection) -> str:
    if _sweep_trends(collection):
        return ""
    return "there is no sweep over a number to draw; run one, as in --set sweep.KEY=[1,2,3]"


SWEEP = ResultKind("sweep", _draw, obstacles=(_why_no_sweep,), caption="Across the sweep")
