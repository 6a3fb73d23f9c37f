"""Runs sampled on one grid of places and times, for animations and the report's slider."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kdvrun.options import Array
from kdvrun.report.plots.canvas import LegendEntry
from kdvrun.report.plots.curves import MARGIN, Range, covering, even_indices, value_range
from kdvrun.report.plots.runs import Run, one_per_reference
from kdvrun.report.plots.styles import REFERENCE, LineStyle

_FRAMES_FOR_ENDS = 9  # open ends may move with the mesh, so several frames are looked at


@dataclass(frozen=True)
class SampledWave:
    """A run or a reference on the shared grid."""

    name: str
    style: LineStyle
    rows: Array
    """u by time and place; NaN where it is unknown."""
    failure: str = ""
    """How a failed run ended."""

    def legend_entry(self) -> LegendEntry:
        name = f"{self.name} ({self.failure})" if self.failure else self.name
        return name, self.style.line()


@dataclass(frozen=True)
class SampledWaves:
    """Several waves at the same times and places."""

    times: Array
    places: Array
    waves: list[SampledWave]
    """The references first, so that they lie underneath."""
    u_limits: Range


def x_limits(runs: Sequence[Run]) -> Range:
    """The user's limits in x, or else what the runs cover."""
    if runs[0].limits.x:
        return runs[0].limits.x
    ends = []
    for run in runs:
        frames = run.frame_indices(2 if run.result.period else _FRAMES_FOR_ENDS)
        ends += [run.frame(index).ends for index in frames]
    return float(np.min(ends)), float(np.max(ends))


def u_limits(runs: Sequence[Run], rows: Sequence[Array], margin: float = 0) -> Range:
    """The user's limits in u, or else limits for each run's `rows` of u by frame and place.

    Of a failed run, only the first frame is sure to be within them.
    """
    if runs[0].limits.u:
        return runs[0].limits.u
    trusted = [values if run.ok else values[0] for run, values in zip(runs, rows, strict=True)]
    return value_range(trusted, rows, margin)


def sample_waves(runs: Sequence[Run], most_frames: int, columns: int) -> SampledWaves:
    """The runs and their references at `columns` even places, at the times of the longest run.

    At each time a run shows its nearest frame, and nothing once it has ended.
    """
    times = _shared_times(runs, most_frames)
    places = np.linspace(*x_limits(runs), columns)
    with_reference = {id(run) for run in one_per_reference(runs)}
    waves, references = [], []
    for run in runs:
        rows, reference_rows = _sample_run(run, times, places, id(run) in with_reference)
        waves.append(SampledWave(run.name, run.style, rows, run.failure))
        if np.isfinite(reference_rows).any():
            name = run.stored.reference_name
            if run.stored.exact is None:
                name += ", at the end"
            references.append(SampledWave(name, REFERENCE, reference_rows))
    limits = u_limits(runs, [wave.rows for wave in waves], MARGIN)
    if not runs[0].limits.u:
        limits = value_range([np.array(limits), *(wave.rows for wave in references)])
    return SampledWaves(times, places, references + waves, limits)


def _sample_run(run: Run, times: Array, places: Array, with_reference: bool) -> tuple[Array, Array]:
    """u by time and place, of the run and of its reference. One frame is read at a time."""
    rows, reference_rows = np.full((2, len(times), len(places)), np.nan)
    for row, t in enumerate(times):
        if not run.reaches(t):
            continue
        index = run.index_at(t)
        frame = run.frame(index)
        rows[row] = frame.row(places)
        reference = run.reference_frame(index, frame) if with_reference else None
        if reference:
            reference_rows[row] = reference.row(places)
    return rows, reference_rows


def _shared_times(runs: Sequence[Run], most: int) -> Array:
    """The times of the run that ends last, and before them those of the one that began first."""
    times = max((run.result.t for run in runs), key=lambda t: (t[-1], len(t)))
    earlier = min((run.result.t for run in runs), key=lambda t: t[0])
    times = np.concatenate([earlier[earlier < times[0]], times])
    times = times[covering(times, runs[0].limits.t)]
    return times[even_indices(len(times), most)]
