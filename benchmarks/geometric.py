"""The geometric scheme beside the paper's, each at its best settings, and its cost as N grows.

Times are of the processor, and include finding the first mesh.
The contenders take turns, so that a busy machine slows them alike.
"""

import itertools
import math
import time
from functools import partial

import numpy as np

from benchmarks.rows import Row
from benchmarks.timing import SIZES, Timer, best_of, check_error, processor_seconds
from kdvrun.interpolation import wrap
from kdvrun.options import Array
from kdvrun.schemes.base import Burst, Problem, Scheme
from kdvrun.schemes.geometric.scheme import Geometric
from kdvrun.schemes.stencil.scheme import Adaptive, Standard
from kdvrun.solutions import NSoliton

# Table 5's double soliton.
WAVE = NSoliton(kappa=(2, 1), B=(1e4, 1))
START, LENGTH, END = -20.0, 40.0, 1.0

ACCURACY = 1e-4
REPEATS = 15
_POINTS_PER_WAVE = 50

# Each scheme with its points and steps. They are the quickest that a search of forms, steppings,
# monitors, strengths and grids found. `projection` is slower, and `lagrangian` never gets there.
_OURS = {
    "geometric": (Geometric(adapt=0.7, anchor="waves"), 72, 8),
    "geometric's defaults": (Geometric(), 72, 27),
}
_THEIRS = {
    "adaptive": (Adaptive(conservative=True, monitor="curvature", alpha=450), 1824, 150),
    "standard": (Standard(conservative=True), 4736, 800),
}


def _exact(t: float, x: Array) -> Array:
    return WAVE.value(np.full_like(x, t), wrap(x, START, LENGTH))


def _milliseconds(scheme: Scheme, points: int, steps: int) -> float:
    problem = Problem(1.0, START, LENGTH, points, 0.0, END, END / steps, lambda x: _exact(0, x))
    began = time.process_time()
    state = scheme.start(problem)
    scheme.stepper(problem, state)(Burst(0.0, problem.step, 0, steps))
    x, u = scheme.observe(problem, state)
    seconds = time.process_time() - began
    error = math.sqrt(np.mean((u - _exact(END, x)) ** 2))
    check_error(f"{scheme!r} on {points} points", error, ACCURACY)
    return 1e3 * seconds


def _time_to_accuracy() -> list[Row]:
    contenders = _OURS | _THEIRS
    timers = {name: partial(_milliseconds, *setting) for name, setting in contenders.items()}
    best = best_of(REPEATS, timers)
    fastest = min(_THEIRS, key=lambda name: best[name])

    def row(ours: str, theirs: str, target: int | None = None) -> Row:
        work = f"{ours}, two solitons to RMSE 1e-4"
        return Row(work, f"{theirs}, tuned", best[ours], best[theirs], "ms", target)

    return [
        row("geometric", fastest, 10),
        row("geometric's defaults", fastest),
        row("geometric's defaults", "standard"),
    ]


def _step_timer(points: int, step: float) -> Timer:
    """Nanoseconds per point and step, on copies of one wave: equally stiff at every size."""
    scheme = Geometric(time_order=2)
    length = 2 * math.pi * points / _POINTS_PER_WAVE
    problem = Problem(1.0, 0.0, length, points, 0.0, END, step, lambda x: np.exp(np.sin(x)))
    advance = scheme.stepper(problem, scheme.start(problem))
    count = scheme.grain(problem)
    bursts = (Burst(0.0, step, first, count) for first in itertools.count(0, count))

    def timer() -> float:
        return 1e9 * processor_seconds(lambda: advance(next(bursts))) / (count * points)

    return timer


def _scaling(solver: str, step: float) -> list[Row]:
    """The cost per point and step as N grows. The `step` decides which solver is at work."""
    best = best_of(3, {points: _step_timer(points, step) for points in SIZES})
    smallest, *others = SIZES
    beside, unit = f"itself at N = {smallest}", "ns per point-step"
    return [
        Row(f"geometric, {solver}, N = {points}", beside, best[points], best[smallest], unit)
        for points in others
    ]


def measure() -> list[Row]:
    return [*_time_to_accuracy(), *_scaling("sweeps", 2e-5), *_scaling("banded Newton", 5e-3)]
