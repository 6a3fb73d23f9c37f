"""When an equation's terms jump, and how long a step may be without passing over an event.

A step sees the terms at a few times only, so a short pulse could fall between them. Each operation
in their expressions is therefore sampled beforehand, at times closer than the `SHORTEST_EVENT`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from kdvrun.expressions.anatomy import Evaluated, operations, separated
from kdvrun.expressions.program import Program
from kdvrun.options import Array

SHORTEST_EVENT = 1e-5
"""The share of the run that an event must last, to be sure of being seen."""

Trace: TypeAlias = Callable[[Array], Iterator[Evaluated]]
"""The operations of an expression at some times, which lie along the last axis of each value."""

_CELLS = 2 ** math.ceil(math.log2(1 / SHORTEST_EVENT))  # between the samples
_STRIDES = [2**level for level in range(_CELLS.bit_length() - 3)]  # the last leaves eight cells
_SMOOTH = 1e-3  # of an operation's range: samples whose fourth difference is smaller follow it
_SAMPLES_PER_STEP = 32  # of such samples; a step then spans 3 to 7 radians of a sine
_ZOOM = 16  # parts into which a cell with a jump is cut, again and again
_SAME_TIME = 8  # units in the last place, within which two jumps are one
_LEAST_INSET = 1e-13  # of the run, for a term that rounds more than the time does
_TRACED_MODES = 4.0 ** np.arange(6)  # at which a term in k and t is followed
_PLACE_SAMPLES = 4097  # of x, in the search for where a term in x and t has its features
_MOST_PLACES = 16  # at which such a term is followed in time
_TIMES_PER_STEP = 8  # that `sample_times` puts into the longest step that an event allows
_MOST_EVENT_TIMES = 256


@dataclass(frozen=True, eq=False)
class Timeline:
    """The run from `start`, cut into pieces. A step is no longer than any piece in it allows."""

    start: float
    ends: Array
    """Where each piece ends. The last is the end of the run."""
    longest: Array
    """The longest step that each piece allows, which is infinite where no event is near."""
    landings: Array
    """The times at which a term jumps or bends, where a step must end. Each ends a piece."""

    @classmethod
    def quiet(cls, start: float, end: float) -> "Timeline":
        """The timeline of a run in which nothing happens."""
        return cls(start, np.array([end]), np.array([math.inf]), np.zeros(0))

    def with_landings(self, landings: Array) -> "Timeline":
        """The same timeline with other landings."""
        ends = np.union1d(self.ends, landings)
        return Timeline(self.start, ends, self.longest[self.ends.searchsorted(ends)], landings)

    @property
    def longest_even_step(self) -> float:
        """The longest step that would do for the whole run."""
        return float(self.longest.min())

    def sample_times(self, count: int) -> Array:
        """So many even times from start to end, and more within any event that they could miss."""
        even = np.linspace(self.start, self.ends[-1], count)
        starts = np.append(self.start, self.ends[:-1])
        gaps = self.longest / _TIMES_PER_STEP
        in_event = gaps < even[1] - even[0]
        if not in_event.any() and not self.landings.size:
            return even
        # A piece is as long as a few steps, or else its term oscillates and the middle will do.
        parts = np.where(in_event, np.ceil((self.ends - starts) / gaps), 1)
        parts = np.minimum(parts, _TIMES_PER_STEP).astype(int)
        piece = np.repeat(np.arange(len(parts)), parts)
        within = np.arange(len(piece)) - np.searchsorted(piece, piece) + 0.5
        extra = starts[piece] + (self.ends - starts)[piece] * within / parts[piece]
        return np.union1d(even, extra[:: math.ceil(len(extra) / _MOST_EVENT_TIMES)])

    def durations(self, t: Array) -> Array:
        """The time that each of the `sample_times` stands for. None of it lies across a landing."""
        borders = (t[1:] + t[:-1]) / 2
        borders[t.searchsorted(self.landings) - 1] = self.landings
        return np.diff(np.concatenate([t[:1], borders, t[-1:]]))


def landing_inset(start: float, end: float) -> float:
    """How far from a landing, in a run over that span, a time is surely on its own side of it."""
    return max(2 * _SAME_TIME * math.ulp(max(abs(start), abs(end))), _LEAST_INSET * (end - start))


def traces_of(program: Program, box: tuple[float, float]) -> list[Trace]:
    """How to follow an expression in t, which may also depend on the x or the k of a box."""
    if "k" in program.variables:
        k = 2 * np.pi / (box[1] - box[0]) * _TRACED_MODES[:, None]
        return [lambda t: operations(program, {"t": t, "k": k})]
    products = separated(program)
    if products is not None:
        return [partial(_trace, of_t, None) for of_t, _ in products if of_t.variables]
    return [partial(_trace, program, _telling_places(program, box)[:, None])]


def _trace(program: Program, x: Array | None, t: Array) -> Iterator[Evaluated]:
    return operations(program, {"t": t, "x": x})


def _telling_places(program: Program, box: tuple[float, float]) -> Array:
    """Where a term in x and t may have its features: the zeros and the peaks of its parts in x."""
    x, t = np.linspace(*box, _PLACE_SAMPLES), np.zeros((1, 1))
    places = {sum(box) / 2}
    with np.errstate(all="ignore"):
        for operation in operations(program, {"t": t, "x": x}):
            if np.ndim(operation.result) == 2:  # it has t
                for operand in operation.operands:
                    if np.ndim(operand) == 1:  # it has x alone
                        size = np.nan_to_num(np.abs(operand))
                        places |= set(x[[size.argmin(), size.argmax()]].tolist())
    return np.array(sorted(places)[:: math.ceil(len(places) / _MOST_PLACES)])


def survey_timeline(traces: Sequence[Trace], start: float, end: float) -> Timeline:
    """The timeline of a run whose terms are made of these expressions."""
    if not traces:
        return Timeline.quiet(start, end)
    t = np.linspace(start, end, _CELLS + 1)
    roughness = [np.zeros(_CELLS // stride - 3) for stride in _STRIDES]
    has_functions = False
    with np.errstate(all="ignore"):
        for operation in _varying(traces, t):
            if not operation.is_arithmetic:
                has_functions = True
                if not operation.branches():
                    _note_roughness(operation.result, roughness)
        if not has_functions:
            return Timeline.quiet(start, end)
        landings = _jumps(traces, t)
    longest = _longest_steps(roughness, t.searchsorted(landings) - 1) * (t[1] - t[0])
    last_cells = np.append(np.flatnonzero(longest[1:] != longest[:-1]), _CELLS - 1)
    return Timeline(start, t[last_cells + 1], longest[last_cells], landings).with_landings(landings)


def _varying(traces: Sequence[Trace], t: Array) -> Iterator[Evaluated]:
    """The operations whose result depends on the time."""
    for trace in traces:
        for operation in trace(t):
            if np.shape(operation.result)[-1:] == t.shape:
                yield operation


def _note_roughness(values: Array, roughness: list[Array]) -> None:
    """Raise each stride's roughness to the fourth differences of these rows, over their range."""
    for row in np.atleast_2d(values):
        finite = row[np.isfinite(row)]
        if finite.size == 0 or finite.min() == finite.max():
            continue
        # Rounding must not pass for roughness where a value hardly changes.
        scaled = row / max(np.ptp(finite), _SMOOTH * abs(finite[0]))
        for stride, known in zip(_STRIDES, roughness, strict=True):
            np.fmax(known, np.abs(np.diff(scaled[::stride], 4)), out=known)  # which skips NaN


