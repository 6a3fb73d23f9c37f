"""The settings of a channel's case, in the user's terms and in the solver's."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from kdvrun.config.channel.signal import Signal
from kdvrun.config.settings import Output, Settings, Time, scheme_config
from kdvrun.equations.channel import Channel
from kdvrun.interpolation import is_uniform
from kdvrun.options import Array

_FRAMES, _POINTS = (501, 1001), (201, 501)
"""The fewest and the most that are stored, unless the config gives a number."""
_LONGEST_DELAY = 3  # travel times; what is slower is left to the search for accuracy


class Gauge(NamedTuple):
    x: float
    t: Array
    u: Array
    """Its measurement, which may be empty."""


@dataclass(frozen=True, eq=False)
class Flume:
    """A channel with its record and its gauges."""

    channel: Channel
    signal: Signal
    gauges: tuple[Gauge, ...]
    output: Output
    """Of the frames in x at times t."""
    blocks: dict[str, Any]
    """Those of the config, with absolute paths."""
    notes: tuple[str, ...]

    @cached_property
    def distances(self) -> Array:
        return self.channel.distance(np.array([gauge.x for gauge in self.gauges]))

    def spread(self, s: Array) -> tuple[Array, Array]:
        """How long before the longest waves the first can arrive, and after them the last."""
        channel, signal = self.channel, self.signal
        delay = np.minimum(
            channel.delay(signal.quickest, s), _LONGEST_DELAY * channel.travel_time(s)
        )
        return channel.head_start(signal.height, s), delay

    def reached(self, s: Array) -> Array:
        """The first and the last time that the record can have reached, for each distance.

        Beside a cut in mid-wave there are waves that it does not hold, which arrive with its own.
        """
        signal, (early, late) = self.signal, self.spread(s)
        first = signal.start + self.channel.travel_time(s)
        last = first + signal.span + late * signal.is_still(-1)
        return np.column_stack([first - early * signal.is_still(0), last])

    @cached_property
    def box(self) -> tuple[float, float]:
        """The solver's domain, in the time since the record's start less the travel time."""
        early, late = self.spread(np.array([self.channel.length]))
        fade = self.signal.fade
        return float(-fade - early[0]), float(self.signal.span + fade + late[0])

    @cached_property
    def time(self) -> Time:
        """What the result covers."""
        last = self.reached(np.array([self.channel.length]))[0, 1]
        return Time.model_construct(start=self.signal.start, end=float(last))

    def frame_times(self) -> Array:
        output, time = self.output, self.time
        if output.times is not None:
            return np.unique([time.start, *output.times, time.end])
        if output.every:
            even = time.start + output.every * np.arange(output.count(time) - 1)
            return np.append(even, time.end)
        count = output.frames or _enough(time.length * self.signal.quickest, _FRAMES)
        return np.linspace(time.start, time.end, count)

    def frame_places(self) -> Array:
        channel = self.channel
        shortest = self.signal.quickest / channel.speed(channel.depth(channel.knots).min())
        count = self.output.points or _enough(float(channel.length * shortest), _POINTS)
        low, high = sorted([channel.origin, channel.end])
        return np.linspace(low, high, count)


def _enough(radians: float, bounds: tuple[int, int]) -> int:
    """Samples for six to a wave, in a round number of gaps."""
    return int(np.clip(100 * math.ceil(radians / 100) + 1, *bounds))


@dataclass(frozen=True, kw_only=True)
class ChannelSettings(Settings):
    """`equation`, `domain`, `time` and `initial` are those of the march. So is the grid."""

    flume: Flume = field()

    def padded(self, ratio: float) -> Self:
        """In a box so many times as long, at the same spacing. Still water fills the rest."""
        domain = self.domain
        assert domain.points is not None
        end, points = domain.start + domain.length * ratio, round(domain.points * ratio)
        return replace(self, domain=domain.model_copy(update={"end": end, "points": points}))

    def initial_at_rest(self, x: Array) -> Array:
        """On the solver's mesh a file is filtered, so that its noise does not alias into waves."""
        signal, domain, count = self.flume.signal, self.domain, np.size(x)
        if count != domain.points or not signal.sample_count() or not is_uniform(x, domain.length):
            return signal.sample(0.0, x)
        finer = count << max(math.ceil(math.log2(domain.length / count / signal.spacing)), 0)
        u = signal.sample(0.0, x[0] + domain.length / finer * np.arange(finer))
        modes = np.fft.rfft(u, norm="forward")[: (count + 1) // 2]
        return np.fft.irfft(modes, count, norm="forward")

    def to_config(self) -> dict[str, Any]:
        """The grid is left out: the same search finds it again."""
        scheme = scheme_config(self.scheme) | {"label": self.label}
        usual = self.scheme == type(self.scheme)() and self.label == self.flume.channel.model
        return {
            **self.flume.blocks,
            **({} if usual else {"schemes": [scheme]}),
            **({} if self.accuracy is None else {"accuracy": self.accuracy}),
            "output": self.flume.output.model_dump(mode="json", exclude_none=True),
            "units": vars(self.units).copy(),
        }

    def identity(self) -> dict[str, Any]:
        """Measurements are left out, since they change only how a result is judged."""
        flume = self.flume
        return self.to_config() | {
            "channel": flume.blocks["channel"] | {"depth": flume.channel.bed.identity()},
            "record": [flume.signal.identity(), flume.signal.noise(), flume.channel.origin],
            "gauges": [gauge.x for gauge in flume.gauges],
        }
