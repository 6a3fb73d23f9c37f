"""The sizes, speeds and lengths that a wave will have, guessed from its data and its equation."""

from functools import cached_property

import numpy as np

from kdvrun.equations.equation import Equation
from kdvrun.options import Array

_OCTAVES = 2.0 ** np.arange(0, 24, 1 / 8)


class Scales:
    """From even samples u at the places x, for a run from t0 to t1."""

    def __init__(self, equation: Equation, x: Array, u: Array, t0: float, t1: float) -> None:
        self.equation, self.x, self.u, self.span = equation, x, u, t1 - t0
        steady = "time" in equation.symmetries
        self.t = t0 + self.span * (np.array([[0.5]]) if steady else np.linspace(0, 1, 65)[:, None])
        self.k = 2 * np.pi / (len(x) * (x[1] - x[0])) * _OCTAVES
        """Wavenumbers, from that of the longest wave in the box."""
        self.symbol = np.atleast_2d(equation.symbol(self.k, self.t))
        self.long_speed = -self.symbol[:, :1].imag / self.k[0]
        self.force = np.atleast_2d(equation.source(x, self.t))
        self.forced = self._forced_size()
        self.range = float(np.ptp(u)) + self.forced
        levels = np.linspace(u.min() - self.forced / 2, u.max() + self.forced / 2, 9)
        self.fluid = np.atleast_2d(equation.fluid_speed(levels, self.t))
        self.swing = float(np.ptp(self.fluid, axis=1).max())
        """The range of the fluid's speed."""

    def _forced_size(self) -> float:
        """A force builds a wave until the wave's own flux carries it off."""
        force = np.abs(self.force)
        if not force.any():
            return 0.0
        work = force.sum(axis=1).max() * (self.x[1] - self.x[0])
        flux = [np.abs(part).max() for part in self.equation.flux(self.t)]
        sizes = [(work / part) ** (1 / power) for power, part in enumerate(flux, 2) if part]
        return float(min([force.max() * self.span, *sizes]))

    @cached_property
    def rates(self) -> Array:
        """How fast each wavenumber turns or decays beside the long waves, at each time."""
        return np.abs(self.symbol + 1j * self.k * self.long_speed - self.symbol[:, :1].real)

    def _last(self, holds: Array) -> float:
        """The wavenumber up to which a condition holds at some time."""
        return float(self.k[np.cumprod(holds.any(axis=0)).sum() - 1 if holds[:, 0].any() else 0])

    @cached_property
    def balance(self) -> float:
        """The wavenumber from which dispersion or diffusion outweighs steepening."""
        return self._last(self.rates <= self.k * self.swing)

    @cached_property
    def spread(self) -> float:
        """The length over which L smears a long wave during the run."""
        return 1 / self._last(self.rates.mean(axis=0, keepdims=True) * self.span <= 1)

    def rate(self, k: float) -> float:
        """The largest of the `rates` up to that wavenumber."""
        return float(self.rates[:, self.k <= k].max(initial=0.0))

    def frequency(self, k: float) -> float:
        """The most at which waves up to that wavenumber pass a fixed place."""
        linear = np.abs(self.symbol[:, self.k <= max(k, self.k[0])]).max()
        return float(linear + k * np.abs(self.fluid).max())

    @cached_property
    def can_break(self) -> bool:
        """Whether L grows too slowly with k to be sure of stopping a front."""
        top = np.abs(self.symbol[:, [-17, -9]]).max(axis=0)
        return bool(self.swing > 0 and top[1] < 3.5 * top[0])

    @cached_property
    def growth(self) -> float:
        """The most by which L can multiply u during the run."""
        rate = np.nanmax(self.symbol.real, axis=1).clip(0).mean()
        return float(np.exp(min(rate * self.span, 200)))

    def reach(self) -> tuple[float, float]:
        """How far solitons and fronts can get beyond the first sample and beyond the last."""
        beyond = []
        for way in (-1, 1):
            u, force = self.u[::way], np.abs(self.force[:, ::way]).max(axis=0)
            busy = (np.abs(u - u[-1]) > 1e-2 * np.ptp(u)) | (force > 1e-2 * force.max())
            flat = busy[::-1].argmax() * (self.x[1] - self.x[0])
            level = way * self.equation.fluid_speed(u[-1], self.t)
            fastest = (way * self.fluid).max(axis=1, keepdims=True)
            speed = way * self.long_speed + (level + 2 * fastest) / 3  # a soliton of twice the peak
            beyond.append(max(float(speed.clip(0).mean() * self.span - flat), 0.0))
        return beyond[0], beyond[1]
