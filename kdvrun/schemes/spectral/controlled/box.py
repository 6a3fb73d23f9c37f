"""The periodic box in which a controlled run's modes live, whatever their number."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from kdvrun.equations.scales import Scales
from kdvrun.equations.timeline import Timeline
from kdvrun.errors import InputError
from kdvrun.interpolation import sum_modes
from kdvrun.options import Array
from kdvrun.schemes.base import Problem
from kdvrun.schemes.spectral.controlled.forcing import Forcing, sampled_forcing
from kdvrun.schemes.spectral.controlled.spectrum import FIRST_SAMPLES, Spectrum
from kdvrun.schemes.spectral.nodes import Nodes, modes_at_rest
from kdvrun.schemes.spectral.open_ends import LAYER_CELLS, OpenEnds, room_around
from kdvrun.schemes.spectral.shifted import ShiftedEquation
from kdvrun.schemes.spectral.sizes import fast_size

WINDOW_PARTS = 8
"""A box is a whole number of such parts of its window, so that boxes share their nodes there."""

_SCALE_SAMPLES = 1024  # of the data, from which the speeds and the reach of their waves are guessed
_MODES_AHEAD = 4  # times the present ones, on which a steady L is evaluated at once
_TIMES = 65  # even ones, at which a forcing's strength is sampled
_SYMBOL_TIMES = 5  # at which an L that varies is sampled, for a speed or a rate
_RADIANS_PER_STEP = 8  # the most through which a term turns in a step that its timeline allows
_BEYOND_UNSTABLE = 1.5  # times the modes that grow, so that the top band is among those that decay
_MOST_UNSTABLE_MODES = 4096  # where even the shortest waves grow a little
_FAINTEST_E_FOLDS = 2  # e-folds that the sponge takes from waves that are at the tolerance already


class Box:
    """A problem's domain, and after it any still water that makes up so many `parts`.

    The problem's own points and step are not used.
    """

    ends: OpenEnds | None = None

    def __init__(self, problem: Problem, parts: int = WINDOW_PARTS, moves: bool = False) -> None:
        """With `moves`, frames are given on nodes that move along with the long waves."""
        self.problem, self.parts, self._moves = problem, parts, moves
        self.equation = problem.dynamics
        self.length = problem.length * parts / WINDOW_PARTS
        self.span = problem.t1 - problem.t0
        u = self._first_state(self._first_samples())
        self.height, self.range = float(np.abs(u).max()), float(np.ptp(u))
        """The largest size and the range of the first state."""
        self.level = self._level_of(u)
        """The modes are those of the state less this level."""
        self._data = [self._spectrum_of(u)]
        self._symbol = np.zeros((2, 0))

    def _first_samples(self) -> int:
        return FIRST_SAMPLES

    def _level_of(self, u: Array) -> float:
        return float(u.mean()) if "momentum" in self.equation.invariants_kept else 0.0

    def sampled(self, function: Callable[[Array], Array], count: int) -> Array:
        """A function of x on so many even nodes of the box."""
        return function(self.problem.start + self.length / count * np.arange(count))

    def _first_state(self, count: int) -> Array:
        u = self.sampled(self.problem.initial, count)
        return u if np.isfinite(u.sum()) else np.nan_to_num(u)  # a node may hit a 0/0 of a formula

    def _spectrum_of(self, u: Array) -> Spectrum:
        return Spectrum(np.fft.rfft(u - self.level, norm="forward"), self.height)

    def data(self, tolerance: float) -> Spectrum:
        """The modes of the first state, from the fewest samples that hold it so well."""
        index = 0
        while True:
            data = self._data[index]
            more_samples = data.more_samples()
            if data.tail(data.trusted) <= tolerance or more_samples is None:
                return data
            index += 1
            if index == len(self._data):
                self._data.append(self._spectrum_of(self._first_state(more_samples)))

    @property
    def scales(self) -> Scales:
        """The speeds and the lengths that the data suggest. A problem's boxes share them."""
        problem = self.problem
        if Scales not in problem.cache:
            x = problem.start + problem.length * np.linspace(0, 1, _SCALE_SAMPLES)
            span = problem.t0, problem.t1
            problem.cache[Scales] = Scales(
                self.equation, x, problem.initial(x), *span, self.timeline
            )
        return problem.cache[Scales]

    @property
    def speed(self) -> float:
        """The speed at which the box moves."""
        return 0.0

    def _long_wave_speed(self, level: float) -> float:
        """Their mean speed on a level, or 0 if the equation tells one place from another."""
        return self.scales.speed_on(level) if "space" in self.equation.symmetries else 0.0

    @cached_property
    def shifted(self) -> ShiftedEquation:
        return ShiftedEquation(self.equation, self.level, self.speed)

    @cached_property
    def timeline(self) -> Timeline:
        return self.problem.timeline()

    def wavenumbers(self, modes: int) -> Array:
        return 2 * np.pi / self.length * np.arange(modes)

    def steady_symbol(self, modes: int) -> Array:
        """The real and the imaginary part of an L that does not vary, as two rows."""
        if modes > self._symbol.shape[1]:
            try:  # to spare the next few calls their work
                symbol = self.shifted.symbol(
                    self.wavenumbers(_MODES_AHEAD * modes), self.problem.t0
                )
            except InputError:  # it is not finite somewhere, but perhaps only beyond these modes
                symbol = self.shifted.symbol(self.wavenumbers(modes), self.problem.t0)
            self._symbol = np.array([symbol.real, symbol.imag])
        return self._symbol[:, :modes]

    def _sampled_symbol(self, modes: int) -> Array:
        """L in the box's frame, by time and mode. It need not be finite."""
        t = np.linspace(self.problem.t0, self.problem.t1, _SYMBOL_TIMES)[:, None]
        return np.atleast_2d(self.shifted.unchecked_symbol(self.wavenumbers(modes), t))

    def forcing(self, tolerance: float) -> Forcing | None:
        """The equation's own forcing, if it has one."""
        return self._sampled_term(self.equation.sources, tolerance)

    def loss(self, tolerance: float) -> Forcing | None:
        """Its damping γ(x, t), if it has one. On a wave of size 1, that acts as a force would."""
        if not self.equation.local_terms:
            return None
        return self._sampled_term(self.equation.local_terms, tolerance / (self.scales.size or 1))

    def _sampled_term(self, names: list[str], tolerance: float) -> Forcing | None:
        if not names:
            return None
        [name] = names
        program, times = self.equation.program(name), self.timeline.sample_times(_TIMES)
        return sampled_forcing(program, times, self.sampled, self._response_times, tolerance)

    def _response_times(self, modes: int) -> Array:
        """For how long a force can build up each mode: the whole run, if it can keep in step."""
        symbol = self._sampled_symbol(modes)
        carried = self.wavenumbers(modes) * np.abs(self.scales.fluid_speeds).max()
        force_frequency = _RADIANS_PER_STEP / self.timeline.longest_even_step
        mismatch = np.abs(symbol.imag) - carried - force_frequency
        rate = np.fmax(mismatch, -symbol.real).min(axis=0)
        return 1 / np.fmax(rate, 1 / self.span) / self.equation.inertia(self.wavenumbers(modes))

    def fewest_modes(self) -> float:
        """What the box itself needs, whatever its waves: all those that could grow from nothing."""
        if not self.equation.may_amplify:
            return 0.0
        unstable = self.scales.last_unstable_wavenumber * self.length / (2 * np.pi)
        return min(_BEYOND_UNSTABLE * unstable, _MOST_UNSTABLE_MODES)

    def cells_for(self, modes: int) -> int:
        """Into how many cells the domain must be cut, to show so many modes."""
        cells_per_part = quick_parts(2 * modes / self.parts)
        return WINDOW_PARTS * cells_per_part

    def points_for(self, modes: int) -> int:
        """The nodes of those cells."""
        return self._points(self.cells_for(modes))

    def _points(self, cells: int) -> int:
        return cells if self.problem.periodic else cells + 1

    def nodes(self, cells: int) -> Nodes:
        """The nodes that cut the domain into so many cells, as `cells_for` gives them."""
        problem = replace(self.problem, points=self._points(cells))
        count = cells * self.parts // WINDOW_PARTS
        return Nodes(problem, count, self.length, self.level, self.speed, self._moves)

    def values_on(self, points: int, spectra: Array, elapsed: Array) -> tuple[Array, Array]:
        """Any number of even nodes that stay in the domain, and the values there, by time."""
        cells = points if self.problem.periodic else points - 1
        stride = WINDOW_PARTS // math.gcd(cells * self.parts, WINDOW_PARTS)
        at_rest = modes_at_rest(spectra, self.speed * elapsed, self.length)
        values = sum_modes(at_rest, stride * cells * self.parts // WINDOW_PARTS)
        x = self.problem.start + self.problem.length / cells * np.arange(points)
        on_nodes = values[:, : stride * points : stride]
        return np.broadcast_to(x, on_nodes.shape), self.level + on_nodes

    def values_at(self, places: Array, spectra: Array, elapsed: Array) -> Array:
        """The values at any places, by time and place."""
        at_rest = modes_at_rest(spectra, self.speed * elapsed, self.length)
        angles = np.outer(self.wavenumbers(spectra.shape[1]), places - self.problem.start)
        return self.level + 2 * (at_rest @ np.exp(1j * angles)).real - at_rest[:, :1].real


class PeriodicBox(Box):
    """A periodic domain as it is. It moves with the long waves, unless places differ."""

    @cached_property
    def speed(self) -> float:
        if self.problem.equation is None:  # plain KdV, in the fluid's own speed
            return self.level
        return self._long_wave_speed(self.level)

    def cells_for(self, modes: int) -> int:
        return 2 * modes


class OpenBox(Box):
    """A window on the whole line, and after it the gaps and the absorbing layer of `open_ends`.

    It moves with the long waves, if places do not differ, since G then changes far more slowly.
    """

    ends: OpenEnds

    def __init__(self, problem: Problem, margin: float, more_parts_than: int = 0) -> None:
        self.problem, self.equation, self.margin = problem, problem.dynamics, margin
        room = room_around(problem, self.scales, margin, self.speed)
        least_parts = WINDOW_PARTS * (1 + sum(room) / problem.length)
        parts = quick_parts(max(least_parts, more_parts_than + 1))
        self.ends = OpenEnds.in_box(problem, room, problem.length * parts / WINDOW_PARTS, nodes=0)
        self._last_sampled = self.ends
        super().__init__(problem, parts)

    def _level_of(self, u: Array) -> float:
        return self._far_level

    @cached_property
    def _far_level(self) -> float:
        """The far level on which long waves are slower; 0 if the far levels do not stay."""
        if "momentum" not in self.equation.invariants_kept:
            return 0.0
        levels = self.scales.u[[0, -1]].tolist()
        return float(min(levels, key=lambda level: abs(self.scales.speed_on(level))))

    @cached_property
    def speed(self) -> float:
        return self._long_wave_speed(self._far_level)

    def _first_samples(self) -> int:
        return FIRST_SAMPLES << (self.parts // WINDOW_PARTS - 1).bit_length()

    def sampled(self, function: Callable[[Array], Array], count: int) -> Array:
        if self._last_sampled.nodes != count:  # a forcing may be sampled alike at every step
            self._last_sampled = replace(self.ends, nodes=count)
        return self._last_sampled.extended(function)

    def fewest_modes(self) -> float:
        return LAYER_CELLS / 2 * self.length / self.ends.layer_width

    def sponge_peak(self, modes: int, e_folds: float) -> float:
        """The σ that absorbs any wave on so many modes as it crosses the layer.

        The longest must lose so many e-folds. The shortest are faint already, but the fastest.
        """
        frequency = self._sampled_symbol(modes).imag
        group_speed = np.abs(np.diff(frequency)).max(axis=0) * self.length / (2 * np.pi)
        speed = group_speed + self.scales.speed_range + self.ends.layer_width / self.span
        by_mode = np.linspace(e_folds, 0, modes - 1) + _FAINTEST_E_FOLDS * self.margin
        return float((speed * by_mode).max()) / self.ends.sponge_area


def quick_parts(least: float) -> int:
    """The first number of parts from `least` on whose multiples are quick to transform."""
    return fast_size(4 * math.ceil(least)) // 4
