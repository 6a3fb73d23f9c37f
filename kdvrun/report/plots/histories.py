"""Panels with time across: the integrals, and the gauges."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from kdvrun.equations.terms import INVARIANTS
from kdvrun.models import pick_model
from kdvrun.options import Array
from kdvrun.report.plots import canvas
from kdvrun.report.plots.curves import Curve, covering, drawable, thinned, value_range
from kdvrun.report.plots.runs import Run, axis_label, units_of
from kdvrun.report.units import amount, integral_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Lines: TypeAlias = Sequence[tuple[Run, Curve]]

_INTEGRALS = {"momentum": r"$\int\, u\,dx$", "l2": r"$\int\, u^2 dx$", "energy": "energy"}


def _curve(run: Run, t: Array, values: Array) -> Curve:
    shown = covering(t, run.limits.t)
    return thinned(t[shown], drawable(values[shown]))


def _time_across(axes: "Axes", runs: Sequence[Run], lines: Lines) -> None:
    """Set the limits in t, and mark where each failed run's curve ends."""
    spans = [run.span for run in runs]
    axes.set_xlim(np.min(spans), np.max(spans))
    for run, (t, values) in lines:
        failed_at = run.stored.failure_time
        if failed_at is not None and len(t) and run.span[0] <= failed_at <= run.span[1]:
            low, high = axes.get_ylim()
            canvas.mark_failure(axes, t[-1], max(np.fmin(values[-1], high), low), run.look.colour)
    axes.grid(axis="y")


def _draw_values(axes: "Axes", lines: Lines) -> None:
    for run, curve in lines:
        axes.plot(*curve, **run.look.line(0.9))


def _range(lines: Lines) -> tuple[float, float]:
    sound = [values for run, (_, values) in lines if run.ok]
    return value_range(sound, [values for _, (_, values) in lines], 0.06)


def gauge_places(runs: Sequence[Run]) -> list[float]:
    return sorted({float(x) for run in runs for x in run.result.gauge_x})


def _gauge_curves(run: Run, places: Sequence[float]) -> dict[float, Curve]:
    """Those of the places at which this run has samples. They are thinned block by block."""
    columns = {x: k for k, x in enumerate(run.result.gauge_x.tolist()) if x in places}
    pieces = defaultdict(list)
    for t, u in run.result.gauge_blocks():
        for x, column in columns.items() if t[0] <= run.span[1] and run.span[0] <= t[-1] else ():
            pieces[x].append(_curve(run, t, u[:, column]))
    return {x: thinned(*np.hstack(curves)) for x, curves in pieces.items()}


def draw_gauges(panels: Sequence["Axes"], runs: Sequence[Run], places: Sequence[float]) -> None:
    """u against t, with a panel for each place and one scale for all."""
    found = [(run, x, curve) for run in runs for x, curve in _gauge_curves(run, places).items()]
    limits = runs[0].limits.u or _range([(run, curve) for run, _, curve in found])
    for axes, place in zip(panels, places, strict=True):
        lines = [(run, curve) for run, x, curve in found if x == place]
        _draw_values(axes, lines)
        axes.set(ylim=limits, ylabel=axis_label(runs, "u"))
        _time_across(axes, runs, lines)
    name_gauges(panels, runs, places)
    panels[-1].set_xlabel(axis_label(runs, "t"))


def name_gauges(panels: Sequence["Axes"], runs: Sequence[Run], places: Sequence[float]) -> None:
    for axes, place in zip(panels, places, strict=True):
        where = canvas.number(place, runs[0].stored.width)
        axes.set_title(canvas.label(f"$x = {where}$", units_of(runs).x, amount), pad=3)


def is_kept(run: Run, name: str) -> bool:
    """Whether the true solution keeps that integral."""
    return name in pick_model(run.config).conserved(run.config)


def draw_drift(panels: Sequence["Axes"], runs: Sequence[Run]) -> None:
    """The relative change of each integral; or the integral itself, if it is not kept."""
    units = units_of(runs)
    for axes, name in zip(panels, INVARIANTS, strict=True):
        integral = _INTEGRALS[name]
        if all(is_kept(run, name) for run in runs):
            lines = [(run, _curve(run, run.result.t, _drift(run, name))) for run in runs]
            _draw_decades(axes, lines)
            title = f"Relative change in {integral}"
            if name == "momentum":
                axes.set_ylabel(r"as a share of $\int\, |u_0|\,dx$", fontsize=9)
        else:
            lines = [(run, _curve(run, run.result.t, getattr(run.result, name))) for run in runs]
            _draw_values(axes, lines)
            axes.set_ylim(_range(lines))
            unit = integral_unit(name, units)
            title = canvas.label(integral.replace("energy", "Energy"), unit) + ", not conserved"
        _time_across(axes, runs, lines)
        axes.set(xlabel=axis_label(runs, "t"), title=title)
        axes.locator_params(axis="x", nbins=4)


def _drift(run: Run, name: str) -> Array:
    """The distance from the first value, as a share of it. ∫u is often zero, so ∫|u| stands in."""
    history = drawable(getattr(run.result, name))
    scale = abs(history[0])
    if name == "momentum":
        x, u = run.result.frame(0)
        scale = np.abs(u) @ np.diff(x, append=x[0] + run.result.period)
    return np.abs(history - history[0]) / (scale or 1.0)


def _draw_decades(axes: "Axes", lines: Lines) -> None:
    """On a log scale that ends in a true zero."""
    powers = []
    for run, (t, drift) in lines:
        flickers = 1 < len(np.unique(drift)) < len(drift) / 3  # a few multiples of round-off
        dots: dict[str, Any] = {"linestyle": "none", "marker": "o", "ms": 1.6, "mew": 0}
        axes.plot(t, drift, **run.look.line(0.9) | (dots if flickers else {}))
        if (drift > 0).any():
            powers.append((run, np.log10(drift[drift > 0])))
    if not powers:
        axes.set(ylim=(-1, 1), yticks=[0])
        return
    tops = (
        values.max() if run.ok else min(values.max(), np.median(values) + 6)
        for run, values in powers
    )
    high = math.floor(max(tops)) + 1
    low = max(math.floor(min(np.quantile(values, 0.05) for _, values in powers)), high - 40)
    stride = -(-(high - low) // 5)
    low = high - stride * -(-(high - low) // stride)
    axes.set_yscale("symlog", linthresh=10.0**low, linscale=0.7 * stride)
    ticks = range(low, high + 1, stride)
    axes.set_yticks(
        [0, *(10.0**power for power in ticks)], ["0", *(f"$10^{{{power}}}$" for power in ticks)]
    )
    axes.set_ylim(-0.15 * 10.0**low, 10.0**high)
    axes.yaxis.minorticks_off()
