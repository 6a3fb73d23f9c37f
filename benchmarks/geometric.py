"""The geometric scheme beside the paper's, each at its best settings, and its cost as N grows.

Times are of the processor, and include finding the first mesh.
The contenders take turns, so that a busy machine slows them alike.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from benchmarks.rows import Row
from kdvrun.interpolation import wrap
from kdvrun.options import Array
from kdvrun.schemes.base import Burst, Problem, Scheme
from kdvrun.schemes.geometric.scheme import Geometric
from kdvrun.schemes.stencil.scheme import Adaptive, Standard
from kdvrun.solutions import NSoliton

# Table 5's double soliton.
WAVE, START, LENGTH, END = NSoliton(kappa=(2, 1), B=(1e4, 1)), -20.0, 40.0, 1.0
ACCURACY, REPEATS = 1e-4, 15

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
    if not (error := math.sqrt(np.mean((u - _exact(END, x)) ** 2))) <= ACCURACY:
        raise RuntimeError(f"{scheme!r} on {points} points has RMSE {error:.2e}, not {ACCURACY}")
    return 1e3 * seconds


def _time_to_accuracy() -> list[Row]:
    contenders = _OURS | _THEIRS
    times = [[_milliseconds(*setting) for setting in contenders.values()] for _ in range(REPEATS)]
    best = dict(zip(contenders, np.min(times, axis=0).tolist(), strict=True))
    fastest = min(_THEIRS, key=best.__getitem__)

    def row(ours: str, theirs: str, target: int | None = None) -> Row:
        work = f"{ours}, two solitons to RMSE 1e-4"
        return Row(work, f"{theirs}, tuned", best[ours], best[theirs], "ms", target)

    return [
        row("geometric", fastest, 10),
        row("geometric's defaults", fastest),
        row("geometric's defaults", "standard"),
    ]


def _step_timer(points: int, step: float) -> Callable[[], float]:
    """Nanoseconds per point and step, on copies of one wave: equally stiff at every size."""
    scheme, length = Geometric(time_order=2), 2 * math.pi * points / 50
    problem = Problem(1.0, 0.0, length, points, 0.0, END, step, lambda x: np.exp(np.sin(x)))
    advance, count = scheme.stepper(problem, scheme.start(problem)), scheme.grain(problem)
    bursts = (Burst(0.0, step, first, count) for first in range(0, 2**62, count))

    def timer() -> float:
        began = time.process_time_ns()
        advance(next(bursts))
        return (time.process_time_ns() - began) / (count * points)

    return timer


def _scaling(solver: str, step: float) -> list[Row]:
    """Cost is linear in N where the cost per point-step stays level."""
    sizes = [10**power for power in range(2, 7)]
    timers = [_step_timer(points, step) for points in sizes]
    times = np.min([[timer() for timer in timers] for _ in range(3)], axis=0).tolist()
    beside = f"itself at N = {sizes[0]}"
    return [
        Row(f"geometric, {solver}, N = {points}", beside, cost, times[0], "ns per point-step")
        for points, cost in zip(sizes[1:], times[1:], strict=True)
    ]


def measure() -> list[Row]:
    return [*_time_to_accuracy(), *_scaling("sweeps", 2e-5), *_scaling("banded Newton", 5e-3)]
