"""Lines of errors across cases, which the pictures of convergence and of a sweep are made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.experiment.records import Record
from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import MOST_RUNS, Collection
from kdvrun.report.plots.curves import even_indices
from kdvrun.report.plots.registry import Drawing
from kdvrun.report.plots.styles import LineStyle

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RMS_ERROR = "RMS error"
_MOST_FULL_MARKERS = 40  # a line of more points has small ones
_MOST_CROSSES = 24
_HOLLOW: dict[str, Any] = {"linestyle": "none", "markerfacecolor": "white"}


@dataclass(frozen=True)
class Trend:
    """One line of errors against something that is varied."""

    name: str
    style: LineStyle
    along: str
    """What is varied: "space", "time", or a swept key."""
    places: Sequence[float]
    errors: Sequence[float | None]
    """The error at each place; None for a failed case."""
    measure: str = RMS_ERROR
    """What the errors are, for the label of their axis."""
    costs: Sequence[tuple[float | None, float | None]] = ()
    """The seconds and the RMS error of each run."""
    order: float | None = None
    """The order of the slope guide that suits it."""
    stalled: Sequence[bool] = ()
    """Whether each error is left out of the fit of the order."""

    def line(self) -> dict[str, Any]:
        """Keywords for Matplotlib's `plot`."""
        return self.style.line() | {"marker": self.style.marker, "markersize": 3.6}


def sample_with_styles(
    collection: Collection, all_series: Sequence[list[Record]]
) -> list[tuple[list[Record], LineStyle]]:
    """As many of the series of cases as one picture holds, each with its style."""
    shown = [all_series[index] for index in even_indices(len(all_series), MOST_RUNS)]
    return list(zip(shown, collection.styles_of([series[0] for series in shown]), strict=True))


def draw_trend(axes: "Axes", trend: Trend) -> None:
    """Draw one line. A failed case has no error, so it breaks the line, with a cross on top."""
    places, errors = np.array(trend.places, float), np.array(trend.errors, float)
    failed = np.isnan(errors)
    if axes.get_yscale() == "log":
        errors[errors <= 0] = np.nan
    line = trend.line()
    if len(places) > _MOST_FULL_MARKERS:
        line["markersize"] = 1.2
    axes.plot(places, errors, **line)
    if any(trend.stalled):
        stalled = list(trend.stalled)
        hollow: dict[str, Any] = line | _HOLLOW | {"markersize": 4.4}
        axes.plot(places[stalled], errors[stalled], **hollow)
    if failed.any():
        marked = places[failed][even_indices(failed.sum(), _MOST_CROSSES)]
        top_edge = np.ones(len(marked))
        transform = axes.get_xaxis_transform()
        canvas.mark_failure(axes, marked, top_edge, trend.style.colour, transform=transform)


def remark_on_cases(collection: Collection, trends: Sequence[Trend]) -> str:
    """How many of the cases the lines show, if that is not all."""
    drawn = sum(len(trend.places) for trend in trends)
    total = len(collection.records)
    return f"{drawn} of {total} cases are shown" if drawn < total else ""


def finish_trends(
    figure: "Figure", collection: Collection, trends: Sequence[Trend], remark: str
) -> Drawing:
    """Give a figure of trends its heading, and a legend that also explains its special marks."""
    entries = {trend.name: trend.line() for trend in trends}
    grey = {"linestyle": "none", "color": "#888888"}
    if any(any(trend.stalled) for trend in trends):
        entries["left out of the fit"] = grey | _HOLLOW | {"marker": "o"}
    if any(None in trend.errors for trend in trends):
        entries["failed, or not measured"] = grey | canvas.FAILURE
    name = collection.outcome.name
    collection.view.add_heading_and_legend(figure, name, [remark], list(entries.items()))
    return Drawing(figure)
