"""The time loop of the paper's schemes: a mesh rule, then a form advanced by a stepping."""

from kdvrun.schemes.kernels.forms import residual, set_known
from kdvrun.schemes.kernels.ghosts import look_up_ghosts, set_ghosts
from kdvrun.schemes.kernels.implicit import implicit_solver, predict, remember
from kdvrun.schemes.kernels.jit import formula, kernel, larger
from kdvrun.schemes.kernels.meshes import equidistribute, move_mesh, set_reciprocals
from kdvrun.schemes.kernels.projection import project
from kdvrun.schemes.kernels.vectors import (
    copy,
    furthest_node,
    lowest_node,
    mean_square,
    smallest,
    wrap_ghosts,
)
from kdvrun.schemes.kernels.workspace import (
    DIVERGED,
    DONE,
    FIXED,
    GHOSTS,
    LAGRANGIAN,
    NEEDS_BOUNDARY,
    NODE,
    NOT_CONVERGED,
    PROJECTION,
    STEPS,
    TANGLED,
    Level,
    PaperWork,
)


@formula
def _half_width(level: Level) -> int:
    return GHOSTS


_solve = implicit_solver(residual, _half_width, GHOSTS)


@formula
def _stiffness(level: Level, narrowest: float) -> float:
    """The weight times a bound on R's Jacobian. The third difference has norm 2.6/h³."""
    u, speed, fastest = level.u, level.new.speed, 0.0
    for j in range(GHOSTS, len(u) - GHOSTS):
        fastest = larger(fastest, abs(u[j] - speed[j]) + abs(u[j + 1] - u[j]))
    return level.weight[0] * (fastest + 2.6 * abs(level.b) / narrowest**2) / narrowest


@formula
def _finish_step(work: PaperWork, dt: float) -> None:
    """Make the new level the old one."""
    level, motion, origin = work.level, work.motion, work.motion.origin
    if motion.rule == PROJECTION:
        project(level, motion, work.v, dt)
    else:
        copy(work.v[GHOSTS : len(work.v) - GHOSTS], level.u[GHOSTS:])
        if motion.rule != FIXED:
            copy(level.new.h, level.old.h)
            copy(level.new.inv_h, level.old.inv_h)
            copy(level.new.inv_w, level.old.inv_w)
    if level.periodic:
        wrap_ghosts(level.u, GHOSTS)
    else:
        set_ghosts(level.u, work.patches.values[2 * GHOSTS if motion.rule == PROJECTION else 0 :])
    travel = dt * (level.new.speed[GHOSTS] if motion.rule == LAGRANGIAN else origin[2]) - origin[1]
    moved = origin[0] + travel  # Kahan's sum, so that rounding does not pile up
    origin[0], origin[1] = moved, (moved - origin[0]) - travel


@kernel
def advance(work: PaperWork, t0: float, dt: float, first: int, count: int) -> int:
    level, motion, v, report = work.level, work.motion, work.v, work.report
    level.weight[0] = work.implicitness * dt
    narrowest = level.old.h[GHOSTS]
    set_reciprocals(level.old)
    for step in range(first, first + count):
        report[STEPS] = step - first
        if motion.rule != FIXED:
            move_mesh(level, motion, dt)
            narrowest = smallest(level.new.h, 0, len(v) - 1)
            if not narrowest > 0:
                report[NODE] = lowest_node(level.new.h, GHOSTS)
                return TANGLED
            set_reciprocals(level.new)
        if not level.periodic:
            if not look_up_ghosts(level, motion, work.patches, t0 + (step + 1) * dt, dt):
                return NEEDS_BOUNDARY
            set_ghosts(v, work.patches.values)
        set_known(level, dt, dt - level.weight[0])
        if work.implicitness == 0:
            copy(level.known[GHOSTS : len(v) - GHOSTS], v[GHOSTS:])
            if level.periodic:
                wrap_ghosts(v, GHOSTS)
        else:
            if step % work.solver.grain == 0:
                work.factors.wear[0] = 0
            size = predict(level.u, work.history, step, v, GHOSTS)
            stiffness = _stiffness(level, narrowest)
            if not _solve(level, work.solver, work.factors, level.u, v, size, stiffness):
                report[NODE] = furthest_node(work.solver.residual, GHOSTS, 0.0)
                return NOT_CONVERGED
            remember(level.u, v, work.history, step, GHOSTS)
        _finish_step(work, dt)
        if not mean_square(level.u, GHOSTS, work.centre) <= work.reach**2:
            report[NODE] = furthest_node(level.u, GHOSTS, work.centre)
            return DIVERGED
    return DONE


@kernel
def adapt(work: PaperWork, t0: float, dt: float, first: int, count: int) -> int:
    """Apply the adaptive rule alone, for the first mesh."""
    set_reciprocals(work.level.old)
    equidistribute(work.level, work.motion)
    return DONE


ENTRIES = (advance, adapt)
