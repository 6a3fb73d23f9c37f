"""The panels that plots are made of. Each draws on the axes that it is given."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.options import Array
from kdvrun.report.plots import canvas
from kdvrun.report.plots.curves import spread, thinned, value_range, wrapped_path
from kdvrun.report.plots.film import background, colour_limits, extent, frames_needed, sampled
from kdvrun.report.plots.looks import REFERENCE
from kdvrun.report.plots.runs import Run, axis_label, distinct_problems, units_of
from kdvrun.report.units import amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKED_NODES = 64  # a coarser mesh than this shows its nodes
_BLENDED_FRAMES = 20
_CELLS_AN_INCH = 160  # fewer than the pixels, so that a crest one cell wide is not averaged away
_MOST_CELLS = 1600
_SIGNED = 0.05  # of the range: a wave that falls this far below its background has two signs


def draw_profiles(axes: "Axes", runs: Sequence[Run], t: float | None) -> list[canvas.Entry]:
    """u at one time, over the reference. A failed run shows its last frame, with a cross."""
    entries: dict[str, dict[str, Any]] = {}
    sound, doubtful, ends = [], [], []
    for run in distinct_problems(runs):
        frame = run.frame(index := run.index_at(t))
        if truth := run.reference_frame(index, frame):
            axes.plot(truth.x, truth.u, **REFERENCE.line(), zorder=1.5)
            entries[run.reference_name] = REFERENCE.line()
            sound.append(truth.u)
    if (
        len(distinct_problems(runs)) == 1
        and runs[0].index_at(t) > 0
        and runs[0].stored.has_initial_data
    ):
        entries["initial data"] = {"color": "#666666", "linewidth": 0.7, "linestyle": (0, (1, 2))}
        x, u = runs[0].frame(0).line()
        axes.plot(x, u, **entries["initial data"])
        sound.append(u)
    for run in runs:
        frame = run.frame(run.index_at(t))
        x, u = frame.line()
        axes.plot(x, u, **run.look.line())
        if len(frame.nodes()[0]) <= _MARKED_NODES + 2 and len(runs) <= 4:
            axes.plot(*frame.nodes(), run.look.marker, color=run.look.colour, markersize=2.5)
        ends.append(frame.ends)
        sound.append(u if run.ok else run.frame(0).line()[1])
        doubtful.append(u)
    low, high = runs[0].limits.u or value_range(sound, doubtful, 0.06)
    for run in runs:
        if not run.ok and not run.reaches(t):
            x, u = run.frame(-1).nodes()
            top = 1 + np.nan_to_num(u[1:-1], nan=np.inf).argmax()
            canvas.mark_failure(axes, x[top], np.fmin(u[top], high), run.look.colour)
    across = runs[0].limits.x or (np.min(ends), np.max(ends))
    axes.set(xlim=across, ylim=(low, high), ylabel=axis_label(runs, "u"))
    axes.set_title(_when(runs, t))
    return list(entries.items())


def _when(runs: Sequence[Run], t: float | None) -> str:
    on_time = [run for run in runs if run.ok or run.reaches(t)]
    times = sorted(float(run.result.t[run.index_at(t)]) for run in on_time or runs)
    first, last = (canvas.number(times[k], runs[0].stored.duration) for k in (0, -1))
    moment = f"$t = {first}$" + f" to ${last}$" * (first != last)
    moment = canvas.label(moment, units_of(runs).t, amount)
    if not on_time:
        return f"The last frame before the failure, at {moment}"
    return f"Solution at {moment}" + "; failed runs at their last frame" * (
        len(on_time) < len(runs)
    )


def measured(runs: Sequence[Run], t: float | None) -> list[Run]:
    """The runs that have an error at that time."""
    return [run for run in runs if (run.ok or run.reaches(t)) and run.reference(run.index_at(t))]


def draw_errors(axes: "Axes", runs: Sequence[Run], t: float | None) -> None:
    """Signed, unless the runs' errors are so unlike that only a log scale shows them all."""
    curves = [(run, curve) for run in runs if (curve := run.error(run.index_at(t)))]
    peaks = [peak for _, (_, u) in curves if (peak := np.nan_to_num(np.abs(u)).max()) > 0]
    logarithmic = bool(peaks) and max(peaks) > 30 * min(peaks)
    for run, (x, error) in curves:
        axes.plot(*thinned(x, np.abs(error) if logarithmic else error), **run.look.line(0.9))
    if logarithmic:
        axes.set(yscale="log", ylim=(min(peaks) / 30, 3 * max(peaks)))
        axes.yaxis.minorticks_off()
    name = r"$|u - u_\mathrm{ref}|$" if logarithmic else r"$u - u_\mathrm{ref}$"
    axes.set_ylabel(canvas.label(name, units_of(runs).u))
    axes.grid(axis="y")


