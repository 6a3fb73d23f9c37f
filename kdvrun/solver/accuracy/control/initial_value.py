"""An initial-value problem under control: its boxes, and its frames from a run's spectra."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.data import limits
from kdvrun.equations.slow_tails import error_per_difference, tail_power
from kdvrun.equations.terms import INVARIANTS
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.schemes.spectral.controlled.box import Box, OpenBox, PeriodicBox
from kdvrun.schemes.spectral.nodes import Nodes
from kdvrun.solver.accuracy.control.attempts import Outcome
from kdvrun.solver.accuracy.control.case import (
    WIDER,
    Attempt,
    ControlledCase,
    SpectrumObserver,
    Watch,
)
from kdvrun.solver.accuracy.control.gauges import (
    GaugeRecorder,
    first_gauge_gaps,
    needed_gauge_gaps,
)
from kdvrun.solver.accuracy.control.spectrum_rows import append_spectra, read_spectra
from kdvrun.solver.journal import Journal
from kdvrun.solver.observers import frame_moments, invariants, too_few_gauge_samples
from kdvrun.solver.warning_evidence import seam_keeper
from kdvrun.storage.result import HISTORIES

_BLOCK_VALUES = 1 << 15  # in the frames that are made at a time, so that they stay in the cache


class ControlledInitialValue(ControlledCase):
    """Its frames are stored on the most points that the run used, so they wait as spectra."""

    def _new_boxes(self, margin: float) -> tuple[Box, Box]:
        if not self.problem.open:
            return self._periodic_box, self._periodic_box
        margin *= self.scheme.margin
        coarse = OpenBox(self.problem, margin)
        return coarse, OpenBox(self.problem, WIDER * margin, more_parts_than=coarse.parts)

    def error_per_difference(self, boxes: tuple[Box, Box]) -> float:
        coarse, fine = boxes
        if coarse is fine:
            return 1.0
        return error_per_difference(tail_power(fine.scales), fine.length / coarse.length)

    @cached_property
    def _periodic_box(self) -> Box:
        return PeriodicBox(self.problem, moves=self.scheme.anchor == "mean")

    def most_stored_modes(self) -> float:
        output = self.settings.output
        if output.points:
            return math.inf
        return limits.STORED_BYTES / output.stored_bytes(self.settings.time, points=2)

    def first_gauge_gaps(self) -> int:
        return first_gauge_gaps(self.target) if self.settings.output.gauges else 0

    def wants_more_gauge_samples(self, seen: dict[str, Any]) -> int:
        if seen.get("gauge_gaps") == limits.FRAMES:
            return 0
        return min(needed_gauge_gaps(self.target, seen), limits.FRAMES)

    def notices(self, outcome: Outcome) -> list[Notice]:
        """A warning if even the most samples were too few for the gauges."""
        too_few = needed_gauge_gaps(self.target, outcome.position.seen)
        return [too_few_gauge_samples()] if too_few else []

    def watch(self, attempt: Attempt, journal: Journal, seen: dict[str, Any]) -> Watch:
        settings, boxes = self.settings, self.boxes(attempt.margin)
        watch = Watch([], [])
        if settings.output.gauges:
            watch = GaugeRecorder(settings, boxes, attempt.gauge_gaps, journal, seen).watch()

        def keep(t: Array, spectra: Array) -> None:
            append_spectra(journal.frames, t, spectra)
            seen["frames"] = seen.get("frames", 0) + len(t)

        watch.fine.append(SpectrumObserver(frame_moments(settings), keep))
        if seam := self._seam_observer(boxes[1], seen):
            watch.fine.append(seam)
        return watch

    def _seam_observer(self, box: Box, seen: dict[str, Any]) -> SpectrumObserver | None:
        keeper = seam_keeper(self.settings, None, seen) if self.settings.cross_check else None
        if keeper is None:
            return None

        def keep(t: Array, spectra: Array) -> None:
            if "came_round" not in seen:
                nodes = box.nodes(box.cells_for(spectra.shape[1]))
                keeper.keep(t, *nodes.values(spectra, t - self.problem.t0))

        return SpectrumObserver(keeper.moments, keep)

    def _final_nodes(self, outcome: Outcome) -> tuple[Box, Nodes]:
        _, box = self.boxes(outcome.attempt.margin)
        return box, box.nodes(box.cells_for(outcome.modes))

    def last_state(self, outcome: Outcome) -> Array:
        """The nodes and u where the finer run ended, as two rows."""
        _, nodes = self._final_nodes(outcome)
        spectrum = outcome.position.seen["last_spectrum"]
        x, w = nodes.values(spectrum[None], np.array([outcome.elapsed]))
        return np.array([x[0], self.settings.equation.from_speed(w[0])])

    def first_range(self) -> float:
        """The range of the initial data."""
        box, _ = self.boxes(1.0)
        return box.range / self.speed_per_u

    def frames(self, outcome: Outcome) -> Iterator[dict[str, Array]]:
        """A result's arrays, a few frames at a time."""
        box, nodes = self._final_nodes(outcome)
        count = max(_BLOCK_VALUES // nodes.count, 1)
        for t, spectra in read_spectra(outcome.journal.frames):
            for first in range(0, len(t), count):
                rows = slice(first, first + count)
                yield self._arrays(box, nodes, t[rows], spectra[rows])

    def _arrays(self, box: Box, nodes: Nodes, t: Array, spectra: Array) -> dict[str, Array]:
        settings, elapsed = self.settings, t - self.problem.t0
        integrals = [np.full(len(t), np.nan) for _ in INVARIANTS]
        if not (settings.values_only and settings.output.points):
            frames = nodes.frames(spectra, elapsed)
            x, w, integrals = frames.x, frames.u, invariants(settings, t, frames)
        if settings.output.points:
            x, w = box.values_on(settings.output.points, spectra, elapsed)
        if elapsed[0] == 0:  # the data are given as they are, with any jumps
            w[0] = self.problem.initial(x[0])
        arrays = dict(zip(HISTORIES, [t, *integrals], strict=True))
        return arrays | {"x": x, "u": settings.equation.from_speed(w)}
