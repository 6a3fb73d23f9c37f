"""Fourier series in space and an exponential integrator in time."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from kdvrun.equations.terms import TERMS
from kdvrun.options import Array
from kdvrun.schemes.base import Breakdown, Burst, Frames, Problem, Sampler, Scheme, State, Stepper
from kdvrun.schemes.compiled import Anchor
from kdvrun.schemes.spectral.integrator import Integrator, grain
from kdvrun.schemes.spectral.methods import Collocation, Method, RungeKutta
from kdvrun.schemes.spectral.system import System
from kdvrun.schemes.spectral.workspace import BROKEN, DIVERGED, NOT_CONVERGED

COLLOCATION = 14
_STATUSES = {DIVERGED: "diverged", BROKEN: "broken", NOT_CONVERGED: "not-converged"}


class Spectral(Scheme):
    """Fourier series and an exponential integrator. The most accurate, and takes every term.

    `System` says what the state holds.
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
    def _sensible(self) -> Self:
        if self.tolerance and self.time_order != COLLOCATION:
            raise ValueError(f"only `time_order: {COLLOCATION}` iterates; drop `tolerance`")
        return self

    def declared_orders(self) -> tuple[float, float]:
        return math.inf, self.time_order

    def drift(self) -> str:
        return self.anchor

    def cost(self, points: int) -> float:
        if self.time_order == COLLOCATION:
            return 3e-6 + 4e-8 * points * math.log2(points)
        return (2 * self.time_order - 4) * (4e-7 + 1e-9 * points * math.log2(points))

    def pinned(self) -> Self:
        return self.model_copy(update={"time_order": self.time_order})

    def for_step_error(self, error: float) -> Self:
        if "time_order" in self.model_fields_set and (
            self.time_order < COLLOCATION or self.tolerance
        ):
            return self
        return self.model_copy(update={"time_order": COLLOCATION, "tolerance": error})

    def with_margin(self, ratio: float) -> Self:
        return self.model_copy(update={"margin": self.margin * ratio})

    def _method(self) -> Method:
        collocation = self.time_order == COLLOCATION
        return Collocation(self.tolerance) if collocation else RungeKutta(self.time_order)

    def _system(self, problem: Problem) -> System:
        """Kept on the problem, since the layout of open ends takes a while."""
        key = f"_system {self.margin}"
        if key not in vars(problem):
            vars(problem)[key] = System(problem, self.margin)
        return vars(problem)[key]

    def grain(self, problem: Problem) -> int:
        return grain(self._system(problem), self._method())

    def start(self, problem: Problem) -> State:
        return self._system(problem).start()

    def observe(self, problem: Problem, state: State) -> tuple[Array, Array]:
        modes = state["modes"][0] + 1j * state["modes"][1]
        x, values = self._seen(problem, state, modes[None], np.array([state["elapsed"]]))
        return x[0], state["level"] + values(None)[0]

    def _seen(
        self, problem: Problem, state: State, modes: Array, elapsed: Array
    ) -> tuple[Array, Callable[[Any], Array]]:
        """The nodes of some frames, and their values less the level under a Fourier multiplier."""
        system, travelled = self._system(problem), state["speed"] * elapsed[:, None]
        x, k = problem.uniform_mesh(), system.wavenumbers[: modes.shape[1]]
        if self.anchor == "fixed" and state["speed"]:
            shift = travelled - system.length * np.rint(travelled / system.length)
            modes = modes * _phases(-shift * k[1], len(k))

        def values(multiplier: Any) -> Array:
            chosen = modes if multiplier is None else modes * multiplier(k)
            return np.fft.irfft(chosen, system.nodes, norm="forward")[:, : problem.points]

        return x + travelled * (self.anchor == "mean"), values

    def _frames(self, problem: Problem, state: State, modes: Array, elapsed: Array) -> Frames:
        x, values = self._seen(problem, state, modes, elapsed)
        weights = np.full(x.shape, problem.spacing)
        weights[:, [0, -1]] /= 1 if problem.periodic else 2
        return Frames(x, state["level"] + values(None), weights, values(lambda k: 1j * k), values)

    def stepper(self, problem: Problem, state: State) -> Stepper:
        sample = self.sampler(problem, state)

        def advance(burst: Burst) -> None:
            for _ in sample(burst, np.zeros(0)):
                pass

        return advance

    def sampler(self, problem: Problem, state: State) -> Sampler:
        """Frames inside a step come from its polynomials, and leave in batches.

        No batch spans two grains, so that its rounding does not depend on where a burst ended.
        """
        integrator = Integrator(self._system(problem), self._method(), state, self.dealias)
        size = len(integrator.work.between.places)

        def sample(burst: Burst, places: Array) -> Iterator[Frames]:
            t0, dt, reached, count = burst
            grains = (np.ceil(places) - 1) // integrator.grain
            groups = np.split(places, np.flatnonzero(grains[1:] != grains[:-1]) + 1)
            batches = [
                group[at : at + size] for group in groups for at in range(0, len(group), size)
            ]
            for batch in [*batches, places[:0]]:
                to = math.ceil(batch[-1]) if len(batch) else burst.first + count
                reached += integrator.advance(Burst(t0, dt, reached, to - reached), batch)
                if len(batch) and batch[0] <= reached:
                    kept, modes = integrator.frames(t0, dt)
                    if not reached:  # the first frame has its Nyquist mode
                        modes[:] = state["modes"][0] + 1j * state["modes"][1]
                    yield self._frames(problem, state, modes, t0 - problem.t0 + kept * dt)
                if reached < to:
                    x, u = self.observe(problem, state)
                    status = _STATUSES[int(integrator.work.limits.verdict[0])]
                    worst = np.abs(np.gradient(u) if status == "broken" else u - u.mean()).argmax()
                    raise Breakdown(status, reached - burst.first, float(x[worst]))

        return sample


def _phases(angle: Array, count: int) -> Array:
    """e^(i n angle) for n below `count`, as products, since exponentials are slow."""
    low, high = (np.exp(1j * angle * n) for n in (np.arange(16), np.arange(0, count, 16)))
    return (high[:, :, None] * low[:, None, :]).reshape(len(angle), -1)[:, :count]
