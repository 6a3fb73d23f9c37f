"""Runs sampled on one grid of places and times, for space-time diagrams and animations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kdvrun.options import Array
from kdvrun.report.canvas import Entry
from kdvrun.report.curves import Range, spread, value_range
from kdvrun.report.looks import REFERENCE, Look
from kdvrun.report.runs import Run, distinct_problems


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
    ends = [
        run.frame(i).ends
        for run in runs
        for i in spread(len(run.result.t), 2 if run.result.period else 9)
    ]
    return float(np.min(ends)), float(np.max(ends))


def sampled(run: Run, frames: Array, places: Array) -> Array:
    """u by frame and place. One frame is in memory at a time."""
    return np.array([run.frame(index).row(places) for index in frames])


def colour_limits(runs: Sequence[Run], rows: Sequence[Array], margin: float = 0) -> Range:
    """Of a failed run, only the first frame is sure to be within them."""
    sound = [values if run.ok else values[0] for run, values in zip(runs, rows, strict=True)]
    return value_range(sound, rows, margin)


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
    limits = value_range([np.array(limits), *(track.rows for track in references)])
    return Film(times, places, references + tracks, limits)


def _times(runs: Sequence[Run], most: int) -> Array:
    """Those of the longest run, and before them those of any that began earlier."""
    times = max((run.result.t for run in runs), key=lambda t: (t[-1], len(t)))
    earlier = min((run.result.t for run in runs), key=lambda t: t[0])
    times = np.concatenate([earlier[earlier < times[0]], times])
    return times[spread(len(times), most)]
