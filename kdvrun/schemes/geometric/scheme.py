"""The geometric scheme: invariant, conservative and of high order, on a mesh that adapts."""

from typing import Literal

import numpy as np
from pydantic import Field

from kdvrun.interpolation import wrap
from kdvrun.options import Array
from kdvrun.schemes.base import Burst, Problem, Scheme, State, Stepper
from kdvrun.schemes.compiled import (
    adopt,
    breakdown,
    new_factors,
    new_report,
    new_solver,
    padded_rows,
    padded_zeros,
    restart_interval,
)
from kdvrun.schemes.geometric.workspace import PAD, Difference, GeometricWork, Mesh, Stage
from kdvrun.schemes.kernels.workspace import DONE, HISTORY, POSITION
from kdvrun.schemes.native.loader import Kernels

_LOOP = "kdvrun.schemes.geometric.loop"  # named and not imported, because it imports Numba

# The centred first difference of each order.
_DIFFERENCES = {
    2: Difference(1 / 2, 0.0, 0.0, 0.0),
    4: Difference(2 / 3, -1 / 12, 0.0, 0.0),
    6: Difference(3 / 4, -3 / 20, 1 / 60, 0.0),
    8: Difference(4 / 5, -1 / 5, 4 / 105, -1 / 280),
}

# Where the stages begin and end, as fractions of the step, for each order in time.
_SUZUKI = 1 / (4 - 4 ** (1 / 3))  # stages of s, s, 1 − 4s, s and s raise order 2 to 4
_STAGE_TIMES = {
    2: (0.0, 1.0),
    4: (0.0, _SUZUKI, 2 * _SUZUKI, 1 - 2 * _SUZUKI, 1 - _SUZUKI, 1.0),
}

# The search for the first mesh.
_ROUNDS = 8  # each samples the initial data anew; so many also settle it round a narrow wave
_DAMPING = 0.75  # how far a round goes toward its target, as an exponent
_FLAT = 1e-15  # data that vary by less, relative to their size, vary by rounding alone

_SECONDS_PER_NODE = 4e-8  # roughly, for each stage and each order in space
_NODE_STEPS_PER_RESTART = 500_000  # under a second of work, by that estimate


