"""Waves along a channel, as an equation that is marched in distance. docs/channel.md states it.

The solver's t is the distance s from the record, its x is the time less the travel time ∫ds/c,
its wavenumber is the frequency ω, and u is the surface η.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from kdvrun.equations.channel_bed import Bed
from kdvrun.equations.equation import Equation
from kdvrun.equations.timeline import Timeline, Trace, survey_timeline
from kdvrun.expressions.anatomy import operations
from kdvrun.options import Array

_PANELS = 2048  # equal parts of the channel, for sampling the bed and integrating along it
_GAUSS_NODES = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])  # of the three-point rule on [0, 1]
_GAUSS_EIGHTEENTHS = np.array([5, 8, 5])  # its weights, times 18

_NEWTON_STEPS = 4  # each doubles the digits, so four take a guess good to 5% to rounding
_MOST_GAIN = 0.5  # the largest share of the travel time that a soliton is taken to save
_CUSP_WEIGHT = 0.41577245  # −2 ζ(−1/2), with Riemann's ζ; see `friction`

_SERIES_E_FOLDS = 28  # the series in log h are good to e^−28, or 7e-13
_BRANCH_DISTANCE = 0.89  # from real log h to where the root of the dispersion relation is singular


def _kdv(y: Array) -> tuple[Array, Array]:
    """k = ω/c + h²ω³/(6c³), and V = c."""
    return y**3 / 6, np.ones_like(y)


def _whitham(y: Array) -> tuple[Array, Array]:
    """k is the root of ω² = g k tanh kh, and V is the group velocity dω/dk."""
    y = np.maximum(y, 1e-30)  # ω = 0 would give 0/0
    kh = y * y / np.sqrt(np.tanh(y * y))  # Eckart's guess, good to 5%
    for _ in range(_NEWTON_STEPS):  # on y² = kh tanh kh
        tanh = np.tanh(kh)
        derivative = tanh + kh * (1 - tanh * tanh)
        kh = kh - (kh * tanh - y * y) / derivative
    return kh - y, derivative / (2 * y)


MODELS: dict[str, Callable[[Array], tuple[Array, Array]]] = {"whitham": _whitham, "kdv": _kdv}
"""Dispersion relations. From y = ωh/c, each gives kh − y and V/c, where V is the energy's speed."""


