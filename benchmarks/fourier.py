"""The spectral scheme beside other Fourier solvers, each at its best settings.

Times are of the processor, and include each solver's set-up.
The contenders take turns, so that a busy machine slows them alike.
"""

import math
from functools import partial
from typing import Any

from benchmarks.peers import END, LENGTH, PEERS, B, Solver, initial, run
from benchmarks.rows import Row
from benchmarks.timing import SIZES, Timer, best_of, check_error, processor_seconds
from kdvrun.options import Array
from kdvrun.schemes.base import Burst, Problem
from kdvrun.schemes.spectral.scheme import Spectral

REPEATS = 9
_POINTS_PER_WAVE = 200
_POINT_STEPS = 200_000  # the work of one timing of a step's cost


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
    """The scheme with collocation in time. `setting` is the number of steps and the tolerance."""
    steps, tolerance = setting
    return spectral(time_order=14, tolerance=tolerance)(points, steps)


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
"""For each RMSE, each solver's points and its setting for time."""


def _milliseconds(name: str, accuracy: str) -> float:
    setting = _SETTINGS[accuracy][name]
    seconds, error = run(_SOLVERS[name], *setting)
    check_error(f"{name} at {setting}", error, float(accuracy))
    return 1e3 * seconds


def _time_to(accuracy: str) -> list[Row]:
    timers = {name: partial(_milliseconds, name, accuracy) for name in _SETTINGS[accuracy]}
    best = best_of(REPEATS, timers)
    numpy = "NumPy ETDRK4"
    rkstiff = min("rkstiff ETD5", "rkstiff ETD35", key=lambda name: best[name])
    tuned, plain = f"spectral, to RMSE {accuracy}", f"spectral's ETDRK4, to RMSE {accuracy}"
    return [
        Row(tuned, numpy, best["best"], best[numpy], "ms", 10),
        Row(tuned, rkstiff, best["best"], best[rkstiff], "ms", 6),
        Row(plain, numpy, best["default"], best[numpy], "ms"),
        Row(plain, rkstiff, best["default"], best[rkstiff], "ms"),
    ]


def _step_timer(points: int) -> Timer:
    """Nanoseconds per step and N log₂ N, on cosines that are equally stiff at every size."""
    waves = max(points // _POINTS_PER_WAVE, 1)
    steps = max(_POINT_STEPS // points, 1)
    problem = Problem(B, 0.0, waves * LENGTH, points, 0.0, END, 1e-5, initial)
    advance = Spectral().stepper(problem, Spectral().start(problem))

    def timer() -> float:
        seconds = processor_seconds(lambda: advance(Burst(0.0, problem.step, 0, steps)))
        return 1e9 * seconds / (steps * points * math.log2(points))

    return timer


def _scaling() -> list[Row]:
    best = best_of(5, {points: _step_timer(points) for points in SIZES})
    smallest, *others = SIZES
    beside, unit = f"itself at N = {smallest}", "ns per step and N log₂ N"
    return [
        Row(f"spectral, N = {points}", beside, best[points], best[smallest], unit)
        for points in others
    ]


def measure() -> list[Row]:
    return [*_time_to("1e-6"), *_time_to("1e-9"), *_scaling()]
