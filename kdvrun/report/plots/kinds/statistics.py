"""The picture of a sea's height and shape along the bed, predicted beside measured."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from kdvrun.report.plots import canvas
from kdvrun.report.plots.canvas import LegendEntry
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.kinds.gauges import new_column
from kdvrun.report.plots.registry import Drawing
from kdvrun.report.plots.result_kind import ResultKind, finish, why_no_frames
from kdvrun.report.plots.runs import Run, axis_label, legend_entries, units_of
from kdvrun.report.seas import is_sea
from kdvrun.wave_statistics import sea_state

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STATISTICS_SHOWN = {"hm0": "$H_{m0}$", "skewness": "Skewness", "asymmetry": "Asymmetry"}
"""The fields of a gauge's entry, each with the label of its panel."""
_MEASURED: dict[str, Any] = {"marker": "s", "ms": 5, "color": "#8c8c8c", "linestyle": "none"}
_HEADROOM = 1.2  # above the greatest height, whose axis starts at 0


def _draw(collection: Collection) -> Drawing:
    figure = collection.view.new_figure(height=4.2)
    entries = draw_statistics(new_column(figure, len(STATISTICS_SHOWN)), collection.runs)
    return finish(figure, collection, legend_entries(collection.runs) + entries)


def draw_statistics(panels: Sequence["Axes"], runs: Sequence[Run]) -> list[LegendEntry]:
    """Draw each statistic in its panel, at the record and at the gauges."""
    entries = {}
    for run in runs:
        gauges = [gauge for gauge in run.record.gauges or () if "hm0" in gauge]
        predicted = sorted([*_at_record(run), *gauges], key=lambda gauge: gauge["x"])
        measured = [gauge["measured"] | {"x": gauge["x"]} for gauge in gauges if gauge["measured"]]
        own_style = run.style.line() | {"marker": run.style.marker}
        if measured:
            _draw_points(panels, measured, _MEASURED, run)
            entries["measured statistics"] = _MEASURED
        if predicted:
            _draw_points(panels, predicted, own_style, run)
    for axes, (name, label) in zip(panels, STATISTICS_SHOWN.items(), strict=True):
        axes.set_ylabel(canvas.label(label, units_of(runs).u if name == "hm0" else None))
        axes.grid(axis="y")
        axes.margins(x=0.03, y=0.15)
    panels[0].set_ylim(0, _HEADROOM * panels[0].dataLim.y1)
    panels[-1].set_xlabel(axis_label(runs, "x"))
    return list(entries.items())


def _draw_points(
    panels: Sequence["Axes"], points: Sequence[dict[str, Any]], style: dict[str, Any], run: Run
) -> None:
    """A mark at an end of the channel may stick out of its panel, unless --xlim narrows that."""
    x = [point["x"] for point in points]
    for axes, name in zip(panels, STATISTICS_SHOWN, strict=True):
        axes.plot(x, [point[name] for point in points], **style, clip_on=bool(run.limits.x))


def _at_record(run: Run) -> list[dict[str, Any]]:
    """The statistics of the driving record, with its place, if both are known."""
    record, bed = run.stored.driving_record, run.stored.bed
    if record is None or bed is None:
        return []
    t, u = record
    return [sea_state(u, t[1] - t[0])._asdict() | {"x": bed.x[0]}]


def _why_no_sea(collection: Collection) -> str:
    if any(is_sea(gauge) for run in collection.runs for gauge in run.record.gauges or ()):
        return ""
    return "no gauge has seen a train of waves"


STATISTICS = ResultKind(
    "statistics",
    _draw,
    obstacles=(why_no_frames, _why_no_sea),
    caption="The height and the shape of the waves along the bed",
)
