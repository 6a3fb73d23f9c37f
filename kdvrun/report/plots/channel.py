"""The panels of a channel: its bed, and its gauges against time and against frequency."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.equations.channel import short_wave_frequency
from kdvrun.models.channel.plot_data import ChannelPlotData
from kdvrun.options import Array
from kdvrun.report.plots import canvas
from kdvrun.report.plots.curves import Curve, covering, spread, thinned
from kdvrun.report.plots.runs import Run, axis_label, units_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WATER, _SAND, _SHORE = "#dcebf5", "#e6dcc8", "#7a6a4a"
_MEASURED: dict[str, Any] = {"color": "#b0b0b0", "linewidth": 2.2}
_UNREACHED: dict[str, Any] = {"facecolor": "#f7edd9", "alpha": 0.85, "linewidth": 0}
_UNREACHED_ENTRY = "not reached by the record", {"color": "#f9f2e4", "linewidth": 8}
_SHORT: dict[str, Any] = {"color": "#666666", "linewidth": 0.7, "linestyle": (0, (1, 2))}
_NAMED = 12
_BANDS, _DECADES = 600, 6


def _sites(runs: Sequence[Run]) -> list[tuple[Run, ChannelPlotData]]:
    return [(run, run.stored.bed) for run in runs if run.stored.bed]


def total_misfit(run: Run) -> float:
    return sum(gauge["misfit"] or 0 for gauge in run.record.gauges or ())


def draw_bed(axes: "Axes", runs: Sequence[Run]) -> list[canvas.Entry]:
    """The still water over each distinct bed, with the record and the gauges on it."""
    sites = _sites(runs)
    beds = {
        site.x.tobytes() + site.depth.tobytes(): (run, (site.x, site.depth)) for run, site in sites
    }.values()
    floor = 1.15 * max(depth.max() for _, (_, depth) in beds)
    for run, (x, depth) in beds:
        if len(beds) == 1:
            axes.fill_between(x, -depth, 0, color=_WATER, linewidth=0)
            axes.fill_between(x, -floor, -depth, color=_SAND, linewidth=0)
        axes.plot(x, -depth, **{"color": _SHORE} if len(beds) == 1 else run.look.line())
    axes.axhline(0, color="#5b9bc8", linewidth=0.8)
    gauges = sorted({x for run in runs for x in run.result.gauge_x.tolist()})
    origins = {site.x[0]: site.x[-1] > site.x[0] for _, site in sites}
    marks: dict[str, Any] = {"clip_on": False, "linestyle": "none", "zorder": 5, "ms": 7}
    axes.plot(gauges, np.zeros(len(gauges)), marker="v", color="black", **marks)
    for x, onwards in origins.items():
        axes.plot(x, 0, marker=">" if onwards else "<", color="#d55e00", **marks)
    ends = np.array([site.x[[0, -1]] for _, site in sites])
    low, high = runs[0].limits.x or (ends.min(), ends.max())
    names, last = {x: f"{x:.6g}" for x in gauges} | dict.fromkeys(origins, "record"), -math.inf
    for x, name in sorted(names.items()):
        if not low <= x <= high:
            continue
        if x - last > (high - low) / _NAMED:
            side = "left" if x == low else "right" if x == high else "center"
            axes.annotate(name, (x, 0), (0, 6), textcoords="offset points", ha=side, fontsize=8.5)
            last = x
    for line in axes.lines[-1 - len(origins) :]:  # marks lie over the frame, but not beyond it
        x = np.atleast_1d(line.get_xdata())
        line.set_data(kept := x[(x >= low) & (x <= high)], np.zeros(len(kept)))
    axes.set(xlim=(low, high), ylim=(-floor, 0.3 * floor))
    axes.set_ylabel(canvas.label("$z$", units_of(runs).x))
    return [run.entry() for run, _ in beds] * (len(beds) > 1)


def _measured(runs: Sequence[Run], place: float) -> list[Array]:
    """The distinct measurements at a place."""
    found = {
        samples.tobytes(): samples
        for run, site in _sites(runs)
        for x, samples in zip(run.result.gauge_x, site.measured, strict=True)
        if x == place and samples.size
    }
    return list(found.values())


def _reached(runs: Sequence[Run], place: float) -> Array:
    """The times that the record of any run can have reached."""
    spans = [site.reached[run.result.gauge_x == place] for run, site in _sites(runs)]
    ends = np.concatenate([*spans, np.zeros((0, 2))])
    return np.array([ends.min(), ends.max()] if ends.size else [-np.inf, np.inf])


def _shown(runs: Sequence[Run], t: Array, u: Array) -> Curve:
    shown = covering(t, runs[0].limits.t)
    return thinned(t[shown], u[shown])


def _draw_record(axes: "Axes", runs: Sequence[Run]) -> None:
    for record in {site.record.tobytes(): site.record for _, site in _sites(runs)}.values():
        axes.plot(*_shown(runs, *record), color="#444444", linewidth=0.9)
    axes.set_title("The record", pad=3)
    axes.set_ylabel(axis_label(runs, "u"))
    axes.grid(axis="y")


def add_measurements(
    panels: Sequence["Axes"], runs: Sequence[Run], places: Sequence[float]
) -> list[canvas.Entry]:
    """The record in the first panel; the rest go under the predictions of `draw_gauges`."""
    _draw_record(panels[0], runs)
    limits = np.array([axes.get_ylim() for axes in panels[:2]])
    entries, low, high = {}, limits.min(), limits.max()
    for axes, place in zip(panels[1:], places, strict=True):
        for samples in _measured(runs, place):
            t, u = _shown(runs, *samples)
            axes.plot(t, u, **_MEASURED, zorder=1.8)
            low, high = min(low, 1.06 * u.min()), max(high, 1.06 * u.max())
            entries["measured"] = _MEASURED
        (start, end), (first, last) = axes.get_xlim(), _reached(runs, place)
        for span in ((start, min(first, end)), (max(last, start), end)):
            if span[0] < span[1]:
                axes.axvspan(*span, **_UNREACHED, zorder=0)
                entries.update([_UNREACHED_ENTRY])
        misfits = [
            f"{gauge['misfit']:.2f}"
            for run in runs
            for gauge in run.record.gauges or ()
            if gauge["x"] == place and gauge["misfit"] is not None
        ]
        if 0 < len(misfits) < 5:
            axes.set_title(f"misfit {', '.join(misfits)}", loc="right", fontsize=9, pad=3)
    for axes in panels:
        axes.set_ylim(runs[0].limits.u or (low, high))
    return list(entries.items())


def shade_unreached(axes: "Axes", run: Run) -> list[canvas.Entry]:
    """On a diagram in x and t."""
    bed = run.stored.bed
    if bed is None:
        return []
    shown = spread(len(bed.x), 200)
    x, (first, last) = bed.x[shown], bed.reached_along[shown].T
    start, end = run.span
    for span in ((start, first.clip(start, end)), (last.clip(start, end), end)):
        axes.fill_between(x, *span, **_UNREACHED)
    return [_UNREACHED_ENTRY]


def _spectrum(t: Array, u: Array) -> Curve:
    """The density of the variance of even samples, whose ends are tapered."""
    share = np.linspace(0, 1, len(u))
    taper = np.sin(np.pi / 2 * np.minimum(20 * np.minimum(share, 1 - share), 1)) ** 2
    gap, count = t[1] - t[0], 4 * len(u)
    density = 2 * gap * np.abs(np.fft.rfft(u * taper, count)) ** 2 / (taper @ taper)
    smooth = np.convolve(np.pad(density, 2, "reflect"), np.array([1, 2, 2, 2, 1]) / 8, "valid")
    return np.fft.rfftfreq(count, gap), smooth


def _spectra(runs: Sequence[Run], place: float) -> list[tuple[Curve, dict[str, Any]]]:
    """Of predictions and measurements, all over the same times."""
    found, measured = list[tuple[Curve, dict[str, Any]]](), _measured(runs, place)
    first, last = measured[0][0, [0, -1]] if measured else _reached(runs, place)
    if limits := runs[0].limits.t:
        first, last = max(first, limits[0]), min(last, limits[1])
    for run in runs:
        t, own = run.result.gauge_t, run.result.gauge_u[run.result.gauge_x == place]
        inside = (t >= first) & (t <= last)
        if own.size and inside.sum() > 8 and np.isfinite(own[0]).all():
            for samples in measured if not found else ():
                found.append((_spectrum(t[inside], np.interp(t[inside], *samples)), _MEASURED))
            found.append((_spectrum(t[inside], own[0, inside]), run.look.line(0.9)))
    return found


def draw_spectra(
    panels: Sequence["Axes"], runs: Sequence[Run], places: Sequence[float]
) -> list[canvas.Entry]:
    """On one scale for all, up to the frequency that holds nearly all that is predicted."""
    found, units = [_spectra(runs, place) for place in places], units_of(runs)
    entries: dict[str, dict[str, Any]] = {}
    predicted = [curve for lines in found for curve, style in lines if style is not _MEASURED]
    ends = [f[np.searchsorted(np.cumsum(d), 0.9995 * d.sum()) + 1 :][:1] for f, d in predicted]
    highest, top = 1.25 * np.concatenate([*ends, [1e-100]]).max(), 1e-100
    for axes, place, lines in zip(panels, places, found, strict=True):
        for (f, density), style in lines:
            size = max(int(highest / f[1]) // _BANDS, 1)  # a long record's bands are averaged
            count = min(int(highest / f[1]) + 2 * size, len(f)) // size * size
            f, density = (part[:count].reshape(-1, size).mean(axis=1) for part in (f, density))
            axes.plot(f, density, **style)
            top = max(top, density.max())
            entries.update([("measured", _MEASURED)] * (style is _MEASURED))
        for run, site in _sites(runs)[:1]:
            order = np.argsort(site.x)
            depth = np.interp(place, site.x[order], site.depth[order])
            omega = short_wave_frequency(run.config["channel"]["gravity"], depth)
            if omega / math.tau < highest:
                axes.axvline(omega / math.tau, **_SHORT)
                entries["kh = 1"] = _SHORT
        axes.grid(axis="y")
    hertz = "Hz" if units.t == "s" else units.t and f"1/{units.t}"
    for axes in panels:
        axes.set(yscale="log", xlim=(0, highest), ylim=(top / 10**_DECADES, 3 * top))
        axes.set_ylabel(canvas.label("$S$", units.u and units.t and f"{units.u}²·{units.t}"))
        axes.yaxis.minorticks_off()
    panels[-1].set_xlabel(canvas.label("$f$", hertz))
    return list(entries.items())