def _longest_steps(roughness: list[Array], cells_with_jumps: Array) -> Array:
    """The longest step in each cell, counted in cells. It is a power of two, or infinite."""
    longest = np.array([math.inf])
    for stride, differences in reversed(list(zip(_STRIDES, roughness, strict=True))):
        across_jumps = (cells_with_jumps // stride)[:, None] - np.arange(4)
        differences[across_jumps.clip(0, len(differences) - 1)] = 0  # steps land on those
        rough = np.flatnonzero(differences > _SMOOTH)
        # A fourth difference goes as the fourth power of the gap between the samples.
        smooth_gap = stride * (_SMOOTH / np.minimum(differences[rough], 1)) ** 0.25
        allowed = np.full(len(differences), math.inf)
        allowed[rough] = 2 ** np.floor(np.log2(_SAMPLES_PER_STEP * smooth_gap))
        by_cell = np.pad(allowed, (1, 2), "edge")
        longest = np.minimum(np.repeat(longest, len(by_cell) // len(longest)), by_cell)
    return longest


def _branch_code(traces: Sequence[Trace], t: Array) -> Array:
    """A number for each time, which changes whenever some operation takes another branch."""
    code = np.zeros(len(t))
    count = 1
    for operation in _varying(traces, t):
        for branch in operation.branches():
            for row in np.atleast_2d(branch):
                count += 1
                code += math.log(count) * np.nan_to_num(row)  # no two changes then cancel
    return code


def _jumps(traces: Sequence[Trace], t: Array) -> Array:
    """The times between the first and the last of t at which some operation changes its branch."""
    rounding = _SAME_TIME * np.spacing(np.abs(t[[0, -1]]).max())
    times = t[None]
    while True:
        code = _branch_code(traces, times.ravel()).reshape(times.shape)
        changes = code[:, 1:] != code[:, :-1]
        if changes.sum() > _CELLS:  # they are noise, so one in each cell will do
            changes &= changes.cumsum(axis=1) == 1
        before, after = times[:, :-1][changes], times[:, 1:][changes]
        if not (after - before > rounding / _SAME_TIME).any():
            break
        times = np.linspace(before, after, _ZOOM + 1, axis=1)
    is_new = np.diff(after, prepend=t[0]) > rounding
    return after[is_new & (after < t[-1] - rounding)]
