"""A channel in the user's terms, and as the march in distance that the solver takes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from kdvrun.config.channel.signal import End, Signal
from kdvrun.config.reference import scheme_config
from kdvrun.config.settings import Output, Settings, Time
from kdvrun.equations.channel.march import Channel
from kdvrun.interpolation import is_uniform
from kdvrun.notices import Notice
from kdvrun.options import Array

_FRAMES, _POINTS = (501, 1001), (201, 501)
"""The fewest and the most that are stored, at one to a radian of the record's shortest waves."""
_FRAMES_PER_WAVE = 8
"""A record of very many waves gets more frames than that, so that they show its waves."""
_POINTS_PER_WIDTH, _MOST_SOLITON_POINTS = 4, 2001
"""So does a channel get more points, if its waves may steepen into much shorter solitons."""
_MOST_VALUES = 2e6
"""In frames whose number is raised for the sake of the waves."""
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
    water_identity: dict[str, Any]
    """The block `channel`, with the contents of any file in the place of its name."""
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
        does not hold would arrive together with its own. One that repeats reaches all times, and
        its own period stands for them.
        """
        signal = self.signal
        if signal.repeats:
            return np.tile([signal.start, signal.start + signal.span], (len(s), 1))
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
        if self.signal.repeats:
            return 0.0, self.signal.span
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
        return np.linspace(time.start, time.end, output.frames or self._usual_frames())

    def _usual_frames(self) -> int:
        signal, length = self.signal, self.time.length
        for_record = _samples_for(length * signal.highest_frequency, _FRAMES)
        for_waves = _FRAMES_PER_WAVE * length / signal.period
        most = max(int(_MOST_VALUES / len(self.frame_places())), for_record)
        return _samples_for(for_waves, (for_record, most))

    def frame_places(self) -> Array:
        low, high = sorted([self.channel.origin, self.channel.end])
        return np.linspace(low, high, self.output.points or self._usual_points)

    @cached_property
    def _usual_points(self) -> int:
        channel, signal = self.channel, self.signal
        depths = channel.depth(channel.knots)
        slowest = channel.water.speed(depths).min()
        for_record = _samples_for(channel.length * signal.highest_frequency / slowest, _POINTS)
        solitons = 2 * signal.height * channel.shoaling(depths)
        narrowest = channel.water.soliton_width(solitons, depths).min()
        for_solitons = _POINTS_PER_WIDTH * channel.length / narrowest
        return _samples_for(for_solitons, (for_record, _MOST_SOLITON_POINTS))


def _samples_for(gaps: float, bounds: tuple[int, int]) -> int:
    """The samples with at least so many gaps, and a round number of them, within the bounds."""
    return int(np.clip(100 * math.ceil(gaps / 100) + 1, *bounds))


@dataclass(frozen=True, kw_only=True)
class MarchSettings(Settings):
    """A channel as the solver sees it: `time` is the distance, and `domain` is the record's time.

    equations/channel/march.py states that change of variables.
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
        if vars(self.method) != vars(usual) or self.label != self.setup.channel.water.model:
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
            "channel": setup.water_identity,
            "record": [setup.signal.identity(), setup.signal.noise(), setup.channel.origin],
            "gauges": [gauge.x for gauge in setup.gauges],
        }
