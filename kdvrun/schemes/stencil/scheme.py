"""The schemes of Bihlo, Coiteux-Roy and Winternitz: a mesh rule, a form and a stepping."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from kdvrun.notices import Notice
from kdvrun.schemes.base import Problem, State
from kdvrun.schemes.compiled import Anchor
from kdvrun.schemes.native.loader import Kernels
from kdvrun.schemes.stencil import workspace as codes
from kdvrun.schemes.stencil.base_scheme import LOOP, StencilScheme, padded_data, padded_nodes

_NEAREST = (-1, 0, 1)  # the default stencil of a projection: a parabola
_WIDEST_OFFSET = 8  # a wider stencil is of no use to a scheme of second order
_AT_REST_SPEEDUP = 3  # roughly, of a step that has no mesh to move

# The search for the first adaptive mesh. A round's change is the largest relative one of a spacing.
_MAX_ROUNDS = 2000
_SETTLED = 1e-15  # a change at round-off
_PATIENCE = 4  # after more rounds than this with no smaller change, the search has stalled
_NEARLY_SETTLED = 1e-9  # a stall below this change is put down to rounding
_LEAST_SHARE = 0.01  # of the way to the target, so that the mesh never stops moving


class Standard(StencilScheme):
    """Centred differences on a fixed uniform mesh. Not Galilean invariant."""

    name = "standard"
    rule = codes.FIXED

    def cost(self, points: int) -> float:
        return super().cost(points) / _AT_REST_SPEEDUP


class Lagrangian(StencilScheme):
    """The nodes move with the fluid (34). Invariant, but the mesh tangles in time."""

    name = "lagrangian"
    rule = codes.LAGRANGIAN

    def drift(self) -> str:
        return "fluid"


class Anchored(StencilScheme):
    """A scheme whose rule sets only the spacings, so that an option says how the mesh travels."""

    anchor: Anchor = Field("mean", description="move with the mean velocity, or stay")

    def _motion_options(self, problem: Problem) -> dict[str, Any]:
        return {"follow_mean": self.anchor == "mean"}

    def drift(self) -> str:
        return self.anchor


class Projection(Anchored):
    """A Lagrangian step, then interpolation (35) back to a uniform mesh."""

    name = "projection"
    rule = codes.PROJECTION

    interpolation: Literal["polynomial", "pchip"] = Field(
        "polynomial", description="through `nodes`, or the shape-preserving cubic"
    )
    nodes: tuple[int, ...] = Field(_NEAREST, description="offsets from the nearest moved node")

    @model_validator(mode="after")
    def _check_nodes(self) -> Self:
        if self.interpolation == "pchip" and self.nodes != _NEAREST:
            raise ValueError(
                "pchip chooses its own nodes; drop `nodes` or use `interpolation: polynomial`"
            )
        if len(self.nodes) < 2 or len(set(self.nodes)) < len(self.nodes):
            raise ValueError("`nodes` needs two or more different offsets, such as [-1, 0, 1]")
        lowest, highest = min(self.nodes), max(self.nodes)
        if not -_WIDEST_OFFSET <= lowest <= 0 <= highest <= _WIDEST_OFFSET:
            raise ValueError(
                f"`nodes` must surround 0 and lie in -{_WIDEST_OFFSET} to {_WIDEST_OFFSET}, "
                "such as [-1, 0, 1]"
            )
        return self

    def _motion_options(self, problem: Problem) -> dict[str, Any]:
        return {**super()._motion_options(problem), "pchip": self.interpolation == "pchip"}

    def _projection_offsets(self) -> list[int]:
        return sorted(self.nodes, key=abs)

    def declared_orders(self) -> tuple[float, float]:
        space, time = super().declared_orders()
        degree = len(self.nodes) - 1  # each of 1/Δt interpolations errs by Δt (h + Δt)^degree
        return min(space, degree), min(time, degree)

    def cautions(self) -> Sequence[Notice]:
        notices = list(super().cautions())
        if min(self.nodes) == 0 or max(self.nodes) == 0:
            notices.append(
                Notice(
                    "one-sided-nodes",
                    "one-sided `nodes` extrapolate where the flow runs the other way, which can "
                    "be unstable",
                    "use offsets on both sides, such as [-1, 0, 1]",
                )
            )
        if 0 not in self.nodes:
            notices.append(
                Notice(
                    "smoothing-nodes",
                    "`nodes` without 0 smooth u at every step, so shorter steps give larger errors",
                    "add 0, as in [-1, 0, 1]",
                )
            )
        return notices

    def fewest_points(self) -> int:
        stencil_width = max(self.nodes) - min(self.nodes) + 1
        return max(super().fewest_points(), stencil_width)


class Adaptive(Anchored):
    """The mesh equidistributes (38) a monitor of the slope (39) or the curvature (41)."""

    name = "adaptive"
    rule = codes.ADAPTIVE

    monitor: Literal["slope", "curvature"] = "slope"
    centred: bool = Field(False, description="the monitor's differences are centred on the node")
    alpha: float = Field(1e4, ge=0, le=1e30, description="the strength; only α Δt² matters")

    def _motion_options(self, problem: Problem) -> dict[str, Any]:
        return {
            **super()._motion_options(problem),
            "curvature": self.monitor == "curvature",
            "centred": self.centred,
            "strength": float(self.alpha * problem.step**2),
        }

    def with_step(self, ratio: float) -> Self:
        return self.model_copy(update={"alpha": self.alpha / ratio**2})

    def start(self, problem: Problem) -> State:
        """Repeat the mesh rule on fresh samples of the initial data until the mesh settles."""
        state = super().start(problem)
        work = self._workspace(problem, state)
        kernels = Kernels(LOOP, work)
        # These are views of the loop's memory. The last ghost has no cell.
        h = state["h"][:-1]
        target = work.system.mesh.new_h[:-1]

        share = 1.0  # of the way to the target that a round goes
        least_change = np.inf
        rounds_without_gain = 0
        for _ in range(_MAX_ROUNDS):
            kernels.call("adapt", problem.t0, problem.step, 0, 0)
            change = np.abs(target / h - 1).max()
            if change < _SETTLED or not np.isfinite(change):
                break
            if change < least_change:
                least_change = change
                rounds_without_gain = 0
            else:
                rounds_without_gain += 1

            if rounds_without_gain > _PATIENCE:
                if least_change < _NEARLY_SETTLED:
                    break
                # The mesh oscillates. A shorter move has the same fixed point.
                share = max(share / 2, _LEAST_SHARE)
                least_change = np.inf
                rounds_without_gain = 0
            h += share * (target - h)
            state["u"][:] = padded_data(problem, padded_nodes(problem, state))
        return state
