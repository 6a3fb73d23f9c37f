"""The sizes, speeds and lengths that a wave will have, guessed from its data and its equation."""

from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.equations.equation import Equation
from kdvrun.equations.timeline import Timeline
from kdvrun.options import Array

_OCTAVES = 24  # of wavenumbers, which reach beyond any grid
_PER_OCTAVE = 8
_WAVENUMBER_RATIOS = 2.0 ** np.arange(0, _OCTAVES, 1 / _PER_OCTAVE)
_TIMES = 65  # at which an equation that depends on time is sampled
_LEVELS = 9  # of u, at which the fluid's speed is sampled

_SAFE_GROWTH = 3.5  # of L over an octave: just under the 4 of a viscosity, which stops a front
_AS_FAST = 1.01  # two rates whose rises over an octave have a smaller ratio go alike
_LARGEST_EXPONENT = 200  # keeps `growth` finite
_NEGLIGIBLE = 1e-2  # of the range of u, or of the largest force


class Scales:
    """Estimates for a run from t0 to t1, from the values u at evenly spaced places x.

    An array that depends on time has a row for each of the times `t`, or one row for them all.
    """

    def __init__(
        self,
        equation: Equation,
        x: Array,
        u: Array,
        t0: float,
        t1: float,
        timeline: Timeline | None = None,
    ) -> None:
        """The equation is sampled at even times, and within the events of any `timeline`."""
        self.equation = equation
        self.x = x
        self.u = u
        self.spacing = x[1] - x[0]
        self.span = t1 - t0
        steady = "time" in equation.symmetries
        t = t0 + self.span * (np.array([0.5]) if steady else np.linspace(0, 1, _TIMES))
        self._durations = None
        """The time that each sample stands for, if they are uneven."""
        if timeline is not None and not steady:
            t = timeline.sample_times(_TIMES)
            self._durations = timeline.durations(t)
        self.t = t[:, None]
        """The times at which the equation is sampled, as a column."""
        self.k = 2 * np.pi / (len(x) * self.spacing) * _WAVENUMBER_RATIOS
        """Wavenumbers, upward from that of the longest wave in the box."""
        self.symbol = np.atleast_2d(equation.symbol(self.k, self.t))
        """The linear part L at those wavenumbers."""
        self.long_speed = -self.symbol[:, :1].imag / self.k[0]
        """The phase speed of the longest wave."""
        self.force = np.atleast_2d(equation.source(x, self.t))
        """The forcing f at the places x."""
        self.forced_height = self._forced_size()
        """The height of the wave that the forcing builds, or 0."""
        self.range = float(np.ptp(u)) + self.forced_height
        """The range of u, with what the forcing adds."""
        self.size = float(np.abs(u).max()) + self.forced_height
        """The largest |u|, likewise."""
        levels = np.linspace(
            u.min() - self.forced_height / 2, u.max() + self.forced_height / 2, _LEVELS
        )
        self.fluid_speeds = np.atleast_2d(equation.fluid_speed(levels, self.t))
        """The fluid's speed, at levels of u across that range."""
        self.speed_range = float(np.ptp(self.fluid_speeds, axis=1).max())
        """The range of the fluid's speed."""

    def _mean(self, rows: Array) -> Any:
        """The mean over time."""
        return np.average(rows, axis=0, weights=self._durations if len(rows) > 1 else None)

    def speed_on(self, level: float) -> float:
        """The mean speed of long waves on a level of u, which suits a frame that moves with them.

        If the longest are infinitely fast, no frame can follow them, and the advection stands in.
        """
        equation, linear = self.equation, self.long_speed
        if equation.long_waves_are_infinitely_fast(2 * np.pi / self.k[0], self.t[0, 0]):
            linear = equation.value("advection", t=self.t)
        return float(self._mean(np.ravel(linear + equation.fluid_speed(level, self.t))))

    def _forced_size(self) -> float:
        """The height to which a force builds a wave.

        The wave grows until the run ends, or until its own flux carries off all of ∫|f| dx.
        """
        force = np.abs(self.force)
        if not force.any():
            return 0.0
        supply = force.sum(axis=1).max() * self.spacing
        peaks = force.max(axis=1)
        # Without a timeline the samples cannot tell how long the force is at its peak.
        sizes = [(peaks.max() if self._durations is None else self._mean(peaks)) * self.span]
        for power, coefficient in enumerate(self.equation.flux(self.t), start=2):
            largest = np.abs(coefficient).max()
            if largest != 0:
                sizes.append((supply / largest) ** (1 / power))
        return float(min(sizes))

    @cached_property
    def rates(self) -> Array:
        """The rate at which each wavenumber turns or decays, relative to the longest wave."""
        return np.abs(self.symbol + 1j * self.k * self.long_speed - self.symbol[:, :1].real)

    def _last_wavenumber(self, holds: Array) -> float:
        """The wavenumber before the first at which a condition fails, and at least the lowest."""
        if holds.all():
            return float(self.k[-1])
        first_failure = int(holds.argmin())
        return float(self.k[max(first_failure - 1, 0)])

    @cached_property
    def balance_wavenumber(self) -> float:
        """The wavenumber from which dispersion or diffusion outweighs steepening at all times."""
        # An inertia M slows the steepening, and makes a wave's own speed disperse it.
        steepening, inertia = self.k * self.speed_range, self.equation.inertia(self.k)
        steepening_wins = self.rates + steepening * (1 - 1 / inertia) <= steepening / inertia
        return self._last_wavenumber(steepening_wins.any(axis=0))

    @cached_property
    def spreading_length(self) -> float:
        """The length over which L smears a long wave during the run."""
        barely_changed = self._mean(self.rates) * self.span <= 1
        return 1 / self._last_wavenumber(barely_changed & (self.equation.inertia(self.k) < 2))

    def rate(self, k: float) -> float:
        """The largest of the `rates` up to that wavenumber."""
        return float(self.rates[:, self.k <= k].max(initial=0.0))

    def frequency(self, k: float) -> float:
        """The highest angular frequency, at a fixed place, of waves up to that wavenumber."""
        linear = np.abs(self.symbol[:, self.k <= max(k, self.k[0])]).max()
        return float(linear + k * np.abs(self.fluid_speeds).max())

    @cached_property
    def can_break(self) -> bool:
        """Whether L grows too slowly with k to be sure of stopping a front."""
        return self._can_steepen and self._rise_over_an_octave < _SAFE_GROWTH

    @cached_property
    def can_blow_up(self) -> bool:
        """Whether the flux can outgrow L as a wave narrows and keeps its ∫u².

        Such a wave of wavenumber k is √k high. If its fluid's speed goes as u^p, it steepens at the
        rate k^(1 + p/2), which from p = 4 on keeps up with the k³ of KdV.
        """
        rise_of_steepening = 2 ** ((self.equation.degree + 1) / 2)
        return self._can_steepen and self._rise_over_an_octave < _AS_FAST * rise_of_steepening

    @property
    def _can_steepen(self) -> bool:
        """Whether the flux acts on the shortest waves. An inertia shields them."""
        return self.speed_range > 0 and not self.equation.has_inertia

    @cached_property
    def _rise_over_an_octave(self) -> float:
        """The factor by which |L| grows as k doubles, for the shortest waves."""
        an_octave_apart = [-1 - 2 * _PER_OCTAVE, -1 - _PER_OCTAVE]
        lower, higher = np.abs(self.symbol[:, an_octave_apart]).max(axis=0)
        return float(higher / lower) if lower else np.inf

    @cached_property
    def last_unstable_wavenumber(self) -> float:
        """The highest at which waves grow, and faster than the mean does; 0 if there is none."""
        mean_rate = self.equation.symbol(np.zeros(1), self.t).real
        is_unstable = (self.symbol.real > np.maximum(mean_rate, 0)).any(axis=0)
        return float(self.k[is_unstable].max(initial=0.0))

    @cached_property
    def growth(self) -> float:
        """The largest factor by which the linear terms can multiply u during the run."""
        local = np.atleast_2d(self.equation.local_gain(self.x, self.t)).max(axis=1).clip(0)
        rate = self._mean(np.nanmax(self.symbol.real, axis=1).clip(0) + local)
        return float(np.exp(min(rate * self.span, _LARGEST_EXPONENT)))

    def reach(self, frame_speed: float = 0.0) -> tuple[float, float]:
        """How far solitons and fronts can get beyond the first sample and beyond the last.

        The samples are those of a frame that moves at the given speed.
        """
        return self._reach_towards(-1, frame_speed), self._reach_towards(1, frame_speed)

    def _reach_towards(self, direction: int, frame_speed: float) -> float:
        """`reach` at the left end, for direction −1, or at the right, for +1."""
        u = self.u[::direction]  # so that the end in question comes last
        force = np.abs(self.force[:, ::direction]).max(axis=0)
        in_wave = np.abs(u - u[-1]) > _NEGLIGIBLE * np.ptp(u)
        in_force = force > _NEGLIGIBLE * force.max()
        flat_stretch = (in_wave | in_force)[::-1].argmax() * self.spacing

        # A soliton outruns its background by a third of the fluid's gain in speed at its crest.
        # This one is twice as high as the data's peak.
        background = direction * self.equation.fluid_speed(u[-1], self.t)
        peak = (direction * self.fluid_speeds).max(axis=1, keepdims=True)
        speed = direction * (self.long_speed - frame_speed) + (background + 2 * peak) / 3
        return max(float(self._mean(speed.clip(0).ravel()) * self.span - flat_stretch), 0.0)
