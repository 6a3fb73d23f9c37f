"""Newton's method for a travelling wave U(x − vt) of an equation with no loss or force.

With the linear phase speed C(k) and the inertia M(k), the equation integrated once is

    M (C − v) Û + F(flux(U)) = 0    for k ≠ 0.

U − level is a cosine series that is `height` at its crest and 0 half a period from there. The
unknowns are that series and v.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kdvrun.equations.equation import Equation
from kdvrun.equations.flux import flux_about, flux_slope, flux_value
from kdvrun.options import Array

MOST_MODES = 4000
"""Newton's matrix has their square of entries."""

# A stage is a wave that only leads to the last one, and so need not be exact.
_MOST_STAGE_MODES = 850
_STAGE_TAIL, _LAST_TAIL = 1e-5, 2e-16  # of the height, for the last tenth of the modes
_STAGE_CHANGE, _LAST_CHANGE = 1e-5, 1e-9  # of the height: a correction whose square is negligible
_FIRST_MODES, _MORE_MODES = 16, 1.5
_MOST_CORRECTIONS = 8
_INVERTED = 0.75  # of the period: a wave that is above half its height for more is a trough


@dataclass(frozen=True, eq=False)
class WaveProfile:
    """A wave less its level, as Σ cosines[n] cos(2πn x/period), and its speed."""

    cosines: Array
    period: float
    height: float
    speed: float

    def values(self, count: int) -> Array:
        """The wave at so many even nodes, from its crest on. They must hold all its modes."""
        modes = np.append(self.cosines[0], self.cosines[1:] / 2)
        return np.fft.irfft(modes, count, norm="forward")

    def is_flat_beyond(self, share: float, tolerance: float) -> bool:
        """Whether it is level, to that share of its height, further than so much of its period."""
        u = self.values(4 * len(self.cosines))
        beyond = u[math.floor(share * len(u)) : len(u) // 2]
        return bool(np.abs(beyond).max() <= tolerance * abs(self.height))

    def is_inverted(self) -> bool:
        """Whether its crest is really the flat between two troughs."""
        return bool(np.mean(self.values(4 * len(self.cosines)) / self.height > 1 / 2) > _INVERTED)

    def in_half_the_box(self) -> "WaveProfile":
        """The same wave with half its period, for one that is level in the half that goes."""
        cosines = 2 * self.cosines[::2]
        return replace(self, cosines=cosines, period=self.period / 2)

    def in_longer_box(self, period: float) -> "WaveProfile":
        """A guess at a nearly solitary wave with a longer period, whose new part is level."""
        count = math.ceil(len(self.cosines) * period / self.period)
        from_crest = period / (2 * count) * np.arange(count + 1)
        fine = self.values(32 * len(self.cosines))
        own = fine[: len(fine) // 2 + 1]
        half = np.interp(from_crest, np.linspace(0, self.period / 2, len(own)), own)
        modes = np.fft.rfft(np.append(half, half[-2:0:-1]), norm="forward").real[:count]
        return replace(self, cosines=np.append(modes[0], 2 * modes[1:]), period=period)


class Newton:
    """Newton's method for the waves of one equation on one level."""

    def __init__(self, equation: Equation, level: float) -> None:
        self._equation = equation
        self.inertia = equation.inertia
        self._flux = flux_about(equation.flux(0.0), level)
        self._level_speed = float(equation.fluid_speed(level, 0.0))

    def linear_speeds(self, k: Array) -> Array:
        """C(k), for small waves on the level."""
        return -self._equation.symbol(k, 0.0).imag / k + self._level_speed / self.inertia(k)

    def steepening(self, height: float) -> float:
        """A bound on how far the fluid's speed differs from the level's, at that height."""
        return float(flux_slope(np.abs(self._flux).tolist(), abs(height)))

    def linear_wave(self, height: float, period: float) -> WaveProfile:
        """A guess at a low wave: one cosine, which the fluid carries along at its mean height."""
        cosines, k = np.zeros(_FIRST_MODES), np.array([2 * np.pi / period])
        cosines[:2] = height / 2
        [speed] = self.linear_speeds(k) + flux_slope(self._flux, height / 2) / self.inertia(k)
        return WaveProfile(cosines, period, height, float(speed))

    def resolved(self, guess: WaveProfile, is_last: bool) -> WaveProfile | None:
        """The wave near a guess, on as many modes as it needs. None if there is none."""
        most, tail = (MOST_MODES, _LAST_TAIL) if is_last else (_MOST_STAGE_MODES, _STAGE_TAIL)
        while wave := self._solved(guess, _LAST_CHANGE if is_last else _STAGE_CHANGE):
            count = len(wave.cosines)
            if np.abs(wave.cosines[-max(count // 10, 2) :]).max() <= tail * abs(wave.height):
                return wave
            if count >= most:
                break
            more = min(math.ceil(_MORE_MODES * count), most)
            guess = replace(wave, cosines=np.pad(wave.cosines, (0, more - count)))
        return None

    def _solved(self, wave: WaveProfile, small: float) -> WaveProfile | None:
        last_change = math.inf
        for _ in range(_MOST_CORRECTIONS):
            try:
                correction = np.linalg.solve(*self._system(wave))
            except np.linalg.LinAlgError:
                return None
            wave = replace(wave, cosines=wave.cosines - correction[:-1])
            wave = replace(wave, speed=wave.speed - float(correction[-1]))
            change = np.abs(correction[:-1]).sum() / abs(wave.height)
            if change < small:
                return wave
            if not change < min(last_change, 1):  # which a NaN is not
                break
            last_change = change
        return None

    def _system(self, wave: WaveProfile) -> tuple[Array, Array]:
        """The Jacobian and the residual. The unknowns are the cosines, and then v.

        The first row is the level's condition, in place of k = 0, and the last is the height's.
        """
        cosines, count = wave.cosines, len(wave.cosines)
        k = 2 * np.pi / wave.period * np.arange(1, count)
        inertia = self.inertia(k)
        linear = inertia * (self.linear_speeds(k) - wave.speed)
        u = wave.values(2 ** math.ceil(math.log2((len(self._flux) + 2) * count)))  # no aliasing
        flux = 2 * np.fft.rfft(flux_value(self._flux, u), norm="forward").real
        slope = np.fft.rfft(flux_slope(self._flux, u), norm="forward").real[: 2 * count - 1]

        matrix, residual = np.zeros((count + 1, count + 1)), np.zeros(count + 1)
        # A function with the modes s, times cos mθ, has s[|n − m|] + s[n + m] of cos nθ.
        mirrored = np.append(slope[count - 1 : 0 : -1], slope[:count])
        differences = sliding_window_view(mirrored, count)[::-1]
        matrix[:count, :count] = differences + sliding_window_view(slope, count)
        modes = np.arange(1, count)
        matrix[modes, modes] += linear
        matrix[modes, count] = -inertia * cosines[1:]
        residual[modes] = linear * cosines[1:] + flux[modes]
        size = np.abs(linear) + np.abs(slope).max() + np.abs(linear).mean() / count**2
        matrix[modes] /= size[:, None]  # rows of one size, for the pivoting
        residual[modes] /= size

        matrix[0, :count], matrix[count, :count] = (-1.0) ** np.arange(count), 1.0
        residual[[0, count]] = matrix[[0, count], :count] @ cosines - [0.0, wave.height]
        return matrix, residual
