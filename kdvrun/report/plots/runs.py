"""One case as pictures see it, from its files alone: no config, data file or plugin is needed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.config.settings import Units
from kdvrun.errors import InputError
from kdvrun.experiment.records import Record
from kdvrun.experiment.references import profile_of_reference_run
from kdvrun.interpolation import Profile
from kdvrun.models import presentation_of
from kdvrun.models.stored import StoredCase
from kdvrun.options import Array
from kdvrun.report.plots import canvas
from kdvrun.report.plots.canvas import FAILURE, LegendEntry
from kdvrun.report.plots.curves import (
    SAMPLES,
    Curve,
    Frame,
    Limits,
    Range,
    covering,
    drawable,
    even_indices,
)
from kdvrun.report.plots.styles import LineStyle
from kdvrun.report.units import shared_units
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import load_result

_HELD_VALUES = 400_000  # a larger result is read a frame at a time, which is slower
_TIME_SLACK = 1e-9  # of the duration: times that differ by less are the same


@dataclass(frozen=True)
class Run:
    """A case's frames and reference, with the name and the style that it is drawn in."""

    record: Record
    stored: StoredCase
    """Its result and its config, with what its model derives from them."""
    name: str
    style: LineStyle
    at_rest: bool = False
    """Whether a boosted case is taken back to the resting frame, to lie over the others."""
    limits: Limits = field(default_factory=Limits)

    @property
    def config(self) -> dict[str, Any]:
        return self.stored.config

    @property
    def result(self) -> Result:
        return self.stored.result

    @property
    def ok(self) -> bool:
        return self.result.ok

    @property
    def failure(self) -> str:
        """How a failed run ended; empty for a completed one."""
        if self.ok:
            return ""
        t = self.stored.failure_time
        when = "" if t is None else f" after t = {t:.4g}"
        return f"failed: {self.result.facts.status}{when}"

    def legend_entry(self) -> LegendEntry:
        if self.ok:
            return self.name, self.style.line()
        return f"{self.name} ({self.failure})", self.style.line() | FAILURE

    def index_at(self, t: float | None) -> int:
        """The index of the frame nearest to a time; for None, of the last."""
        times = self.result.t
        return len(times) - 1 if t is None else int(np.abs(times - t).argmin())

    @property
    def drawn_span(self) -> Range:
        """The first and the last time that are drawn: the user's limits, or else the run's own."""
        return self.limits.t or self.stored.span

    def frame_indices(self, most: int) -> Array:
        """The indices of at most so many frames, spread over the `drawn_span`."""
        shown = covering(self.result.t, self.limits.t)
        return shown.start + even_indices(shown.stop - shown.start, most)

    def reaches(self, t: float | None) -> bool:
        """Whether there are frames at that time; for None, at the end that was asked for."""
        if t is None:
            return self.ok
        times = self.result.t
        slack = _TIME_SLACK * self.stored.duration
        return bool(times[0] - slack <= t <= times[-1] + slack)

    def _offsets(self, t: float) -> tuple[float, float]:
        """What is taken from x and from u to draw them."""
        if not self.at_rest:
            return 0.0, 0.0
        boost = self.stored.boost
        _, shift = boost.transform.push_point(t, 0.0)
        return shift, boost.lift

    def frame(self, index: int) -> Frame:
        """One frame as it is drawn. The nodes of a failed run are joined by straight lines."""
        result, facts = self.result, self.result.facts
        if len(result.t) * result.nodes <= _HELD_VALUES:
            x, u = result.x[index], result.u[index]
        else:
            x, u = result.frame(index)
        shift, lift = self._offsets(result.t[index])
        degree = facts.spline_degree if self.ok else None
        return Frame(
            x - shift, drawable(u - lift), facts.start, facts.period, degree, self.limits.x
        )

    @cached_property
    def _final_reference(self) -> Profile | None:
        """The data, or the last frame of the finer run, that it was compared with, if readable."""
        if self.record.reference_file is None:
            return self.stored.reference_data
        try:
            run = load_result(self.record.reference_file)
            return profile_of_reference_run(run, self.stored.boost, self.stored.span[1])
        except InputError:
            return None

    @property
    def reference_lost(self) -> bool:
        """Whether it was compared with a finer run whose file cannot be read."""
        return self.record.reference_file is not None and self._final_reference is None

    def reference(self, index: int) -> Profile | None:
        """What a frame should be, if that is known. A finer run is kept only at the final time."""
        t = float(self.result.t[index])
        shift, lift = self._offsets(t)
        if exact := self.stored.exact:
            return lambda x: drawable(exact(t, x + shift) - lift)
        final = self._final_reference
        if final and index == self.index_at(None):
            return lambda x: final(x + shift) - lift
        return None

    def reference_frame(self, index: int, frame: Frame) -> Frame | None:
        """The reference, sampled evenly and also where the run's own mesh is fine."""
        reference = self.reference(index)
        if reference is None:
            return None
        own = frame.line()[0].clip(*frame.ends)
        x = np.union1d(np.linspace(*frame.ends, SAMPLES // 2), own)
        return Frame(x, reference(x), frame.start, None)

    def error(self, index: int) -> Curve | None:
        """u minus the reference, at the nodes."""
        reference = self.reference(index)
        if reference is None:
            return None
        frame = self.frame(index)
        return replace(frame, u=frame.u - reference(frame.x)).nodes()

    @property
    def mesh_moves(self) -> bool:
        return not np.array_equal(self.result.frame(0)[0], self.result.frame(-1)[0])


def units_of(runs: Sequence[Run]) -> Units:
    """The units on which all the runs agree."""
    return shared_units([run.config for run in runs])


def axis_label(runs: Sequence[Run], axis: str) -> str:
    """The label of the axis "x", "t" or "u", with its unit."""
    letter = presentation_of([run.config for run in runs]).surface if axis == "u" else axis
    name = f"${letter}$"
    if axis == "x" and runs[0].at_rest:
        name += " in the resting frame"
    return canvas.label(name, getattr(units_of(runs), axis))


def legend_entries(runs: Sequence[Run]) -> list[LegendEntry]:
    return [run.legend_entry() for run in runs]


def one_per_reference(runs: Sequence[Run]) -> list[Run]:
    """Of the runs whose references look the same, the one that got furthest in t, and then in x."""
    furthest = {}
    for run in sorted(runs, key=lambda run: (run.result.t[-1], np.ptp(run.frame(-1).ends))):
        boost = 0.0 if run.at_rest else run.stored.boost.speed
        furthest[run.stored.reference_key, boost] = run
    return list(furthest.values())
