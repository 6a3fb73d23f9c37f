"""The base class of the paper's four schemes: their common options, state and workspace."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.schemes.base import Breakdown, Burst, Problem, Scheme, State, Stepper
from kdvrun.schemes.compiled import (
    SolverName,
    adopt,
    breakdown,
    new_factors,
    new_report,
    new_solver,
    padded_rows,
    padded_zeros,
    restart_interval,
)
from kdvrun.schemes.kernels.workspace import (
    DONE,
    HISTORY,
    NEEDS_BOUNDARY,
    NODE,
    NOT_CONVERGED,
    POSITION,
    STEPS,
    TANGLED,
)
from kdvrun.schemes.native.loader import Kernels
from kdvrun.schemes.stencil import workspace as codes
from kdvrun.schemes.stencil.patches import fit_patches
from kdvrun.schemes.stencil.workspace import GHOSTS, Mesh, Motion, Patches, StencilWork, System

LOOP = "kdvrun.schemes.stencil.loop"
"""The module of kernels. It is named and not imported, because it imports Numba."""

# The share of the spatial terms that each stepping takes at the new time level.
_IMPLICITNESS = {
    "trapezoidal": 0.5,
    "semi-implicit": 0.5,
    "backward-euler": 1.0,
    "forward-euler": 0.0,
    "five-point": 0.0,
}
_COLLAPSED = 1e-3  # of the mean cell: nodes have all but met, and that is why a solve fails
_NODE_STEPS_PER_RESTART = 4_000_000  # about 0.02 s of work, by the estimate below

# The rough time of a step on a moving mesh.
_SECONDS_PER_STEP = 1e-7
_SECONDS_PER_NODE = 5e-9


class StencilScheme(Scheme):
    """A scheme on the paper's ten point stencil. Each subclass chooses a mesh rule.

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
    def _check_stepping(self) -> Self:
        if self.stepping == "five-point" and self.conservative:
            raise ValueError(
                "five-point has no conservative form, whose fluxes need the six point stencil; "
                "drop `conservative` or use `stepping: forward-euler`"
            )
        if self.solver != "auto" and self._is_explicit():
            raise ValueError(f"{self.stepping} is explicit and solves nothing; drop `solver`")
        return self

    def _is_explicit(self) -> bool:
        return _IMPLICITNESS[self.stepping] == 0

    def _motion_options(self, problem: Problem) -> dict[str, Any]:
        """The optional fields of `Motion` that this mesh rule sets."""
        return {}

    def _projection_offsets(self) -> list[int]:
        """The stencil of a projection, the smallest offset first. Other rules never read it."""
        return [0]

    def declared_orders(self) -> tuple[float, float]:
        if self.stepping == "five-point":
            return 1, 1
        if self.stepping == "trapezoidal":
            return 2, 2
        if self.stepping == "semi-implicit" and self.conservative:
            return 2, 2  # its flux u v/2 is symmetric in time
        return 2, 1

    def grain(self, problem: Problem) -> int:
        return restart_interval(problem.points, _NODE_STEPS_PER_RESTART)

    def cost(self, points: int) -> float:
        return _SECONDS_PER_STEP + _SECONDS_PER_NODE * points

    def cautions(self) -> Sequence[Notice]:
        notices = []
        if self._is_explicit():
            notices.append(
                Notice(
                    "unstable-stepping",
                    f"{self.stepping} stepping is unstable at any time step, so it serves only "
                    "for short runs",
                    "use `stepping: trapezoidal`",
                )
            )
        if self.conservative and self.third_difference != "printed":
            notices.append(
                Notice(
                    "unused-third-difference",
                    "the conservative form has no third difference, so `third_difference` "
                    "changes nothing",
                    "drop it",
                )
            )
        return notices

    def start(self, problem: Problem) -> State:
        state = {"origin": np.array([problem.start, 0.0, 0.0])}  # see `Motion.origin`
        if self.rule in (codes.LAGRANGIAN, codes.ADAPTIVE):
            state["h"] = np.full(problem.points + 2 * GHOSTS, problem.spacing)
        state["u"] = padded_data(problem, padded_nodes(problem, state))
        return state

    def observe(self, problem: Problem, state: State) -> tuple[Array, Array]:
        return padded_nodes(problem, state)[GHOSTS:-GHOSTS], state["u"][GHOSTS:-GHOSTS]

    def stepper(self, problem: Problem, state: State) -> Stepper:
        work = self._workspace(problem, state)
        kernels = Kernels(LOOP, work)
        patch_count = codes.GHOST_PATCHES
        if self.rule == codes.PROJECTION:
            patch_count *= 2
        scale = float(np.abs(problem.initial(problem.uniform_mesh())).max())

        def advance(burst: Burst) -> None:
            """Run the compiled loop, and fit new patches whenever it pauses for them."""
            t0, dt, first, count = burst
            done = 0
            while True:
                code = kernels.call("advance", t0, dt, first + done, count - done)
                if code == DONE:
                    return
                if code != NEEDS_BOUNDARY:
                    x, _ = self.observe(problem, state)
                    raise _failure(problem, code, work.report, x, done)
                done += int(work.report[STEPS])
                fit_patches(problem, work.patches, patch_count, scale)

        return advance

    def _workspace(self, problem: Problem, state: State) -> StencilWork:
        """Allocate the loop's memory. From now on the state's arrays are part of it."""
        n = problem.points
        data_mean, blow_up_distance = problem.bounds()
        return StencilWork(
            system=self._new_system(problem, state),
            motion=self._new_motion(problem, state),
            patches=_new_patches(state),
            solver=new_solver(self.solver, problem.periodic, self.grain(problem), n, GHOSTS),
            factors=new_factors(n, GHOSTS),
            implicitness=_IMPLICITNESS[self.stepping],
            v=_new_vector(problem),
            history=adopt(state, "history", padded_rows(HISTORY, n, GHOSTS)),
            swept_level=np.zeros(1, np.int64),
            momentum_bounds=adopt(state, "momentum_bounds", np.array([np.inf, -np.inf])),
            data_mean=data_mean,
            blow_up_distance=blow_up_distance,
            report=new_report(),
        )

    def _form(self) -> int:
        if self.stepping == "five-point":
            return codes.FIVE_POINT
        return codes.CONSERVATIVE if self.conservative else codes.PLAIN

    def _mesh_kind(self) -> int:
        """What the loops may assume of the mesh at the start of a step."""
        if self.stepping == "five-point":
            return codes.UNEVEN
        if self.rule == codes.FIXED:
            return codes.AT_REST
        if self.rule == codes.PROJECTION:
            return codes.UNIFORM
        return codes.UNEVEN

    def _new_system(self, problem: Problem, state: State) -> System:
        return System(
            rule=self.rule,
            form=self._form(),
            mesh_kind=self._mesh_kind(),
            lagged=self.stepping == "semi-implicit",
            periodic=problem.periodic,
            b=float(problem.b),
            weight=np.zeros(1),
            u=adopt(state, "u", _new_vector(problem)),
            known=_new_vector(problem),
            first=_new_vector(problem),
            third=_new_vector(problem),
            mesh=self._new_mesh(problem, state),
        )

    def _new_mesh(self, problem: Problem, state: State) -> Mesh:
        divided = self.third_difference == "divided" and not self.conservative
        inv_h = _new_vector(problem)
        mesh = Mesh(
            spacing=float(problem.spacing),
            h=_new_vector(problem),
            new_h=_new_vector(problem),
            speed=_new_vector(problem),
            inv_h=inv_h,
            inv_w=_new_vector(problem),
            inv_span=_new_vector(problem) if divided else inv_h,
            divided=divided,
        )
        mesh.h[:] = problem.spacing
        mesh.new_h[:] = problem.spacing
        if "h" in state:
            adopt(state, "h", mesh.h)
        return mesh

    def _new_motion(self, problem: Problem, state: State) -> Motion:
        offsets = np.array(self._projection_offsets(), np.int64)
        return Motion(
            length=float(problem.length),
            origin=adopt(state, "origin", np.zeros(3)),
            momentum=np.zeros(1),
            offsets=offsets,
            places=padded_rows(len(offsets), codes.TILE, 0),
            values=padded_rows(len(offsets), codes.TILE, 0),
            **self._motion_options(problem),
        )


