"""The solution between two steps, from a shorter step on a copy of the run's state."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy, deepcopy

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.bursts import Breakdown, Burst, State, Stepper

# A user's scheme may take a whole step whatever `dt` it is given. It is taken to heed `dt` if a
# thousandth of a step changes the solution by no more than a tenth of what that step does.
_PROBE_SHARE = 1e-3
_MOST_PROBE_CHANGE = 0.1


class PartialStepper:
    """Finds the solution a part of a step after `state`, and leaves `state` as it is.

    `make_stepper` and `observe` are a scheme's `stepper` and `observe` for one problem, and
    `in_place` is its attribute of that name.
    """

    def __init__(
        self,
        state: State,
        make_stepper: Callable[[State], Stepper],
        observe: Callable[[State], tuple[Array, Array]],
        in_place: bool,
    ) -> None:
        self.state = state
        self.make_stepper = make_stepper
        self.observe = observe
        self.in_place = in_place
        self._copy: tuple[State, Stepper] | None = None

    def solution(self, t: float, dt: float, share: float) -> Array:
        """The nodes and the values, as two rows, at t + share · dt. The state is at t.

        A scheme that fails on the shorter step, or ignores its length, is interpolated linearly
        between its whole steps.
        """
        now = np.array(self.observe(self.state))
        if share == 0:
            return now
        with suppress(Breakdown):
            later = self._after_step(t, share * dt)
            if self.in_place:
                return later
            probe = self._after_step(t, _PROBE_SHARE * share * dt)
            if np.abs(probe - now).max() <= _MOST_PROBE_CHANGE * np.abs(later - now).max():
                return later
        with suppress(Breakdown):
            return now + share * (self._after_step(t, dt) - now)
        return now  # the run is about to fail in this step

    def _after_step(self, t: float, dt: float) -> Array:
        state, advance = self._fresh_copy()
        advance(Burst(t, dt, 0, 1))
        return np.array(self.observe(state))

    def _fresh_copy(self) -> tuple[State, Stepper]:
        """A copy of the state as it is now, and its stepper. An in-place scheme reuses both."""
        if self._copy is None or not self.in_place:
            state = _copy_of(self.state)
            self._copy = state, self.make_stepper(state)
        state, advance = self._copy
        if self.in_place:
            for key, value in self.state.items():
                if isinstance(value, np.ndarray):
                    state[key][...] = value
        return state, advance


def _copy_of(state: State) -> State:
    """A deep copy; or, if the state holds something like an open file, one of its containers."""
    with suppress(TypeError):
        return deepcopy(state)
    copied = dict(state)
    for key, item in state.items():
        if isinstance(item, np.ndarray | list | dict):
            copied[key] = copy(item)
    return copied
