"""Where a run's box goes, and whether a pole gets into it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.solutions.base import Obstacle
from kdvrun.solutions.exact import ExactWave

_TIMES = 4097
_MOST_MOVES = 2000
_INSTANT = 1e-150  # stands for the family's time just before or after its origin
_SHARES = (np.arange(64) + 0.5) / 64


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
    """As `Scheme.drift`."""
    speed: float = 0.0
    """Of a fixed box: one that is fixed in a boosted frame moves in the resting one."""


class Encounter(NamedTuple):
    """The first time that a box holds an obstacle, and the place."""

    t: float
    x: float
    obstacle: Obstacle


def first_encounter(wave: ExactWave, box: Box) -> Encounter | None:
    """The solution must exist throughout the box's time span."""
    if not wave.solution.may_have_poles():
        return None
    with np.errstate(all="ignore"):
        path = _Path(wave, *_edges(wave, box))
        own = wave.pull_point(path.t[[0, -1]], 0.0)[0]
        origin = wave.solution.origin()
        if origin is None or not own.min() <= origin <= own.max():
            return path.search(own[0], own[1])
        # The phase passes through infinity at the origin, so each side is searched by itself.
        sides = np.sign(own - origin)
        before, after = origin + sides * max(_INSTANT, math.ulp(origin))
        found = path.search(own[0], before) if sides[0] else None
        return found or (path.search(after, own[1]) if sides[1] else None)


def _edges(wave: ExactWave, box: Box) -> tuple[Array, Array]:
    """Times, and the two outermost nodes at each. A drifting box stops at an obstacle."""
    t, edges = box.t0, np.array([box.start - box.margin, box.end + box.margin])
    span, length = box.t1 - box.t0, box.end - box.start
    if box.drift == "fixed":
        return np.array([t, box.t1]), np.array([edges, edges + box.speed * span])

    def velocity(t: float, edges: Array) -> Any:
        if box.drift == "fluid":
            return wave.equation.to_speed(wave(t, edges))
        return wave.equation.to_speed(wave(t, edges[0] + box.margin + length * _SHARES)).mean()

    times, places, step = [t], [edges], span / 32
    while t < box.t1 and len(times) < _MOST_MOVES:
        own_time, own_edges = wave.pull_point(t, edges)
        z = wave.solution.phase(np.asarray(own_time or _INSTANT), own_edges)
        if not np.isfinite(z).all() or wave.solution.obstacle(*z.tolist()):
            break
        first = velocity(t, edges)
        while True:  # Heun's method, with steps short enough for Euler's to agree
            step = min(step, box.t1 - t)
            change = step * (velocity(t + step, edges + step * first) - first) / 2
            if np.abs(change).max() <= 1e-4 * length or step < 1e-12 * span:
                break
            step /= 2
        t, edges = t + step, edges + step * first + np.nan_to_num(change, posinf=0, neginf=0)
        times.append(t)
        places.append(edges)
        step = min(1.3 * step, span / 32)
    return np.array(times), np.array(places)


@dataclass(frozen=True)
class _Path:
    wave: ExactWave
    t: Array
    edges: Array

    def at(self, own_time: Array) -> tuple[Array, Array, Array]:
        """The user's time, and x and the phase at the two edges, at times of the family."""
        t = self.wave.push_point(own_time, 0.0)[0]
        x = np.array([np.interp(t, self.t, edge) for edge in self.edges.T])
        z = self.wave.solution.phase(own_time, self.wave.pull_point(t, x)[1])
        return t, x, np.clip(np.nan_to_num(z), -1e200, 1e200)

    def search(self, first: float, last: float) -> Encounter | None:
        """The phases that the box has held form one range, which grows at both ends."""
        obstacle = self.wave.solution.obstacle
        times = np.linspace(first, last, _TIMES)
        z = self.at(times)[2]
        low, high = z.min(axis=0), z.max(axis=0)
        if found := obstacle(float(low[0]), float(high[0])):
            return self.locate(first, found)
        encounters = []
        for sign, reach in ((-1, low), (1, high)):
            if found := obstacle(float(reach[0]), sign * float(np.max(sign * reach))):
                index = max(int(np.argmax(sign * (reach - found.z) >= 0)), 1)
                early, late = times[index - 1], times[index]
                for _ in range(50):
                    middle = (early + late) / 2
                    met = np.max(sign * (self.at(middle)[2] - found.z)) >= 0
                    early, late = (early, middle) if met else (middle, late)
                encounters.append(self.locate(late, found))
        return min(encounters, default=None)

    def locate(self, own_time: float, obstacle: Obstacle) -> Encounter:
        t, x, z = self.at(np.asarray(own_time))
        order = np.argsort(z)
        return Encounter(float(t), float(np.interp(obstacle.z, z[order], x[order])), obstacle)
