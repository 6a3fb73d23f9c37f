"""One controlled run: it drives the compiled loop, and gives it the modes and terms it asks for."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.spectral.controlled.allocation import (
    COURSE_ROWS,
    MODE_LADDER,
    MOST_MODES,
    borrow_workspaces,
    modes_for,
    return_workspaces,
)
from kdvrun.schemes.spectral.controlled.box import Box
from kdvrun.schemes.spectral.controlled.terms import Terms
from kdvrun.schemes.spectral.controlled.workspace import (
    ENDED,
    NEEDS_COURSE,
    NEEDS_MODES,
    NEEDS_TERMS,
    PROCEED,
    STUCK,
    TOP_BAND,
    Course,
    Work,
)

NextTimes: TypeAlias = Callable[[int], Array]
"""Gives the next so many times at which spectra are wanted, or all that are left."""

_BATCH_MODES = 1 << 16  # in the spectra that are handed out at a time
# Nominal seconds: of a sweep for each mode and each level of its transforms, and of a step's terms.
_SWEEP_SECONDS, _TERMS_SECONDS = 1.2e-8, 1e-4
_USUAL_SWEEPS = 15
_TAIL_TOLERANCES = 2  # that the data may have beyond the first modes, since that error never grows


class Steps(NamedTuple):
    """Some steps that a run has taken, with an entry or a row for each."""

    end: Array
    length: Array
    landing: Array
    modes: Array
    spectra: Array
    """The modes at the end, with zeros for those that the step did not have."""

    @classmethod
    def none(cls) -> "Steps":
        empty = np.zeros(0)
        return cls(empty, empty, empty, empty, np.zeros((0, 0), complex))

    @classmethod
    def joined(cls, parts: list["Steps"]) -> "Steps":
        if len(parts) == 1:
            return parts[0]
        *columns, spectra = zip(*parts, strict=True)
        end, length, landing, modes = map(np.concatenate, columns)
        return cls(end, length, landing, modes, stacked(list(spectra)))

    def until_row(self, end: int) -> "Steps":
        return self._rows(slice(end))

    def from_row(self, first: int) -> "Steps":
        return self._rows(slice(first, None))

    def _rows(self, rows: slice) -> "Steps":
        end, length, landing, modes, spectra = (column[rows] for column in self)
        return Steps(end, length, landing, modes, spectra[:, : int(modes.max(initial=0))])


def stacked(blocks: list[Array], width: int | None = None) -> Array:
    """Rows of spectra as one array of some width, by default the greatest. Zeros fill the rest."""
    width = width or max(block.shape[1] for block in blocks)
    if len(blocks) == 1 and blocks[0].shape[1] == width:
        return blocks[0]
    rows = np.zeros((sum(map(len, blocks)), width), complex)
    first = 0
    for block in blocks:
        rows[first : first + len(block), : block.shape[1]] = block[:, :width]
        first += len(block)
    return rows


def step_seconds(modes: float) -> float:
    """The nominal cost of a usual step on so many modes."""
    return _USUAL_SWEEPS * _SWEEP_SECONDS * modes * math.log2(modes)


class Tolerances(NamedTuple):
    """The errors that one step may have."""

    time: float
    space: float

    def scaled(self, factor: float) -> "Tolerances":
        return Tolerances(factor * self.time, factor * self.space)


class ControlledRun:
    """A run at some tolerances, each an RMS over its box. Its times count from the start."""

    def __init__(self, box: Box, tolerances: Tolerances, dealias: bool, keeps_steps: bool) -> None:
        self.box, self._tolerances = box, tolerances
        self.terms = Terms(box, tolerances.time, dealias)
        self._data = box.data(tolerances.space)
        self._memory = memory = borrow_workspaces()
        self.status = memory.status
        self._work: Work
        self.modes = 0
        self.most_modes: float = MOST_MODES
        self.seconds = 0.0
        """Its work so far, in nominal seconds: no decision depends on the clock."""
        self.outcome = PROCEED
        """Why the loop last returned."""
        self.steps_taken: list[Steps] = []
        """With `keeps_steps`, those that the caller has not yet taken away."""

        memory.status_values[:] = 0
        self.status.shortest_step[0] = math.inf
        aim = memory.aim
        aim.tolerance[0], aim.space_tolerance[0] = tolerances
        aim.end[0], aim.quantum[0] = box.span, math.ulp(box.span)
        aim.first_wavenumber[0] = 2 * math.pi / box.length
        aim.varies[0], aim.keeps_ends[0] = self.terms.vary, keeps_steps
        aim.may_drift[0] = box.ends is None and "space" in box.equation.symmetries

    def close(self) -> None:
        """Leave its memory to later runs."""
        return_workspaces(self._memory)

    @property
    def time(self) -> float:
        return float(self.status.time[0])

    @property
    def is_stuck(self) -> bool:
        """Whether even the shortest step fails."""
        return self.outcome == STUCK

    @property
    def is_too_large(self) -> bool:
        """Whether it needs more than its `most_modes`."""
        return bool(self.status.wanted_modes[0] > self.most_modes)

    def modes_for_data(self) -> int:
        """The fewest modes that hold the first state, by the measure that each step applies."""
        data = self._data
        noise = min(2 * data.tail(data.trusted), data.round_off)
        allowed = max(self._tolerances.space, noise)
        for modes in MODE_LADDER:
            beyond, with_band = data.tail(modes), data.tail(int((1 - TOP_BAND) * modes))
            if beyond <= _TAIL_TOLERANCES * allowed and with_band**2 - beyond**2 <= allowed**2:
                break
        return modes_for(max(modes, self.box.fewest_modes()))

    def start(self, modes: int) -> None:
        """Take up the first state on so many modes. The first step is the time to steepen it."""
        self._resize(modes)
        flux = np.abs(self.box.shifted.flux(self.box.problem.t0))
        sizes = np.abs(self._data.truncated(modes))
        height, slope = 2 * sizes.sum(), 2 * (sizes @ self.box.wavenumbers(modes))
        # The second derivative of the flux Σ c uⁿ, at that height.
        bend = sum(n * (n - 1) * c * height ** (n - 2) for n, c in enumerate(flux, start=2))
        steepening = slope * bend
        self.status.wanted_step[0] = 1 / max(steepening, 1 / self.box.span)

    def saved(self) -> dict[str, Any]:
        """All that `restore` needs to go on bit for bit."""
        return {
            "status": self._memory.status_values.copy(),
            "carried": self._work.carried[:, :, : self.modes].copy(),
            "seconds": self.seconds,
            "outcome": self.outcome,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._resize(saved["carried"].shape[-1])
        self._memory.status_values[:] = saved["status"]
        self._work.carried[:, :, : self.modes] = saved["carried"]
        self.seconds, self.outcome = saved["seconds"], saved["outcome"]

    def spectrum(self) -> Array:
        """The modes as they are now."""
        real, imaginary = self._work.v[:, : self.modes]
        return real + 1j * imaginary

    def _resize(self, modes: int) -> None:
        """Move to the workspace for so many modes. Before any step, they all come from the data."""
        status = self.status
        status.wanted_modes[0] = modes
        if modes == self.modes:
            return
        work, self._kernels = self._memory.sized(modes, self.terms.layout)
        work.carried[...] = 0
        if status.steps[0]:
            kept = min(modes, self.modes)
            work.carried[:, :, :kept] = self._work.carried[:, :, :kept]
        else:
            first = self._data.truncated(modes)
            work.v[0, :modes], work.v[1, :modes] = first.real, first.imag
            status.local_error[0] = status.worst_local_error[0] = self._data.tail(modes)
        self._work, self.modes = work, modes
        self._memory.counts.has_weights[0] = 0
        self.terms.load(work)

    def advance(self, course: Course, next_times: NextTimes, most_steps: int) -> Iterator[Array]:
        """Take steps, and yield in batches the spectra at the wanted times that they reach.

        The run stops after so many steps, where the course ends, once its modes have doubled, or if
        it cannot go on.
        """
        counts = self._memory.counts
        most_modes = min(2 * self.modes, self.most_modes)
        self._show_course(course)
        self._show_times(next_times)
        batch: list[Array] = []
        batch_modes = 0
        while True:
            most_steps -= self._call(most_steps)
            if made := counts.made[0]:
                batch.append(self._work.frames[:made].copy())
                batch_modes += made * self.modes
                if counts.next_time[0] == len(self._memory.times):
                    self._show_times(next_times)
            goes_on = self._supply(course, most_steps, most_modes)
            if batch and (batch_modes >= _BATCH_MODES or not goes_on):
                yield stacked(batch)
                batch, batch_modes = [], 0
            if not goes_on:
                return

    def _call(self, most_steps: int) -> int:
        """Call the loop once, and return how many steps it took."""
        work, counts = self._work, self._memory.counts
        self.outcome = self._kernels.call("advance", 0.0, 0.0, 0, min(most_steps, len(work.ends)))
        taken = int(counts.logged[0])
        self.seconds += int(counts.sweeps[0]) * step_seconds(self.modes) / _USUAL_SWEEPS
        if taken and work.aim.keeps_ends[0]:
            end, length, landing, modes = self._memory.log_table[:, :taken].copy()
            self.steps_taken.append(Steps(end, length, landing, modes, work.ends[:taken].copy()))
        return taken

    def _supply(self, course: Course, steps_left: int, most_modes: float) -> bool:
        """Give the loop what it returned for. False if it is not to be called again."""
        outcome = self.outcome
        if outcome == NEEDS_MODES:
            if not self.is_too_large:
                self._resize(modes_for(self.status.wanted_modes[0]))
            if self.status.wanted_modes[0] > most_modes:
                self.status.is_planned[0] = 0
                return False
        if outcome in (NEEDS_MODES, NEEDS_TERMS) and self.terms.vary:
            self.terms.load_step(self._work)
            self.seconds += _TERMS_SECONDS
        if outcome == NEEDS_COURSE:
            shown_until = self._course_end
            self._show_course(course)
            return self._course_end > shown_until
        if outcome == PROCEED:
            return steps_left > 0
        return outcome not in (ENDED, STUCK)

    def _show_course(self, course: Course) -> None:
        """Give the loop as much of the course ahead as it has room for."""
        table = self._memory.course_table
        first = int(course.end.searchsorted(self.time, "right"))
        count = min(len(course.end) - first, COURSE_ROWS - 1)
        for row, column in zip(table, course, strict=True):
            row[:count] = column[first : first + count]
        table[0, count] = -1
        self._course_end = first + count
        self._memory.counts.piece[0] = 0

    def _show_times(self, next_times: NextTimes) -> None:
        room = self._memory.times
        times = next_times(len(room))
        room[: len(times)] = times
        room[len(times) : len(times) + 1] = math.inf
        self._memory.counts.next_time[0] = 0