class Geometric(Scheme):
    """Keeps all four symmetries, ∫u and ∫u² on an adaptive mesh, with order up to 8.

    The state holds the padded spacings "h", the mean of the nodes "centre", the mean of the values
    "level", and the padded values less that mean, "u". A boost changes only "level", so it costs
    no digits.
    """

    name = "geometric"
    orders = (8, 4)
    in_place = True

    order: Literal[2, 4, 6, 8] = Field(8, description="in space")
    time_order: Literal[2, 4] = Field(4, description="in time; 4 takes five solves a step")
    adapt: float = Field(0.5, ge=0, lt=1, description="the share of nodes that follow the waves")
    anchor: Literal["mean", "waves"] = Field("mean", description="what the mesh travels with")

    def declared_orders(self) -> tuple[float, float]:
        return self.order, self.time_order

    def drift(self) -> str:
        return "mean"

    def fewest_points(self) -> int:
        return max(super().fewest_points(), self.order + 1)

    def grain(self, problem: Problem) -> int:
        return restart_interval(problem.points, _NODE_STEPS_PER_RESTART)

    def cost(self, points: int) -> float:
        stages = len(_STAGE_TIMES[self.time_order]) - 1
        return stages * _SECONDS_PER_NODE * self.order * points

    def start(self, problem: Problem) -> State:
        """The first state, on a mesh that is adapted to the initial data unless they are flat."""
        n = problem.points
        state: State = {
            "h": np.full(n + 2 * PAD, problem.spacing),
            "centre": np.array([problem.start + problem.spacing * (n - 1) / 2, 0.0]),
            "level": 0.0,
        }
        x = problem.uniform_mesh()
        u = problem.initial(x)
        if np.ptp(u) < _FLAT * np.abs(u).max():
            u = np.full(n, u[0])
        elif self.adapt > 0:
            x, u = self._adapt_to_data(problem, state, u)

        weights, _ = self.quadrature(problem, x, u)
        level = float(u[0] + weights @ (u - u[0]) / problem.length)  # exact for a constant
        state["level"] = level
        state["u"] = np.pad(u - level, PAD, mode="wrap")
        return state

    def _adapt_to_data(self, problem: Problem, state: State, u: Array) -> tuple[Array, Array]:
        """Repeat the mesh rule on fresh samples of the initial data, beginning with u.

        The spacings are left in the state. Return the nodes, and the data on them.
        """
        kernels = Kernels(_LOOP, self._workspace(problem, state))
        h = state["h"][PAD:-PAD]
        for rounds_left in reversed(range(_ROUNDS)):
            state["u"][PAD:-PAD] = u
            old_h = h.copy()
            kernels.call("adapt", problem.t0, 0.0, 0, 0)  # which puts the target in h
            if rounds_left > 0:  # the last target is kept, since interpolation leaves slight kinks
                h[:] = _redistribute(old_h, h)
            x = _nodes(problem, state)
            u = problem.initial(wrap(x, problem.start, problem.length))
        return x, u

    def observe(self, problem: Problem, state: State) -> tuple[Array, Array]:
        return _nodes(problem, state), state["level"] + state["u"][PAD:-PAD]

    def quadrature(self, problem: Problem, x: Array, u: Array) -> tuple[Array, Array]:
        jacobian = self._difference(x, problem.length)
        return jacobian, self._difference(u, 0.0) / jacobian

    def stepper(self, problem: Problem, state: State) -> Stepper:
        work = self._workspace(problem, state)
        kernels = Kernels(_LOOP, work)

        def advance(burst: Burst) -> None:
            code = kernels.call("advance", *burst)
            if code != DONE:
                raise breakdown(code, work.report, _nodes(problem, state))

        return advance

    def _difference(self, f: Array, jump: float) -> Array:
        """The centred difference Df, where f grows by `jump` over a period."""
        f = np.concatenate((f[-PAD:] - jump, f, f[:PAD] + jump))
        weights = np.array(_DIFFERENCES[self.order])
        return np.correlate(f, np.concatenate((-weights[::-1], [0], weights)))

    def _workspace(self, problem: Problem, state: State) -> GeometricWork:
        """Allocate the loop's memory. From now on the state's arrays are part of it."""
        n = problem.points
        stage = self._new_stage(problem, state)
        stage_times = np.array(_STAGE_TIMES[self.time_order])
        stages = len(stage_times) - 1
        return GeometricWork(
            stage=stage,
            frame_speed=float(state["level"]),
            stage_times=stage_times,
            solver=new_solver(
                "auto", periodic=True, interval=self.grain(problem), points=n, pad=PAD
            ),
            forward_factors=new_factors(n, stage.half_width),
            backward_factors=new_factors(n, stage.half_width),
            v=_new_vector(problem),
            history=padded_rows(stages * HISTORY, n, PAD).reshape(stages, HISTORY, -1),
            report=new_report(),
        )

    def _new_stage(self, problem: Problem, state: State) -> Stage:
        reach = 3 * self.order // 2  # D is applied three times, and reaches half its order
        return Stage(
            half_width=min(reach, problem.points // 2),
            b=float(problem.b),
            d=_DIFFERENCES[self.order],
            mesh=self._new_mesh(problem, state),
            u=adopt(state, "u", _new_vector(problem)),
            theta=_new_vector(problem),
            inv_mean_jacobian=_new_vector(problem),
            weight=_new_vector(problem),
            known=_new_vector(problem),
            scratch_a=_new_vector(problem),
            scratch_b=_new_vector(problem),
            scratch_c=_new_vector(problem),
        )

    def _new_mesh(self, problem: Problem, state: State) -> Mesh:
        return Mesh(
            length=float(problem.length),
            adapt=float(self.adapt),
            follow_waves=self.anchor == "waves",
            centre=adopt(state, "centre", np.zeros(2)),
            h=adopt(state, "h", _new_vector(problem)),
            jacobian=_new_vector(problem),
            jacobian_change=_new_vector(problem),
            speed=_new_vector(problem),
            jacobian_rate=_new_vector(problem),
        )


def _new_vector(problem: Problem) -> Array:
    return padded_zeros(problem.points, PAD)


def _nodes(problem: Problem, state: State) -> Array:
    """The positions of the nodes, from their spacings and their mean."""
    n = problem.points
    # Summing only the departures from uniformity keeps the rounding small.
    excess = state["h"][PAD:-PAD] - problem.spacing
    excess -= excess.sum() / n
    shifts = excess.cumsum() - excess
    uniform = problem.spacing * np.arange((1 - n) / 2, n / 2)
    return state["centre"][POSITION] + (uniform + (shifts - shifts.sum() / n))


def _redistribute(h: Array, target: Array) -> Array:
    """New spacings that approach `target`, which has a spacing for the place of each cell of h.

    The target belongs to the place, not to the node, which settles a mesh in far fewer rounds.
    """
    n = len(h)
    index = np.arange(n + 1)
    x = np.concatenate(([0], h.cumsum()))

    # How many of the new cells should lie before each old node.
    cells_before = np.concatenate(([0], ((h / target) ** _DAMPING).cumsum()))
    cells_before *= n / cells_before[-1]

    # Shift the new nodes' numbers so that the mean of their positions stays where it was.
    surplus = cells_before - index
    shift = h @ (surplus[:-1] + surplus[1:]) / (2 * x[-1])

    periods, number = np.divmod(index + shift, n)
    nodes = np.interp(number, cells_before, x) + periods * x[-1]
    return np.diff(nodes)
