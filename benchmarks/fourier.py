"""The spectral scheme beside other Fourier solvers, each at its best settings.

Times are of the processor, and include each solver's set-up.
The contenders take turns, so that a busy machine slows them alike.
"""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.peers import END, LENGTH, PEERS, B, Solver, initial, run
from benchmarks.rows import Row
from kdvrun.options import Array
from kdvrun.schemes.base import Burst, Problem
from kdvrun.schemes.spectral.scheme import Spectral

REPEATS = 9


def spectral(**options: Any) -> Solver:
    """The scheme with these options, in the form that the peers have."""

    def solver(points: int, steps: int) -> Array:
        scheme = Spectral(**options)
        problem = Problem(B, 0.0, LENGTH, points, 0.0, END, END / steps, initial)
        state = scheme.start(problem)
        scheme.stepper(problem, state)(Burst(0.0, problem.step, 0, steps))
        return scheme.observe(problem, state)[1]

    return solver


def collocation(points: int, setting: tuple[int, float]) -> Array:
    """With so many steps, and that tolerance."""
    return spectral(time_order=14, tolerance=setting[1])(points, setting[0])


_SOLVERS = {name: solver for name, (solver, _) in PEERS.items()} | {
    "best": collocation,
    "default": spectral(),
}
_SETTINGS: dict[str, dict[str, tuple[int, Any]]] = {
    "1e-6": {
        "best": (160, (30, 3e-8)),
        "default": (160, 1700),
        "NumPy ETDRK4": (160, 1750),
        "rkstiff ETD5": (160, 760),
        "rkstiff ETD35": (160, 3e-6),
    },
    "1e-9": {
        "best": (216, (40, 1e-10)),
        "default": (214, 8400),
        "NumPy ETDRK4": (216, 8500),
        "rkstiff ETD5": (216, 3700),
        "rkstiff ETD35": (216, 5e-9),
    },
}


def _time_to(accuracy: str) -> list[Row]:
    best = dict.fromkeys(_SETTINGS[accuracy], math.inf)
    for _ in range(REPEATS):
        for name, setting in _SETTINGS[accuracy].items():
            seconds, error = run(_SOLVERS[name], *setting)
            if not error <= float(accuracy):
                raise RuntimeError(f"{name} at {setting} has RMSE {error:.2e}, not {accuracy}")
            best[name] = min(best[name], 1e3 * seconds)
    numpy, rkstiff = "NumPy ETDRK4", min("rkstiff ETD5", "rkstiff ETD35", key=best.__getitem__)
    tuned, plain = f"spectral, to RMSE {accuracy}", f"spectral's ETDRK4, to RMSE {accuracy}"
    return [
        Row(tuned, numpy, best["best"], best[numpy], "ms", 10),
        Row(tuned, rkstiff, best["best"], best[rkstiff], "ms", 6),
        Row(plain, numpy, best["default"], best[numpy], "ms", None),
        Row(plain, rkstiff, best["default"], best[rkstiff], "ms", None),
    ]


def _step_timer(points: int) -> Callable[[], float]:
    """Nanoseconds per step and N log₂ N, on cosines that are equally stiff at every size."""
    waves, count = max(points // 200, 1), max(200_000 // points, 1)
    problem = Problem(B, 0.0, waves * LENGTH, points, 0.0, END, 1e-5, initial)
    advance = Spectral().stepper(problem, Spectral().start(problem))

    def timer() -> float:
        start = time.process_time_ns()
        advance(Burst(0.0, problem.step, 0, count))
        return (time.process_time_ns() - start) / (count * points * math.log2(points))

    return timer


def _scaling() -> list[Row]:
    sizes = [10**power for power in range(2, 7)]
    timers = [_step_timer(points) for points in sizes]
    times = np.min([[timer() for timer in timers] for _ in range(5)], axis=0).tolist()
    beside, unit = f"itself at N = {sizes[0]}", "ns per step and N log₂ N"
    return [
        Row(f"spectral, N = {points}", beside, cost, times[0], unit, None)
        for points, cost in zip(sizes[1:], times[1:], strict=True)
    ]


def measure() -> list[Row]:
    return [*_time_to("1e-6"), *_time_to("1e-9"), *_scaling()]
