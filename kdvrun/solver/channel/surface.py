"""What a march passes, turned back into x and t: the frames, the gauges and the crests."""

import math
from typing import NamedTuple

import numpy as np

from kdvrun.config.channel.settings import ChannelSettings, MarchSettings
from kdvrun.data import limits
from kdvrun.interpolation import fourier_interpolant, sum_modes
from kdvrun.options import Array
from kdvrun.schemes.spectral.sizes import fast_size
from kdvrun.series import SeriesReader
from kdvrun.solver.accuracy.control.case import SpectrumObserver
from kdvrun.solver.accuracy.control.spectrum_rows import append_spectra, read_spectra
from kdvrun.solver.journal import Journal
from kdvrun.solver.observers import FEWEST_GAUGE_GAPS
from kdvrun.solver.plan import Moments
from kdvrun.storage.result import Gauges

_FEWEST_CHECKS = 33  # places at which the crest is checked, however few points the frames have
_MOST_CORNERS = 33  # at which it is also checked; a surveyed bed may have thousands
_PER_NODE = 4  # samples of a gauge to each of the solver's nodes, so that a polynomial reads them
_LARGEST_ROUNDING = 2.5  # the most by which rounding down to 1, 2 or 5 shortens a gap
_SAME_PLACE = 1e-11  # of the channel's length
_FIGURES = 2  # in a row of the journal, before the surface: the height and the short waves' share


class Passage(NamedTuple):
    """Figures of the wave at some distances. They are NaN where a failed march did not get."""

    s: Array
    height: Array
    """As the water measures it: that of the highest crest, for waves on the surface."""
    short_share: Array
    """The share of the energy that is at kh > 1."""


