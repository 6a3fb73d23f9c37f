"""The paper's compiled schemes beside the step that a user would otherwise write.

Figures are nanoseconds of processor time per node and step, but for `kdvrun reproduce`.
The contenders take turns, so that a busy machine slows them alike.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import solve_banded

from benchmarks.released import released_python
from benchmarks.rows import Row
from kdvrun.options import Array
from kdvrun.schemes.base import Burst, Problem, Scheme
from kdvrun.schemes.native.abi import aligned_zeros
from kdvrun.schemes.stencil.scheme import Adaptive, Projection, Standard

# Table 1: Zabusky and Kruskal's cosine.
B, LENGTH, POINTS, STEP, END = 0.022**2, 2.0, 512, 5e-6, 3.6 / math.pi
LARGE_STEP = 2e-4  # sweeps would multiply the error by about two
ARRAYS = 7  # of `standard`: u, v, level n's part of the step and four past changes
STRETCHES, REPEATS = 10, 8
_ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parent.parent)}

Timer = Callable[[], float]
"""Does the next piece of some work, and returns its nanoseconds per point-step."""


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
    right = np.zeros((n, 5), order="F")
    right[:, 0] = u - near * (padded[3:-1] - padded[1:-3]) - far * (padded[4:] - padded[:-4])
    edges = [0, 1, n - 2, n - 1]
    right[edges, [1, 2, 3, 4]] = 1
    band = np.empty((5, n))
    band[0], band[1, 1:], band[2], band[3, :-1], band[4] = far, near[:-1], 1, -near[1:], -far
    band[1, 0] = band[3, -1] = 0
    corners = np.array(
        [
            [0, 0, -far[0], -near[0]],
            [0, 0, 0, -far[1]],
            [far[-2], 0, 0, 0],
            [near[-1], far[-1], 0, 0],
        ]
    )
    solved = solve_banded((2, 2), band, right, True, True, check_finite=False)
    coupled = corners @ solved[edges]
    weights = np.linalg.solve(np.eye(4) + coupled[:, 1:], coupled[:, 0])
    return solved[:, 0] - solved[:, 1:] @ weights


def check_baseline() -> None:
    """Refuse to time a baseline that differs from a dense solve, or from our own (33)."""
    problem = _problem(POINTS, LARGE_STEP)
    u, identity = problem.initial(problem.uniform_mesh()), np.eye(POINTS)
    diagonals = _diagonals(u, problem.spacing, LARGE_STEP)
    half = sum(d[:, None] * np.roll(identity, k - 2, axis=1) for k, d in enumerate(diagonals))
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


def _timed(work: Callable[[], Any], point_steps: int) -> float:
    start = time.process_time_ns()
    work()
    return (time.process_time_ns() - start) / point_steps


def _ours(scheme: Scheme, points: int, step: float, count: int) -> Timer:
    """Successive bursts of `count` steps of one run."""
    problem = _problem(points, step)
    advance = scheme.stepper(problem, scheme.start(problem))
    bursts = (Burst(0.0, step, first, count) for first in range(0, 2**62, count))
    return lambda: _timed(lambda: advance(next(bursts)), count * points)


def _whole_run(scheme: Scheme, step: float) -> Timer:
    return _ours(scheme, POINTS, step, round(END / step / (STRETCHES * REPEATS)))


def _baseline(count: int = 40) -> Timer:
    problem = _problem(POINTS, STEP)
    u = problem.initial(problem.uniform_mesh())

    def steps() -> None:
        for _ in range(count):
            u[:] = baseline_step(u, problem.spacing, STEP)

    return lambda: _timed(steps, count * POINTS)


def _bare_copy(size: int, points: int, count: int) -> Timer:
    source, target = aligned_zeros(size), aligned_zeros(size)
    source[:] = 1
    a, b = source.data, target.data

    def copies() -> None:
        for _ in range(count):
            b[:] = a

    return lambda: _timed(copies, count * points)


def _race(timers: dict[Any, Timer], stretches: int, repeats: int) -> dict[Any, float]:
    """For each timer, the mean over the stretches of its run of the best of `repeats` pieces."""
    times = [[timer() for timer in timers.values()] for _ in range(stretches * repeats)]
    best = np.reshape(times, (stretches, repeats, -1)).min(axis=1).mean(axis=0)
    return dict(zip(timers, best.tolist(), strict=True))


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
    times = _race(timers | {"baseline": _baseline()}, STRETCHES, REPEATS)
    return [
        _row(work, "NumPy and solve_banded", times[work], times["baseline"], target)
        for work, (_, _, target) in cases.items()
    ]


def _in_a_process(python: list[str], environment: dict[str, str], stack: ExitStack) -> Timer:
    command, pipe = [*python, str(Path(__file__).with_name("adaptive_script.py"))], subprocess.PIPE
    child = stack.enter_context(
        subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, text=True)
    )

    def piece() -> float:
        print(round(END / STEP / (STRETCHES * REPEATS)), file=child.stdin, flush=True)
        return float(child.stdout.readline())

    return piece


def _beside_the_release() -> Row:
    with ExitStack() as stack:
        timers = {
            "ours": _in_a_process([sys.executable], _ENVIRONMENT, stack),
            "released": _in_a_process(*released_python(), stack),
        }
        times = _race(timers, STRETCHES, REPEATS)
    return _row("adaptive, Table 1's settings", "4b0384b", times["ours"], times["released"], 1.5)


def _wall_seconds(*arguments: str) -> float:
    command = [sys.executable, "-m", "kdvrun", *arguments]
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, env=_ENVIRONMENT, check=True, capture_output=True)
        return time.perf_counter() - began


def _reproduce() -> Row:
    """Whole processes. The longest case is Table 1's reference."""
    reference = "schemes=[standard]", "domain.points=2048", "time.step=3.125e-7", "output.frames=2"
    alone = _wall_seconds(
        "run", "zk", *(f"--set={text}" for text in (*reference, "reference=none"))
    )
    whole = _wall_seconds("reproduce", "--workers", "2")
    return Row(
        "kdvrun reproduce on 2 workers", "its longest case alone", whole, alone, "s", 1 / 1.4
    )


