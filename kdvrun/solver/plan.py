"""Which steps a run takes and which it keeps. Time always comes from a count of steps."""

import math
import sys
from bisect import bisect_right
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from kdvrun.config.settings import Output, Time


class Segment(NamedTuple):
    """Equal steps from one time that must be hit to the next."""

    t0: float
    t1: float
    steps: int
    dt: float


def _segment(t0: float, t1: float, bound: float) -> Segment:
    rounding = 4 * sys.float_info.epsilon * (abs(t0) + abs(t1))
    steps = max(1, math.ceil(((t1 - t0) * (1 - 1e-12) - rounding) / bound))
    divides = abs(steps * bound - (t1 - t0)) <= rounding
    return Segment(t0, t1, steps, bound if divides else (t1 - t0) / steps)


class Plan:
    """Steps are numbered through all segments, from 0 at the first time."""

    def __init__(self, time: Time, output: Output) -> None:
        assert time.step is not None
        slack = 1e-12 * time.length
        stops = [time.start]
        for moment in sorted(output.times or ()):
            if stops[-1] + slack < moment < time.end - slack:
                stops.append(moment)
        self.segments = [_segment(*ends, time.step) for ends in pairwise([*stops, time.end])]
        self._firsts = [0, *accumulate(segment.steps for segment in self.segments)]
        self.steps = self._firsts[-1]
        self.longest_step = max(segment.dt for segment in self.segments)
        self.frames = np.array(self._firsts)
        """The steps that are kept."""
        if output.times is None:
            count = min(output.most_frames, self.steps + 1)
            self.frames = np.rint(np.linspace(0, self.steps, count)).astype(np.int64)

    def locate(self, step: int) -> tuple[Segment, int]:
        """The segment of the step that follows, and how many of its steps are behind."""
        index = min(bisect_right(self._firsts, step), len(self.segments)) - 1
        return self.segments[index], step - self._firsts[index]

    def time_at(self, step: int) -> float:
        segment, taken = self.locate(step)
        return segment.t1 if taken == segment.steps else segment.t0 + taken * segment.dt
