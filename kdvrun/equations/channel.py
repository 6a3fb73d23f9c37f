"""Waves along a channel, as an equation that is marched in distance. docs/channel.md states it.

The solver's t is the distance s from the record, its x is the time less the travel time ∫ds/c,
its wavenumber is the frequency ω, and u is the surface η.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kdvrun.equations.channel_bed import Bed
from kdvrun.equations.equation import Equation
from kdvrun.equations.timeline import Timeline, Trace, survey_timeline
from kdvrun.expressions.anatomy import operations
from kdvrun.options import Array

_PANELS = 2048  # equal parts of the channel, for sampling the bed and integrating along it
_GAUSS_NODES = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])  # of the three-point rule on [0, 1]
_GAUSS_EIGHTEENTHS = np.array([5, 8, 5])  # its weights, times 18

_NEWTON_STEPS = 4  # each doubles the digits, so four take a guess good to 5% to rounding
_BLOCK = 8192  # values of the dispersion relation at a time, so that its arrays stay in the cache
_MOST_GAIN = 0.5  # the largest share of the travel time that a soliton is taken to save
_CUSP_WEIGHT = 0.41577245  # −2 ζ(−1/2), with Riemann's ζ; see `friction`


class Dispersion(NamedTuple):
    """What a dispersion relation gives at y = ωh/c. V is the speed of the energy."""

    excess_kh: Array
    """kh − y."""
    shoaling: Array
    """½ ∂(log V)/∂(log h), at a fixed ω. The height goes locally as h to minus that power."""


def _kdv(y: Array) -> Dispersion:
    """k = ω/c + h²ω³/(6c³), and V = c, which gives Green's law."""
    return Dispersion(y * y * y / 6, np.full_like(y, 1 / 4))


def _whitham(y: Array) -> Dispersion:
    """k is the root of ω² = g k tanh kh, and V is the group velocity dω/dk.

    With G = 2kh/sinh 2kh, the shoaling is G (1 − kh tanh kh)/(1 + G)².
    """
    y = np.maximum(y, 1e-30)  # ω = 0 would give 0/0
    y_squared = y * y
    kh = y_squared / np.sqrt(np.tanh(y_squared))  # Eckart's guess, good to 5%
    for _ in range(_NEWTON_STEPS):  # on y² = kh tanh kh
        tanh = np.tanh(kh)
        g_tanh = kh * (1 - tanh * tanh)  # G tanh kh
        derivative = tanh + g_tanh
        kh = (y_squared + kh * g_tanh) / derivative
    return Dispersion(kh - y, g_tanh * tanh * (1 - y_squared) / (derivative * derivative))


MODELS: dict[str, Callable[[Array], Dispersion]] = {"whitham": _whitham, "kdv": _kdv}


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
            above, below = model(y * 1.01).excess_kh, model(y * 0.99).excess_kh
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
    def is_level(self) -> bool:
        """Whether the depth is the same all along."""
        return bool(np.ptp(self.depth(self.knots)) == 0)

    def symbol(self, omega: Array, s: Any) -> Array:
        """The linear part L = −i (k − ω/c) − (1 + i) δ − V_s/(2V), at one s or a column of them."""
        x = self.place(np.asarray(s)).reshape(-1, 1)
        h, slope = self.bed.depth(x), self.direction * self.bed.slope(x)
        symbol = np.empty((len(x), len(omega)), complex)
        if not slope.any() and (h == h[0]).all():  # one row serves a level stretch
            h, slope = h[:1], slope[:1]
        y_per_omega, relative_slope = h / self.speed(h), slope / h
        width = math.ceil(_BLOCK / len(h))
        for first in range(0, len(omega), width):
            block = slice(first, first + width)
            dispersion = MODELS[self.model](y_per_omega * omega[block])
            symbol.real[:, block] = -relative_slope * dispersion.shoaling
            symbol.imag[:, block] = dispersion.excess_kh / -h
        if self.viscosity:
            symbol -= self.friction(omega, h)
        return symbol.reshape((*np.shape(s)[:-1], len(omega)))

    def friction(self, omega: Array, h: Array) -> Array:
        """(1 + i) δ, for laminar layers on the bed and the walls: δ = √(νω/2) (1 + 2h/W)/(2hc)."""
        root = (1 + 1j) * np.sqrt(self.viscosity * omega / 2)
        if len(omega) > 1 and omega[0] == 0:
            # A sum over a box's modes stands for an integral, in which √ω has a cusp. This weight
            # at the cusp keeps a pulse's long tail from coming round the box. The mean is real.
            root[0] = _CUSP_WEIGHT * root[1].real
        walls = 2 * h / self.width if self.width else 0.0
        return root * ((1 + walls) / (2 * h * self.speed(h)))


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
