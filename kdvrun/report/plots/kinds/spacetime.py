"""The space-time diagram: u as a colour, with x across and t upwards."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.report.plots.canvas import LegendEntry
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.curves import SAMPLES, even_indices
from kdvrun.report.plots.panels.grid import new_grid, set_limits_and_hatch_failure
from kdvrun.report.plots.registry import Drawing
from kdvrun.report.plots.result_kind import ResultKind, finish, why_no_frames
from kdvrun.report.plots.runs import Run, axis_label
from kdvrun.report.plots.sampling import u_limits, x_limits
from kdvrun.report.plots.styles import UNREACHED, UNREACHED_ENTRY
from kdvrun.report.plots.window import few_waves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELLS_AN_INCH = 160  # fewer than the pixels, so that a crest one cell wide is not averaged away
_MOST_CELLS = 1600
_FEWEST_BLENDED = 20  # fewer frames than this are drawn as bands
_BAR_ASPECT = 22  # the colour bar's height over its width, beside one panel
_BAR_ASPECT_PER_ROW = 10  # more for each further row, so that a taller bar is no wider
_OUTLINE_POINTS = 200  # along the edge of what a record has not reached

# As shares of the range of u:
_SIGNED = 0.05  # a wave that falls this far below its background has two signs
_FLAT = 0.02  # values this close together are one level
_BEADING_CHANGE = 0.5  # if u changes by more between frames, a soliton's track looks like beads
_ADVISED_CHANGE = 0.7 * _BEADING_CHANGE  # with some to spare, since the speed is an estimate

_STILL = 1e-9  # of the largest |u|: a smaller range is round-off, and has no tracks
_ADVISED_FRAMES = (101, 201, 501, 1001, 2001, 5001, 10001, 20001, 50001)
_MOST_SHOWN = 1001  # frames in one picture, beyond which more would not show


def _draw(collection: Collection) -> Drawing:
    runs, window = few_waves(collection.runs)
    figure, panels = new_grid(runs, collection.view)
    return finish(figure, collection, draw_diagrams(panels, runs, collection), window)


def draw_diagrams(
    panels: Sequence["Axes"], runs: Sequence[Run], collection: Collection
) -> list[LegendEntry]:
    """Draw one run in each panel, on one colour scale. Warn the collection of too few frames."""
    figure = panels[0].get_figure()
    assert figure is not None
    width, height = (
        int(min(_MOST_CELLS, _CELLS_AN_INCH * dots / figure.dpi)) for dots in panels[0].bbox.size
    )
    samples = [_sample(run, width, height) for run in runs]
    low, high = u_limits(runs, [u for _, _, u in samples])
    colours = _colour_map(runs, low, high)
    entries: dict[str, dict[str, Any]] = {}
    needed = 0
    for axes, run, (t, x, u) in zip(panels, runs, samples, strict=True):
        end = t[-1] if len(t) > 1 else max(run.result.time, t[0] + run.result.step)
        image = axes.imshow(
            _even_in_time(t, u.clip(low, high), height),
            extent=(x[0], x[-1], t[0], end),
            origin="lower",
            aspect="auto",
            interpolation_stage="data",
            **colours,
        )
        set_limits_and_hatch_failure(axes, run, (x[0], x[-1]))
        entries.update(_shade_unreached(axes, run))
        needed = max(needed, _frames_needed(run, x, u, height))
    further_rows = math.isqrt(len(runs) - 1)  # of panels, roughly
    aspect = _BAR_ASPECT + _BAR_ASPECT_PER_ROW * further_rows
    bar = figure.colorbar(image, ax=panels, pad=0.015, aspect=aspect)
    bar.ax.set_title(axis_label(runs, "u"), loc="center", fontsize=11)
    bar.ax.set_ylim(low, high)
    bar.outline.set(linewidth=0.5)
    if needed:
        collection.warn_of_picture(_too_few_frames(needed))
    return list(entries.items())


def _sample(run: Run, columns: int, most_frames: int) -> tuple[Array, Array, Array]:
    """Times, even places, and u by time and place. One frame is in memory at a time."""
    frames = run.frame_indices(most_frames)
    places = np.linspace(*x_limits([run]), columns)
    rows = np.array([run.frame(index).row(places) for index in frames])
    return run.result.t[frames], places, rows


def _even_in_time(t: Array, u: Array, rows: int) -> Array:
    """u at evenly spaced times. A few frames stay bands, since nothing is known between them."""
    position = np.interp(np.linspace(t[0], t[-1], rows), t, np.arange(len(t)))
    if len(t) < _FEWEST_BLENDED:
        return u[position.round().astype(int)]
    before = np.minimum(position.astype(int), len(t) - 2)
    share = (position - before)[:, None]
    return (1 - share) * u[before] + share * u[before + 1]


def _colour_map(runs: Sequence[Run], low: float, high: float) -> dict[str, Any]:
    """Keywords for `imshow`. Waves that fall below a shared background are white at its level."""
    level, *others = map(_background, runs)
    margin = _SIGNED * (high - low)
    if low > level - margin or any(abs(other - level) > margin for other in others):
        return {"cmap": "magma", "vmin": low, "vmax": high}
    reach = max(high - level, level - low)
    return {"cmap": "RdBu_r", "vmin": level - reach, "vmax": level + reach}


def _background(run: Run) -> float:
    """The lowest level on which a quarter of the first frame lies flat; or else its mean."""
    frame = replace(run.frame(0), window=None)
    u = np.sort(frame.at(np.linspace(*frame.ends, SAMPLES)))
    quarter = SAMPLES // 4
    slack = _FLAT * (u[-1] - u[0])
    flat_from = np.flatnonzero(u[quarter:] - u[:-quarter] <= slack)
    if not flat_from.size:
        return float(u.mean())
    above = u[flat_from[0] :]
    return float(np.median(above[above <= above[0] + 2 * slack]))


def _shade_unreached(axes: "Axes", run: Run) -> list[LegendEntry]:
    """Veil the places and times that the run's driving record cannot have reached."""
    reached = run.stored.reached_along
    if reached is None:
        return []
    shown = even_indices(len(reached.x), _OUTLINE_POINTS)
    x = reached.x[shown]
    start, end = run.drawn_span
    axes.fill_between(x, start, reached.first[shown].clip(start, end), **UNREACHED)
    axes.fill_between(x, reached.last[shown].clip(start, end), end, **UNREACHED)
    return [UNREACHED_ENTRY]