def draw_spacetime(panels: Sequence["Axes"], runs: Sequence[Run]) -> list[str]:
    """One run to a panel, with a colour scale for all. It returns a note if frames are too few."""
    figure = panels[0].get_figure()
    assert figure is not None
    width, height = (
        int(min(_MOST_CELLS, _CELLS_AN_INCH * dots / figure.dpi)) for dots in panels[0].bbox.size
    )
    frames = [run.frames(height) for run in runs]
    places = [np.linspace(*extent([run]), width) for run in runs]
    rows = list(map(sampled, runs, frames, places))
    low, high = colour_limits(runs, rows)
    colours = _colours(runs, low, high)
    for axes, run, chosen, x, u in zip(panels, runs, frames, places, rows, strict=True):
        t = run.result.t[chosen]
        last = t[-1] if len(t) > 1 else max(run.result.time, t[0] + run.result.step)
        image = axes.imshow(
            _even_in_time(t, u.clip(low, high), height),
            extent=(x[0], x[-1], t[0], last),
            origin="lower",
            aspect="auto",
            interpolation_stage="data",
            **colours,
        )
        _frame_in_time(axes, run, (x[0], x[-1]))
    bar = figure.colorbar(image, ax=panels, pad=0.015, aspect=22 + 10 * math.isqrt(len(runs) - 1))
    bar.ax.set_title(axis_label(runs, "u"), loc="center", fontsize=11)
    bar.ax.set_ylim(low, high)
    bar.outline.set(linewidth=0.5)
    needed = [frames_needed(*each, height) or 0 for each in zip(runs, places, rows, strict=True)]
    return [
        "the wave moves too far between frames, so the space-time diagram breaks its tracks into "
        f"beads or blobs; run again with --set output.frames={max(needed)}"
    ] * any(needed)


def _colours(runs: Sequence[Run], low: float, high: float) -> dict[str, Any]:
    """Waves that fall below the background that they share get a map that is white there."""
    level, *others = map(background, runs)
    margin = _SIGNED * (high - low)
    if low > level - margin or any(abs(other - level) > margin for other in others):
        return {"cmap": "magma", "vmin": low, "vmax": high}
    reach = max(high - level, level - low)
    return {"cmap": "RdBu_r", "vmin": level - reach, "vmax": level + reach}


def _even_in_time(t: Array, u: Array, rows: int) -> Array:
    """Many frames are blended. A few stay bands, since nothing is known between them."""
    position = np.interp(np.linspace(t[0], t[-1], rows), t, np.arange(len(t)))
    if len(t) < _BLENDED_FRAMES:
        return u[position.round().astype(int)]
    before = np.minimum(position.astype(int), len(t) - 2)
    share = (position - before)[:, None]
    return (1 - share) * u[before] + share * u[before + 1]


def draw_mesh(axes: "Axes", run: Run, most: int) -> int:
    """The paths of every k-th node. It returns k."""
    facts = run.result.facts
    frames = run.frames(401)
    stride = -(-facts.points // most)
    nodes = (
        np.arange(0, facts.points, stride)
        if facts.period
        else spread(facts.points, -(-facts.points // stride))
    )
    t, paths = run.result.t[frames], np.array([run.frame(index).x[nodes] for index in frames])
    curves = [wrapped_path(path, t, facts.start, facts.period) for path in paths.T]
    joined = np.hstack(
        [np.pad(curve, ((0, 0), (0, 1)), constant_values=np.nan) for curve in curves]
    )
    axes.plot(*joined, color=run.look.colour, linewidth=0.6, marker="." if len(t) == 1 else "")
    _frame_in_time(axes, run, extent([run]))
    return stride


def _frame_in_time(axes: "Axes", run: Run, across: tuple[float, float]) -> None:
    """Limits for a panel with time upwards. What a failed run did not reach is hatched."""
    axes.set(xlim=across, ylim=run.span)
    if run.ok:
        return
    failed = run.result.time
    axes.axhspan(
        failed,
        run.stored.span[1],
        facecolor="#f4f4f4",
        edgecolor="#cfcfcf",
        hatch="///",
        linewidth=0,
    )
    axes.axhline(failed, color="black", linewidth=1, linestyle=(0, (4, 2)))
