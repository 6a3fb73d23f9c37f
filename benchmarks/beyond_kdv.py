"""Equations beyond KdV, each to an RMSE of 1e-8, beside rkstiff."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import kdvrun
from benchmarks.rows import Row
from benchmarks.timing import best_of, check_error
from kdvrun.expressions.parser import evaluate
from kdvrun.options import Array

RMSE = 1e-8
_REPEATS = 7
_FINER = 3  # times our points and steps, in the run that stands for the truth
_COEFFICIENTS = (
    "advection",
    "cubic",
    "dispersion",
    "mixed_dispersion",
    "viscosity",
    "hyperviscosity",
)


@dataclass(frozen=True)
class Race:
    """A periodic problem, and the cheapest settings that we found for each contender."""

    work: str
    equation: dict[str, float]
    initial: str
    domain: tuple[float, float]
    end: float
    points: int
    steps: int
    tolerance: float
    """Of our sweeps."""
    etd5_steps: int
    etd35_tolerance: float
    target: float | None

    @property
    def x(self) -> Array:
        return np.linspace(*self.domain, self.points, endpoint=False)

    def solve(self, points: int, steps: int, **options: float) -> kdvrun.Result:
        return kdvrun.solve(
            self.initial,
            domain=self.domain,
            time=self.end,
            equation=self.equation,
            points=points,
            step=self.end / steps,
            scheme={"name": "spectral", "time_order": 14, **options},
            frames=2,
        )

    def in_fourier_space(self) -> tuple[Array, Array, Callable[[Array], Array]]:
        """v(0), L and G of v' = L v + G(v). It is not dealiased, which is quicker."""
        c, a2, b, mu, nu, nu4 = (self.equation.get(name, 0.0) for name in _COEFFICIENTS)
        k = 2 * np.pi / np.ptp(self.domain) * np.arange(self.points // 2 + 1)
        inertia = 1 + mu * k**2
        linear = (-1j * c * k + 1j * b * k**3 - nu * k**2 - nu4 * k**4) / inertia
        slope = -1j * k / inertia
        slope[-1] = 0
        half_slope = slope / 2

        def quadratic(v: Array) -> Array:
            u = np.fft.irfft(v)
            return half_slope * np.fft.rfft(u * u)

        def cubic(v: Array) -> Array:
            u = np.fft.irfft(v)
            return slope * np.fft.rfft(u * u * (1 / 2 + a2 / 3 * u))

        v = np.fft.rfft(evaluate(self.initial, {"x": self.x}))
        return v, linear, cubic if a2 else quadratic


def ours(race: Race) -> Array:
    return race.solve(race.points, race.steps, tolerance=race.tolerance, dealias=False).u[-1]


def rkstiff_etd5(race: Race) -> Array:
    from rkstiff.etd5 import ETD5

    v, linear, nonlinear = race.in_fourier_space()
    solver = ETD5(linear, nonlinear)
    for _ in range(race.etd5_steps):
        v = solver.step(v, race.end / race.etd5_steps)
    return np.fft.irfft(v)


def rkstiff_etd35(race: Race) -> Array:
    from rkstiff.etd35 import ETD35
    from rkstiff.solveras import SolverConfig

    v, linear, nonlinear = race.in_fourier_space()
    solver = ETD35(linear, nonlinear, SolverConfig(epsilon=race.etd35_tolerance))
    return np.fft.irfft(solver.evolve(v, 0.0, race.end, store_data=False))


def truth(race: Race) -> Array:
    return race.solve(_FINER * race.points, _FINER * race.steps).evaluate(race.x)


def _row(race: Race) -> Row:
    true = truth(race)

    def milliseconds(solver: Callable[[Race], Array]) -> float:
        began = time.process_time()
        u = solver(race)
        seconds = time.process_time() - began
        check_error(f"{race.work}: {solver.__name__}", math.sqrt(np.mean((u - true) ** 2)), RMSE)
        return 1e3 * seconds

    contenders = (ours, rkstiff_etd5, rkstiff_etd35)
    best = best_of(_REPEATS, {solver: partial(milliseconds, solver) for solver in contenders})
    theirs = min(best[rkstiff_etd5], best[rkstiff_etd35])
    return Row(race.work, "rkstiff's best", best[ours], theirs, "ms", race.target)


_GARDNER_BURGERS = Race(
    work="Gardner–Burgers",
    equation={"cubic": 0.5, "dispersion": 0.002, "viscosity": 0.002},
    initial="cos(pi*x)",
    domain=(0, 2),
    end=2,
    points=120,
    steps=36,
    tolerance=3e-9,
    etd5_steps=3400,
    etd35_tolerance=5.1e-8,
    target=6,
)
_BBM_COLLISION = Race(
    work="BBM: one solitary wave overtakes another, to t = 150",
    equation={"advection": 1, "mixed_dispersion": 1},
    initial="3*sech(x/sqrt(8))^2 + sech((x - 30)/4)^2",
    domain=(-40, 90),
    end=150,
    points=240,
    steps=92,
    tolerance=1e-9,
    etd5_steps=5600,
    etd35_tolerance=3.6e-8,
    target=20,
)
_KURAMOTO_SIVASHINSKY = Race(
    work="Kuramoto–Sivashinsky, to t = 100",
    equation={"dispersion": 0, "viscosity": -1, "hyperviscosity": 1},
    initial="cos(x/16)*(1 + sin(x/16))",
    domain=(0, 32 * math.pi),
    end=100,
    points=216,
    steps=72,
    tolerance=3e-11,
    etd5_steps=7015,
    etd35_tolerance=2.6e-9,
    target=20,
)
# Runs of so few steps show what reading and checking a problem cost.
_BRIEF_BBM = replace(
    _BBM_COLLISION,
    work="BBM: one solitary wave, to t = 15",
    initial="3*sech(x/sqrt(8))^2",
    domain=(-50, 80),
    end=15,
    steps=7,
    tolerance=1e-11,
    etd5_steps=224,
    etd35_tolerance=1e-6,
    target=None,
)
_BRIEF_KURAMOTO_SIVASHINSKY = replace(
    _KURAMOTO_SIVASHINSKY,
    work="Kuramoto–Sivashinsky, to t = 30",
    end=30,
    points=192,
    steps=10,
    tolerance=3e-10,
    etd5_steps=456,
    etd35_tolerance=1.4e-7,
    target=None,
)
RACES = (
    _GARDNER_BURGERS,
    _BBM_COLLISION,
    _KURAMOTO_SIVASHINSKY,
    _BRIEF_BBM,
    _BRIEF_KURAMOTO_SIVASHINSKY,
)


def measure() -> list[Row]:
    with warnings.catch_warnings(action="ignore"):
        return [_row(race) for race in RACES]
