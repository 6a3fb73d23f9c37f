"""Where a run's box goes, and whether a pole gets into it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.solutions.base import Obstacle
from kdvrun.solutions.exact import ExactWave

_SEARCH_TIMES = 4097  # at which the phases of the box's edges are sampled
_BISECTIONS = 50  # take the gap between two of those times down to rounding
_INSTANT = 1e-150  # stands for the family's time just before or after its origin
_LARGEST_PHASE = 1e200  # stands for infinity, so that differences stay finite

# Following a box that drifts.
_FEWEST_STEPS = 32
_MOST_STEPS = 2000
_STEP_ERROR = 1e-4  # of the box's length
_SHORTEST_STEP = 1e-12  # of the time span
_STEP_GROWTH = 1.3
_MIDPOINTS = (np.arange(64) + 0.5) / 64  # fractions of the box, for its mean velocity


@dataclass(frozen=True)
class Box:
    """The region of a run, as the resting frame sees it."""

    start: float
    end: float
    t0: float
    t1: float
    margin: float = 0.0
    """How far the ghost nodes reach beyond each end."""
    drift: str = "fixed"
    """How its ends move, as `Scheme.drift` says: fixed, mean or fluid."""
    speed: float = 0.0
    """The speed of a fixed box: one that is fixed in a boosted frame moves in the resting one."""


class Encounter(NamedTuple):
    """The first time that a box holds an obstacle, and the place."""

    t: float
    x: float
    obstacle: Obstacle


def first_encounter(wave: ExactWave, box: Box) -> Encounter | None:
    """When and where a box first holds an obstacle of the wave, if it ever does.

    The solution must exist throughout the box's time span.
    """
    if not wave.solution.may_have_poles():
        return None
    with np.errstate(all="ignore"):
        path = _follow(wave, box)
        own_times, _ = wave.pull_point(path.t[[0, -1]], 0.0)
        for first, last in _spans_clear_of(wave.solution.origin(), *own_times):
            if encounter := path.search(first, last):
                return encounter
    return None


def _spans_clear_of(origin: float | None, first: float, last: float) -> list[tuple[float, float]]:
    """A span of the family's time, cut at its origin, where the phase passes through infinity."""
    if origin is None or not min(first, last) <= origin <= max(first, last):
        return [(first, last)]
    gap = max(_INSTANT, math.ulp(origin))
    spans = []
    if first != origin:
        spans.append((first, origin + math.copysign(gap, first - origin)))
    if last != origin:
        spans.append((origin + math.copysign(gap, last - origin), last))
    return spans


@dataclass(frozen=True)
class _Path:
    """Where a box is, in the course of a run. "Own" times are the family's, not the user's."""

    wave: ExactWave
    t: Array
    """The user's times. Between them the edges move in straight lines."""
    edges: Array
    """The x of the two outermost nodes, with a row for each time."""

    def search(self, first: float, last: float) -> Encounter | None:
        """The first encounter between two own times.

        The phases that the box has held form one range, which grows at both ends. So it is enough
        to look for an obstacle in the first range, and then on the way to each extreme.
        """
        obstacle_between = self.wave.solution.obstacle
        own_times = np.linspace(first, last, _SEARCH_TIMES)
        z = self._phases(own_times)
        low, high = z.min(axis=0), z.max(axis=0)
        if obstacle := obstacle_between(float(low[0]), float(high[0])):
            return self._locate(first, obstacle)

        encounters = []
        for direction, front, extreme in ((-1, low, low.min()), (1, high, high.max())):
            if obstacle := obstacle_between(float(front[0]), float(extreme)):
                reached = direction * (front - obstacle.z) >= 0
                index = max(int(reached.argmax()), 1)
                when = self._bisect(own_times[index - 1], own_times[index], obstacle.z, direction)
                encounters.append(self._locate(when, obstacle))
        return min(encounters, default=None)

    def _places(self, own_time: Any) -> tuple[Any, Array]:
        """The user's time at an own time, and the x of the two edges then."""
        t, _ = self.wave.push_point(own_time, 0.0)
        return t, np.array([np.interp(t, self.t, edge) for edge in self.edges.T])

    def _phases(self, own_time: Any) -> Array:
        """The phases z of the two edges at an own time."""
        _, own_x = self.wave.pull_point(*self._places(own_time))
        z = self.wave.solution.phase(own_time, own_x)
        return np.clip(np.nan_to_num(z), -_LARGEST_PHASE, _LARGEST_PHASE)

    def _bisect(self, early: float, late: float, z: float, direction: int) -> float:
        """The own time at which an edge, whose phase moves in that direction, reaches z."""
        for _ in range(_BISECTIONS):
            middle = (early + late) / 2
            if np.max(direction * (self._phases(middle) - z)) >= 0:
                late = middle
            else:
                early = middle
        return late

    def _locate(self, own_time: float, obstacle: Obstacle) -> Encounter:
        """The user's t and x of an obstacle that the box holds at an own time."""
        t, x = self._places(np.asarray(own_time))
        z = self._phases(np.asarray(own_time))
        order = np.argsort(z)
        return Encounter(float(t), float(np.interp(obstacle.z, z[order], x[order])), obstacle)


def _follow(wave: ExactWave, box: Box) -> _Path:
    """The path of a box. That of a drifting one ends once it holds an obstacle."""
    edges = np.array([box.start - box.margin, box.end + box.margin])
    span = box.t1 - box.t0
    if box.drift == "fixed":
        return _Path(wave, np.array([box.t0, box.t1]), np.array([edges, edges + box.speed * span]))

    t = box.t0
    times, places = [t], [edges]
    step = longest = span / _FEWEST_STEPS
    while t < box.t1 and len(times) < _MOST_STEPS and not _holds_obstacle(wave, t, edges):
        step, edges = _heun_step(wave, box, t, edges, min(step, box.t1 - t))
        t += step
        times.append(t)
        places.append(edges)
        step = min(_STEP_GROWTH * step, longest)
    return _Path(wave, np.array(times), np.array(places))


def _holds_obstacle(wave: ExactWave, t: float, edges: Array) -> bool:
    own_time, own_edges = wave.pull_point(t, edges)
    if own_time == 0:
        own_time = _INSTANT
    z = wave.solution.phase(np.asarray(own_time), own_edges)
    return not np.isfinite(z).all() or wave.solution.obstacle(*z.tolist()) is not None


def _heun_step(
    wave: ExactWave, box: Box, t: float, edges: Array, step: float
) -> tuple[float, Array]:
    """Move the edges by Heun's method, and return the step taken and the new edges.

    The step is halved until Euler's method agrees.
    """
    tolerance = _STEP_ERROR * (box.end - box.start)
    shortest = _SHORTEST_STEP * (box.t1 - box.t0)
    velocity = _velocity(wave, box, t, edges)
    while True:
        euler = edges + step * velocity
        correction = step * (_velocity(wave, box, t + step, euler) - velocity) / 2
        if np.abs(correction).max() <= tolerance or step < shortest:
            return step, euler + np.nan_to_num(correction, posinf=0, neginf=0)
        step /= 2


def _velocity(wave: ExactWave, box: Box, t: float, edges: Array) -> Any:
    """The velocity of the edges: the fluid's at each, or its mean over the box for both."""
    if box.drift == "fluid":
        return wave.equation.to_speed(wave(t, edges))
    x = edges[0] + box.margin + (box.end - box.start) * _MIDPOINTS
    return wave.equation.to_speed(wave(t, x)).mean()
