"""The schemes of Bihlo, Coiteux-Roy and Winternitz: a mesh rule, a form and a stepping."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from kdvrun.schemes.base import Problem, State
from kdvrun.schemes.compiled import Anchor
from kdvrun.schemes.native.loader import Kernels
from kdvrun.schemes.stencil import workspace as codes
from kdvrun.schemes.stencil.shared import StencilScheme, padded_data, padded_nodes

_NEAREST = (-1, 0, 1)
_SETTLING = 2000  # most rounds for the first adaptive mesh


class Standard(StencilScheme):
    """Centred differences on a fixed uniform mesh. Not Galilean invariant."""

    name = "standard"
    rule = codes.FIXED

    def cost(self, points: int) -> float:
        return super().cost(points) / 3


class Lagrangian(StencilScheme):
    """The nodes move with the fluid (34). Invariant, but the mesh tangles in time."""

    name = "lagrangian"
    rule = codes.LAGRANGIAN

    def drift(self) -> str:
        return "fluid"


class Anchored(StencilScheme):
    """A rule that fixes the spacings and leaves the mesh free to slide."""

    anchor: Anchor = Field("mean", description="move with the mean velocity, or stay")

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
    def _usable_nodes(self) -> Self:
        if self.interpolation == "pchip" and self.nodes != _NEAREST:
            raise ValueError(
                "pchip chooses its own nodes; drop `nodes` or use `interpolation: polynomial`"
            )
        if len(self.nodes) < 2 or len(set(self.nodes)) < len(self.nodes):
            raise ValueError("`nodes` needs two or more different offsets, such as [-1, 0, 1]")
        if max(map(abs, self.nodes)) > 8 or not min(self.nodes) <= 0 <= max(self.nodes):
            raise ValueError("`nodes` must surround 0 and lie in -8 to 8, such as [-1, 0, 1]")
        return self

    def _motion(self, problem: Problem) -> dict[str, Any]:
        return {
            "follow_mean": self.anchor == "mean",
            "pchip": self.interpolation == "pchip",
            "offsets": sorted(self.nodes, key=abs),
        }

    def declared_orders(self) -> tuple[float, float]:
        space, time = super().declared_orders()
        degree = len(self.nodes) - 1  # each of 1/Δt interpolations errs by Δt (h + Δt)^degree
        return min(space, degree), min(time, degree)

    def cautions(self) -> list[str]:
        cautions = super().cautions()
        if 0 in (min(self.nodes), max(self.nodes)):
            cautions.append(
                "one-sided `nodes` extrapolate where the flow runs the other way, which can be "
                "unstable; use offsets on both sides, such as [-1, 0, 1]"
            )
        if 0 not in self.nodes:
            cautions.append(
                "`nodes` without 0 smooth u at every step, so shorter steps give larger errors; "
                "add 0, as in [-1, 0, 1]"
            )
        return cautions

    def fewest_points(self) -> int:
        return max(5, max(self.nodes) - min(self.nodes) + 1)


class Adaptive(Anchored):
    """The mesh equidistributes (38) a monitor of the slope (39) or the curvature (41)."""

    name = "adaptive"
    rule = codes.ADAPTIVE

    monitor: Literal["slope", "curvature"] = "slope"
    centred: bool = Field(False, description="the monitor's differences are centred on the node")
    alpha: float = Field(1e4, ge=0, le=1e30, description="the strength; only α Δt² matters")

    def _motion(self, problem: Problem) -> dict[str, Any]:
        return {
            "follow_mean": self.anchor == "mean",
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
        kernels = Kernels("kdvrun.schemes.stencil.loop", work)
        h, target = state["h"][:-1], work.level.mesh.new_h[:-1]
        share, best, stalled = 1.0, np.inf, 0
        for _ in range(_SETTLING):
            kernels.call("adapt", problem.t0, problem.step, 0, 0)
            change = np.abs(target / h - 1).max()
            best, stalled = (change, 0) if change < best else (best, stalled + 1)
            if change < 1e-15 or (stalled > 4 and best < 1e-9) or not np.isfinite(change):
                break
            if stalled > 4:  # it oscillates: a shorter move has the same fixed point
                share, best, stalled = max(share / 2, 0.01), np.inf, 0
            h += share * (target - h)
            state["u"][:] = padded_data(problem, padded_nodes(problem, state))
        return state
