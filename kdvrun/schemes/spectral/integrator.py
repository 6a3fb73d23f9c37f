"""Runs a compiled spectral loop, one block of steps at a time."""

import math

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.bursts import Burst, State
from kdvrun.schemes.native.loader import Kernels
from kdvrun.schemes.spectral.allocation import new_workspace
from kdvrun.schemes.spectral.methods import Method
from kdvrun.schemes.spectral.system import System
from kdvrun.schemes.spectral.tables import Tables
from kdvrun.schemes.spectral.workspace import BROKEN, DIVERGED, NOT_CONVERGED

_REPARTITIONING_ANGLE = math.pi / 64  # ρ, by which L is turned towards the damped half-plane
_STIFF = 30.0  # |L| Δt, beyond which a mode only follows the others
_STATUSES = {DIVERGED: "diverged", BROKEN: "broken", NOT_CONVERGED: "not-converged"}


def _repartitioning(system: System, method: Method, state: State) -> float:
    """tan ρ of Buvoli and Minion's repartitioning, or zero for a run too short to need it.

    A step amplifies the stiff modes by a little, as the square of its Courant number.
    Damping them in the weights by tan ρ |Im L|, and undoing that in G, cures it.
    """
    problem = system.problem
    stiffness = np.abs(system.shifted(state).symbol(system.k, problem.t1)) * problem.step
    k = system.k[stiffness < _STIFF].max(initial=0.0)
    courant = state["speed_range"] * k * problem.step
    steps = (problem.t1 - problem.t0) / problem.step
    if steps * courant**2 > method.long_run:
        return math.tan(_REPARTITIONING_ANGLE)
    return 0.0


class Integrator:
    """Advances a state in place by a method's compiled loop, and collects frames on the way."""

    def __init__(self, system: System, method: Method, state: State, dealias: bool) -> None:
        self.system = system
        self.state = state
        repartitioning = _repartitioning(system, method, state)
        self.work = new_workspace(system, method, state, dealias, repartitioned=repartitioning > 0)
        self.tables = Tables(system, method, state, self.work, repartitioning)
        self.kernels = Kernels(method.module, self.work)
        self.block_steps = self.tables.block_steps
        self.most_frames = len(self.work.dense.places)
        """How many frames one call of `advance` can make."""

    def advance(self, burst: Burst, places: Array) -> int:
        """Take a burst, and return how many steps were good. If not all, `failure` says why.

        `frames` then has the frames at the places, which may begin in the step before the burst.
        """
        t0, dt, first, count = burst
        dense = self.work.dense
        dense.places[: len(places)] = places
        dense.wanted[0] = len(places)
        dense.made[0] = 0
        if count == 0:
            if len(places):
                self.kernels.call("advance", t0, dt, first, 0)
            return 0

        self.state["modes"][:, len(self.system.k) :] = 0  # the Nyquist mode does not evolve
        step, end = first, first + count
        while step < end:
            self.tables.prepare(t0, dt, step)
            wanted = min(end - step, self.block_steps - step % self.block_steps)
            taken = self.kernels.call("advance", t0, dt, step, wanted)
            step += taken
            self.state["elapsed"] = t0 - self.system.problem.t0 + step * dt
            self.tables.record_decay(step)
            if taken < wanted:
                break
        return step - first

    def failure(self) -> str:
        """The status of a run whose last `advance` fell short."""
        return _STATUSES[int(self.work.limits.status[0])]

    def frames(self, t0: float, dt: float) -> tuple[Array, Array]:
        """The places that the last `advance` reached, and the modes there."""
        dense, width = self.work.dense, len(self.system.wavenumbers)
        count = dense.made[0]
        places = dense.places[:count].copy()
        written = min(width, self.work.rate.modes)  # the loop may leave out the Nyquist mode
        modes = np.zeros((count, width), complex)
        modes.real[:, :written] = dense.frames[:count, 0, :written]
        modes.imag[:, :written] = dense.frames[:count, 1, :written]
        if self.system.varies:  # the loop rotates the modes only at the end of a step
            inside = places % 1 > 0
            if inside.any():
                rotations = self.tables.rotations_at(t0, dt, places[inside])
                modes[inside, : len(self.system.k)] *= rotations
        return places, modes
