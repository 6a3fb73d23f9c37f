"""Zabusky and Kruskal's problem as other Python solvers do it, each at a ladder of settings.

A solver is a function of the number of points and one setting for time. It does all its own
set-up, and returns u at the last time on a uniform grid that starts at 0.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from kdvrun.interpolation import fourier_interpolant
from kdvrun.options import Array

B, LENGTH, END = 0.022**2, 2.0, 3.6 / math.pi
REFERENCE = Path(__file__).parent.parent / "tests" / "data" / "zk-reference.csv"

Solver: TypeAlias = Callable[[int, Any], Array]
Ladder: TypeAlias = tuple[Solver, list[tuple[int, Any]]]
"""A solver with its rungs: pairs of points and a setting for time, from coarse to fine."""


def initial(x: Array) -> Array:
    return np.cos(np.pi * x)


def rmse(u: Array) -> float:
    """The error of the trigonometric interpolant, on the reference's nodes."""
    x, reference = np.loadtxt(REFERENCE, delimiter=",", skiprows=1, unpack=True)
    return float(np.sqrt(np.mean((fourier_interpolant(u, 0.0, LENGTH)(x) - reference) ** 2)))


def run(solver: Solver, points: int, setting: Any) -> tuple[float, float]:
    """Solve the problem once, and return the seconds of processor time and the RMSE."""
    start = time.process_time()
    u = solver(points, setting)
    return time.process_time() - start, rmse(u)


def _fourier(points: int) -> tuple[Array, Array, Callable[[Array], Array]]:
    """v(0), L and G of v' = L v + G(v). It is not dealiased, which is quicker."""
    k = 2 * np.pi / LENGTH * np.arange(points // 2 + 1)
    if points % 2 == 0:
        k[-1] = 0
    slope = -0.5j * k

    def nonlinear(v: Array) -> Array:
        u = np.fft.irfft(v, points)
        return slope * np.fft.rfft(u * u)

    return np.fft.rfft(initial(LENGTH / points * np.arange(points))), 1j * B * k**3, nonlinear


def etdrk4_stepper(
    linear: Array, nonlinear: Callable[[Array], Array], dt: float
) -> Callable[[Array], Array]:
    """The step of Kassam and Trefethen, SIAM J. Sci. Comput. 26 (2005) 1214, on a full circle."""
    whole, half = np.exp(dt * linear), np.exp(dt * linear / 2)
    z = dt * linear[..., None] + np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
    e = np.exp(z)
    q = dt * np.mean((np.exp(z / 2) - 1) / z, axis=-1)
    f1 = dt * np.mean((-4 - z + e * (4 - 3 * z + z**2)) / z**3, axis=-1)
    f2 = 2 * dt * np.mean((2 + z + e * (z - 2)) / z**3, axis=-1)
    f3 = dt * np.mean((-4 - 3 * z - z**2 + e * (4 - z)) / z**3, axis=-1)

    def step(v: Array) -> Array:
        gv = nonlinear(v)
        turned = half * v
        a = turned + q * gv
        ga = nonlinear(a)
        gb = nonlinear(turned + q * ga)
        gc = nonlinear(half * a + q * (2 * gb - gv))
        return whole * v + f1 * gv + f2 * (ga + gb) + f3 * gc

    return step


def numpy_etdrk4(points: int, steps: int) -> Array:
    v, linear, nonlinear = _fourier(points)
    step = etdrk4_stepper(linear, nonlinear, END / steps)
    for _ in range(steps):
        v = step(v)
    return np.fft.irfft(v, points)


def rkstiff_etd5(points: int, steps: int) -> Array:
    """ETD5, advanced by `step`, since `evolve` adds up the time and can take a step too many."""
    from rkstiff.etd5 import ETD5

    v, linear, nonlinear = _fourier(points)
    solver = ETD5(linear, nonlinear)
    for _ in range(steps):
        v = solver.step(v, END / steps)
    return np.fft.irfft(v, points)


def rkstiff_etd35(points: int, tolerance: float) -> Array:
    from rkstiff.etd35 import ETD35
    from rkstiff.solveras import SolverConfig

    v, linear, nonlinear = _fourier(points)
    solver = ETD35(linear, nonlinear, SolverConfig(epsilon=tolerance))
    return np.fft.irfft(solver.evolve(v, 0.0, END, store_data=False), points)


def _solve_ivp(method: str) -> Solver:
    def solver(points: int, tolerance: float) -> Array:
        from scipy.integrate import solve_ivp

        v, linear, nonlinear = _fourier(points)
        solved = solve_ivp(
            lambda t, v: linear * v + nonlinear(v),
            (0.0, END),
            v,
            method,
            t_eval=[END],
            rtol=tolerance,
            atol=tolerance * points / 2,
        )
        return np.fft.irfft(solved.y[:, -1], points)

    return solver


@cache
def _py_pde_stepper(points: int, steps: int) -> tuple[Any, Any]:
    """py-pde's first field, and a stepper that is compiled once, so that later runs are warm."""
    import pde

    shift = LENGTH / points / 2  # its nodes are the centres of its cells
    grid = pde.CartesianGrid([(-shift, LENGTH - shift)], points, periodic=True)
    field = pde.ScalarField(grid, initial(grid.axes_coords[0]))
    equation = pde.PDE({"u": f"-d_dx(u**2 / 2 + {B} * laplace(u))"})
    solver = pde.RungeKuttaSolver(equation, backend="numba", adaptive=False)
    return field, solver.make_stepper(field, END / steps)


def py_pde(points: int, steps: int) -> Array:
    """Second-order differences and the classical Runge–Kutta method, near its stability limit."""
    first, stepper = _py_pde_stepper(points, steps)
    field = first.copy()
    stepper(field, 0.0, END)
    return field.data


PEERS: dict[str, Ladder] = {
    "NumPy ETDRK4": (
        numpy_etdrk4,
        [(96, 400), (120, 750), (160, 1750), (192, 4800), (216, 8500), (256, 16000)],
    ),
    "rkstiff ETD5": (
        rkstiff_etd5,
        [(96, 200), (120, 270), (160, 760), (192, 2300), (216, 3700), (256, 6400)],
    ),
    "rkstiff ETD35": (
        rkstiff_etd35,
        [(96, 3e-3), (120, 3e-4), (160, 3e-6), (192, 5e-8), (216, 5e-9), (256, 4e-10)],
    ),
    "SciPy RK23": (_solve_ivp("RK23"), [(96, 1e-5), (120, 1e-6), (150, 1e-8), (180, 1e-10)]),
    "SciPy DOP853": (
        _solve_ivp("DOP853"),
        [(96, 1e-5), (120, 1e-6), (150, 1e-8), (192, 1e-9), (216, 1e-10)],
    ),
    "py-pde": (py_pde, [(256, 1200), (512, 8800), (1024, 69500)]),
}
"""Each solver, with points and a number of steps or a tolerance that balance its two errors."""


def curves(contenders: dict[str, Ladder], repeats: int = 5) -> dict[str, list[tuple[float, float]]]:
    """For each contender, the warm seconds and the RMSE at each rung. They take turns."""
    runs = defaultdict(list)  # by the contender's name and the rung
    for _ in range(repeats):
        for name, (solver, rungs) in contenders.items():
            for rung in rungs:
                runs[name, rung].append(run(solver, *rung))
    quickest = {}
    for name, (_, rungs) in contenders.items():
        quickest[name] = [min(runs[name, rung]) for rung in rungs]
    return quickest
