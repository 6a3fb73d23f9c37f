"""Fourier series in space and an exponential integrator in time."""

import math
from collections.abc import Iterator
from typing import Literal, Self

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
from kdvrun.schemes.spectral.nodes import Nodes
from kdvrun.schemes.spectral.system import System

COLLOCATION = 14
"""The `time_order` that selects collocation."""

_NO_PLACES = np.zeros(0)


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

    def _nodes(self, problem: Problem, state: State) -> Nodes:
        system, level, speed = self._system(problem), state["level"], state["speed"]
        return Nodes(problem, system.nodes, system.length, level, speed, self.anchor == "mean")

    def observe(self, problem: Problem, state: State) -> tuple[Array, Array]:
        elapsed = np.array([state["elapsed"]])
        x, u = self._nodes(problem, state).values(_complex_modes(state)[None], elapsed)
        return x[0], u[0]

    def stepper(self, problem: Problem, state: State) -> Stepper:
        sample = self.sampler(problem, state)

        def advance(burst: Burst) -> None:
            for _ in sample(burst, _NO_PLACES):
                pass

        return advance

    def sampler(self, problem: Problem, state: State) -> Sampler:
        """A stepper that yields frames in batches. Those inside a step come from dense output."""
        integrator = Integrator(self._system(problem), self._method(), state, self.dealias)
        nodes = self._nodes(problem, state)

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
                    yield nodes.frames(modes, t0 - problem.t0 + made * dt)
                if reached < stop:
                    status = integrator.failure()
                    place = failure_place(*self.observe(problem, state), status)
                    raise Breakdown(status, reached - burst.first, place)

        return sample


def failure_place(x: Array, u: Array, status: str) -> float:
    """Where a wave that has broken is steepest, or else where u is furthest from its mean."""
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
