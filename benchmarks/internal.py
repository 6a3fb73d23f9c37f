"""An internal tide of 25 m that crosses a shelf, beside the same model in NumPy.

Each contender finds its own modes, and is timed to an RMS error of 1 mm at the gauges. As for the
bar, the first row has one march on each side, as coarse as is good enough, and NumPy's steps are
even. The second sets our whole request, with its two runs and its estimate, beside NumPy with steps
that have been graded by hand for this wave.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.linalg import eigh_tridiagonal, solve_banded

from benchmarks.channel import march_once
from benchmarks.rows import Row
from benchmarks.timing import best_of, check_error, processor_seconds
from kdvrun.experiment.load import load_experiment
from kdvrun.interpolation import fourier_interpolant
from kdvrun.models.channel.gauges import between_samples
from kdvrun.models.channel.model import ChannelModel
from kdvrun.options import Array
from kdvrun.schemes.spectral.controlled.run import Tolerances

HEIGHT, PERIOD, GAUGES, ACCURACY = 25, 43200, (60e3, 80e3, 100e3), 1e-3
_TIMES = np.arange(1000) * PERIOD / 1000  # at which the gauges are compared
_REPEATS = 5
_Work: TypeAlias = Callable[[], list[Array]]


def _case() -> ChannelModel:
    """Reading the config finds the modes."""
    changes = {
        "record.expression": f"{HEIGHT}*sin(2*pi*t/{PERIOD})",
        "accuracy": ACCURACY,
        "output": {"frames": 2, "points": 2},
    }
    model = load_experiment("internal_tide", changes).cases[0].model
    assert isinstance(model, ChannelModel)
    return model


def our_march(tolerances: Tolerances) -> list[Array]:
    settings = _case().settings
    travel = settings.setup.channel.travel_time(np.array(GAUGES))
    records = zip(march_once(settings, tolerances, GAUGES), travel, strict=True)
    return [fourier_interpolant(eta, delay, PERIOD)(_TIMES) for eta, delay in records]


def our_request() -> list[Array]:
    result = _case().solve_in_memory()
    return [between_samples(result.gauge_t, u, _TIMES) for u in result.gauge_u]


def _depth(x: Array) -> Array:
    return 600 - 225 * (1 + np.tanh((x - 75e3) / 35e3))


def _coefficients(depth: float, layers: int) -> Array:
    """c, α, α₁, β and Q, by differences on so many layers."""
    dz = depth / layers
    z = -depth + dz * (np.arange(layers) + 0.5)
    density = -1.22 * (np.tanh((z + 156.7) / 53.6) + np.tanh((z + 73.1) / 40.2))
    n2 = -9.81e-3 * np.diff(density) / dz
    [eigenvalue], vector = eigh_tridiagonal(
        2 / n2, -1 / np.sqrt(n2[1:] * n2[:-1]), select="i", select_range=(0, 0), tol=1e-14
    )
    c, phi = dz / np.sqrt(eigenvalue), np.pad(np.abs(vector[:, 0]) / np.sqrt(n2), 1)
    top = int(phi.argmax())
    around = np.arange(-2, 3)
    turning = np.roots(np.polyder(np.polyfit(around, phi[top + around], 4)))
    offset = turning[np.abs(turning).argmin()].real

    def at_peak(y: Array) -> float:
        return float(np.polyval(np.polyfit(around, y[top + around], 4), offset))

    phi /= at_peak(phi)
    slope = np.diff(phi) / dz
    shear = np.sum(slope**2) * dz
    alpha, beta = 1.5 * c * np.sum(slope**3) * dz / shear, c / 2 * np.sum(phi**2) * dz / shear
    bands = c**2 / dz**2 * np.outer([1, -2, 1], np.ones(layers - 1)) + np.outer([0, 1, 0], n2)
    right = np.diff(1.5 * c**2 * slope**2 - alpha * c * slope) / dz
    bands[0, top], bands[1, top - 1], bands[2, top - 2], right[top - 1] = 0, 1, 0, 0
    t = np.pad(solve_banded((1, 1), bands, right), 1)
    t_slope = np.diff(t - at_peak(t) * phi) / dz
    integrand = (3 * c**2 * (3 * t_slope - 2 * slope**2) - alpha**2) * slope**2
    integrand += alpha * c * (5 * slope**2 - 4 * t_slope) * slope
    return np.array([c, alpha, integrand.sum() * dz / (2 * c * shear), beta, c**3 * shear])


def _along_the_shelf(places: int, layers: int) -> list[Chebyshev]:
    """β/c⁴, 1/c, α/c², α₁/c² and √Q against x, each extrapolated from two stacks of layers."""
    x = GAUGES[-1] / 2 * (1 - np.cos(np.linspace(0, np.pi, places)))
    c, alpha, cubic, beta, q = np.transpose(
        [(4 * _coefficients(h, 2 * layers) - _coefficients(h, layers)) / 3 for h in _depth(x)]
    )
    rows = (beta / c**4, 1 / c, alpha / c**2, cubic / c**2, np.sqrt(q))
    return [Chebyshev.fit(x, row, places - 1) for row in rows]


def plain(points: int, steps: int, places: int, layers: int, grading: int = 1) -> list[Array]:
    """The gauges in plain NumPy, by Runge-Kutta of order 4 on √Q η̂ with an integrating factor.

    The steps up to each gauge go as its distance to the power `grading`.
    """
    dispersion, slowness, quadratic, cubic, root_q = _along_the_shelf(places, layers)
    omega = 2 * np.pi / PERIOD * np.arange(points // 2 + 1)
    cubed, derivative = -1j * omega**3, 1j * omega

    def rate(zeta: Array, terms: Array) -> Array:
        y = np.fft.irfft(zeta, points)
        return derivative * np.fft.rfft(y * y * (terms[0] + terms[1] * y))

    zeta = root_q(0) * np.fft.rfft(HEIGHT * np.sin(2 * np.pi * np.arange(points) / points))
    shares = np.diff(np.array([0, *GAUGES]) ** grading) / GAUGES[-1] ** grading
    records = []
    for (here, there), share in zip(pairwise([0, *GAUGES]), shares, strict=True):
        s, half = np.linspace(here, there, 2 * round(share * steps) + 1, retstep=True)
        phases = np.diff(dispersion.integ()(s))
        terms = np.transpose([quadratic(s) / 2 / root_q(s), cubic(s) / 3 / root_q(s) ** 2])
        for i in range(0, len(s) - 1, 2):
            first_half, second_half = np.exp(cubed * phases[i]), np.exp(cubed * phases[i + 1])
            a = first_half * rate(zeta, terms[i])
            zeta = first_half * zeta
            b = rate(zeta + half * a, terms[i + 1])
            c = rate(zeta + half * b, terms[i + 1])
            d = rate(second_half * (zeta + 2 * half * c), terms[i + 2])
            zeta = second_half * (zeta + half / 3 * (a + 2 * (b + c))) + half / 3 * d
        eta, travel = np.fft.irfft(zeta, points) / root_q(there), slowness.integ(lbnd=0)(there)
        records.append(fourier_interpolant(eta, travel, PERIOD)(_TIMES))
    return records


def error(found: list[Array], truth: list[Array]) -> float:
    """The largest RMS error of a gauge."""
    return float(np.sqrt(np.mean(np.subtract(found, truth) ** 2, axis=1)).max())


def _row(work: str, beside: str, works: dict[str, _Work], truth: list[Array]) -> Row:
    for name, one in works.items():
        check_error(name, error(one(), truth), ACCURACY)
    best = best_of(_REPEATS, {name: partial(processor_seconds, one) for name, one in works.items()})
    return Row(work, beside, 1e3 * best["ours"], 1e3 * best["NumPy"], "ms")


def measure() -> list[Row]:
    truth = plain(1024, 4000, 25, 800, grading=4)
    marches: dict[str, _Work] = {
        "ours": partial(our_march, Tolerances(time=2e-2, space=2e-3)),
        "NumPy": partial(plain, 400, 800, 15, 50),
    }
    at_best: dict[str, _Work] = {
        "ours": our_request,
        "NumPy": partial(plain, 400, 550, 15, 50, grading=4),
    }
    return [
        _row("the tide of 25 m, to 1 mm", "NumPy RK4", marches, truth)._replace(target=10),
        _row("the whole request for it", "NumPy RK4, graded by hand", at_best, truth),
    ]
