"""What the four mesh rules share: the options, the state and the workspace."""

from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from kdvrun.options import Array
from kdvrun.schemes.base import Burst, Problem, Scheme, State, Stepper
from kdvrun.schemes.compiled import (
    SolverName,
    adopt,
    breakdown,
    new_factors,
    new_solver,
    padded_rows,
    padded_zeros,
)
from kdvrun.schemes.kernels.workspace import (
    HISTORY,
    NEEDS_BOUNDARY,
    NODE,
    NOT_CONVERGED,
    STEPS,
    TANGLED,
)
from kdvrun.schemes.native.loader import Kernels
from kdvrun.schemes.stencil import workspace as codes
from kdvrun.schemes.stencil.patches import fit_patches
from kdvrun.schemes.stencil.workspace import GHOSTS, Level, Mesh, Motion, Patches, StencilWork

_IMPLICITNESS = {
    "trapezoidal": 0.5,
    "semi-implicit": 0.5,
    "backward-euler": 1.0,
    "forward-euler": 0.0,
    "five-point": 0.0,
}
_SHAPES = {codes.FIXED: codes.AT_REST, codes.PROJECTION: codes.UNIFORM}
_COLLAPSED = 1e-3  # of the mean cell: nodes have all but met, and that is why a solve fails


class StencilScheme(Scheme):
    """The options and the machinery that the four mesh rules share.

    The state holds the padded values "u", the first node "origin" and, on a mesh that is not
    uniform, the spacings "h". Spacings, not positions, are advanced, so that a mesh loses no
    digits by travelling far.
    """

    rule: ClassVar[int]
    boundaries = ("periodic", "exact")
    in_place = True

    conservative: bool = Field(False, description="the form (40), not (32)")
    stepping: Literal[
        "trapezoidal", "semi-implicit", "backward-euler", "forward-euler", "five-point"
    ] = "trapezoidal"
    third_difference: Literal["printed", "divided"] = Field(
        "printed", description="(32) divides by one spacing, or by the mean of three"
    )
    solver: SolverName = Field("auto", description="for implicit steps")

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.stepping == "five-point" and self.conservative:
            raise ValueError(
                "five-point has no conservative form, whose fluxes need the six point stencil; "
                "drop `conservative` or use `stepping: forward-euler`"
            )
        if self.solver != "auto" and not _IMPLICITNESS[self.stepping]:
            raise ValueError(f"{self.stepping} is explicit and solves nothing; drop `solver`")
        return self

    def _motion(self, problem: Problem) -> dict[str, Any]:
        """The fields of `Motion` that this mesh rule sets."""
        return {}

    def declared_orders(self) -> tuple[float, float]:
        symmetric = self.stepping == "trapezoidal" or (
            self.stepping == "semi-implicit" and self.conservative
        )
        return 1 if self.stepping == "five-point" else 2, 2 if symmetric else 1

    def grain(self, problem: Problem) -> int:
        return min(max(4_000_000 // problem.points, 1), 256)

    def cost(self, points: int) -> float:
        return 1e-7 + 5e-9 * points

    def cautions(self) -> list[str]:
        cautions = []
        if not _IMPLICITNESS[self.stepping]:
            cautions.append(
                f"{self.stepping} stepping is unstable at any time step, so it serves only for "
                "short runs; use `stepping: trapezoidal`"
            )
        if self.conservative and self.third_difference != "printed":
            cautions.append(
                "the conservative form has no third difference, so `third_difference` changes "
                "nothing; drop it"
            )
        return cautions

    def start(self, problem: Problem) -> State:
        h = np.full(problem.points + 2 * GHOSTS, problem.spacing)
        state = {"origin": np.array([problem.start, 0.0, 0.0])}
        if self.rule in (codes.LAGRANGIAN, codes.ADAPTIVE):
            state["h"] = h
        state["u"] = padded_data(problem, padded_nodes(problem, state))
        return state

    def observe(self, problem: Problem, state: State) -> tuple[Array, Array]:
        return padded_nodes(problem, state)[GHOSTS:-GHOSTS], state["u"][GHOSTS:-GHOSTS]

    def stepper(self, problem: Problem, state: State) -> Stepper:
        work = self._workspace(problem, state)
        kernels = Kernels("kdvrun.schemes.stencil.loop", work)
        patches = codes.PATCHES if self.rule == codes.PROJECTION else 2 * GHOSTS
        scale = float(np.abs(problem.initial(problem.uniform_mesh())).max())

        def advance(burst: Burst) -> None:
            t0, dt, first, count = burst
            done = 0
            while code := kernels.call("advance", t0, dt, first + done, count - done):
                if code != NEEDS_BOUNDARY:
                    x = self.observe(problem, state)[0]
                    h = problem.spacings(x)
                    if code == NOT_CONVERGED and h.min() < _COLLAPSED * h.mean():
                        code, work.report[NODE] = TANGLED, h.argmin()
                    raise breakdown(code, work.report, x, done)
                done += int(work.report[STEPS])
                fit_patches(problem, work.patches, patches, scale)

        return advance

    def _workspace(self, problem: Problem, state: State) -> StencilWork:
        n = problem.points

        def vector() -> Array:
            return padded_zeros(n, GHOSTS)

        options = self._motion(problem)
        offsets = np.array(options.pop("offsets", [0]), np.int64)
        h, new_h, speed, inv_h, inv_w = (vector() for _ in range(5))
        divided = self.third_difference == "divided" and not self.conservative
        inv_span = vector() if divided else inv_h
        mesh = Mesh(float(problem.spacing), h, new_h, speed, inv_h, inv_w, inv_span, divided)
        mesh.h[:] = mesh.new_h[:] = problem.spacing
        if "h" in state:
            adopt(state, "h", mesh.h)
        form = codes.CONSERVATIVE if self.conservative else codes.PLAIN
        five_point = self.stepping == "five-point"
        level = Level(
            rule=self.rule,
            form=codes.FIVE_POINT if five_point else form,
            shape=codes.UNEVEN if five_point else _SHAPES.get(self.rule, codes.UNEVEN),
            lagged=self.stepping == "semi-implicit",
            periodic=problem.periodic,
            b=float(problem.b),
            weight=np.zeros(1),
            u=adopt(state, "u", vector()),
            known=vector(),
            first=vector(),
            third=vector(),
            mesh=mesh,
        )
        motion = Motion(
            length=float(problem.length),
            origin=adopt(state, "origin", np.zeros(3)),
            momentum=np.zeros(1),
            offsets=offsets,
            places=padded_rows(len(offsets), codes.TILE, 0),
            values=padded_rows(len(offsets), codes.TILE, 0),
            **options,
        )
        terms = codes.PATCH_TERMS
        patches = Patches(
            frames=adopt(state, "patch_frames", np.zeros((codes.PATCHES, 5))),
            series=adopt(state, "patch_series", np.zeros((codes.PATCHES, terms, terms))),
            queries=np.zeros((codes.PATCHES, 3)),
            values=np.zeros(codes.PATCHES),
        )
        centre, reach = problem.bounds()
        return StencilWork(
            level=level,
            motion=motion,
            patches=patches,
            solver=new_solver(self.solver, problem.periodic, self.grain(problem), n, GHOSTS),
            factors=new_factors(n, GHOSTS),
            implicitness=_IMPLICITNESS[self.stepping],
            v=vector(),
            history=adopt(state, "history", padded_rows(HISTORY, n, GHOSTS)),
            swept=np.zeros(1, np.int64),
            momentum_bounds=adopt(state, "momentum_bounds", np.array([np.inf, -np.inf])),
            centre=centre,
            reach=reach,
            report=np.zeros(2, np.int64),
        )


def padded_nodes(problem: Problem, state: State) -> Array:
    """All positions, the ghosts' included."""
    if "h" not in state:
        return state["origin"][0] + problem.spacing * np.arange(-GHOSTS, problem.points + GHOSTS)
    # Summing only the departures from uniformity keeps the rounding small.
    excess = np.append(0, np.cumsum(state["h"][:-1] - problem.spacing))
    return padded_nodes(problem, {"origin": state["origin"]}) + (excess - excess[GHOSTS])


def padded_data(problem: Problem, x: Array) -> Array:
    """The initial data on padded nodes."""
    if problem.boundary is not None:
        return problem.boundary(problem.t0, x)
    return np.pad(problem.initial(x[GHOSTS:-GHOSTS]), GHOSTS, mode="wrap")
