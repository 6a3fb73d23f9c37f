"""A problem as equations for Fourier modes: v' = L v + G(v, t)."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from kdvrun.equations.scales import Scales
from kdvrun.options import Array
from kdvrun.schemes.base import Problem
from kdvrun.schemes.bursts import State
from kdvrun.schemes.spectral.open_ends import OpenEnds
from kdvrun.schemes.spectral.shifted import ShiftedEquation

# A run has diverged once the size of v is this many times what the equation allows.
_GROWTH = 2
_OPEN_SIZE = 5  # times the largest |u|, allowed where waves enter and leave and no norm is kept
_FORCED_SIZE = 100  # times what the largest force that was sampled could build in the whole run
_NO_LIMIT = 1e50  # on the size, where the samples have missed the force altogether

# A wave has broken once the top third of the modes holds this share of ∫u_x², and also this many
# times the share that it held at first.
_BREAKING_SHARE = 0.1
_BREAKING_GROWTH = 3
_NEVER_BREAKS = 1.0  # a share that cannot be exceeded

_ROUNDING = 1e-12  # of the run: a step that ended so near a landing has passed it
_TINY = 1e-300  # keeps a divisor or a limit positive when the data are flat


class System:
    """The equations for the modes v of u less a level, in a frame that moves at a speed.

    The level is the mean of u where the equation keeps that. The frame moves with the long waves on
    that level, unless the equation or its ends tell one place from another.
    """

    def __init__(self, problem: Problem, margin: float) -> None:
        self.problem = problem
        self.equation = equation = problem.dynamics
        self.ends = OpenEnds.on_grid(problem, margin) if problem.open else None
        self.nodes = self.ends.nodes if self.ends else problem.points
        self.length = self.ends.length if self.ends else problem.length
        self.wavenumbers = 2 * np.pi / self.length * np.arange(self.nodes // 2 + 1)
        self.k = self.wavenumbers[: (self.nodes + 1) // 2]
        """The wavenumbers that evolve. An even grid cannot show a shift of its Nyquist mode."""
        self.varies = equation.varies
        """Whether L or the flux changes in time."""
        self.has_background = self.ends is not None and bool(self.ends.levels.any())
        """Whether open ends have far levels other than zero, which take a force to keep up."""
        self.forced = bool(equation.sources) or self.has_background
        self.force_varies = self._force_varies()
        self.loss_varies = any("t" in equation.variables(name) for name in equation.local_terms)

    def _force_varies(self) -> bool:
        equation = self.equation
        if any("t" in equation.variables(name) for name in equation.sources):
            return True
        if not self.has_background:
            return False
        levels_decay = "momentum" not in equation.invariants_kept
        return self.varies or levels_decay

    def _sampled(self, function: Callable[[Array], Array]) -> Array:
        """A function of x on the nodes of the periodic box."""
        if self.ends:
            return self.ends.extended(function)
        return function(self.problem.uniform_mesh())

    def start(self) -> State:
        """The state at the first time."""
        problem, equation = self.problem, self.equation
        u = self._sampled(problem.initial)
        level, modes = self._level_and_modes(u)
        power = np.abs(modes) ** 2
        size = math.sqrt((power * equation.inertia(self.wavenumbers)).sum())  # which is kept
        if problem.equation is None and not self.ends:  # plain KdV, which keeps its size
            speed = level
            speed_range = float(np.ptp(equation.fluid_speed(u, problem.t0)))
            breaking_share = _NEVER_BREAKS
        else:
            x = problem.uniform_mesh()
            scales = Scales(equation, x, u[: len(x)], problem.t0, problem.t1)
            size = self._allowed_size(size, u, scales)
            speed = self._frame_speed(level, scales)
            speed_range = scales.speed_range
            breaking_share = self._breaking_share(power, scales)
        return {
            "modes": np.array([modes.real, modes.imag]),
            "level": level,
            "speed": speed,  # of the frame
            "elapsed": 0.0,  # the time since the start
            "log_decay": 0.0,  # the logarithm of what damping has left of the far levels
            "speed_range": speed_range,  # of the fluid
            "power_limit": (_GROWTH * size) ** 2 + _TINY,  # Σ |v|² at which the run has diverged
            "breaking_share": breaking_share,
        }

    def _level_and_modes(self, u: Array) -> tuple[float, Array]:
        """The level, and the modes of u less that level."""
        keeps_mean = self.problem.periodic and "momentum" in self.equation.invariants_kept
        level = float(u.mean()) if keeps_mean else 0.0
        modes = np.fft.rfft(u - level, norm="forward")
        if keeps_mean:  # the mode 0 holds the mean's rounding error
            level += float(modes[0].real)
            modes[0] = 0
        return level, modes

    def _allowed_size(self, first_size: float, u: Array, scales: Scales) -> float:
        """A generous bound on √Σ|v|² during the run, for an equation that need not keep it."""
        is_steady = "time" in self.equation.symmetries
        if not is_steady and "l2" not in self.equation.invariants_kept:  # an event may feed it
            problem = self.problem
            span = problem.t0, problem.t1
            scales = Scales(self.equation, scales.x, scales.u, *span, problem.timeline())
        size = _OPEN_SIZE * float(np.abs(u).max()) if self.ends else first_size
        if self.equation.sources:
            forced = _FORCED_SIZE * scales.span * float(np.abs(scales.force).max())
            size += _NO_LIMIT if forced == 0 else forced
        return size * scales.growth

    def _frame_speed(self, level: float, scales: Scales) -> float:
        """The mean speed of long waves on the level; zero where places differ from one another."""
        if not self.problem.periodic or "space" not in self.equation.symmetries:
            return 0.0
        return scales.speed_on(level)

    def _breaking_share(self, power: Array, scales: Scales) -> float:
        """The share of ∫u_x² in the top third of the modes at which the wave has broken."""
        if not (scales.can_break or scales.can_blow_up):
            return _NEVER_BREAKS
        slopes = power[: len(self.k)] * self.k**2
        grown = _BREAKING_GROWTH * slopes[self._in_top_third].sum() / (slopes.sum() + _TINY)
        return float(max(_BREAKING_SHARE, grown))

    @cached_property
    def _in_top_third(self) -> Array:
        return self.k > 2 / 3 * self.k[-1]

    def steepness(self, state: State) -> Array:
        """Weights w such that Σ w |v|² > 0 once the wave has broken. Empty if it cannot break."""
        share = state["breaking_share"]
        if share >= _NEVER_BREAKS:
            return np.zeros(0)
        return self.k**2 * np.where(self._in_top_third, 1 - share, -share)

    def shifted(self, state: State) -> ShiftedEquation:
        """The equation for the modes of a state."""
        return ShiftedEquation(self.equation, state["level"], state["speed"])

    def next_landing(self, t: float) -> float:
        """The first time after t at which a step must end: for a jump, or as the run does."""
        problem = self.problem
        later = bisect_right(problem.landings, t + _ROUNDING * (problem.t1 - problem.t0))
        return problem.landings[later] if later < len(problem.landings) else problem.t1

    def local_gain(self, t: Array, count: int) -> Array:
        """−γ(x, t) at the times t, on so many even nodes of the periodic box."""
        gain = partial(self.equation.local_gain, t=t)
        if self.ends:
            return replace(self.ends, nodes=count).extended(gain)
        return gain(self.problem.start + self.length / count * np.arange(count))

    def forcing(self, t: Array) -> Array:
        """The modes of the equation's own force f at the times t."""
        if not self.equation.sources:
            return np.zeros(len(self.k))
        values = self._sampled(lambda x: self.equation.source(x, t))
        return np.fft.rfft(values, norm="forward")[..., : len(self.k)]
