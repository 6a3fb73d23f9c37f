"""Figures 2 and 3: the schemes' nodes over the true wave."""

from dataclasses import replace
from itertools import cycle
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.report.plots import canvas
from kdvrun.report.plots.curves import Frame, thinned, value_range
from kdvrun.report.plots.runs import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TRUTH: dict[str, Any] = {"color": "black", "linewidth": 0.8}
_PAPER_MARKERS = "x.o*^v><"


def _marks(colour: str, marker: str, size: float) -> dict[str, Any]:
    return {
        **{"linestyle": "none", "marker": marker, "markersize": size, "color": colour},
        **{"markerfacecolor": colour if marker in ".*" else "none", "markeredgewidth": 0.75},
    }


def _draw_truth(run: Run, *panels: "Axes") -> list[canvas.Entry]:
    last = run.index_at(None)
    truth = run.reference_frame(last, run.frame(last))
    if truth is None:
        return []
    for axes in panels:
        axes.plot(truth.x, truth.u, **_TRUTH, zorder=1.5)
    return [(run.reference_name, _TRUTH)]


def _grid(run: Run) -> str:
    time, step = canvas.number(run.result.time), canvas.number(run.result.step)
    return rf"$t = {time}$,  $N = {run.result.points}$,  $\Delta t = {step}$"


def _crest_window(frame: Frame) -> tuple[tuple[float, float], tuple[float, float]]:
    """The limits in x and in u of the top fifth of the tallest crest."""
    x, u = frame.line()
    top, (low, high) = int(u.argmax()), value_range([u])
    level = high - (high - low) / 5
    half = np.abs(x[u < level] - x[top]).min(initial=np.ptp(x))
    return (x[top] - 1.25 * half, x[top] + 1.25 * half), (level, high + (high - low) / 40)


def draw_solitons(runs: list[Run]) -> "Figure":
    figure = canvas.new_figure(canvas.WIDTH, 5.5)
    panels = figure.subplot_mosaic("aa;bc", height_ratios=[3, 2], width_ratios=[1, 2])
    whole, crest, errors = (panels[letter] for letter in "abc")
    entries = []
    for k, (run, marker) in enumerate(zip(runs, cycle(_PAPER_MARKERS))):
        last = run.index_at(None)
        x, u = thinned(*run.frame(last).nodes())
        marks = _marks(run.look.colour, marker, 4)
        whole.plot(x[k :: len(runs)], u[k :: len(runs)], **marks)
        crest.plot(x, u, **marks)
        if error := run.error(last):
            width = 0.7 + 1.5 * 0.7**k  # so that a line shows under a later one that is the same
            errors.plot(*thinned(error[0], np.abs(error[1])), **run.look.line(width))
        entries.append((run.name, marks | run.look.line(0.9) | {"markersize": 5}))
    frame = runs[0].frame(-1)
    windows = np.array([_crest_window(run.frame(-1)) for run in runs])
    across, up = zip(windows[..., 0].min(axis=0), windows[..., 1].max(axis=0), strict=True)
    crest.set(xlim=across, ylim=up, xlabel="$x$", ylabel="$u$")
    crest.locator_params(nbins=4)
    whole.set(xlim=frame.ends, xlabel="$x$", ylabel="$u$")
    errors.set(xlim=frame.ends, xlabel="$x$", ylabel=r"$|u - u_\mathrm{ref}|$")
    peaks = [peak for line in errors.lines if (peak := np.nanmax(line.get_ydata())) > 0]
    if peaks:
        errors.set(yscale="log", ylim=(min(peaks) / 100, 2 * max(peaks)))
    whole.set_title(f"(a) Solitons at {_grid(runs[0])}")
    crest.set_title("(b) The tallest crest")
    errors.set_title("(c) Errors" if errors.lines else "(c) No reference, so no errors")
    canvas.add_legend(figure, entries + _draw_truth(runs[0], whole, crest), 3)
    return figure


def draw_boosts(runs: list[Run]) -> "Figure":
    """A panel for each scheme, with all its boosts."""
    runs = [replace(run, at_rest=True) for run in runs]
    schemes = list(dict.fromkeys(run.record.position for run in runs))
    figure = canvas.new_figure(canvas.WIDTH, 0.6 + 2.2 * len(schemes))
    panels = figure.subplots(len(schemes), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, position, letter in zip(panels, schemes, ascii_lowercase, strict=False):
        own = [run for run in runs if run.record.position == position]
        keys = _draw_truth(own[0], axes)
        for run, marker in zip(own, cycle("ox^s")):
            boost, record = run.settings.boost, run.record
            colour = replace(run.look, shade=-0.5 if boost else 0.0).colour
            marks = _marks(colour, marker, 3.6 if boost else 5.2)
            frame = run.frame(-1)
            axes.plot(*frame.line(), color=colour, linewidth=0.5, zorder=1)
            axes.plot(*thinned(*frame.nodes()), **marks)
            name = f"boosted by {boost:g}" if boost else "at rest"
            measured = "" if record.rmse is None else f", RMSE {record.rmse:#.3g}"
            keys.append((name + measured, marks))
        axes.set(xlim=frame.ends, ylabel="$u$")
        canvas.set_title(axes, [f"({letter}) {own[0].record.label}"], 3.8)
        handles = [axes.plot([], [], **style)[0] for _, style in keys]
        axes.legend(handles, [name for name, _ in keys], loc="best", handlelength=1.6)
    panels[0].set_title(_grid(runs[0]), loc="right")
    panels[-1].set_xlabel("$x$ in the resting frame")
    return figure
