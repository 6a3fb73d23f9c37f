"""What the panels with time across share: those of the integrals, and those of the gauges."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.report.plots import canvas
from kdvrun.report.plots.curves import (
    MARGIN,
    Curve,
    Range,
    covering,
    drawable,
    thinned,
    value_range,
)
from kdvrun.report.plots.runs import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class History(NamedTuple):
    """One of a run's quantities against time."""

    run: Run
    t: Array
    values: Array


def visible_part(t: Array, values: Array, limits: Range | None) -> Curve:
    """The part of a curve within the limits of t, thinned to what can be told apart."""
    shown = covering(t, limits)
    return thinned(t[shown], drawable(values[shown]))


def history_range(histories: Sequence[History]) -> Range:
    """Limits that hold the histories of the completed runs, and some of those that failed."""
    trusted = [history.values for history in histories if history.run.ok]
    return value_range(trusted, [history.values for history in histories], MARGIN)


def draw_histories(axes: "Axes", histories: Sequence[History]) -> None:
    for run, t, values in histories:
        axes.plot(t, values, **run.style.line(width=0.9))


def finish_time_panel(axes: "Axes", runs: Sequence[Run], histories: Sequence[History]) -> None:
    """Set the limits in t, and mark where each failed run's curve ends.

    The caller must already have set the vertical limits, within which the marks are kept.
    """
    spans = [run.drawn_span for run in runs]
    axes.set_xlim(np.min(spans), np.max(spans))
    for run, t, values in histories:
        failed_at = run.stored.failure_time
        if failed_at is not None and len(t) and run.drawn_span[0] <= failed_at <= run.drawn_span[1]:
            low, high = axes.get_ylim()
            within_panel = max(np.fmin(values[-1], high), low)
            canvas.mark_failure(axes, t[-1], within_panel, run.style.colour)
    axes.grid(axis="y")
