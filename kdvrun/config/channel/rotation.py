"""A record as rotation needs it: with no mean, and with no slow waves made by its cuts.

Under rotation, the longer a wave is the later it arrives, without limit. A record that is cut in
mid-wave has such waves, which the sea itself had not. The water beyond a cut is unknown, so it is
given two swings that cancel the area and the first moment of the waves next to the cut.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.config.channel.signal import End, Signal
from kdvrun.config.syntax.node import Node
from kdvrun.data.initial import Initial
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.wave_statistics import sea_state

_LONE_PULSE = 0.1  # of ∫|η|: a wave between still water whose ∫η is larger has a mean of its own
_NO_MEAN = 1e-7  # of the record's height
_NEAR_INERTIAL = 1.25  # times f: below that frequency the model's wavenumber errs by over a tenth
_SLOW_SHARE = 0.2  # of the record's variance: so much below that frequency gets a warning
_NEXT_TO_CUT = 2  # peak periods, over which a wave counts less and less for its nearest cut
_SWING_WIDTH = 1 / 6  # of the peak period, at which the swings are about as high as the waves
_SWING_PLACES = np.array([4.0, 8.0])  # in such widths from the cut, so that they are 1e-7 there
_FADE_SAMPLES = 400  # beyond a cut, for the integrals that the swings must balance


@dataclass(frozen=True, eq=False)
class _Lowered(Initial):
    """A record less a level."""

    whole: Initial
    level: float

    def sample(self, t: float, x: Array) -> Array:
        return self.whole.sample(t, x) - self.level

    def identity(self) -> Any:
        return [self.whole.identity(), self.level]

    def noise(self) -> float:
        return self.whole.noise()

    def sample_count(self) -> int | None:
        return self.whole.sample_count()


@dataclass(frozen=True, eq=False)
class _BalancedSignal(Signal):
    """A record that has two Gaussian swings beyond each end."""

    peak_period: float

    @property
    def fade(self) -> float:
        return max(super().fade, _SWING_WIDTH * self.peak_period * _SWING_PLACES.sum())

    def _swings(self, beyond: Array) -> Array:
        """The two Gaussians of height 1, by time beyond a cut and by swing."""
        widths = beyond[..., None] / (_SWING_WIDTH * self.peak_period)
        return np.exp(-((widths - _SWING_PLACES) ** 2))

    @cached_property
    def _heights(self) -> dict[End, Array]:
        """Those of the two swings at each end."""
        inside = -self.spacing * np.arange(len(self.values))[::-1]
        outside = np.linspace(0, self.fade, _FADE_SAMPLES)[1:]
        beyond = np.concatenate([inside, outside])
        share = np.where(-beyond < self.span / 2, _share_of_cut(self, -beyond, self.peak_period), 0)
        powers = np.array([np.ones_like(beyond), beyond / self.peak_period])
        of_swings = np.trapezoid(powers[:, None] * self._swings(beyond).T, beyond)
        heights = {}
        for end in End:
            wave = share * super().sample(0.0, self.outward(end, beyond))
            heights[end] = -np.linalg.solve(of_swings, np.trapezoid(powers * wave, beyond))
        return heights

    def sample(self, t: float, x: Array) -> Array:
        before, after = self._heights[End.FIRST], self._heights[End.LAST]
        return (
            super().sample(t, x) + self._swings(-x) @ before + self._swings(x - self.span) @ after
        )


def _share_of_cut(signal: Signal, from_cut: Array, peak_period: float) -> Array:
    """How much a wave counts for a cut, from 1 there to 0 some way into the record.

    In a record of under two waves, none of it counts.
    """
    if signal.span < _NEXT_TO_CUT * peak_period:
        return np.where(from_cut < 0, 1.0, 0.0)
    reach = min(_NEXT_TO_CUT * peak_period, signal.span / 2)
    return np.cos(np.pi / 2 * (from_cut / reach).clip(0, 1)) ** 2


def for_rotation(node: Node, signal: Signal, coriolis: float) -> tuple[Signal, list[Notice]]:
    """The signal as rotation needs it, with warnings of a mean and of waves that are too slow."""
    u, weights = signal.values, np.ones(len(signal.values))
    if all(map(signal.is_still, End)) and abs(u.mean()) > _LONE_PULSE * np.abs(u).mean():
        raise node.error(
            "with the Earth's rotation a wave must have a mean of 0, and the record is a lone "
            "pulse; give `channel.coriolis: 0`, or let the pulse repeat after a long stretch of "
            "still water, with `record.periodic: true`"
        )
    if not signal.repeats:
        period = min(sea_state(u, signal.spacing).peak_period or signal.span, signal.span)
        t = signal.spacing * np.arange(len(u))
        # A part of a wave at a cut would bias a plain mean.
        weights -= _share_of_cut(signal, np.minimum(t, t[::-1]), period)
        signal = _BalancedSignal(signal.source, signal.start, signal.span, period)
    mean = float(np.trapezoid(weights * u) / np.trapezoid(weights))
    notices = _slow_waves(u - mean, weights, signal.span, abs(coriolis))
    if abs(mean) <= _NO_MEAN * signal.height:
        return signal, notices
    cause = f"the record's mean of {mean:.4g} is removed, since with rotation a wave has none"
    lowered = replace(signal, source=_Lowered(signal.source, mean))
    return lowered, [Notice("mean-removed", cause), *notices]


def _slow_waves(u: Array, weights: Array, span: float, coriolis: float) -> list[Notice]:
    """A warning if much of the record lies near or below the inertial frequency."""
    power = np.abs(np.fft.rfft((weights * u)[:-1])) ** 2
    is_slow = 2 * np.pi / span * np.arange(len(power)) < _NEAR_INERTIAL * coriolis
    share = power[is_slow].sum() / power.sum()
    if share < _SLOW_SHARE:
        return []
    cause = (
        f"{share:.0%} of the record's variance is near or below the inertial frequency, f/2π = "
        f"{coriolis / (2 * np.pi):.2g} Hz, under which no free wave exists"
    )
    return [Notice("near-inertial", cause, "do not trust that part, or cut it with record.band")]