@dataclass(frozen=True, eq=False)
class Channel:
    """The water from the record at x = `origin` to the farthest gauge at x = `end`."""

    bed: Bed
    origin: float
    end: float
    model: str
    """A key of `MODELS`."""
    gravity: float
    viscosity: float
    width: float | None
    """The distance between the side walls, if their friction counts."""

    @property
    def length(self) -> float:
        return abs(self.end - self.origin)

    @property
    def direction(self) -> float:
        """+1 if the waves travel towards larger x, and −1 if towards smaller."""
        return math.copysign(1, self.end - self.origin)

    def place(self, s: Any) -> Any:
        """The x at a distance s from the record."""
        return self.origin + self.direction * s

    def distance(self, x: Any) -> Any:
        """The distance s from the record to x."""
        return self.direction * (x - self.origin)

    def depth(self, s: Any) -> Array:
        """The still depth h at a distance s."""
        return self.bed.depth(self.place(s))

    def speed(self, depth: Any) -> Array:
        """The speed c = √(gh) of the longest waves."""
        return np.sqrt(self.gravity * depth)

    @cached_property
    def corners(self) -> Array:
        """The distances at which the bed bends, between the two ends."""
        s = np.sort(self.distance(self.bed.corners))
        return s[(s > 0) & (s < self.length)]

    @cached_property
    def timeline(self) -> Timeline:
        """The corners and the short features of the bed, by their distances."""
        traces: list[Trace] = []
        if program := self.bed.program():
            traces.append(lambda s: operations(program, {"x": self.place(s)}))
        return survey_timeline(traces, 0.0, self.length).with_landings(self.corners)

    @cached_property
    def knots(self) -> Array:
        """Distances at which to sample the bed: a fine even grid, and the corners."""
        return np.union1d(np.linspace(0, self.length, _PANELS + 1), self.corners)

    def integral(self, density: Callable[[Array], Array], s: Array) -> Array:
        """∫ density(h) ds from the record to each distance, by Gauss's rule between the knots."""
        knots = np.union1d(self.knots, s)
        widths = np.diff(knots)
        values = density(self.depth(knots[:-1, None] + widths[:, None] * _GAUSS_NODES))
        sums = np.cumsum(values @ _GAUSS_EIGHTEENTHS / 18 * widths)
        return np.append(0, sums)[np.searchsorted(knots, s)]

    def travel_time(self, s: Array) -> Array:
        """The time ∫ds/c that the longest waves take from the record to each distance."""
        return self.integral(lambda h: 1 / self.speed(h), s)

    def delay(self, omega: float, s: Array) -> Array:
        """How long after the longest waves the energy at a frequency arrives: ∫(dk/dω − 1/c) ds."""
        model = MODELS[self.model]

        def extra_slowness(h: Array) -> Array:
            """dk/dω − 1/c, by a central difference over ±1% of ω."""
            y = omega * h / self.speed(h)
            above, _ = model(y * 1.01)
            below, _ = model(y * 0.99)
            return (above - below) / (0.02 * omega * h)

        return self.integral(extra_slowness, s)

    def head_start(self, height: float, s: Array) -> Array:
        """How long before the longest waves a soliton can arrive, from a record of that height.

        A soliton of height H travels at c (1 + H/(2h)). H is taken as twice the shoaled height.
        """
        first_depth = self.depth(0.0)

        def time_gained(h: Array) -> Array:
            shoaled = height * (first_depth / h) ** 0.25  # Green's law
            return np.minimum(shoaled / h, _MOST_GAIN) / self.speed(h)

        return self.integral(time_gained, s)

    @cached_property
    def log_depths(self) -> tuple[float, float]:
        """The middle and half the width of the range of log h."""
        logs = np.log(self.depth(self.knots))
        return float(logs.max() + logs.min()) / 2, float(np.ptp(logs)) / 2

    @property
    def is_level(self) -> bool:
        """Whether the depth is the same all along."""
        _, half_width = self.log_depths
        return half_width == 0

    def symbol(self, omega: Array, s: Any) -> Array:
        """The linear part L = −i (k − ω/c) − (1 + i) δ − V_s/(2V), at a column of s or at one s.

        Its parts are Chebyshev series in log h, so that all distances take one product of matrices.
        """
        coefficients = _series(self, omega.tobytes())
        if self.is_level:
            return coefficients[0] + np.zeros(np.shape(s))
        x = self.place(np.reshape(s, (-1, 1)))
        h, slope = self.bed.depth(x), self.bed.slope(x)
        if (h == h[0]).all() and not slope.any():  # one row serves a level stretch
            h, slope = h[:1], slope[:1]
        middle, half_width = self.log_depths
        angle = np.arccos(np.clip((np.log(h) - middle) / half_width, -1, 1))
        polynomials = np.cos(angle * np.arange(len(coefficients) // 2))
        relative_slope = self.direction * slope / h  # h_s/h
        basis = np.hstack([polynomials, polynomials * relative_slope])
        rows = np.broadcast_to(_real_times_complex(basis, coefficients), (len(x), len(omega)))
        return rows.reshape((*np.shape(s)[:-1], len(omega)))

    def friction(self, omega: Array, h: Array) -> Array:
        """δ = √(νω/2) (1 + 2h/W)/(2hc), the loss to laminar layers on the bed and the walls."""
        root = np.sqrt(self.viscosity * omega / 2)
        if len(omega) > 1 and omega[0] == 0:
            # A sum over a box's modes stands for an integral, in which √ω has a cusp. This weight
            # at the cusp keeps a pulse's long tail from coming round the box.
            root[0] = _CUSP_WEIGHT * root[1]
        walls = 2 * h / self.width if self.width else 0.0
        return root * (1 + walls) / (2 * h * self.speed(h))


@lru_cache(2)
def _series(channel: Channel, frequencies: bytes) -> Array:
    """Chebyshev coefficients in log h, with a column for each frequency.

    The upper half are those of L on a level bed. The lower half are those of −d(log V)/d(log h)/2,
    which times h_s/h is the shoaling term of L. For a level channel there is one row, L itself.
    The frequencies come as bytes, since a cache cannot take an array.
    """
    omega = np.frombuffer(frequencies)
    middle, half_width = channel.log_depths
    count = 1 if channel.is_level else _series_length(half_width)
    nodes = chebyshev.chebpts1(count)
    h = np.exp(middle + half_width * nodes)[:, None]
    excess_kh, relative_speed = MODELS[channel.model](omega * h / channel.speed(h))
    friction_factor = np.where(omega > 0, 1 + 1j, 1)  # the mean is real, and has no phase to shift
    on_level_bed = -1j * excess_kh / h - friction_factor * channel.friction(omega, h)
    if channel.is_level:
        return on_level_bed

    to_series, to_derivative = _chebyshev_matrices(count)
    log_speed = np.log(relative_speed * np.sqrt(h / h[0]))  # log V, but for a constant
    shoaling = -to_derivative / (2 * half_width) @ log_speed
    return np.vstack([_real_times_complex(to_series, on_level_bed), shoaling])


@lru_cache(8)
def _chebyshev_matrices(count: int) -> tuple[Array, Array]:
    """The matrices from values at so many nodes to their series, and to that of the derivative."""
    to_series = 2 / count * chebyshev.chebvander(chebyshev.chebpts1(count), count - 1).T
    to_series[0] /= 2
    return to_series, np.vstack([chebyshev.chebder(to_series), np.zeros(count)])


def _series_length(half_width: float) -> int:
    """The terms needed over a range of log h. The nearest singularity sets how fast they fall."""
    e_folds_per_term = math.asinh(_BRANCH_DISTANCE / half_width)
    spare = 3
    return spare + math.ceil(_SERIES_E_FOLDS / e_folds_per_term)


def _real_times_complex(real: Array, matrix: Array) -> Array:
    """The product of a real matrix and a complex one, with half the work of a complex product."""
    return (real @ matrix.view(float)).view(complex)


def short_wave_frequency(gravity: float, depth: Any) -> Any:
    """The angular frequency at which kh = 1, from ω² = g k tanh kh."""
    return np.sqrt(gravity / depth * math.tanh(1))


class ChannelEquation(Equation):
    """A channel in the form of an `Equation`, for the solver. It has none of the `TERMS`."""

    channel: Any = None

    @classmethod
    def of(cls, channel: Channel) -> "ChannelEquation":
        return cls.model_construct(channel=channel, nonlinearity=0.0, dispersion=0.0)

    @property
    def varies(self) -> bool:
        return not self.channel.is_level

    def _broken(self) -> set[str]:
        broken = {"scaling", "galilean", "momentum", "l2", "energy"}
        if self.varies:
            broken.add("time")
        return broken

    def timeline(self, span: tuple[float, float], box: tuple[float, float]) -> Timeline:
        return self.channel.timeline

    def symbol(self, k: Array, t: Any, out: Array | None = None) -> Array:
        return self.channel.symbol(k, t)

    def flux(self, t: Any) -> list[Any]:
        """The coefficients of η² and η³ in the flux, which is −3η²/(4hc)."""
        h = self.channel.depth(t)
        return [-3 / (4 * h * self.channel.speed(h)), 0.0]
