"""The time loop: bursts of steps, with observers inside them and checkpoints between them."""

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.base import Breakdown, Burst, Frames, Problem, Scheme, State
from kdvrun.solver.control import Control, Stopped
from kdvrun.solver.journal import Position
from kdvrun.solver.plan import Moments, Plan
from kdvrun.storage.result import COMPLETED

BURST_SECONDS = 0.1
"""How long a burst aims to last, which is how soon a run heeds a signal."""
CHECKPOINT_SECONDS = 3.5
"""The time between checkpoints, and so about the most work that a kill can lose."""
CHECKPOINT_SHARE = 0.018
"""Checkpoints are put off if they would take more than this share of the time: just under 2%."""
LONGEST_WAIT = 60.0
"""The most seconds by which a slow checkpoint is put off."""

_BURST_GROWTH = 8  # a burst is at most so many times the last, whose timing may have been luck
_LONGEST_BURST = 1 << 40  # steps, so that a count fits a kernel's integer
_SHORTEST_SECONDS = 1e-7  # about the clock's resolution


class Observer(NamedTuple):
    """Something that looks at a run at certain times."""

    moments: Moments
    keep: Callable[[Array, Frames], None]
    """Takes some of those times in order, and the frames at them. These hold w = c + a u, not u."""


class CheckpointClock:
    """Says when a run's next checkpoint is due."""

    def __init__(self) -> None:
        self._due_at = perf_counter() + CHECKPOINT_SECONDS

    def is_due(self) -> bool:
        return perf_counter() > self._due_at

    def save(self, save: Callable[[], None]) -> None:
        """Save now. The longer that takes, the later the next checkpoint is due."""
        began = perf_counter()
        save()
        wait = min((perf_counter() - began) / CHECKPOINT_SHARE, LONGEST_WAIT)
        self._due_at = perf_counter() + max(CHECKPOINT_SECONDS, wait)


class Loop:
    """Moves `position` and `state` on to the end of the plan, or to a breakdown."""

    def __init__(
        self,
        scheme: Scheme,
        problem: Problem,
        plan: Plan,
        position: Position,
        state: State,
        observers: Sequence[Observer],
    ) -> None:
        self.plan, self.position, self.observers = plan, position, observers
        self.sample = scheme.sampler(problem, state)
        self.save_interval = scheme.grain(problem)
        """The state can be saved only after a multiple of this many steps of a segment."""
        self.whole_intervals = scheme.whole_grains
        """Whether every burst must end on such a multiple too."""
        self.burst_steps = 1
        """How many steps fit into `BURST_SECONDS`, as far as is known."""

    def run(self, control: Control, save: Callable[[], None]) -> None:
        """Take the steps that remain. On a request to stop it saves, and raises `Stopped`."""
        try:
            self._step_to_end(control, save)
        except Breakdown as failure:
            self.position.step += failure.steps
            self.position.status, self.position.place = failure.status, float(failure.place)
        else:
            self.position.status = COMPLETED

    def _step_to_end(self, control: Control, save: Callable[[], None]) -> None:
        plan, position = self.plan, self.position
        clock = CheckpointClock()
        if position.step == 0:
            self._burst(0, after=-1)  # no step, but the frames at the first time
        while position.step < plan.steps:
            control.report(position.step / plan.steps)
            segment, taken = plan.locate(position.step)
            stopping = control.stop.is_set()
            count = self.burst_steps
            if stopping or clock.is_due():
                if into_interval := taken % self.save_interval:
                    count = min(count, self.save_interval - into_interval)
                else:
                    if position.step > 0:
                        clock.save(save)
                    if stopping:
                        raise Stopped
            if self.whole_intervals:
                count += -count % self.save_interval  # rounds up to a multiple
            self._burst(min(count, segment.steps - taken), after=taken)

    def _burst(self, count: int, after: int) -> None:
        """Take `count` steps, and show the observers their frames beyond step `after`.

        Steps are counted from the start of the segment, and a frame's time by a fractional step.
        The clock sets the length of a burst, which never changes the answer.
        """
        position, began = self.position, perf_counter()
        segment, taken = self.plan.locate(position.step)
        wanted = [item.moments.among(segment, after, taken + count) for item in self.observers]
        at_steps = np.sort(np.concatenate([own_steps for _, own_steps in wanted]))
        at_steps = at_steps[np.diff(at_steps, prepend=-1) > 0]  # np.unique is slow to import
        done, resumed = 0, began
        try:
            for frames in self.sample(Burst(segment.t0, segment.dt, taken, count), at_steps):
                position.seconds += perf_counter() - resumed  # the observers' time is not counted
                self._show(frames, at_steps[done : done + len(frames.u)], wanted)
                done += len(frames.u)
                resumed = perf_counter()
        finally:
            position.seconds += perf_counter() - resumed
        position.step += count
        fitting = int(count * BURST_SECONDS / max(perf_counter() - began, _SHORTEST_SECONDS))
        self.burst_steps = max(1, min(fitting, _BURST_GROWTH * max(count, 1), _LONGEST_BURST))

    def _show(self, frames: Frames, at_steps: Array, wanted: Sequence[tuple[Array, Array]]) -> None:
        """Give each observer those of the frames at these fractional steps that it wants."""
        for observer, (t, own_steps) in zip(self.observers, wanted, strict=True):
            first = own_steps.searchsorted(at_steps[0])
            last = own_steps.searchsorted(at_steps[-1], "right")
            if first < last:
                rows = at_steps.searchsorted(own_steps[first:last])
                observer.keep(t[first:last], frames.rows(rows))
