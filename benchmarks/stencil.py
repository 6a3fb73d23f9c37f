"""The paper's compiled schemes beside the step that a user would otherwise write.

Figures are nanoseconds of processor time per node and step, but for `kdvrun reproduce`.
The contenders take turns, so that a busy machine slows them alike.
"""

import itertools
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import solve_banded

from benchmarks.rows import Row
from benchmarks.timing import SIZES, Timer, best_of, processor_seconds
from kdvrun.options import Array
from kdvrun.schemes.base import Burst, Problem, Scheme
from kdvrun.schemes.native.abi import aligned_zeros
from kdvrun.schemes.stencil.scheme import Adaptive, Projection, Standard

# Table 1: Zabusky and Kruskal's cosine.
B, LENGTH, POINTS, STEP, END = 0.022**2, 2.0, 512, 5e-6, 3.6 / math.pi
LARGE_STEP = 2e-4  # sweeps would multiply the error by about two
ARRAYS = 7  # of `standard`: u, v, level n's part of the step and four past changes
# A step's cost changes as the wave does, so a run is cut into stretches, and each into pieces.
STRETCHES, PIECES = 10, 8
_ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parent.parent)}


def _diagonals(u: Array, h: float, dt: float) -> list[Array]:
    """Δt/2 times the weights of u_{i−2} … u_{i+2} in R_i, with the advecting u frozen."""
    far = np.full(len(u), dt * B / (4 * h**3))
    near = dt * u / (4 * h) - 2 * far
    return [-far, -near, np.zeros(len(u)), near, far]


def baseline_step(u: Array, h: float, dt: float) -> Array:
    """One linearly implicit step (33): `solve_banded`, and Woodbury's formula for the corners."""
    n = len(u)
    _, _, _, near, far = _diagonals(u, h, dt)
    padded = np.concatenate((u[-2:], u, u[:2]))
    right = np.zeros((n, 5), order="F")  # the right side, and a unit vector for each edge row
    right[:, 0] = u - near * (padded[3:-1] - padded[1:-3]) - far * (padded[4:] - padded[:-4])
    edges = [0, 1, n - 2, n - 1]
    right[edges, [1, 2, 3, 4]] = 1
    band = np.empty((5, n))
    band[0] = far
    band[1, 1:] = near[:-1]
    band[2] = 1
    band[3, :-1] = -near[1:]
    band[4] = -far
    band[1, 0] = band[3, -1] = 0
    corners = np.array(
        [
            [0, 0, -far[0], -near[0]],
            [0, 0, 0, -far[1]],
            [far[-2], 0, 0, 0],
            [near[-1], far[-1], 0, 0],
        ]
    )
    solved = solve_banded(
        (2, 2), band, right, overwrite_ab=True, overwrite_b=True, check_finite=False
    )
    coupled = corners @ solved[edges]
    weights = np.linalg.solve(np.eye(4) + coupled[:, 1:], coupled[:, 0])
    return solved[:, 0] - solved[:, 1:] @ weights


def check_baseline() -> None:
    """Refuse to time a baseline that differs from a dense solve, or from our own (33)."""
    problem = _problem(POINTS, LARGE_STEP)
    u = problem.initial(problem.uniform_mesh())
    identity = np.eye(POINTS)
    diagonals = _diagonals(u, problem.spacing, LARGE_STEP)
    half = np.zeros((POINTS, POINTS))
    for offset, diagonal in enumerate(diagonals, start=-2):
        half += diagonal[:, None] * np.roll(identity, offset, axis=1)
    step = baseline_step(u, problem.spacing, LARGE_STEP)
    dense = np.linalg.solve(identity + half, u - half @ u)
    np.testing.assert_allclose(step, dense, rtol=0, atol=1e-13)
    scheme = Standard(stepping="semi-implicit")
    state = scheme.start(problem)
    scheme.stepper(problem, state)(Burst(0.0, LARGE_STEP, 0, 1))
    np.testing.assert_allclose(step, scheme.observe(problem, state)[1], rtol=0, atol=1e-13)


def _problem(points: int, step: float) -> Problem:
    """Whole cosines, with Table 1's spacing or near it, so that every size is equally stiff."""
    length = LENGTH * points / POINTS
    wavenumber = 2 * math.pi * max(round(points / POINTS), 1) / length
    return Problem(B, 0.0, length, points, 0.0, END, step, lambda x: np.cos(wavenumber * x))


def _nanoseconds_each(work: Callable[[], Any], point_steps: int) -> float:
    return 1e9 * processor_seconds(work) / point_steps


def _steps_in_piece(step: float) -> int:
    return round(END / step / (STRETCHES * PIECES))


def _ours(scheme: Scheme, points: int, step: float, count: int) -> Timer:
    """A timer of successive bursts of `count` steps of one run."""
    problem = _problem(points, step)
    advance = scheme.stepper(problem, scheme.start(problem))
    bursts = (Burst(0.0, step, first, count) for first in itertools.count(0, count))
    return lambda: _nanoseconds_each(lambda: advance(next(bursts)), count * points)