class Surface:
    """Keeps the surface as a march passes each stored place, and then gives a result's arrays."""

    def __init__(self, settings: MarchSettings) -> None:
        self._settings, self._setup = settings, settings.setup
        setup = settings.setup
        self.t, self.x = setup.frame_times(), setup.frame_places()
        self._frame_s = _snapped(setup, setup.channel.distance(self.x))
        self._gauge_s = _snapped(setup, setup.distances)
        self._checked_s = _checked_distances(setup, self._frame_s, self._gauge_s)
        self._travel = setup.channel.travel_time(self._checked_s)

    def observers(self, period: float, journal: Journal) -> list[SpectrumObserver]:
        """The observers of a march whose box has that length.

        A gauge's samples depend on the most points of the march, so it waits as a spectrum.
        """
        reader = SeriesReader(self.t - self._setup.signal.start, period)
        water = self._setup.channel.water

        def keep_along(s: Array, spectra: Array) -> None:
            surface = reader.read(spectra, self._origins(s))
            surface[~self._in_box(s, self.t, period)] = 0
            on_nodes = sum_modes(spectra, fast_size(2 * spectra.shape[1]))
            heights = np.maximum(water.heights(on_nodes), water.heights(surface))
            journal.frames.append(heights, self._short_shares(s, spectra, period), surface)

        return [
            SpectrumObserver(Moments(self._checked_s), keep_along),
            SpectrumObserver(
                Moments(np.unique(self._gauge_s)),
                lambda s, spectra: append_spectra(journal.gauges, s, spectra),
            ),
        ]

    def _origins(self, s: Array) -> Array:
        """The time since the record's start at which the box begins, at each checked distance."""
        return self._settings.domain.start + self._travel[self._checked_s.searchsorted(s)]

    def _in_box(self, s: Array, t: Array, period: float) -> Array:
        """By distance and time, whether the box holds that time. Outside it the water is still."""
        into_box = t - self._setup.signal.start - self._origins(s)[:, None]
        return ((into_box >= 0) & (into_box <= period)) | self._setup.signal.repeats

    def _short_shares(self, s: Array, spectra: Array, period: float) -> Array:
        """The share of the energy at kh > 1. The mode n stands for those within 1/2 of n."""
        channel, power = self._setup.channel, spectra.real**2 + spectra.imag**2
        first_short = channel.water.short_wave_frequency(channel.depth(s)) * period / math.tau
        is_short = np.clip(np.arange(power.shape[1]) + 0.5 - first_short[:, None], 0, 1)
        return np.einsum("ij,ij->i", power, is_short) / power.sum(axis=1)

    def read_along(self, journal: Journal) -> tuple[Passage, dict[str, Array]]:
        """The figures of the wave along the channel, and the arrays of the frames."""
        table, done = np.full((len(self._checked_s), _FIGURES + len(self.t)), np.nan), 0
        for block in journal.frames.blocks():
            table[done : done + len(block)] = block
            done += len(block)
        u = table[self._checked_s.searchsorted(self._frame_s), _FIGURES:].T
        passage = Passage(self._checked_s, table[:, 0], table[:, 1])
        channel = self._setup.channel
        energy = channel.water.energy(channel.bed.depth(self.x))
        return passage, _frame_arrays(self.t, self.x, u, energy)

    def read_gauges(self, journal: Journal, period: float, spacing: float) -> Gauges:
        """The gauges of a march in a box of that length, whose nodes were so close at best."""
        t = self._gauge_times(spacing)
        u = np.full((len(t), len(self._gauge_s)), np.nan)
        for distances, spectra in read_spectra(journal.gauges):
            on_nodes = sum_modes(spectra, fast_size(2 * spectra.shape[1]))
            for s, origin, values in zip(
                distances, self._origins(distances), on_nodes, strict=True
            ):
                record = fourier_interpolant(values, origin, period)(t - self._setup.signal.start)
                record[~self._in_box(np.array([s]), t, period)[0]] = 0
                u[:, self._gauge_s == s] = record[:, None]
        return Gauges(np.array([gauge.x for gauge in self._setup.gauges]), len(t), [(t, u)])

    def _gauge_times(self, spacing: float) -> Array:
        """The times of the gauges' samples, at a round gap a few times finer than that spacing."""
        time = self._setup.time
        most_samples = min(limits.POINTS, limits.CHANNEL_VALUES // len(self._setup.gauges))
        wanted = min(spacing / _PER_NODE, time.length / FEWEST_GAUGE_GAPS)
        wanted = max(wanted, _LARGEST_ROUNDING * time.length / most_samples)
        decade = 10.0 ** math.floor(math.log10(wanted))
        gap = max(factor for factor in (1, 2, 5) if factor * decade <= wanted * (1 + 1e-9)) * decade
        rate = float(f"{1 / gap:.6g}")  # dividing by it gives times such as 0.3 to the last digit
        return time.start + np.arange(math.ceil(time.length / gap) + 1) / rate


def _frame_arrays(t: Array, x: Array, u: Array, energy: Array) -> dict[str, Array]:
    """A result's arrays, with the integrals along the channel by the trapezoidal rule.

    `energy` is the factor on η² in the density of the energy, at each place.
    """
    weights = np.full(len(x), x[1] - x[0])
    weights[[0, -1]] /= 2
    return {
        "t": t,
        "x": np.broadcast_to(x, u.shape),
        "u": u,
        "momentum": u @ weights,
        "l2": (u * u) @ weights,
        "energy": (u * u) @ (energy * weights),
    }


def _snapped(setup: ChannelSettings, s: Array) -> Array:
    """The distances, with those that miss a corner or an end by rounding alone put on it."""
    channel = setup.channel
    stops = np.array([0, *channel.corners, channel.length])
    nearest = stops[np.rint(np.interp(s, stops, np.arange(len(stops)))).astype(int)]
    return np.where(np.abs(s - nearest) < _SAME_PLACE * channel.length, nearest, s)


def _checked_distances(setup: ChannelSettings, frame_s: Array, gauge_s: Array) -> Array:
    """Where the crest is checked: at the frames' points, the gauges, and the first corners."""
    distances = [*frame_s, *gauge_s, *setup.channel.corners[:_MOST_CORNERS]]
    if len(frame_s) < _FEWEST_CHECKS:
        distances += list(_snapped(setup, np.linspace(0, setup.channel.length, _FEWEST_CHECKS)))
    return np.unique(distances)
