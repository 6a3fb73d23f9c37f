"""A wave as the potential of L = −6|b| ∂x² − q, with q = sign(b) a (u − u∞).

KdV keeps the spectrum of L. An eigenvalue λ < 0 is a soliton on the background u∞, of height
−2λ sign(b)/a and of speed c + a u∞ + a height/3.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kdvrun.analysis.solitons.spectrum import Potential
from kdvrun.equations.equation import Equation
from kdvrun.errors import InputError
from kdvrun.interpolation import Profile, wrap
from kdvrun.options import Array

SAMPLES = 2**16

_ROUND_OFF = 1e-13  # of the largest value: a smaller range is no wave
_SHALLOWEST = 1e-20  # a well's depth times the box's length squared, over |b|, that counts as one
_ON_BACKGROUND = 1e-12  # of the largest distance from the background


@dataclass(frozen=True)
class Soliton:
    """One soliton that a wave holds and, after a run, what became of it."""

    height: float
    """Its height above the background; negative for a trough."""
    speed: float
    width: float
    """w in height·sech²(x/w)."""
    crest_height: float | None = None
    """The height of the crest of the same rank in a run's last frame."""
    crest_x: float | None = None
    drift: float | None = None
    """The eigenvalue's change over a run, as a share of its depth."""


class SampledWave:
    """A profile u(x) on an interval, with its values at the middles of `SAMPLES` even cells."""

    def __init__(
        self, profile: Profile, start: float, end: float, boundary: str, equation: Equation
    ) -> None:
        if not equation.plain:
            raise InputError(
                "solitons are found from a spectrum that only plain KdV keeps, with constant "
                "coefficients and neither nonlinearity nor dispersion zero; this equation differs "
                f"in {', '.join(equation.extras)}. Change that with --set, or run the config and "
                "look at its crests with `kdvrun plot`"
            )
        self._profile = profile
        self._equation = equation
        self._a = equation.value("nonlinearity")
        self._b = equation.value("dispersion")
        self.q_per_u = self._a * math.copysign(1, self._b)
        """The factor sign(b) a, from a height to the potential."""
        self.start = start
        self.end = end
        self.periodic = boundary == "periodic"
        self.open = boundary == "open"
        self.spacing = (end - start) / SAMPLES
        self.x = start + self.spacing * (np.arange(SAMPLES) + 0.5)
        self.u = self.at(self.x)
        if not np.isfinite(self.u).all():
            raise InputError("the data are not finite everywhere; make them so on the whole domain")
        self.range = float(np.ptp(self.u))

    def at(self, x: Array) -> Array:
        """The values at any places. A periodic wave repeats beyond its interval."""
        if self.periodic:
            x = wrap(x, self.start, self.end - self.start)
        return self._profile(x)

    def is_flat(self) -> bool:
        """Whether u is constant to round-off, or makes too shallow a well to compute with."""
        depth = abs(self.q_per_u / self._b) * self.range * (self.end - self.start) ** 2
        return self.range <= _ROUND_OFF * np.abs(self.u).max() or depth < _SHALLOWEST

    def potential(self, background: float, span: tuple[float, float] | None = None) -> Potential:
        """The potential over this background, on `span` or else on the whole interval."""
        start, end = span or (self.start, self.end)
        return Potential(
            q=lambda x: self.q_per_u * (self.at(x) - background),
            start=start,
            end=end,
            epsilon=6 * abs(self._b),
            range=abs(self.q_per_u) * self.range,
        )

    def support(self, cut: int, background: float) -> tuple[float, float]:
        """The interval that starts at sample `cut`, less the ends that lie on the background."""
        distance = np.abs(np.roll(self.u, -cut) - background)
        raised = np.flatnonzero(distance >= _ON_BACKGROUND * distance.max())
        # These are the edges of cells, with one cell to spare on each side.
        left = max(raised[0] - 1, 0)
        right = min(raised[-1] + 2, SAMPLES)
        return self.start + (cut + left) * self.spacing, self.start + (cut + right) * self.spacing

    def height(self, eigenvalue: float) -> float:
        """The height of the soliton that has this eigenvalue."""
        return float(-2 * eigenvalue / self.q_per_u)

    def soliton(self, eigenvalue: float, background: float) -> Soliton:
        """The soliton that has this eigenvalue."""
        height = self.height(eigenvalue)
        speed = self._equation.to_speed(background) + self._a * height / 3
        return Soliton(height, speed, width=math.sqrt(-6 * abs(self._b) / eigenvalue))

    def crests(self, background: float, solitons: Sequence[Soliton]) -> list[tuple[float, float]]:
        """The height and place of the tallest crests, at most one for each soliton, in order.

        A maximum within a soliton's width of its crest is a ripple on that crest.
        """
        q = self.q_per_u * (self.u - background)
        is_maximum = (q > np.roll(q, 1)) & (q >= np.roll(q, -1)) & (q > 0)
        if not self.periodic:
            is_maximum[[0, -1]] = False
        places: list[float] = []
        for top in sorted(np.flatnonzero(is_maximum), key=lambda index: -q[index]):
            if len(places) == len(solitons):
                break
            # The top of the parabola through three samples.
            left, middle, right = q[[top - 1, top, (top + 1) % SAMPLES]]
            x = self.x[top] + self.spacing * (left - right) / (2 * (left - 2 * middle + right))
            taller = zip(places, solitons, strict=False)
            if all(self._distance(x, place) > soliton.width for place, soliton in taller):
                places.append(float(x))
        return [(float(self.at(np.array([x]))[0]) - background, x) for x in places]

    def _distance(self, x: float, y: float) -> float:
        if self.periodic:
            return abs(math.remainder(x - y, self.end - self.start))
        return abs(x - y)
