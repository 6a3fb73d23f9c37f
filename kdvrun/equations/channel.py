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
from kdvrun.options import Array

_PANELS = 2048
_BRANCH = 0.89  # how far from the real log h the root of the dispersion relation is singular
_ZETA = 0.41577245  # −2 ζ(−1/2)


def _kdv(y: Array) -> tuple[Array, Array]:
    return y**3 / 6, np.ones_like(y)


def _whitham(y: Array) -> tuple[Array, Array]:
    y = np.maximum(y, 1e-30)
    kh = y * y / np.sqrt(np.tanh(y * y))  # Eckart's guess, good to 5%
    for _ in range(4):  # Newton's method on y² = kh tanh kh
        tanh = np.tanh(kh)
        rise = tanh + kh * (1 - tanh * tanh)
        kh = kh - (kh * tanh - y * y) / rise
    return kh - y, rise / (2 * y)


MODELS: dict[str, Callable[[Array], tuple[Array, Array]]] = {"whitham": _whitham, "kdv": _kdv}
"""From y = ωh/c: kh − y, and the speed V/c at which energy travels."""


@dataclass(frozen=True, eq=False)
class Channel:
    """The water from the record at x = `origin` to the farthest gauge at x = `end`."""

    bed: Bed
    origin: float
    end: float
    model: str
    gravity: float
    viscosity: float
    width: float | None

    @property
    def length(self) -> float:
        return abs(self.end - self.origin)

    @property
    def way(self) -> float:
        return math.copysign(1, self.end - self.origin)

    def place(self, s: Any) -> Any:
        return self.origin + self.way * s

    def distance(self, x: Any) -> Any:
        return self.way * (x - self.origin)

    def depth(self, s: Any) -> Array:
        return self.bed.depth(self.place(s))

    def speed(self, depth: Any) -> Array:
        return np.sqrt(self.gravity * depth)

    @cached_property
    def corners(self) -> Array:
        """The distances at which the bed bends, between the two ends."""
        s = np.sort(self.distance(self.bed.corners))
        return s[(s > 0) & (s < self.length)]

    @cached_property
    def knots(self) -> Array:
        """Distances that show all of the bed."""
        return np.union1d(np.linspace(0, self.length, _PANELS + 1), self.corners)

    def integral(self, density: Callable[[Array], Array], s: Array) -> Array:
        """∫ density(h) ds from the record to each distance, by Gauss's rule between the knots."""
        knots, nodes = np.union1d(self.knots, s), 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])
        widths = np.diff(knots)
        values = density(self.depth(knots[:-1, None] + widths[:, None] * nodes))
        sums = np.cumsum(values @ np.array([5, 8, 5]) / 18 * widths)
        return np.append(0, sums)[np.searchsorted(knots, s)]

    def travel_time(self, s: Array) -> Array:
        """Of the longest waves."""
        return self.integral(lambda h: 1 / self.speed(h), s)

    def delay(self, omega: float, s: Array) -> Array:
        """How long after those the energy at a frequency arrives: ∫ (dk/dω − 1/c) ds."""

        def slowness(h: Array) -> Array:
            y = omega * h / self.speed(h)
            above, below = (MODELS[self.model](y * ratio)[0] for ratio in (1.01, 0.99))
            return (above - below) / (0.02 * omega * h)

        return self.integral(slowness, s)

    def head_start(self, height: float, s: Array) -> Array:
        """How long before them a soliton can arrive that has twice the shoaled height."""
        first = self.depth(0.0)
        return self.integral(
            lambda h: np.minimum(height * (first / h) ** 0.25 / h, 0.5) / self.speed(h), s
        )

    @cached_property
    def log_depths(self) -> tuple[float, float]:
        """The middle and half the width of the range of log h."""
        logs = np.log(self.depth(self.knots))
        return float(logs.max() + logs.min()) / 2, float(np.ptp(logs)) / 2

    def symbol(self, omega: Array, s: Any) -> Array:
        """L = −i (k − ω/c) − (1 + i) δ − V_s/(2V). The distances are a column, or one number.

        Its parts are Chebyshev series in log h, so that all distances take one product of matrices.
        """
        (middle, half), table = self.log_depths, _series(self, omega.tobytes())
        if not half:
            return table[0] + np.zeros(np.shape(s))
        x, shape = self.place(np.reshape(s, (-1, 1))), (*np.shape(s)[:-1], len(omega))
        h, slope = self.bed.depth(x), self.bed.slope(x)
        if (h == h[0]).all() and not slope.any():  # one row serves a level stretch
            h, slope = h[:1], slope[:1]
        angle = np.arccos(np.clip((np.log(h) - middle) / half, -1, 1))
        basis = np.cos(angle * np.arange(len(table) // 2))
        both = np.hstack([basis, basis * (self.way * slope / h)])
        rows = (both @ table.view(float)).view(complex)
        return np.broadcast_to(rows, (len(x), len(omega))).reshape(shape)

    def friction(self, omega: Array, h: Array) -> Array:
        """δ, of the laminar layers on the bed and the walls."""
        root = np.sqrt(self.viscosity * omega / 2)
        if len(omega) > 1 and not omega[0]:
            # A sum over a box's modes stands for an integral, in which √ω has a cusp. This weight
            # at the cusp keeps a pulse's long tail from coming round the box.
            root[0] = _ZETA * root[1]
        return root * (1 + 2 * h / (self.width or math.inf)) / (2 * h * self.speed(h))


@lru_cache(2)
def _series(channel: Channel, frequencies: bytes) -> Array:
    """The coefficients of L on a level bed, and below them those of its factor of h_s/h."""
    (middle, half), omega = channel.log_depths, np.frombuffer(frequencies)
    count = 3 + math.ceil(28 / math.asinh(_BRANCH / half)) if half else 1  # good to e^−28
    nodes = chebyshev.chebpts1(count)
    h = np.exp(middle + half * nodes)[:, None]
    excess, speed = MODELS[channel.model](omega * h / channel.speed(h))
    level = -1j * excess / h - (1 + 1j * (omega > 0)) * channel.friction(omega, h)
    if not half:
        return level
    fit = 2 / count * chebyshev.chebvander(nodes, count - 1).T
    fit[0] /= 2
    rise = np.vstack([chebyshev.chebder(fit), np.zeros(count)]) / half
    shoaling = -rise @ np.log(speed * np.sqrt(h / h[0])) / 2
    return np.vstack([(fit @ level.view(float)).view(complex), shoaling])


class ChannelEquation(Equation):
    """What the solver sees of a channel. It has none of the `TERMS`."""

    channel: Any = None

    @classmethod
    def of(cls, channel: Channel) -> "ChannelEquation":
        return cls.model_construct(channel=channel, nonlinearity=0.0, dispersion=0.0)

    @property
    def varies(self) -> bool:
        return bool(self.channel.log_depths[1])

    def _broken(self) -> set[str]:
        return {"scaling", "galilean", "momentum", "l2", "energy", *["time"] * self.varies}

    def next_corner(self, t: float) -> float:
        corners = self.channel.corners
        return float(corners[corners > t + 1e-12 * self.channel.length].min(initial=math.inf))

    def symbol(self, k: Array, t: Any, out: Array | None = None) -> Array:
        return self.channel.symbol(k, t)

    def flux(self, t: Any) -> list[Any]:
        h = self.channel.depth(t)
        return [-3 / (4 * h * self.channel.speed(h)), 0.0]