def _new_vector(problem: Problem) -> Array:
    return padded_zeros(problem.points, GHOSTS)


def _new_patches(state: State) -> Patches:
    count = 2 * codes.GHOST_PATCHES  # as many as a projection needs
    terms = codes.PATCH_TERMS
    return Patches(
        frames=adopt(state, "patch_frames", np.zeros((count, codes.FRAME_COLUMNS))),
        series=adopt(state, "patch_series", np.zeros((count, terms, terms))),
        queries=np.zeros((count, codes.QUERY_COLUMNS)),
        values=np.zeros(count),
    )


def _failure(problem: Problem, code: int, report: Array, x: Array, earlier_steps: int) -> Breakdown:
    """The exception for a failed burst. A failed solve on a collapsed mesh counts as tangled."""
    h = problem.spacings(x)
    if code == NOT_CONVERGED and h.min() < _COLLAPSED * h.mean():
        code = TANGLED
        report[NODE] = h.argmin()
    return breakdown(code, report, x, earlier_steps)


def padded_nodes(problem: Problem, state: State) -> Array:
    """The positions of all nodes, the ghosts included."""
    indices = np.arange(-GHOSTS, problem.points + GHOSTS)
    uniform = state["origin"][POSITION] + problem.spacing * indices
    if "h" not in state:
        return uniform
    # Summing only the departures from uniformity keeps the rounding small.
    excess = np.append(0, np.cumsum(state["h"][:-1] - problem.spacing))
    return uniform + (excess - excess[GHOSTS])


def padded_data(problem: Problem, x: Array) -> Array:
    """The initial data on padded nodes."""
    if problem.boundary is not None:
        return problem.boundary(problem.t0, x)
    return np.pad(problem.initial(x[GHOSTS:-GHOSTS]), GHOSTS, mode="wrap")