def _beside_a_copy(points: int) -> Row:
    """The copy moves one half of the memory that `standard` works on onto the other."""
    count = max(2_000_000 // points, 4)
    timers = {
        "ours": _ours(Standard(), points, STEP, count),
        "copy": _bare_copy(ARRAYS * points // 2, points, count),
        "calls": _bare_copy(1, points, count),
    }
    times = _race(timers, 1, REPEATS)
    copy = times["copy"] - times["calls"]
    return _row(f"standard, N = {points}", "a bare copy of its arrays", times["ours"], copy, None)


def _scaling(scheme: Scheme, step: float, label: str, point_steps: int) -> list[Row]:
    """Cost is linear in N where the cost per point-step stays level."""
    sizes = [10**power for power in range(2, 7)]
    timers = {n: _ours(scheme, n, step, max(point_steps // n, 4)) for n in (POINTS, *sizes)}
    times = _race(timers, 1, 4)
    beside = f"itself at N = {POINTS}"
    return [_row(f"{label}, N = {n}", beside, times[n], times[POINTS], None) for n in sizes]


def measure() -> list[Row]:
    check_baseline()
    return [
        *_table_1(),
        _beside_the_release(),
        _reproduce(),
        _beside_a_copy(POINTS),
        _beside_a_copy(1_000_000),
        *_scaling(Standard(), STEP, "standard", 2_000_000),
        *_scaling(Adaptive(), STEP, "adaptive", 1_000_000),
        *_scaling(Standard(solver="newton"), LARGE_STEP, "standard, banded Newton", 100_000),
    ]
