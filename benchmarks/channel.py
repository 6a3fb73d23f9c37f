"""A wave train over Dingemans's bar, beside plain NumPy and beside a longer record.

The record is a formula with the measured train's height, period and length. Times are of the
processor. Both contenders march in the same box, each on its quickest grid that is good enough.
"""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from benchmarks.laboratory import BAR, BAR_GAUGES
from benchmarks.rows import Row
from kdvrun.config.settings import Settings
from kdvrun.experiment.load import load_experiment
from kdvrun.interpolation import fourier_interpolant
from kdvrun.models.channel.model import ChannelModel
from kdvrun.options import Array
from kdvrun.schemes.spectral.scheme import Spectral
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import integrate
from kdvrun.solver.journal import Journal

GRAVITY, HEIGHT, PERIOD, SPAN = 9.81, 0.02, 2.857, 60.0
ALLOWED = 1e-3 * 2 * HEIGHT
REPEATS = 7
DISTANCES = [x - BAR_GAUGES[0] for x in BAR_GAUGES[1:]]


def case(span: float = SPAN, **more: Any) -> Settings:
    ramps = f"(tanh(t/2 - 3) - tanh((t - {span})/2 + 3))/2"
    train = f"{HEIGHT}*sin(2*pi*t/{PERIOD})*{ramps}"
    config = {
        "channel": {"depth": BAR},
        "record": {"expression": train, "end": span, "at": BAR_GAUGES[0]},
        "gauges": BAR_GAUGES[1:],
        "accuracy": ALLOWED,
    }
    return load_experiment(config | more).cases[0].settings


def ours(settings: Settings, points: int, steps: int, **options: Any) -> list[Array]:
    grid = replace(settings, scheme=Spectral(**options)).resolved(points, DISTANCES[-1] / steps)
    return [u for _, u in integrate(grid, Journal(), Control(), DISTANCES, False).probes]


def plain(settings: Settings, points: int, steps: int) -> list[Array]:
    """Runge-Kutta of order 4 on ζ = √V η̂ with an integrating factor, as one would write it."""
    domain, (corners, depths) = settings.domain, np.transpose(BAR)
    omega = 2 * np.pi / domain.length * np.arange(points // 2 + 1).clip(1e-9)

    def water(s: float) -> tuple[Array, Array, Array]:
        h = np.interp(BAR_GAUGES[0] + s, corners, depths)
        c, target = np.sqrt(GRAVITY * h), omega**2 * h / GRAVITY
        kh = target / np.sqrt(np.tanh(target))
        for _ in range(3):
            tanh = np.tanh(kh)
            rise = tanh + kh * (1 - tanh**2)
            kh = kh - (kh * tanh - target) / rise
        root = np.sqrt(GRAVITY * rise / (2 * omega))
        return kh / h - omega / c, root, root * 3j * omega / (4 * h * c)

    def rate(zeta: Array, at: tuple[Array, Array, Array]) -> Array:
        return at[2] * np.fft.rfft(np.fft.irfft(zeta / at[1], points) ** 2)

    start, found = water(0.0), []
    times = domain.start + domain.length / points * np.arange(points)
    zeta = start[1] * np.fft.rfft(settings.initial_at_rest(times))
    for here, there in pairwise(sorted([0.0, *DISTANCES, *(corners - BAR_GAUGES[0])])):
        count = int(np.ceil((there - here) / DISTANCES[-1] * steps))
        ds = (there - here) / count
        for s in here + ds * np.arange(count):
            middle, end = water(s + ds / 2), water(s + ds)
            first = np.exp(-1j * ds / 24 * (5 * start[0] + 8 * middle[0] - end[0]))
            second = np.exp(-1j * ds / 24 * (5 * end[0] + 8 * middle[0] - start[0]))
            zeta, a = first * zeta, first * rate(zeta, start)
            b = rate(zeta + ds / 2 * a, middle)
            c = rate(zeta + ds / 2 * b, middle)
            d = rate(second * (zeta + ds * c), end)
            zeta, start = second * (zeta + ds / 6 * (a + 2 * (b + c))) + ds / 6 * d, end
        if there in DISTANCES:
            found.append(np.fft.irfft(zeta / start[1], points))
    return found


def error(found: list[Array], truth: list[Array]) -> float:
    """The largest RMS error of a gauge."""
    places = np.arange(len(truth[0])) / len(truth[0])
    differences = (
        fourier_interpolant(u, 0.0, 1.0)(places) - true
        for u, true in zip(found, truth, strict=True)
    )
    return max(float(np.sqrt(np.mean(difference**2))) for difference in differences)


def _seconds(*works: Callable[[], Any], repeats: int = REPEATS) -> list[float]:
    """The best of each, which take turns."""

    def once(work: Callable[[], Any]) -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return np.min([[once(work) for work in works] for _ in range(repeats)], axis=0).tolist()


def _peak(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _beside_numpy() -> list[Row]:
    settings = case()
    truth = plain(settings, 1024, 1500)
    works = (
        partial(ours, settings, 400, 12, time_order=14, tolerance=1e-5, dealias=False),
        partial(plain, settings, 400, 120),
    )
    for work in works:
        if not (found := error(work(), truth)) <= ALLOWED:
            raise RuntimeError(f"{work.func.__name__} errs by {found:.2e}, not {ALLOWED:.0e}")
    own, theirs = (1e3 * seconds for seconds in _seconds(*works))
    return [Row("Dingemans's bar, to 1e-3 of the range", "NumPy RK4", own, theirs, "ms", 10)]


def _longer() -> list[Row]:
    """The whole request, with its search for a grid and its output."""
    works = [ChannelModel(case(span)).solve_in_memory for span in (10 * SPAN, SPAN)]
    name, beside = "a record ten times as long", "the short record"
    return [
        Row(name, beside, *_seconds(*works, repeats=2), "s", 1 / 15),
        Row(name, beside, *map(_peak, works), "MB", 1 / 10),
    ]


def measure() -> list[Row]:
    return [*_beside_numpy(), *_longer()]
