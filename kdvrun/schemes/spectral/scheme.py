"""Fourier series in space and an exponential integrator in time."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from kdvrun.equations.terms import TERMS
from kdvrun.options import Array
from kdvrun.schemes.base import Problem, Scheme
from kdvrun.schemes.bursts import Breakdown, Burst, Frames, Sampler, State, Stepper
from kdvrun.schemes.compiled import Anchor
from kdvrun.schemes.spectral.allocation import block_steps
from kdvrun.schemes.spectral.integrator import Integrator
from kdvrun.schemes.spectral.methods import Collocation, Method, RungeKutta
from kdvrun.schemes.spectral.system import System

COLLOCATION = 14
"""The `time_order` that selects collocation."""

_NO_PLACES = np.zeros(0)
_PHASE_STRIDE = 16  # about the square root of a usual number of modes


class Spectral(Scheme):
    """Fourier series and an exponential integrator. The most accurate, and takes every term.

    `System.start` says what the state holds.
    """

    name = "spectral"
    orders = (math.inf, 4)
    boundaries = ("periodic", "open")
    terms = tuple(TERMS)
    whole_grains = True

    time_order: Literal[4, 5, 14] = Field(4, description="4 and 5 are Runge-Kutta; 14 collocation")
    tolerance: float = Field(0.0, ge=0, description="where collocation's sweeps end, in c + a u")
    dealias: bool = Field(True, description="form products on enough points to be exact")
    anchor: Anchor = Field("fixed", description="move with the mean velocity, or stay")
    margin: float = Field(1.0, gt=0, le=1e3, description="scales the room beyond open ends")

    @model_validator(mode="after")
    def _tolerance_needs_collocation(self) -> Self:
        if self.tolerance and self.time_order != COLLOCATION:
            raise ValueError(f"only `time_order: {COLLOCATION}` iterates; drop `tolerance`")
        return self

    def declared_orders(self) -> tuple[float, float]:
        return math.inf, self.time_order

    def drift(self) -> str:
        return self.anchor

    def cost(self, points: int) -> float:
        """A fixed overhead, plus transforms that grow as N log N."""
        if self.time_order == COLLOCATION:
            return 3e-6 + 4e-8 * points * math.log2(points)
        stages = 4 if self.time_order == 4 else 6
        return stages * (4e-7 + 1e-9 * points * math.log2(points))

    def pinned(self) -> Self:
        """The copy counts `time_order` among the fields that were set."""
        return self.model_copy(update={"time_order": self.time_order})

    def for_step_error(self, error: float) -> Self:
        """Collocation with that tolerance, unless the user chose another order or tolerance."""
        chose_order = "time_order" in self.model_fields_set
        if chose_order and (self.time_order != COLLOCATION or self.tolerance > 0):
            return self
        return self.model_copy(update={"time_order": COLLOCATION, "tolerance": error})

    def with_margin(self, ratio: float) -> Self:
        return self.model_copy(update={"margin": self.margin * ratio})

    def _method(self) -> Method:
        if self.time_order == COLLOCATION:
            return Collocation(self.tolerance)
        return RungeKutta(self.time_order)

    def _system(self, problem: Problem) -> System:
        """The problem's equations for the modes. They are made once, as open ends take a while."""
        key = System, self.margin
        if key not in problem.cache:
            problem.cache[key] = System(problem, self.margin)
        return problem.cache[key]

    def grain(self, problem: Problem) -> int:
        return block_steps(self._system(problem), self._method())

    def start(self, problem: Problem) -> State:
        return self._system(problem).start()

    def observe(self, problem: Problem, state: State) -> tuple[Array, Array]:
        modes = _complex_modes(state)[None]
        x, modes = self._anchored(problem, state, modes, np.array([state["elapsed"]]))
        return x[0], state["level"] + self._on_nodes(problem, modes)[0]

    def _anchored(
        self, problem: Problem, state: State, modes: Array, elapsed: Array
    ) -> tuple[Array, Array]:
        """The nodes of some frames, and the modes as seen from them.

        The modes given are those in the moving frame. Either the nodes move with it, or the modes
        are shifted back to nodes that stay.
        """
        system = self._system(problem)
        travelled = state["speed"] * elapsed[:, None]
        if self.anchor == "mean":
            return problem.uniform_mesh() + travelled, modes
        if state["speed"] != 0:
            shift = travelled - system.length * np.rint(travelled / system.length)
            modes = modes * _phases(-shift * system.wavenumbers[1], modes.shape[1])
        return np.repeat(problem.uniform_mesh()[None], len(modes), axis=0), modes

    def _on_nodes(self, problem: Problem, modes: Array) -> Array:
        """The values of some rows of modes on the problem's own nodes."""
        values = np.fft.irfft(modes, self._system(problem).nodes, norm="forward")
        return values[:, : problem.points]

    def _frames(self, problem: Problem, state: State, modes: Array, elapsed: Array) -> Frames:
        """Frames from their modes in the moving frame, and their times since the start."""
        x, modes = self._anchored(problem, state, modes, elapsed)
        k = self._system(problem).wavenumbers

        def filtered(multiplier: Callable[[Array], Any]) -> Array:
            return self._on_nodes(problem, modes * multiplier(k))

        weights = np.full(x.shape, problem.spacing)
        if not problem.periodic:  # the trapezoidal rule
            weights[:, [0, -1]] /= 2
        u = state["level"] + self._on_nodes(problem, modes)
        return Frames(x, u, weights, filtered(lambda k: 1j * k), filtered)

    def stepper(self, problem: Problem, state: State) -> Stepper:
        sample = self.sampler(problem, state)

        def advance(burst: Burst) -> None:
            for _ in sample(burst, _NO_PLACES):
                pass

        return advance

    def sampler(self, problem: Problem, state: State) -> Sampler:
        """A stepper that yields frames in batches. Those inside a step come from dense output."""
        integrator = Integrator(self._system(problem), self._method(), state, self.dealias)

        def sample(burst: Burst, places: Array) -> Iterator[Frames]:
            t0, dt, reached, count = burst
            batches = _batches(places, integrator.block_steps, integrator.most_frames)
            stops = [(math.ceil(batch[-1]), batch) for batch in batches]
            stops.append((burst.first + count, _NO_PLACES))
            for stop, batch in stops:
                reached += integrator.advance(Burst(t0, dt, reached, stop - reached), batch)
                if len(batch) and batch[0] <= reached:
                    made, modes = integrator.frames(t0, dt)
                    if reached == 0:  # no step has yet dropped the Nyquist mode
                        modes[:] = _complex_modes(state)
                    yield self._frames(problem, state, modes, t0 - problem.t0 + made * dt)
                if reached < stop:
                    status = integrator.failure()
                    place = self._failure_place(problem, state, status)
                    raise Breakdown(status, reached - burst.first, place)

        return sample

    def _failure_place(self, problem: Problem, state: State, status: str) -> float:
        """Where a wave that has broken is steepest, or else where u is furthest from its mean."""
        x, u = self.observe(problem, state)
        excess = np.gradient(u) if status == "broken" else u - u.mean()
        return float(x[np.abs(excess).argmax()])


def _complex_modes(state: State) -> Array:
    real, imaginary = state["modes"]
    return real + 1j * imaginary


def _batches(places: Array, steps_per_block: int, most: int) -> list[Array]:
    """The places of frames, in batches of up to `most`.

    No batch spans two blocks of steps, so its rounding does not depend on where a burst ended.
    """
    if len(places) == 0:
        return []
    blocks = (np.ceil(places) - 1) // steps_per_block
    block_starts = np.flatnonzero(blocks[1:] != blocks[:-1]) + 1
    batches = []
    for in_block in np.split(places, block_starts):
        for first in range(0, len(in_block), most):
            batches.append(in_block[first : first + most])
    return batches


def _phases(angle: Array, count: int) -> Array:
    """e^(i n angle) for n below `count`, for a column of angles.

    Exponentials are slow, so each is the product of one from a coarse and one from a fine table.
    """
    fine = np.exp(1j * angle * np.arange(_PHASE_STRIDE))
    coarse = np.exp(1j * angle * np.arange(0, count, _PHASE_STRIDE))
    return (coarse[:, :, None] * fine[:, None, :]).reshape(len(angle), -1)[:, :count]
