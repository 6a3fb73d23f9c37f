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
    new_solver,
    padded_rows,
    padded_zeros,
)
from kdvrun.schemes.geometric.workspace import PAD, Difference, GeometricWork, Grid, Stage
from kdvrun.schemes.kernels.workspace import HISTORY
from kdvrun.schemes.native.loader import Kernels

_DIFFERENCES = {
    2: Difference(1 / 2, 0.0, 0.0, 0.0),
    4: Difference(2 / 3, -1 / 12, 0.0, 0.0),
    6: Difference(3 / 4, -3 / 20, 1 / 60, 0.0),
    8: Difference(4 / 5, -1 / 5, 4 / 105, -1 / 280),
}
_SUZUKI = 1 / (4 - 4 ** (1 / 3))  # stages of s, s, 1 − 4s, s and s raise order 2 to 4
_STAGE_TIMES = {2: (0.0, 1.0), 4: (0.0, _SUZUKI, 2 * _SUZUKI, 1 - 2 * _SUZUKI, 1 - _SUZUKI, 1.0)}
_SETTLING, _DAMPING = 8, 0.75  # the rounds that find the first mesh, and how far each goes
_FLAT = 1e-15  # data that vary by less, relative to their size, vary by rounding alone


class Geometric(Scheme):
    """Keeps all four symmetries, ∫u and ∫u² on an adaptive mesh, with order up to 8.

    The state holds the padded spacings "h", the mean of the nodes "centre", the mean of the values
    "level", and the padded values less that level, "u". So a boost costs no digits.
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
        return max(5, self.order + 1)

    def grain(self, problem: Problem) -> int:
        return min(max(500_000 // problem.points, 1), 256)

    def cost(self, points: int) -> float:
        return (len(_STAGE_TIMES[self.time_order]) - 1) * 4e-8 * self.order * points

    def start(self, problem: Problem) -> State:
        """Repeat the mesh rule on fresh samples of the initial data."""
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
            kernels = Kernels("kdvrun.schemes.geometric.loop", self._workspace(problem, state))
            h = state["h"][PAD:-PAD]
            for remaining in reversed(range(_SETTLING)):
                state["u"][PAD:-PAD], old = u, h.copy()
                kernels.call("aim", problem.t0, 0.0, 0, 0)
                if remaining:  # the last target is kept, since interpolation leaves slight kinks
                    h[:] = _redistribute(old, h)
                x = _nodes(problem, state)
                u = problem.initial(wrap(x, problem.start, problem.length))
        weights, _ = self.quadrature(problem, x, u)
        state["level"] = level = float(u[0] + weights @ (u - u[0]) / problem.length)
        state["u"] = np.pad(u - level, PAD, mode="wrap")
        return state

    def observe(self, problem: Problem, state: State) -> tuple[Array, Array]:
        return _nodes(problem, state), state["level"] + state["u"][PAD:-PAD]

    def quadrature(self, problem: Problem, x: Array, u: Array) -> tuple[Array, Array]:
        jacobian = self._difference(x, problem.length)
        return jacobian, self._difference(u, 0.0) / jacobian

    def stepper(self, problem: Problem, state: State) -> Stepper:
        work = self._workspace(problem, state)
        kernels = Kernels("kdvrun.schemes.geometric.loop", work)

        def advance(burst: Burst) -> None:
            if code := kernels.call("advance", *burst):
                raise breakdown(code, work.report, _nodes(problem, state))

        return advance

    def _difference(self, f: Array, jump: float) -> Array:
        """Df, where f grows by `jump` over a period."""
        f = np.concatenate((f[-PAD:] - jump, f, f[:PAD] + jump))
        weights = np.array(_DIFFERENCES[self.order])
        return np.correlate(f, np.concatenate((-weights[::-1], [0], weights)))

    def _workspace(self, problem: Problem, state: State) -> GeometricWork:
        n, times = problem.points, np.array(_STAGE_TIMES[self.time_order])
        half_width = min(3 * self.order // 2, n // 2)

        def vectors(count: int) -> list[Array]:
            return [padded_zeros(n, PAD) for _ in range(count)]

        h, u, v = vectors(3)
        centre = adopt(state, "centre", np.zeros(2))
        grid = Grid(
            float(problem.length),
            float(self.adapt),
            self.anchor == "waves",
            centre,
            adopt(state, "h", h),
            *vectors(4),
        )
        d = _DIFFERENCES[self.order]
        history = padded_rows((len(times) - 1) * HISTORY, n, PAD)
        return GeometricWork(
            stage=Stage(half_width, float(problem.b), d, adopt(state, "u", u), grid, *vectors(7)),
            boost=float(state["level"]),
            times=times,
            solver=new_solver("auto", True, self.grain(problem), n, PAD),
            forward=new_factors(n, half_width),
            backward=new_factors(n, half_width),
            v=v,
            history=history.reshape(len(times) - 1, HISTORY, -1),
            report=np.zeros(2, np.int64),
        )


def _nodes(problem: Problem, state: State) -> Array:
    n = problem.points
    # Summing only the departures from uniformity keeps the rounding small.
    excess = state["h"][PAD:-PAD] - problem.spacing
    excess -= excess.sum() / n
    shifts = excess.cumsum() - excess
    even = problem.spacing * np.arange((1 - n) / 2, n / 2)
    return state["centre"][0] + (even + (shifts - shifts.sum() / n))


def _redistribute(h: Array, target: Array) -> Array:
    """Spacings near the target that each of the cells h has for its own place in the box.

    The target belongs to the place, not to the node, which settles a mesh in far fewer rounds.
    """
    n, index = len(h), np.arange(len(h) + 1)
    x = np.concatenate(([0], h.cumsum()))
    count = np.concatenate(([0], ((h / target) ** _DAMPING).cumsum()))
    count *= n / count[-1]
    ahead = count - index
    shift = h @ (ahead[:-1] + ahead[1:]) / (2 * x[-1])  # in nodes; it keeps their mean
    laps, place = np.divmod(index + shift, n)
    nodes = np.interp(place, count, x) + laps * x[-1]
    return nodes[1:] - nodes[:-1]
