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
CHECKPOINT_SECONDS = 3.5
CHECKPOINT_SHARE, LONGEST_WAIT = 0.018, 60.0
"""Checkpoints that would take more than this share of the time are put off, up to so long."""


class Observer(NamedTuple):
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
        self.grain, self.whole_grains = scheme.grain(problem), scheme.whole_grains
        self.burst_steps = 1

    def run(self, control: Control, save: Callable[[], None]) -> None:
        plan, position = self.plan, self.position
        save_at = perf_counter() + CHECKPOINT_SECONDS
        try:
            if not position.step:
                self._burst(0, after=-1)
            while position.step < plan.steps:
                control.report(position.step / plan.steps)
                stopping = control.stop.is_set()
                due = stopping or perf_counter() > save_at
                segment, taken = plan.locate(position.step)
                if due and taken % self.grain == 0:
                    began, due = perf_counter(), False
                    if position.step:
                        save()
                    if stopping:
                        raise Stopped
                    wait = min((perf_counter() - began) / CHECKPOINT_SHARE, LONGEST_WAIT)
                    save_at = perf_counter() + max(CHECKPOINT_SECONDS, wait)
                count = self.burst_steps
                if due:
                    count = min(count, self.grain - taken % self.grain)
                count += -count % self.grain * self.whole_grains
                self._burst(min(count, segment.steps - taken), after=taken)
            position.status = COMPLETED
        except Breakdown as failure:
            position.step += failure.steps
            position.status, position.place = failure.status, float(failure.place)

    def _burst(self, count: int, after: int) -> None:
        """The clock sets its length, which never changes the answer."""
        position, began = self.position, perf_counter()
        segment, taken = self.plan.locate(position.step)
        wanted = [item.moments.among(segment, after, taken + count) for item in self.observers]
        places = np.sort(np.concatenate([own for _, own in wanted]))
        places = places[np.diff(places, prepend=-1) > 0]  # np.unique is slow to import
        done, resumed = 0, began
        try:
            for frames in self.sample(Burst(segment.t0, segment.dt, taken, count), places):
                position.seconds += perf_counter() - resumed
                batch = places[done : (done := done + len(frames.u))]
                for observer, (t, own) in zip(self.observers, wanted, strict=True):
                    first, last = own.searchsorted(batch[0]), own.searchsorted(batch[-1], "right")
                    if first < last:
                        observer.keep(
                            t[first:last], frames.rows(batch.searchsorted(own[first:last]))
                        )
                resumed = perf_counter()
        finally:
            position.seconds += perf_counter() - resumed
        position.step += count
        fitting = int(count * BURST_SECONDS / max(perf_counter() - began, 1e-7))
        self.burst_steps = max(1, min(fitting, 8 * max(count, 1), 1 << 40))
