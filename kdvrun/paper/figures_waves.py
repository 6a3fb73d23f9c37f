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

_REFERENCE_LINE: dict[str, Any] = {"color": "black", "linewidth": 0.8}
_PAPER_MARKERS = "x.o*^v><"
_FILLED_MARKERS = ".*"
_BOOST_MARKERS = "ox^s"


def draw_solitons(runs: list[Run]) -> "Figure":
    """Figure 2: the last frame of each run, a close view of its tallest crest, and its error."""
    figure = canvas.new_figure(canvas.WIDTH, 5.5)
    panels = figure.subplot_mosaic("aa;bc", height_ratios=[3, 2], width_ratios=[1, 2])
    whole, crest, errors = panels["a"], panels["b"], panels["c"]
    entries = []
    for index, (run, marker) in enumerate(zip(runs, cycle(_PAPER_MARKERS))):
        x, u = thinned(*run.frame(run.index_at(None)).nodes())
        style = _marker_style(run.style.colour, marker, 4)
        in_turn = slice(index, None, len(runs))  # so that one run's marks do not hide another's
        whole.plot(x[in_turn], u[in_turn], **style)
        crest.plot(x, u, **style)
        entries.append((run.name, style | run.style.line(width=0.9) | {"markersize": 5}))
    whole.set(xlim=runs[0].frame(-1).ends, xlabel="$x$", ylabel="$u$")
    whole.set_title(f"(a) Solitons at {_time_and_grid(runs[0])}")
    _zoom_to_tallest_crest(crest, runs)
    _draw_errors(errors, runs)
    entries += _draw_reference(runs[0], whole, crest)
    canvas.add_legend(figure, entries, 3)
    return figure


def draw_boosts(runs: list[Run]) -> "Figure":
    """Figure 3: a panel for each scheme, with all its boosts seen from the resting frame."""
    runs = [replace(run, at_rest=True) for run in runs]
    positions = list(dict.fromkeys(run.record.position for run in runs))
    figure = canvas.new_figure(canvas.WIDTH, 0.6 + 2.2 * len(positions))
    panels = figure.subplots(len(positions), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, position, letter in zip(panels, positions, ascii_lowercase, strict=False):
        _draw_boosts_of_scheme(
            axes, [run for run in runs if run.record.position == position], letter
        )
    panels[0].set_title(_time_and_grid(runs[0]), loc="right")
    panels[-1].set_xlabel("$x$ in the resting frame")
    return figure


def _draw_boosts_of_scheme(axes: "Axes", runs: list[Run], letter: str) -> None:
    entries = _draw_reference(runs[0], axes)
    for run, marker in zip(runs, cycle(_BOOST_MARKERS)):
        if (
            run.stored.boost.speed
        ):  # darker and smaller, to show inside the marks of the run at rest
            name, shade, size = f"boosted by {run.stored.boost.speed:g}", -0.5, 3.6
        else:
            name, shade, size = "at rest", 0.0, 5.2
        if run.record.rmse is not None:
            name += f", RMSE {run.record.rmse:#.3g}"
        colour = replace(run.style, shade=shade).colour
        style = _marker_style(colour, marker, size)
        frame = run.frame(-1)
        axes.plot(*frame.line(), color=colour, linewidth=0.5, zorder=1)
        axes.plot(*thinned(*frame.nodes()), **style)
        entries.append((name, style))
    axes.set(xlim=runs[-1].frame(-1).ends, ylabel="$u$")
    canvas.set_title(axes, [f"({letter}) {runs[0].record.label}"], 3.8)
    handles = [axes.plot([], [], **style)[0] for _, style in entries]
    axes.legend(handles, [name for name, _ in entries], loc="best", handlelength=1.6)


def _zoom_to_tallest_crest(axes: "Axes", runs: list[Run]) -> None:
    """Set the limits so that the top of every run's tallest crest shows."""
    windows = [_crest_window(run.frame(-1)) for run in runs]
    lefts, rights, bottoms, tops = zip(*windows, strict=True)
    axes.set(xlim=(min(lefts), max(rights)), ylim=(min(bottoms), max(tops)))
    axes.set(xlabel="$x$", ylabel="$u$")
    axes.locator_params(nbins=4)
    axes.set_title("(b) The tallest crest")


def _crest_window(frame: Frame) -> tuple[float, float, float, float]:
    """The left, right, bottom and top of a view of the top fifth of the tallest crest."""
    x, u = frame.line()
    low, high = value_range([u])
    crest_x = x[u.argmax()]
    bottom = high - (high - low) / 5
    half_width = np.abs(x[u < bottom] - crest_x).min(initial=np.ptp(x))
    reach = 1.25 * half_width
    return crest_x - reach, crest_x + reach, bottom, high + (high - low) / 40


def _draw_errors(axes: "Axes", runs: list[Run]) -> None:
    """Draw the size of each run's last error, on a logarithmic scale."""
    for index, run in enumerate(runs):
        error = run.error(run.index_at(None))
        if error:
            x, difference = error
            width = 0.7 + 1.5 * 0.7**index  # so that a line shows under a later, equal one
            axes.plot(*thinned(x, np.abs(difference)), **run.style.line(width))
    axes.set(xlim=runs[0].frame(-1).ends, xlabel="$x$", ylabel=r"$|u - u_\mathrm{ref}|$")
    peaks = [np.nanmax(line.get_ydata()) for line in axes.lines]
    peaks = [peak for peak in peaks if peak > 0]
    if peaks:
        axes.set(yscale="log", ylim=(min(peaks) / 100, 2 * max(peaks)))
    axes.set_title("(c) Errors" if axes.lines else "(c) No reference, so no errors")


def _draw_reference(run: Run, *panels: "Axes") -> list[canvas.LegendEntry]:
    """Draw what the run is measured against, if anything, and return its entry for the legend."""
    last = run.index_at(None)
    reference = run.reference_frame(last, run.frame(last))
    if reference is None:
        return []
    for axes in panels:
        axes.plot(reference.x, reference.u, **_REFERENCE_LINE, zorder=1.5)
    return [(run.stored.reference_name, _REFERENCE_LINE)]


def _marker_style(colour: str, marker: str, size: float) -> dict[str, Any]:
    return {
        "linestyle": "none",
        "marker": marker,
        "markersize": size,
        "color": colour,
        "markerfacecolor": colour if marker in _FILLED_MARKERS else "none",
        "markeredgewidth": 0.75,
    }


def _time_and_grid(run: Run) -> str:
    time, step = canvas.number(run.result.time), canvas.number(run.result.step)
    return rf"$t = {time}$,  $N = {run.result.points}$,  $\Delta t = {step}$"
