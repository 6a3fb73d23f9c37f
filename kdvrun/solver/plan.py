"""Which steps a run takes, and where among them it is looked at. Time comes from counts."""

import math
import sys
from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from kdvrun.config.settings import March, Output, Time
from kdvrun.options import Array


class Segment(NamedTuple):
    """Equal steps from one time that must be hit to the next."""

    t0: float
    t1: float
    steps: int
    dt: float


def _segment(t0: float, t1: float, bound: float, spare: int) -> Segment:
    rounding = 4 * sys.float_info.epsilon * (abs(t0) + abs(t1))
    steps = max(1, math.ceil(((t1 - t0) * (1 - 1e-12) - rounding) / bound)) + spare
    divides = abs(steps * bound - (t1 - t0)) <= rounding
    return Segment(t0, t1, steps, bound if divides else (t1 - t0) / steps)


class Plan:
    """Steps are numbered through all segments, from 0 at the first time."""

    def __init__(self, time: Time, output: Output) -> None:
        assert time.step is not None
        slack = 1e-12 * time.length
        stops = [time.start]
        corners, spare = (time.corners, time.spare) if isinstance(time, March) else ((), 0)
        for moment in sorted([*(output.times or ()), *corners]):
            if stops[-1] + slack < moment < time.end - slack:
                stops.append(moment)
        spare *= len(stops) > 1
        self.stops = np.array([*stops, time.end])
        self.segments = [_segment(*ends, time.step, spare) for ends in pairwise([*stops, time.end])]
        self._firsts = [0, *accumulate(segment.steps for segment in self.segments)]
        self.steps = self._firsts[-1]
        self.longest_step = max(segment.dt for segment in self.segments)

    def locate(self, step: int) -> tuple[Segment, int]:
        """The segment of the step that follows, and how many of its steps are behind."""
        index = min(bisect_right(self._firsts, step), len(self.segments)) - 1
        return self.segments[index], step - self._firsts[index]

    def time_at(self, step: int) -> float:
        segment, taken = self.locate(step)
        return segment.t1 if taken == segment.steps else segment.t0 + taken * segment.dt


@dataclass(frozen=True)
class Moments:
    """Times at which a run is looked at: those `listed`, or `count` even ones up to `end`."""

    listed: Array | None = None
    start: float = 0.0
    end: float = 0.0
    gap: float = 1.0
    count: int = 0

    @classmethod
    def even(cls, time: Time, count: int, gap: float | None = None) -> "Moments":
        return cls(None, time.start, time.end, gap or time.length / (count - 1), count)

    def _near(self, early: float, late: float) -> Array:
        if self.listed is not None:
            first, last = np.searchsorted(self.listed, (early, late))
            return self.listed[max(first - 1, 0) : last + 1]
        first, last = (int((moment - self.start) / self.gap) for moment in (early, late))
        index = np.arange(max(first - 1, 0), min(last + 3, self.count))
        return np.where(index == self.count - 1, self.end, self.start + index * self.gap)

    def among(self, segment: Segment, after: int, until: int) -> tuple[Array, Array]:
        """Those after one step of a segment, up to another: their times, and places in steps.

        A time that misses a step by rounding alone is placed on it.
        """
        t = self._near(segment.t0 + after * segment.dt, segment.t0 + until * segment.dt)
        places = (t - segment.t0) / segment.dt
        rounding = 8 * sys.float_info.epsilon * (abs(segment.t0) + abs(segment.t1)) / segment.dt
        whole = np.rint(places)
        places = np.where(np.abs(places - whole) <= rounding, whole, places)
        inside = (places > after) & (places <= until) & (places >= 0)
        return t[inside], places[inside]
