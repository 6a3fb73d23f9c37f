"""The picture of the integrals against time."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.equations.terms import INVARIANTS
from kdvrun.models import pick_model
from kdvrun.options import Array
from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.curves import drawable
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
from kdvrun.report.units import integral_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INTEGRALS = {"momentum": r"$\int\, u\,dx$", "l2": r"$\int\, u^2 dx$", "energy": "energy"}
_L2_WITH_INERTIA = r"$\int\, (u^2 + \mu u_x^2)\,dx$"  # what BBM keeps in the place of ∫u²
_DOTS: dict[str, Any] = {"linestyle": "none", "marker": "o", "ms": 1.6, "mew": 0}

# The log scale of the changes:
_BLOW_UP_DECADES = 6  # it shows a failed run up to so far above that run's median
_OUTLYING_SHARE = 0.05  # so many of a run's smallest changes may fall below its last decade
_MOST_DECADES = 40
_MOST_STRIDES = 5  # between its ticks
_ZERO_GAP = 0.7  # the room between zero and the lowest tick, in such strides
_BELOW_ZERO = 0.15  # the room under zero, as a share of that gap, so that a curve there is seen


def _draw(collection: Collection) -> Drawing:
    runs = collection.runs
    figure = collection.view.new_figure(height=2.6)
    draw_integrals(figure, runs)
    return finish(figure, collection, legend_entries(runs), remark_on_open_ends(runs))


def remark_on_open_ends(runs: Sequence[Run]) -> str:
    if all(run.result.period is not None for run in runs):
        return ""
    return "The ends are open, so the integrals change in the true solution too"


def draw_integrals(area: Any, runs: Sequence[Run]) -> None:
    """Fill a figure or a part of one with a panel for each integral.

    It shows the relative change of a conserved integral, and otherwise the integral itself.
    """
    conserved = [pick_model(run.config).conserved(run.config) for run in runs]
    integrals = _integrals_of(runs)
    for axes, name in zip(area.subplots(1, len(INVARIANTS)), INVARIANTS, strict=True):
        if all(name in names for names in conserved):
            histories = [_history(run, _relative_change(run, name)) for run in runs]
            _draw_changes(axes, histories)
            title = f"Relative change in {integrals[name]}"
            if name == "momentum":
                axes.set_ylabel(r"as a share of $\int\, |u_0|\,dx$", fontsize=9)
        else:
            histories = [_history(run, getattr(run.result, name)) for run in runs]
            draw_histories(axes, histories)
            axes.set_ylim(history_range(histories))
            integral = "Energy" if name == "energy" else integrals[name]  # it begins the title
            title = canvas.label(integral, integral_unit(name, units_of(runs))) + ", not conserved"
        finish_time_panel(axes, runs, histories)
        axes.set(xlabel=axis_label(runs, "t"), title=title)
        axes.locator_params(axis="x", nbins=4)


def _integrals_of(runs: Sequence[Run]) -> dict[str, str]:
    """How each integral is written for the equation that these runs solve."""
    statements = [pick_model(run.config).statement([run.config]) for run in runs]
    has_inertia = any("μ" in statement.coefficients for statement in statements)
    return _INTEGRALS | ({"l2": _L2_WITH_INERTIA} if has_inertia else {})


def _history(run: Run, values: Array) -> History:
    return History(run, *visible_part(run.result.t, values, run.limits.t))


def _relative_change(run: Run, name: str) -> Array:
    """The distance from the first value, as a share of it. ∫u is often zero, so ∫|u| stands in."""
    history = drawable(getattr(run.result, name))
    scale = abs(history[0])
    if name == "momentum":
        x, u = run.result.frame(0)
        period = run.result.period
        scale = np.abs(u) @ np.diff(x, append=x[0] + period if period else x[-1])
    return np.abs(history - history[0]) / (scale or 1.0)


def _draw_changes(axes: "Axes", histories: Sequence[History]) -> None:
    """Draw relative changes on a log scale that ends in a true zero."""
    highest, lowest = [], []  # powers of ten, for each run that changed
    for run, t, change in histories:
        style = run.style.line(width=0.9)
        if 1 < len(np.unique(change)) < len(change) / 3:  # it hops among multiples of round-off
            style |= _DOTS
        axes.plot(t, change, **style)
        powers = np.log10(change[change > 0])
        if powers.size:
            top = powers.max()
            highest.append(top if run.ok else min(top, np.median(powers) + _BLOW_UP_DECADES))
            lowest.append(np.quantile(powers, _OUTLYING_SHARE))
    if highest:
        _set_log_scale(axes, math.floor(min(lowest)), math.floor(max(highest)) + 1)
    else:
        axes.set(ylim=(-1, 1), yticks=[0])


def _set_log_scale(axes: "Axes", low: int, high: int) -> None:
    """Show at least the powers of ten from `low` to `high`, evenly ticked, with zero below them."""
    decades = min(high - low, _MOST_DECADES)
    stride = math.ceil(decades / _MOST_STRIDES)
    low = high - stride * math.ceil(decades / stride)
    axes.set_yscale("symlog", linthresh=10.0**low, linscale=_ZERO_GAP * stride)
    powers = range(low, high + 1, stride)
    ticks = [10.0**power for power in powers]
    labels = [f"$10^{{{power}}}$" for power in powers]
    axes.set_yticks([0, *ticks], ["0", *labels])
    axes.set_ylim(-_BELOW_ZERO * 10.0**low, 10.0**high)
    axes.yaxis.minorticks_off()


DRIFT = ResultKind(
    "drift",
    _draw,
    options=("tlim",),
    obstacles=(why_no_frames,),
    caption="The integrals: the relative change of those that are conserved",
)