def _frames_needed(run: Run, places: Array, rows: Array, height: int) -> int:
    """How many frames would draw unbroken tracks in `height` cells; 0 if those in `rows` do."""
    if not run.ok or not 1 < len(rows) < height / 2:
        return 0
    rows = np.where(np.isnan(rows), np.nanmedian(rows), rows)
    span = np.ptp(rows, axis=1).max()
    if not span > _STILL * np.abs(rows).max():
        return 0
    change = np.abs(np.diff(rows, axis=0)).max() / span
    if change <= _BEADING_CHANGE:
        return 0
    # Once a crest clears its own width the change grows no more, so its speed must tell.
    level = float(np.median(rows))
    crest = rows.flat[np.abs(rows - level).argmax()]
    speed = run.stored.crest_speed(level, crest)
    slope = np.abs(np.diff(rows, axis=1)).max() / (places[1] - places[0])
    # Both are for the whole run, of which a part may be shown.
    frames, duration = len(run.result.t), run.stored.duration
    needed = max(change * (frames - 1), speed * slope / span * duration) / _ADVISED_CHANGE
    needed = min(needed, _MOST_SHOWN * duration / np.ptp(run.drawn_span))
    return next((count for count in _ADVISED_FRAMES if count >= needed and count > frames), 0)


def _too_few_frames(needed: int) -> Notice:
    return Notice(
        "too-few-frames",
        "the wave moves too far between frames, so the space-time diagram breaks its tracks into "
        "beads or blobs",
        f"run again with --set output.frames={needed}",
    )


SPACETIME = ResultKind(
    "spacetime",
    _draw,
    options=("xlim", "tlim", "ulim"),
    obstacles=(why_no_frames,),
    caption="The solutions in space and time",
)
