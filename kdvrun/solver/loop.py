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
CHECKPOINT_SHARE, LONGEST_WAIT = 0.018, 60.0
"""Checkpoints that would take more than this share of the time are put off, up to so long."""

_BURST_GROWTH = 8  # a burst is at most so many times the last, whose timing may have been luck
_LONGEST_BURST = 1 << 40  # steps, so that a count fits a kernel's integer
_SHORTEST_SECONDS = 1e-7  # about the clock's resolution


class Observer(NamedTuple):
    """Something that looks at a run at certain times."""

    moments: Moments
    keep: Callable[[Array, Frames], None]
    """Takes some of those times in order, and the frames at them, as the scheme sees them."""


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
        self.block = scheme.grain(problem)
        """The state can be saved only after a multiple of this many steps of a segment."""
        self.whole_blocks = scheme.whole_grains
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
        save_at = perf_counter() + CHECKPOINT_SECONDS
        if position.step == 0:
            self._burst(0, after=-1)  # no step, but the frames at the first time
        while position.step < plan.steps:
            control.report(position.step / plan.steps)
            segment, taken = plan.locate(position.step)
            stopping = control.stop.is_set()
            count = self.burst_steps
            if stopping or perf_counter() > save_at:
                if into_block := taken % self.block:
                    count = min(count, self.block - into_block)
                else:
                    save_at = self._checkpoint(save)
                    if stopping:
                        raise Stopped
            if self.whole_blocks:
                count += -count % self.block  # rounds up to a multiple
            self._burst(min(count, segment.steps - taken), after=taken)

    def _checkpoint(self, save: Callable[[], None]) -> float:
        """Save, and return the reading of the clock at which the next checkpoint is due."""
        began = perf_counter()
        if self.position.step > 0:
            save()
        wait = min((perf_counter() - began) / CHECKPOINT_SHARE, LONGEST_WAIT)
        return perf_counter() + max(CHECKPOINT_SECONDS, wait)

    def _burst(self, count: int, after: int) -> None:
        """Take `count` steps, and show the observers their frames beyond step `after`.

        The clock sets the length of a burst, which never changes the answer.
        """
        position, began = self.position, perf_counter()
        segment, taken = self.plan.locate(position.step)
        wanted = [item.moments.among(segment, after, taken + count) for item in self.observers]
        places = np.sort(np.concatenate([own_places for _, own_places in wanted]))
        places = places[np.diff(places, prepend=-1) > 0]  # np.unique is slow to import
        done, resumed = 0, began
        try:
            for frames in self.sample(Burst(segment.t0, segment.dt, taken, count), places):
                position.seconds += perf_counter() - resumed  # the observers' time is not counted
                self._show(frames, places[done : done + len(frames.u)], wanted)
                done += len(frames.u)
                resumed = perf_counter()
        finally:
            position.seconds += perf_counter() - resumed
        position.step += count
        fitting = int(count * BURST_SECONDS / max(perf_counter() - began, _SHORTEST_SECONDS))
        self.burst_steps = max(1, min(fitting, _BURST_GROWTH * max(count, 1), _LONGEST_BURST))

    def _show(self, frames: Frames, places: Array, wanted: Sequence[tuple[Array, Array]]) -> None:
        """Give each observer those of the frames at `places` that it wants."""
        for observer, (t, own_places) in zip(self.observers, wanted, strict=True):
            first = own_places.searchsorted(places[0])
            last = own_places.searchsorted(places[-1], "right")
            if first < last:
                rows = places.searchsorted(own_places[first:last])
                observer.keep(t[first:last], frames.rows(rows))
