"""The times at which a controlled run's observers want its spectra, and who gets each."""

from collections.abc import Sequence

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.spectral.controlled.box import Box
from kdvrun.solver.accuracy.control.case import SpectrumObserver

_LISTED_AT_ONCE = 2048  # of each observer's times, so that a million frames take no memory
_STEP_END = -1  # in place of an observer's index


class Schedule:
    """The observers' times in order, `after` one time and `until` another, both since the start.

    The spectra at the `step_ends`, which count from the start too, are gathered in `at_step_ends`.
    """

    def __init__(
        self,
        observers: Sequence[SpectrumObserver],
        box: Box,
        after: float,
        until: float,
        step_ends: Array,
    ) -> None:
        self._observers, self._box, self._step_ends = observers, box, step_ends
        self._listed_until, self._until = after, until
        self._waiting = np.zeros((3, 0))
        """Rows of each time since the start, of that time itself, and of its observer's index."""
        self._taken = 0
        """How many of those the run has been given."""
        self.at_step_ends: list[Array] = []

    def take(self, count: int) -> Array:
        """The next so many times since the start, or all that are left."""
        while self._waiting.shape[1] < self._taken + count and self._listed_until < self._until:
            self._list_more()
        times = self._waiting[0, self._taken : self._taken + count]
        self._taken += len(times)
        return times

    def _list_more(self) -> None:
        after, until, start = self._listed_until, self._until, self._box.problem.t0
        for observer in self._observers:
            if observer.moments.listed is None:
                until = min(until, max(after, 0.0) + _LISTED_AT_ONCE * observer.moments.gap)
        ends = self._step_ends
        columns = [np.array([ends, ends, np.full(len(ends), _STEP_END)])]
        for index, observer in enumerate(self._observers):
            t = observer.moments.around(start + max(after, 0.0), start + until)
            elapsed = np.clip(t - start, 0.0, self._box.span)
            columns.append(np.array([elapsed, t, np.full(len(t), index)]))
        new = np.concatenate(columns, axis=1)
        new = new[:, (new[0] > after) & (new[0] <= until)]
        in_order = new[:, new[0].argsort(kind="stable")]
        self._waiting = np.concatenate([self._waiting, in_order], axis=1)
        self._listed_until = until

    def deliver(self, spectra: Array) -> None:
        """Hand out the spectra at the first times that have had none."""
        count = len(spectra)
        _, t, owners = self._waiting[:, :count]
        self._waiting, self._taken = self._waiting[:, count:], self._taken - count
        for index, observer in enumerate(self._observers):
            own = owners == index
            if own.any():
                observer.keep(t[own], spectra[own])
        at_ends = spectra[owners == _STEP_END]
        if len(at_ends):
            self.at_step_ends.append(at_ends)
