"""A channel, and its waves as an equation that is marched in distance.

The solver's t is the distance s from the record, its x is the time less the travel time ∫ds/c,
its wavenumber is the frequency ω, and u is the displacement η.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.equations.channel.bed import Bed
from kdvrun.equations.channel.water import Water
from kdvrun.equations.equation import Equation
from kdvrun.equations.timeline import Timeline, Trace, survey_timeline
from kdvrun.expressions.anatomy import operations
from kdvrun.options import Array

PANELS = 2048
"""Equal parts of the channel, for sampling the bed and integrating along it."""

_GAUSS_NODES = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])  # of the three-point rule on [0, 1]
_GAUSS_EIGHTEENTHS = np.array([5, 8, 5])  # its weights, times 18

_MOST_GAIN = 0.5  # the largest share of the travel time that a soliton is taken to save


@dataclass(frozen=True, eq=False)
class Channel:
    """The water from the record at x = `origin` to the farthest gauge at x = `end`."""

    bed: Bed
    origin: float
    end: float
    water: Water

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
        return np.union1d(np.linspace(0, self.length, PANELS + 1), self.corners)

    def integral(self, density: Callable[[Array], Array], s: Array) -> Array:
        """∫ density(h) ds from the record to each distance, by Gauss's rule between the knots."""
        knots = np.union1d(self.knots, s)
        widths = np.diff(knots)
        values = density(self.depth(knots[:-1, None] + widths[:, None] * _GAUSS_NODES))
        sums = np.cumsum(values @ _GAUSS_EIGHTEENTHS / 18 * widths)
        return np.append(0, sums)[np.searchsorted(knots, s)]

    def travel_time(self, s: Array) -> Array:
        """The time ∫ds/c that the longest waves take from the record to each distance."""
        return self.integral(lambda h: 1 / self.water.speed(h), s)

    def delay(self, omega: float, s: Array) -> Array:
        """How long after the longest waves the energy at a frequency arrives: ∫(dk/dω − 1/c) ds."""

        def extra_slowness(h: Array) -> Array:
            """dk/dω − 1/c, by a central difference over ±1% of ω."""
            above, below = (self.water.excess_wavenumber(r * omega, h) for r in (1.01, 0.99))
            return (above - below) / (0.02 * omega)

        return self.integral(extra_slowness, s)

    def shoaling(self, depth: Array) -> Array:
        """The factor by which a long wave has grown on a depth, since it keeps its energy's flux.

        For waves on the surface, that is Green's law.
        """
        water, first = self.water, self.depth(0.0)
        flux, first_flux = (water.energy(h) * water.speed(h) for h in (depth, first))
        return np.sqrt(first_flux / flux)

    def head_start(self, height: float, s: Array) -> Array:
        """How long before the longest waves a soliton can arrive, from a record of that height.

        A soliton of height H is faster by αH/3 + α₁H²/6. H is taken as twice the shoaled height.
        """

        def time_gained(h: Array) -> Array:
            soliton, speed = 2 * height * self.shoaling(h), self.water.speed(h)
            quadratic, cubic = self.water.flux(h)  # which are −α/(2c²) and −α₁/(3c²)
            gain = 2 / 3 * np.abs(quadratic) * soliton + np.maximum(-cubic, 0) / 2 * soliton**2
            return np.minimum(gain, _MOST_GAIN / speed)

        return self.integral(time_gained, s)

    @cached_property
    def is_level(self) -> bool:
        """Whether the depth is the same all along."""
        return bool(np.ptp(self.depth(self.knots)) == 0)

    def symbol(self, omega: Array, s: Any, padded: bool = False) -> Array:
        """The linear part L, at one s or a column of them.

        With `padded`, the frequencies are those of a box of still water that stands for all time.
        """
        x = self.place(np.asarray(s)).reshape(-1, 1)
        h, slope = self.bed.depth(x), self.direction * self.bed.slope(x)
        if not slope.any() and (h == h[0]).all():  # one row serves a level stretch
            symbol = self.water.symbol(omega, h[:1], slope[:1]).repeat(len(x), axis=0)
        else:
            symbol = self.water.symbol(omega, h, slope)
        if padded and len(omega) > 1 and omega[0] == 0:
            symbol[:, :1] -= self.water.loss_of_the_mean(omega[1], h)
        return symbol.reshape((*np.shape(s)[:-1], len(omega)))


class ChannelEquation(Equation):
    """A channel in the form of an `Equation`, for the solver. It has none of the `TERMS`."""

    channel: Any = None
    padded: bool = True
    """Whether its record is followed by still water, and does not repeat."""

    @classmethod
    def of(cls, channel: Channel, padded: bool) -> "ChannelEquation":
        return cls.model_construct(channel=channel, padded=padded, nonlinearity=0.0, dispersion=0.0)

    @property
    def degree(self) -> int:
        return self.channel.water.degree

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
        return self.channel.symbol(k, t, self.padded)

    def flux(self, t: Any) -> list[Any]:
        return self.channel.water.flux(self.channel.depth(t))
