"""A run's state a part of a step ahead, found on a copy so that the run itself never notices."""

from contextlib import suppress
from copy import copy, deepcopy

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.base import Breakdown, Burst, Problem, Scheme, State, Stepper


class Ahead:
    def __init__(self, scheme: Scheme, problem: Problem, state: State) -> None:
        self.scheme, self.problem, self.state = scheme, problem, state
        self._aside: tuple[State, Stepper] | None = None

    def __call__(self, t: float, dt: float, share: float) -> Array:
        """The nodes and the values.

        A scheme may fail on a shorter step. One of the user's may take a whole step whatever it is
        told, which a tiny one shows. Those are read linearly between their steps.
        """
        now = np.array(self.scheme.observe(self.problem, self.state))
        if not share:
            return now
        with suppress(Breakdown):
            ahead = self._after(t, share * dt)
            if self.scheme.in_place:
                return ahead
            if (
                np.abs(self._after(t, 1e-3 * share * dt) - now).max()
                <= 0.1 * np.abs(ahead - now).max()
            ):
                return ahead
        with suppress(Breakdown):
            return now + share * (self._after(t, dt) - now)
        return now  # the run is about to fail in this step

    def _after(self, t: float, dt: float) -> Array:
        if self._aside is None or not self.scheme.in_place:
            aside = _copied(self.state)
            self._aside = aside, self.scheme.stepper(self.problem, aside)
        aside, advance = self._aside
        for key, value in self.state.items() if self.scheme.in_place else ():
            if isinstance(value, np.ndarray):
                aside[key][...] = value
        advance(Burst(t, dt, 0, 1))
        return np.array(self.scheme.observe(self.problem, aside))


def _copied(state: State) -> State:
    try:
        return deepcopy(state)
    except TypeError:  # it holds something like an open file
        arrays = np.ndarray, list, dict
        return {
            key: copy(item) if isinstance(item, arrays) else item for key, item in state.items()
        }
