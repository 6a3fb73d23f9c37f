"""Finding a travelling wave of some height by stages, from a wave that is nearly linear."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from kdvrun.equations.equation import Equation
from kdvrun.errors import InputError
from kdvrun.solutions.cosine_newton import MOST_MODES, Newton, WaveProfile

_WEAK = 0.05  # the fluid's speed over the dispersion, in a wave that is nearly linear
_HALVINGS = 0.5 ** np.arange(200)
_NEAR_BALANCE = 1 / 8  # the dispersion over the steepening, from which it sets a wave's width
_FELT_INERTIA = 2.0  # an M that halves the speed of a wave, and so disperses it
_STRONG_INERTIA = 4.0  # one that makes a wave of any height nearly linear
_LARGEST_RATIO, _SMALLEST_RATIO = 2.0, 1.0005  # of one stage to the last
_BOLDER = 1.5  # the power to which that ratio is raised after a stage that succeeds

# A solitary wave is level, to round-off, over the last tenth of the way to the end of its box.
_TAIL_START, _ROUND_OFF = 0.45, 2e-15
# A stage that is so low beyond an eighth of its box will be level in a box half as long.
_CORE, _LOW = 1 / 8, 1e-5
_FIRST_WAVELENGTHS, _WIDER, _WIDENINGS = 16, 3, 3  # of the boxes tried for a solitary wave


class _Search:
    """The search for the wave of one height."""

    def __init__(self, newton: Newton, height: float) -> None:
        self._newton, self._height = newton, height
        self._met_inversion = False
        """Whether the last stage that failed was upside down."""

    def periodic(self, period: float) -> WaveProfile:
        """The wave of that period. If it is solitary, its profile may have a shorter one."""
        reached = self._furthest(period)
        if reached is None or reached.height != self._height:
            raise self._not_reached(0.0 if reached is None else reached.height)
        wave = self._newton.resolved(reached, is_last=True)
        while wave and wave.period < period and not self._is_solitary(wave):
            longer = wave.in_longer_box(min(2 * wave.period, period))
            wave = self._newton.resolved(longer, is_last=True)
        if wave is None:
            raise InputError(
                f"the travelling_wave of height {self._height:g} needs over {MOST_MODES} modes to "
                "be exact; ask for a lower one, or for a shorter period"
            )
        return wave

    def solitary(self) -> WaveProfile:
        """The wave on the whole line, which is level beyond half its profile's period."""
        period = _FIRST_WAVELENGTHS * self._balance_length()
        wave = self.periodic(period)
        for _ in range(_WIDENINGS):
            if self._is_solitary(wave):
                break
            period *= _WIDER
            try:
                wave = self.periodic(period)
            except InputError:  # the height exists, so it is the box that has grown too long
                break
        if not self._is_solitary(wave):
            raise InputError(
                "the tails of this travelling_wave do not die away, or only like a power; give it "
                "a `period`, in a periodic box"
            )
        return wave

    def _is_solitary(self, wave: WaveProfile) -> bool:
        """Whether its tails are down to round-off. A low, fast wave loses digits in C − v."""
        lost = abs(wave.speed) / (self._newton.steepening(wave.height) or math.inf)
        return wave.is_flat_beyond(_TAIL_START, _ROUND_OFF * max(lost, 1))

    def _balance_length(self) -> float:
        """The longest wavelength whose dispersion comes near the steepening."""
        k = 2.0 ** np.arange(-60, 60)
        dispersion = np.abs(np.diff(self._newton.linear_speeds(k)))
        disperses = dispersion > _NEAR_BALANCE * self._newton.steepening(self._height)
        disperses |= self._newton.inertia(k[1:]) > _FELT_INERTIA
        first = disperses.argmax() if disperses.any() else np.nanargmax(dispersion)
        return 2 * np.pi / k[1:][first]

    def _furthest(self, period: float) -> WaveProfile | None:
        """The wave, or else the nearest to it that was reached, or None.

        A lower wave is more nearly linear, unless all the dispersion is the inertia's work on the
        wave's own speed. Then a shorter one is.
        """
        newton, k = self._newton, 2 * np.pi / period
        first, second = newton.linear_speeds(np.array([k, 2 * k]))
        for height in (self._height * _HALVINGS).tolist():
            if newton.steepening(height) < _WEAK * abs(second - first):
                return self._follow(newton.linear_wave(height, period), "height", self._height)
        share = _HALVINGS[np.argmax(newton.inertia(k / _HALVINGS) > _STRONG_INERTIA)]
        return self._follow(newton.linear_wave(self._height, share * period), "period", period)

    def _follow(self, first: WaveProfile, key: str, goal: float) -> WaveProfile | None:
        """Take the `key`, "height" or "period", towards its goal, by ratios that adapt."""
        wave, ratio = self._stage(first), _LARGEST_RATIO
        while wave and getattr(wave, key) != goal and ratio > _SMALLEST_RATIO:
            if wave.is_flat_beyond(_CORE, _LOW):  # which keeps the modes few in a wide box
                if key == "period":
                    break
                wave = wave.in_half_the_box()
            now = getattr(wave, key)
            guess = replace(wave, **{key: min(ratio * now, goal, key=abs)})
            guess = replace(guess, cosines=guess.height / wave.height * wave.cosines)
            if found := self._stage(guess):
                wave, ratio = found, min(ratio**_BOLDER, _LARGEST_RATIO)
            else:
                ratio = math.sqrt(getattr(guess, key) / now)
        return wave

    def _stage(self, guess: WaveProfile) -> WaveProfile | None:
        wave = self._newton.resolved(guess, is_last=False)
        if wave is not None and not wave.is_inverted():
            return wave
        self._met_inversion = wave is not None
        return None

    def _not_reached(self, greatest: float) -> InputError:
        advice = "ask for less. A very steep wave may yet be found with a shorter period"
        if self._met_inversion:
            advice = "beyond that it turns upside down, so ask for less or for the other sign"
        return InputError(
            f"no travelling_wave of height {self._height:g} was found; the greatest height that "
            f"was reached is {greatest:.4g}; {advice}"
        )


@lru_cache(16)
def find_profile(
    equation: Equation, height: float, level: float, period: float | None
) -> WaveProfile:
    """The wave of that height on that level; with no period, the solitary one."""
    search = _Search(Newton(equation, level), height)
    with np.errstate(all="ignore"):
        return search.solitary() if period is None else search.periodic(period)
