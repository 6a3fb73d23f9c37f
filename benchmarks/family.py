"""Terms beyond KdV: beside rkstiff, and beside our own constant, periodic steps."""

import math
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import kdvrun
from benchmarks.rows import Row
from kdvrun.experiment.load import load_experiment
from kdvrun.options import Array
from kdvrun.solver.control import Control

A2, B, NU, END = 0.5, 0.002, 0.002, 2.0
_GARDNER = {"initial": "cos(pi*x)", "domain": (0, 2), "time": END, "frames": 2}
_GARDNER["equation"] = {"cubic": A2, "dispersion": B, "viscosity": NU}
_BORE = {"initial": "(1 - tanh(x/2))/2", "domain": (-60, 60), "time": 50, "frames": 2}
_BORE_VALUES = {-20: 0.6627686, 0: 0.7224598, 20: 0.2584934, 24: 1.8494585}


def ours(points: int, steps: int) -> Array:
    scheme = {"name": "spectral", "time_order": 14, "tolerance": 1e-9, "dealias": False}
    return kdvrun.solve(**_GARDNER, points=points, step=END / steps, scheme=scheme).u[-1]


def rkstiff(points: int, setting: float) -> Array:
    """ETD5 with so many steps, or ETD35 with that tolerance. Not dealiased, which is quicker."""
    from rkstiff.etd5 import ETD5
    from rkstiff.etd35 import ETD35
    from rkstiff.solveras import SolverConfig

    k = np.pi * np.arange(points // 2 + 1)
    k[-1] = 0
    linear, slope = 1j * B * k**3 - NU * k**2, -1j * k

    def nonlinear(v: Array) -> Array:
        u = np.fft.irfft(v)
        return slope * np.fft.rfft(u * u * (1 / 2 + A2 / 3 * u))

    v = np.fft.rfft(np.cos(2 * np.pi * np.arange(points) / points))
    if setting < 1:
        solver = ETD35(linear, nonlinear, SolverConfig(epsilon=setting))
        return np.fft.irfft(solver.evolve(v, 0.0, END, store_data=False))
    solver = ETD5(linear, nonlinear)
    for _ in range(int(setting)):
        v = solver.step(v, END / setting)
    return np.fft.irfft(v)


def _gardner_burgers() -> Row:
    true = kdvrun.solve(**_GARDNER, points=256, step=1e-4)
    contenders = [partial(ours, 120, 32), partial(rkstiff, 120, 3400), partial(rkstiff, 120, 3e-8)]
    best = [math.inf] * len(contenders)
    for _ in range(9):
        for index, contender in enumerate(contenders):
            began = time.process_time()
            u = contender()
            best[index] = min(best[index], 1e3 * (time.process_time() - began))
            if not (error := np.std(u - true.evaluate(np.arange(len(u)) * 2 / len(u)))) <= 1e-8:
                raise RuntimeError(f"{contender} has RMSE {error:.2e}, not 1e-8")
    return Row("Gardner–Burgers to RMSE 1e-8", "rkstiff's best", best[0], min(best[1:]), "ms", 6)


def _per_step(work: str, beside: str, runs: list[dict[str, Any]], most: float) -> Row:
    rounds = [[kdvrun.solve(**run) for run in runs] for _ in range(7)]
    best = np.min([[1e6 * run.seconds / run.steps for run in turn] for turn in rounds], axis=0)
    return Row(work, beside, *best, "µs per step", 1 / most)


def _varying(order: int, steps: int) -> Row:
    grid = {"points": 256, "step": 2 / steps, "scheme": {"name": "spectral", "time_order": order}}
    problem = {"initial": "cos(x)", "domain": (0, 2 * math.pi), "time": (1, 3), "frames": 2} | grid
    equations = [
        {"nonlinearity": "2 - t", "dispersion": "t/10", "damping": "1/(2*t)"},
        {"nonlinearity": 0.5, "dispersion": 0.2, "damping": 0.25},
    ]
    runs = [problem | {"equation": equation} for equation in equations]
    return _per_step(f"varying coefficients, time_order {order}", "constant ones", runs, 3)


def _bore() -> Row:
    periodic = _BORE | {"points": 192, "step": 0.04}
    window = periodic | {"boundary": "open", "points": 193}
    error = kdvrun.solve(**window).evaluate(list(_BORE_VALUES)) - list(_BORE_VALUES.values())
    if not np.abs(error).max() <= 1e-6:
        raise RuntimeError(f"the open bore is off by {error}")
    return _per_step("the open bore to 1e-6", "a periodic run on its window", [window, periodic], 4)


def _peak(points: int, end: float) -> float:
    """Megabytes that NumPy holds in a run with 200 gauges."""
    config = {
        "equation": {"cubic": 1, "advection": "50 + t/1e3"},
        "domain": {"start": -30, "end": 30, "points": points},
        "time": {"end": end, "step": 0.01},
        "initial": {"expression": "sech(x)^2/10"},
        "output": {"frames": 2, "gauges": np.linspace(-30, 30, 200)},
    }
    with TemporaryDirectory() as folder:
        tracemalloc.start()
        load_experiment(config).cases[0].model.solve_to_file(Path(folder, "r.h5"), Control())
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak / 1e6


def _memory(work: str, small: Callable[[], float], large: Callable[[], float], most: float) -> Row:
    return Row(work, "a tenth of them", large(), small(), "MB", 1 / most)


def measure() -> list[Row]:
    with warnings.catch_warnings(action="ignore"):
        rows = [_gardner_burgers(), _varying(4, 4000), _varying(14, 128), _bore()]
        return [
            *rows,
            _memory(
                "memory, a long run's gauge samples",
                partial(_peak, 128, 25),
                partial(_peak, 128, 250),
                1.5,
            ),
        ]
