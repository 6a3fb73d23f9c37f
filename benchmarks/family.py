"""What varying terms, open ends and gauges cost, beside our own constant, periodic steps."""

import math
import warnings
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import kdvrun
from benchmarks.rows import Row
from benchmarks.timing import best_of, check_error, peak_megabytes
from kdvrun.experiment.load import load_experiment
from kdvrun.solver.control import Control

_BORE = {"initial": "(1 - tanh(x/2))/2", "domain": (-60, 60), "time": 50, "frames": 2}
_BORE_VALUES = {-20: 0.6627686, 0: 0.7224598, 20: 0.2584934, 24: 1.8494585}
"""The bore's true u at the end, by x."""


def _microseconds_per_step(problem: dict[str, Any]) -> float:
    result = kdvrun.solve(**problem)
    return 1e6 * result.seconds / result.steps


def _cost_of_feature(
    work: str, beside: str, with_it: dict[str, Any], without: dict[str, Any], most: float
) -> Row:
    """A step of one problem beside that of a simpler one. It may cost `most` times as much."""
    timers = {
        "with": partial(_microseconds_per_step, with_it),
        "without": partial(_microseconds_per_step, without),
    }
    best = best_of(7, timers)
    return Row(work, beside, best["with"], best["without"], "µs per step", 1 / most)


def _varying_coefficients(order: int, steps: int) -> Row:
    grid = {"points": 256, "step": 2 / steps, "scheme": {"name": "spectral", "time_order": order}}
    problem = {"initial": "cos(x)", "domain": (0, 2 * math.pi), "time": (1, 3), "frames": 2} | grid
    varying = {"nonlinearity": "2 - t", "dispersion": "t/10", "damping": "1/(2*t)"}
    constant = {"nonlinearity": 0.5, "dispersion": 0.2, "damping": 0.25}
    return _cost_of_feature(
        f"varying coefficients, time_order {order}",
        "constant ones",
        problem | {"equation": varying},
        problem | {"equation": constant},
        most=3,
    )


def _open_bore() -> Row:
    periodic = _BORE | {"points": 192, "step": 0.04}
    window = periodic | {"boundary": "open", "points": 193}
    errors = kdvrun.solve(**window).evaluate(list(_BORE_VALUES)) - list(_BORE_VALUES.values())
    check_error("the open bore", np.abs(errors).max(), 1e-6)
    beside = "a periodic run on its window"
    return _cost_of_feature("the open bore to 1e-6", beside, window, periodic, most=4)


def _megabytes_with_gauges(end: float) -> float:
    """The peak memory of a run to that time, with 200 gauges."""
    config = {
        "equation": {"cubic": 1, "advection": "50 + t/1e3"},
        "domain": {"start": -30, "end": 30, "points": 128},
        "time": {"end": end, "step": 0.01},
        "initial": {"expression": "sech(x)^2/10"},
        "output": {"frames": 2, "gauges": np.linspace(-30, 30, 200)},
    }
    with TemporaryDirectory() as folder:

        def run() -> None:
            load_experiment(config).cases[0].model.solve_to_file(Path(folder, "r.h5"), Control())

        return peak_megabytes(run)


def _gauge_memory() -> Row:
    _megabytes_with_gauges(25)  # the first run also imports what writes the file
    long, short = _megabytes_with_gauges(250), _megabytes_with_gauges(25)
    return Row("memory, a long run's gauge samples", "a tenth of them", long, short, "MB", 1 / 1.5)


def measure() -> list[Row]:
    with warnings.catch_warnings(action="ignore"):
        return [
            _varying_coefficients(order=4, steps=4000),
            _varying_coefficients(order=14, steps=128),
            _open_bore(),
            _gauge_memory(),
        ]
