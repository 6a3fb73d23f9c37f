"""The whole line, seen through a window that is the start of a larger periodic box.

After the window come a gap, an absorbing layer and another gap, which leads round to the window's
left end. The layer adds −σ (u − u_b), where the background u_b ramps from the far level on the
right back to that on the left, and a force that makes u_b a solution. The gaps are wide enough
that no soliton gets to the layer.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from kdvrun.equations.flux import flux_length
from kdvrun.equations.scales import Scales
from kdvrun.errors import InputError
from kdvrun.options import Array
from kdvrun.schemes.base import Problem
from kdvrun.schemes.spectral.shifted import ShiftedEquation
from kdvrun.schemes.spectral.sizes import fast_size

LAYER_CELLS = 48
"""The fewest cells in the layer, which must hold u_b to round-off."""

# The widths of a gap and of the layer, in lengths over which the equation smears a long wave.
_GAP = 4.0
_LAYER = 20.0
_LENGTHS_PER_WINDOW = 100  # at most, for an equation that hardly smears at all
_MOST_NODES = 30_000_000  # a run takes gigabytes by then
# The widths of the ramp's error function and of the sponge's Gaussian, as shares of the layer.
_RAMP = 1 / 10
_SPONGE = 1 / 8
_RAMP_END = 6  # in its widths; erfc is below round-off from there on
_NEARLY_ZERO = 1e-9  # of the first wavenumber; L/k has a limit at k = 0, and is taken here


class Room(NamedTuple):
    """The least widths of what lies beyond a window."""

    left_gap: float
    right_gap: float
    layer: float


def room_around(problem: Problem, scales: Scales, margin: float, frame_speed: float = 0.0) -> Room:
    """The room that a problem's waves need, times `margin`.

    In a frame that moves, the window slides back through the box, and a gap makes way for it.
    """
    slide = frame_speed * scales.span
    extent = problem.length + abs(slide)
    unit = margin * max(scales.spreading_length, extent / _LENGTHS_PER_WINDOW)
    left_reach, right_reach = (math.sqrt(margin) * reach for reach in scales.reach(frame_speed))
    return Room(
        left_gap=_GAP * unit + max(left_reach, slide),
        right_gap=_GAP * unit + max(right_reach, -slide),
        layer=_LAYER * unit,
    )


@dataclass(frozen=True, eq=False)
class OpenEnds:
    """The layout of the periodic box round a problem's window, on so many nodes."""

    t0: float
    start: float
    length: float
    nodes: int
    layer_width: float
    layer_centre: float
    levels: Array
    """The far levels of u: on the left of the window, and on its right."""

    @classmethod
    def in_box(cls, problem: Problem, room: Room, length: float, nodes: int) -> Self:
        """The layout of a box of that length, in which the layer takes all the room to spare."""
        width = length - problem.length - room.left_gap - room.right_gap
        centre = problem.start + problem.length + room.right_gap + width / 2
        levels = problem.initial(centre - np.array([length, 0.0]))
        return cls(problem.t0, problem.start, length, nodes, width, centre, levels)

    @classmethod
    def on_grid(cls, problem: Problem, margin: float) -> Self:
        """The layout whose nodes go on at the spacing of the problem's own."""
        x, h = problem.uniform_mesh(), problem.spacing
        scales = Scales(problem.dynamics, x, problem.initial(x), problem.t0, problem.t1)
        room = room_around(problem, scales, margin)
        least_layer = max(room.layer, LAYER_CELLS * h * max(margin, 1))
        nodes = fast_size((problem.length + room.left_gap + room.right_gap + least_layer) / h)
        if nodes > _MOST_NODES:
            raise InputError(
                f"open ends would need {nodes:.2g} points to hold the waves that leave; "
                "shorten the run, or use fewer domain.points"
            )
        return cls.in_box(problem, room, nodes * h, nodes)

    @property
    def sponge_area(self) -> float:
        """∫ σ dx over the peak of σ."""
        return math.sqrt(math.pi) * _SPONGE * self.layer_width

    def _mesh(self, count: int) -> Array:
        """So many even nodes over the box."""
        return self.start + self.length / count * np.arange(count)

    def _offsets(self, count: int) -> Array:
        """The signed distances of those nodes from the layer's centre, in the layer's widths."""
        return (self._mesh(count) - self.layer_centre) / self.layer_width

    def sponge(self, count: int) -> Array:
        """σ over its peak, on so many even nodes."""
        direct = abs(self._offsets(count))
        distance = np.minimum(direct, self.length / self.layer_width - direct)  # or round the box
        return np.exp(-((distance / _SPONGE) ** 2))

    @cached_property
    def _left_share(self) -> Array:
        """The share of the left side in each node's value: 0 before the layer and 1 after it."""
        offsets = self._offsets(self.nodes) / _RAMP
        share = np.where(offsets > 0, 1.0, 0.0)
        on_ramp = abs(offsets) < _RAMP_END
        share[on_ramp] = np.fromiter(map(math.erfc, (-offsets[on_ramp]).tolist()), float) / 2
        return share

    def extended(self, function: Callable[[Array], Array]) -> Array:
        """A function on the line, on the nodes of the box. Its two ends blend in the layer."""
        x, share = self._mesh(self.nodes), self._left_share
        return (1 - share) * function(x) + share * function(x - self.length)

    def background_force(
        self, shifted: ShiftedEquation, peak: float
    ) -> Callable[[Array, Array], Array]:
        """The force that makes the background u_b a solution, if σ has the given peak.

        The function returned gives its modes at the times t. It also takes the factor by which
        damping has multiplied the far levels by then.
        """
        left, right = self.levels - shifted.level
        offsets = self._offsets(self.nodes) / _RAMP
        ramp = right + (left - right) * self._left_share
        gaussian_area = math.sqrt(math.pi) * _RAMP * self.layer_width
        ramp_slope = (left - right) * np.exp(-(offsets**2)) / gaussian_area
        powers = range(2, 2 + flux_length(shifted.equation.degree))
        fields = [peak * self.sponge(self.nodes) * ramp, ramp_slope]
        fields += [power * ramp ** (power - 1) * ramp_slope for power in powers]
        spectra = np.fft.rfft(fields, norm="forward")[:, : (self.nodes + 1) // 2]
        pull, slope, *power_slopes = spectra  # σ u_b, and ∂x of u_b, of u_b², of u_b³, …
        k = 2 * np.pi / self.length * np.arange(len(slope))
        k[0] = _NEARLY_ZERO * k[1]
        if shifted.equation.long_waves_are_infinitely_fast(self.length, self.t0):
            slope[0] = 0  # L/k has no limit, and the levels differ only by the data's tails

        def force(t: Array, decay: Array) -> Array:
            symbol = shifted.symbol(k, t)
            linear = 1j * (symbol - symbol[..., :1].real) / k * slope * shifted.equation.inertia(k)
            terms = zip(powers, shifted.flux(t), power_slopes, strict=True)
            nonlinear = sum(decay ** (n - 2) * coefficient * of_n for n, coefficient, of_n in terms)
            return decay * (pull + linear + decay * nonlinear)

        return force
