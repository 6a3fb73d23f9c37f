"""Runs sampled on one grid of places and times, for space-time diagrams and animations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kdvrun.options import Array
from kdvrun.report.plots.canvas import Entry
from kdvrun.report.plots.curves import SAMPLES, Range, covering, spread, value_range
from kdvrun.report.plots.looks import REFERENCE, Look
from kdvrun.report.plots.runs import Run, distinct_problems

_BEADS = 0.5  # of the range: a soliton that changes u by this between frames dims a tenth midway
_FLAT = 0.02  # of the range
_ROUND = (101, 201, 501, 1001)


@dataclass(frozen=True)
class Track:
    name: str
    look: Look
    rows: Array
    """u by time and place; NaN where it is unknown."""
    failure: str = ""
    """How a failed run ended."""

    def entry(self) -> Entry:
        return f"{self.name} ({self.failure})" if self.failure else self.name, self.look.line()


@dataclass(frozen=True)
class Film:
    times: Array
    places: Array
    tracks: list[Track]
    """The references first, so that they lie underneath."""
    limits: Range


def extent(runs: Sequence[Run]) -> Range:
    """What the runs cover in x. Ends that are not periodic may move with the mesh."""
    if runs[0].limits.x:
        return runs[0].limits.x
    ends = [run.frame(i).ends for run in runs for i in run.frames(2 if run.result.period else 9)]
    return float(np.min(ends)), float(np.max(ends))


def sampled(run: Run, frames: Array, places: Array) -> Array:
    """u by frame and place. One frame is in memory at a time."""
    return np.array([run.frame(index).row(places) for index in frames])


def colour_limits(runs: Sequence[Run], rows: Sequence[Array], margin: float = 0) -> Range:
    """Of a failed run, only the first frame is sure to be within them."""
    sound = [values if run.ok else values[0] for run, values in zip(runs, rows, strict=True)]
    return runs[0].limits.u or value_range(sound, rows, margin)


def background(run: Run) -> float:
    """The lowest level on which a quarter of the first frame lies flat; or else its mean."""
    frame = replace(run.frame(0), window=None)
    u = np.sort(frame.at(np.linspace(*frame.ends, SAMPLES)))
    quarter, slack = SAMPLES // 4, _FLAT * (u[-1] - u[0])
    flat = np.flatnonzero(u[quarter:] - u[:-quarter] <= slack)
    if not flat.size:
        return float(u.mean())
    return float(np.median(u[flat[0] :][u[flat[0] :] <= u[flat[0]] + 2 * slack]))


def frames_needed(run: Run, places: Array, rows: Array, height: int) -> int | None:
    """How many frames draw an unbroken track on `height` rows; None if those in `rows` do."""
    rows = np.where(np.isnan(rows), np.nanmedian(rows) if run.ok else 0, rows)
    span = np.ptp(rows, axis=1).max()
    if not run.ok or not 1 < len(rows) < height / 2 or not span > 1e-9 * np.abs(rows).max():
        return None
    change = np.abs(np.diff(rows, axis=0)).max() / span
    if change <= _BEADS:
        return None
    # Once a crest clears its own width the change grows no more, so its speed must tell.
    level = float(np.median(rows))
    crest = rows.flat[np.abs(rows - level).argmax()]
    speed = run.stored.crest_speed(level, crest)
    slope = np.abs(np.diff(rows, axis=1)).max() / (places[1] - places[0])
    total = max(change * (len(run.result.t) - 1), speed * slope / span * run.stored.duration)
    return next((count for count in _ROUND if total <= 0.7 * _BEADS * count), _ROUND[-1])


def shoot(runs: Sequence[Run], most_frames: int, columns: int) -> Film:
    """At each time a run shows its nearest frame, and nothing once it has ended."""
    times = _times(runs, most_frames)
    places = np.linspace(*extent(runs), columns)
    tracks, references = [], []
    measured = distinct_problems(runs)
    for run in runs:
        rows, truth = np.full((2, len(times), columns), np.nan)
        for k, t in enumerate(times):
            if not run.reaches(t):
                continue
            frame = run.frame(index := run.index_at(t))
            rows[k] = frame.row(places)
            if any(run is other for other in measured):
                reference = run.reference_frame(index, frame)
                truth[k] = reference.row(places) if reference else np.nan
        tracks.append(Track(run.name, run.look, rows, run.failure))
        if np.isfinite(truth).any():
            name = run.reference_name + ", at the end" * (run.config["reference"] != "exact")
            references.append(Track(name, REFERENCE, truth))
    limits = colour_limits(runs, [track.rows for track in tracks], 0.06)
    limits = runs[0].limits.u or value_range(
        [np.array(limits), *(track.rows for track in references)]
    )
    return Film(times, places, references + tracks, limits)


def _times(runs: Sequence[Run], most: int) -> Array:
    """Those of the longest run, and before them those of any that began earlier."""
    times = max((run.result.t for run in runs), key=lambda t: (t[-1], len(t)))
    earlier = min((run.result.t for run in runs), key=lambda t: t[0])
    times = np.concatenate([earlier[earlier < times[0]], times])
    times = times[covering(times, runs[0].limits.t)]
    return times[spread(len(times), most)]
