"""Which steps a run takes, and where among them it is looked at.

Every time is computed from a count of steps, so that rounding cannot pile up.
"""

import math
import sys
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from kdvrun.config.settings import Output, Time
from kdvrun.options import Array

_SAME = 1e-12  # of a span: times that differ by less are one and the same
_EPSILON = sys.float_info.epsilon


class Segment(NamedTuple):
    """Equal steps from one time that must be hit to the next."""

    t0: float
    t1: float
    steps: int
    dt: float


def _segment(t0: float, t1: float, longest: float, extra_steps: int) -> Segment:
    """The fewest equal steps of at most `longest` from t0 to t1, and `extra_steps` more."""
    rounding = 4 * _EPSILON * (abs(t0) + abs(t1))
    steps = max(1, math.ceil(((t1 - t0) * (1 - _SAME) - rounding) / longest)) + extra_steps
    if abs(steps * longest - (t1 - t0)) <= rounding:  # the user's step divides the span
        return Segment(t0, t1, steps, longest)
    return Segment(t0, t1, steps, (t1 - t0) / steps)


def stops_of(time: Time, output: Output, landings: Sequence[float] = ()) -> list[float]:
    """The times on which a step must end: the listed frames and the landings, with both ends."""
    slack = _SAME * time.length
    stops = [time.start]
    for moment in sorted([*(output.times or ()), *landings]):
        if stops[-1] + slack < moment < time.end - slack:
            stops.append(moment)
    return [*stops, time.end]


class Plan:
    """The steps of a run, in segments between its stops. They are numbered through, from 0."""

    def __init__(
        self, time: Time, output: Output, landings: Sequence[float] = (), added_steps: int = 0
    ) -> None:
        assert time.step is not None
        stops = stops_of(time, output, landings)
        extra_steps = added_steps if len(stops) > 2 else 0
        self.segments = [_segment(t0, t1, time.step, extra_steps) for t0, t1 in pairwise(stops)]
        self._first_steps = [0, *accumulate(segment.steps for segment in self.segments)]
        self.steps = self._first_steps[-1]
        self.longest_step = max(segment.dt for segment in self.segments)

    def locate(self, step: int) -> tuple[Segment, int]:
        """The segment of the step that follows `step`, and how many of its steps are behind."""
        index = min(bisect_right(self._first_steps, step), len(self.segments)) - 1
        return self.segments[index], step - self._first_steps[index]

    def time_at(self, step: int) -> float:
        """The time after so many steps."""
        segment, taken = self.locate(step)
        return segment.t1 if taken == segment.steps else segment.t0 + taken * segment.dt


@dataclass(frozen=True)
class Moments:
    """Times at which a run is looked at: those `listed`, or `count` even ones up to `end`.

    Even ones are never listed, so that a million frames take no memory.
    """

    listed: Array | None = None
    start: float = 0.0
    end: float = 0.0
    gap: float = 1.0
    count: int = 0

    @classmethod
    def even(cls, time: Time, count: int, gap: float | None = None) -> "Moments":
        """So many times from the start to the end. With a `gap`, the last gap may be shorter."""
        return cls(None, time.start, time.end, gap or time.length / (count - 1), count)

    def around(self, early: float, late: float) -> Array:
        """The times from `early` to `late`, and a neighbour or two on each side."""
        if self.listed is not None:
            first, last = np.searchsorted(self.listed, (early, late))
            return self.listed[max(first - 1, 0) : last + 1]
        first, last = (int((moment - self.start) / self.gap) for moment in (early, late))
        index = np.arange(max(first - 1, 0), min(last + 3, self.count))
        return np.where(index == self.count - 1, self.end, self.start + index * self.gap)

    def among(self, segment: Segment, after: int, until: int) -> tuple[Array, Array]:
        """The times after one step of a segment and up to another, and their places in steps.

        A time that misses a step by rounding alone is placed on it.
        """
        t = self.around(segment.t0 + after * segment.dt, segment.t0 + until * segment.dt)
        places = (t - segment.t0) / segment.dt
        rounding = 8 * _EPSILON * (abs(segment.t0) + abs(segment.t1)) / segment.dt
        whole = np.rint(places)
        places = np.where(np.abs(places - whole) <= rounding, whole, places)
        inside = (places > after) & (places <= until) & (places >= 0)
        return t[inside], places[inside]
