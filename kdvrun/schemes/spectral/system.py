"""A problem as equations for Fourier modes: v' = L v + G(v, t)."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.equations.scales import Scales
from kdvrun.errors import InputError
from kdvrun.options import Array
from kdvrun.schemes.base import Problem, State
from kdvrun.schemes.spectral.open_ends import OpenEnds

_GROWTH = 2  # times the RMS that the equation allows, before a run has diverged
_STEEP = 0.1  # the share of ∫u_x² in the top third of the modes, at which a wave has broken


def fast_size(least: float, odd: tuple[int, ...] = (1, 3, 5, 9, 15, 25, 27, 45)) -> int:
    """The first multiple of 4, from `least` on, whose odd factor is quick to transform."""
    return min(factor << max((math.ceil(least / factor) - 1).bit_length(), 2) for factor in odd)


class System:
    """v holds the modes of u less a `level`, in a frame that moves at a `speed`.

    The level is the mean of u where the equation keeps that. The frame moves with the long waves on
    that level, unless the equation or its ends tell one place from another.
    """

    def __init__(self, problem: Problem, margin: float) -> None:
        self.problem, self.equation = problem, problem.dynamics
        self.ends = OpenEnds(problem, margin, fast_size) if problem.open else None
        self.nodes = self.ends.nodes if self.ends else problem.points
        self.length = self.ends.length if self.ends else problem.length
        self.wavenumbers = 2 * np.pi / self.length * np.arange(self.nodes // 2 + 1)
        self.k = self.wavenumbers[: (self.nodes + 1) // 2]
        """Of the modes that evolve. An even grid cannot show a shift of its Nyquist mode."""
        self.varies = self.equation.varies
        self.fades = bool(self.ends and "momentum" not in self.equation.invariants_kept)
        self.has_levels = bool(self.ends and self.ends.levels.any())
        self.forced = bool(self.equation.sources) or self.has_levels
        self.force_varies = self.has_levels and (self.varies or self.fades)
        self.force_varies |= any("t" in self.equation.variables(n) for n in self.equation.sources)

    def sampled(self, function: Any) -> Array:
        return self.ends.extended(function) if self.ends else function(self.problem.uniform_mesh())

    def start(self) -> State:
        problem, equation = self.problem, self.equation
        u = self.sampled(problem.initial)
        centred = problem.periodic and "momentum" in equation.invariants_kept
        level = float(u.mean()) * centred
        modes = np.fft.rfft(u - level, norm="forward")
        if centred:
            level, modes[0] = level + float(modes[0].real), 0
        power = np.abs(modes) ** 2
        size, speed, steep = math.sqrt(power.sum()), level, 1.0
        swing = float(np.ptp(equation.fluid_speed(u, problem.t0)))
        if problem.equation is not None or self.ends:
            x = problem.uniform_mesh()
            scales = Scales(equation, x, u[: len(x)], problem.t0, problem.t1)
            size = 5 * float(np.abs(u).max()) if self.ends else size
            if equation.sources:  # which the samples may have all but missed
                size += 100 * scales.span * float(np.abs(scales.force).max()) or 1e50
            size *= scales.growth
            speed = float(np.mean(scales.long_speed + equation.fluid_speed(level, scales.t)))
            speed *= problem.periodic and "space" in equation.symmetries
            swing = scales.swing
            if scales.can_break:
                slopes = power[: len(self.k)] * self.k**2
                steep = max(_STEEP, 3 * slopes[self._top].sum() / (slopes.sum() + 1e-300))
        return {
            "modes": np.array([modes.real, modes.imag]),
            "level": level,
            "speed": speed,
            "elapsed": 0.0,
            "fade": 0.0,  # the logarithm of what damping has left of the far levels
            "swing": swing,
            "limit": (_GROWTH * size) ** 2 + 1e-300,
            "steep": float(steep),
        }

    @cached_property
    def _top(self) -> Array:
        return self.k > 2 / 3 * self.k[-1]

    def steepness(self, state: State) -> Array:
        return self.k**2 * (self._top - state["steep"]) if state["steep"] < 1 else np.zeros(0)

    def symbol(self, state: State, t: Any) -> Array:
        """L at the times t, which broadcast against the modes."""
        drift = self.equation.fluid_speed(state["level"], t) - state["speed"]
        symbol = self.equation.symbol(self.k, t)
        if np.any(drift):
            symbol = symbol - 1j * self.k * drift
        if not np.isfinite(symbol.sum()):
            k = self.k[np.nonzero(~np.isfinite(symbol))[-1].min()]
            raise InputError(
                f"the equation's linear terms are not finite at k = {k:.6g}, which this grid "
                "holds; write them in a form that is, or use fewer domain.points"
            )
        return symbol

    def flux(self, state: State, t: Any) -> list[Any]:
        """The coefficients of the square and of the cube of u less its level."""
        square, cube = self.equation.flux(t)
        return [square + 3 * cube * state["level"], cube]

    def forcing(self, t: Array) -> Array:
        """The modes of f."""
        if not self.equation.sources:
            return np.zeros(len(self.k))
        values = self.sampled(lambda x: self.equation.source(x, t))
        return np.fft.rfft(values, norm="forward")[..., : len(self.k)]
