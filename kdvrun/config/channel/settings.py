"""A channel in the user's terms, and as the march in distance that the solver takes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from kdvrun.config.channel.signal import End, Signal
from kdvrun.config.reference import scheme_config
from kdvrun.config.settings import Output, Settings, Time
from kdvrun.equations.channel import Channel
from kdvrun.interpolation import is_uniform
from kdvrun.notices import Notice
from kdvrun.options import Array

_FRAMES, _POINTS = (501, 1001), (201, 501)
"""The fewest and the most that are stored, unless the config gives a number."""
_LONGEST_DELAY = 3
"""The box holds waves that lag by up to so many travel times. The search widens it for others."""


class Gauge(NamedTuple):
    """A place where the surface is wanted, and what was measured there, which may be nothing."""

    x: float
    t: Array
    u: Array


@dataclass(frozen=True, eq=False)
class ChannelSettings:
    """A channel with its record and its gauges, in x and t. A distance s is from the record."""

    channel: Channel
    signal: Signal
    gauges: tuple[Gauge, ...]
    output: Output
    """Which frames of the surface along the channel are stored."""
    blocks: dict[str, Any]
    """The config's `channel`, `record` and `gauges`, with absolute paths."""
    notices: tuple[Notice, ...] = ()
    """The warnings that arose as those blocks were read."""

    @cached_property
    def distances(self) -> Array:
        """The distance of each gauge."""
        return self.channel.distance(np.array([gauge.x for gauge in self.gauges]))

    def arrival_margins(self, s: Array) -> tuple[Array, Array]:
        """How long before the longest waves the first can arrive, and after them the last."""
        channel, signal = self.channel, self.signal
        delay = channel.delay(signal.highest_frequency, s)
        late = np.minimum(delay, _LONGEST_DELAY * channel.travel_time(s))
        return channel.head_start(signal.height, s), late

    def reached(self, s: Array) -> Array:
        """For each distance, a row of the first and the last time that the record can reach.

        A record that is cut in mid-wave does not spread beyond that cut, because waves that it
        does not hold would arrive together with its own.
        """
        signal = self.signal
        early, late = self.arrival_margins(s)
        first = signal.start + self.channel.travel_time(s)
        last = first + signal.span
        if signal.is_still(End.FIRST):
            first = first - early
        if signal.is_still(End.LAST):
            last = last + late
        return np.column_stack([first, last])

    @cached_property
    def box(self) -> tuple[float, float]:
        """The ends of the march's domain: the time since the record's start, less the travel."""
        early, late = self.arrival_margins(np.array([self.channel.length]))
        fade = self.signal.fade
        return float(-fade - early[0]), float(self.signal.span + fade + late[0])

    @cached_property
    def time(self) -> Time:
        """The time that the result covers, until the last wave has passed the last gauge."""
        last = self.reached(np.array([self.channel.length]))[0, 1]
        return Time.model_construct(start=self.signal.start, end=float(last))

    def frame_times(self) -> Array:
        output, time = self.output, self.time
        if output.times is not None:
            return np.unique([time.start, *output.times, time.end])
        if output.every:
            even = time.start + output.every * np.arange(output.count(time) - 1)
            return np.append(even, time.end)
        phase = time.length * self.signal.highest_frequency
        return np.linspace(time.start, time.end, output.frames or _samples_for(phase, _FRAMES))

    def frame_places(self) -> Array:
        channel = self.channel
        slowest = channel.speed(channel.depth(channel.knots).min())
        phase = float(channel.length * (self.signal.highest_frequency / slowest))
        low, high = sorted([channel.origin, channel.end])
        return np.linspace(low, high, self.output.points or _samples_for(phase, _POINTS))


def _samples_for(phase: float, bounds: tuple[int, int]) -> int:
    """One sample to a radian, which is about six to a wave, in a round number of gaps."""
    return int(np.clip(100 * math.ceil(phase / 100) + 1, *bounds))


@dataclass(frozen=True, kw_only=True)
class MarchSettings(Settings):
    """A channel as the solver sees it: `time` is the distance, and `domain` is the record's time.

    equations/channel.py states that change of variables.
    """

    setup: ChannelSettings
    """The same channel in the user's terms."""

    def describe_time(self, t: float) -> str:
        return f"x = {self.setup.channel.place(t):.4g} {self.units.x}"

    def padded(self, ratio: float) -> Self:
        """The march in a box so many times as long, at the same spacing. Still water fills it."""
        domain = self.domain
        assert domain.points is not None
        end, points = domain.start + domain.length * ratio, round(domain.points * ratio)
        return replace(self, domain=domain.model_copy(update={"end": end, "points": points}))

    def initial_at_rest(self, x: Array) -> Array:
        """The record. On the solver's mesh a file is filtered, so that its noise does not alias."""
        signal, domain, count = self.setup.signal, self.domain, np.size(x)
        on_mesh = count == domain.points and is_uniform(x, domain.length)
        if signal.is_formula or not on_mesh:
            return signal.sample(0.0, x)
        doublings = max(math.ceil(math.log2(domain.length / count / signal.spacing)), 0)
        finer = count * 2**doublings
        u = signal.sample(0.0, x[0] + domain.length / finer * np.arange(finer))
        modes = np.fft.rfft(u, norm="forward")[: (count + 1) // 2]
        return np.fft.irfft(modes, count, norm="forward")

    def to_config(self) -> dict[str, Any]:
        """A config that runs this case again. It has no grid, since the same search finds that."""
        config = dict(self.setup.blocks)
        usual = type(self.scheme)().for_step_error(0.0)
        if vars(self.method) != vars(usual) or self.label != self.setup.channel.model:
            config["schemes"] = [scheme_config(self.method) | {"label": self.label}]
        if self.accuracy is not None:
            config["accuracy"] = self.accuracy
        config["output"] = self.setup.output.model_dump(mode="json", exclude_none=True)
        config["units"] = vars(self.units).copy()
        return config

    def identity(self) -> dict[str, Any]:
        """All that shapes the result's numbers. Measurements change only how they are judged."""
        setup = self.setup
        return self.to_config() | {
            "channel": setup.blocks["channel"] | {"depth": setup.channel.bed.identity()},
            "record": [setup.signal.identity(), setup.signal.noise(), setup.channel.origin],
            "gauges": [gauge.x for gauge in setup.gauges],
        }