def _whole_run(scheme: Scheme, step: float) -> Timer:
    """A timer of the successive pieces of Table 1's run."""
    return _ours(scheme, POINTS, step, _steps_in_piece(step))


def _baseline(count: int = 40) -> Timer:
    problem = _problem(POINTS, STEP)
    u = problem.initial(problem.uniform_mesh())

    def steps() -> None:
        for _ in range(count):
            u[:] = baseline_step(u, problem.spacing, STEP)

    return lambda: _nanoseconds_each(steps, count * POINTS)


def _bare_copy(size: int, points: int, count: int) -> Timer:
    """A timer of `count` copies of `size` numbers, each reckoned as a step on so many points."""
    source, target = aligned_zeros(size), aligned_zeros(size)
    source[:] = 1
    source_bytes, target_bytes = source.data, target.data

    def copies() -> None:
        for _ in range(count):
            target_bytes[:] = source_bytes

    return lambda: _nanoseconds_each(copies, count * points)


def _race(timers: dict[str, Timer]) -> dict[str, float]:
    """For each timer of a whole run, the mean over the stretches of the cost of the best piece."""
    stretches = [best_of(PIECES, timers) for _ in range(STRETCHES)]
    return {name: float(np.mean([best[name] for best in stretches])) for name in timers}


def _row(work: str, beside: str, ours: float, theirs: float, target: float | None) -> Row:
    return Row(work, beside, ours, theirs, "ns/point-step", target)


def _table_1() -> list[Row]:
    small, large = "Table 1's settings", f"banded Newton, Δt = {LARGE_STEP:g}"
    wide = Projection(nodes=(-2, 0, 2), anchor="fixed")
    cases = {
        f"standard, {small}": (Standard(), STEP, 150),
        f"adaptive, {small}": (Adaptive(anchor="fixed"), STEP, 50),
        f"projection, {small}": (wide, STEP, 50),
        f"standard, {large}": (Standard(solver="newton"), LARGE_STEP, 4),
        f"adaptive, {large}": (Adaptive(solver="newton"), LARGE_STEP, None),
    }
    timers = {work: _whole_run(scheme, step) for work, (scheme, step, _) in cases.items()}
    times = _race(timers | {"baseline": _baseline()})
    return [
        _row(work, "NumPy and solve_banded", times[work], times["baseline"], target)
        for work, (_, _, target) in cases.items()
    ]


def _wall_seconds(*arguments: str) -> float:
    command = [sys.executable, "-m", "kdvrun", *arguments]
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, env=_ENVIRONMENT, check=True, capture_output=True)
        return time.perf_counter() - began


def _reproduce() -> Row:
    """`kdvrun reproduce` beside its longest case, Table 1's reference, both as whole processes."""
    reference = [
        "--set=schemes=[standard]",
        "--set=domain.points=2048",
        "--set=time.step=3.125e-7",
        "--set=output.frames=2",
        "--set=reference=none",
    ]
    alone = _wall_seconds("run", "zk", *reference)
    whole = _wall_seconds("reproduce", "--workers", "2")
    work = "kdvrun reproduce on 2 workers"
    return Row(work, "its longest case alone", whole, alone, "s", 1 / 1.4)


def _beside_a_copy(points: int) -> Row:
    """`standard` beside a copy of one half of the memory that it works on onto the other."""
    count = max(2_000_000 // points, 4)
    timers = {
        "ours": _ours(Standard(), points, STEP, count),
        "copy": _bare_copy(ARRAYS * points // 2, points, count),
        "calls": _bare_copy(1, points, count),  # Python's own share of a copy
    }
    times = best_of(PIECES, timers)
    copy = times["copy"] - times["calls"]
    return _row(f"standard, N = {points}", "a bare copy of its arrays", times["ours"], copy, None)


def _scaling(scheme: Scheme, step: float, label: str, point_steps: int) -> list[Row]:
    """The cost per point and step as N grows. Each timing does about `point_steps` of work."""
    timers = {n: _ours(scheme, n, step, max(point_steps // n, 4)) for n in (POINTS, *SIZES)}
    times = best_of(4, timers)
    beside = f"itself at N = {POINTS}"
    return [_row(f"{label}, N = {n}", beside, times[n], times[POINTS], None) for n in SIZES]


def measure() -> list[Row]:
    check_baseline()
    return [
        *_table_1(),
        _reproduce(),
        _beside_a_copy(POINTS),
        _beside_a_copy(1_000_000),
        *_scaling(Standard(), STEP, "standard", 2_000_000),
        *_scaling(Adaptive(), STEP, "adaptive", 1_000_000),
        *_scaling(Standard(solver="newton"), LARGE_STEP, "standard, banded Newton", 100_000),
    ]
