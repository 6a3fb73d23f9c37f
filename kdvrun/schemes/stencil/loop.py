"""The time loop of the paper's schemes: a mesh rule, then a form advanced by a stepping."""

import math

from kdvrun.options import Array
from kdvrun.schemes.kernels.implicit import implicit_solver, predict
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel
from kdvrun.schemes.kernels.vectors import (
    copy,
    furthest_node,
    lowest_node,
    travel,
    wrap_ghosts,
)
from kdvrun.schemes.kernels.workspace import (
    DIVERGED,
    DONE,
    HISTORY,
    NEEDS_BOUNDARY,
    NODE,
    NOT_CONVERGED,
    STEPS,
    TANGLED,
)
from kdvrun.schemes.stencil.forms import explicit_step, increment, set_known
from kdvrun.schemes.stencil.ghosts import look_up_ghosts, set_ghosts
from kdvrun.schemes.stencil.meshes import equidistribute, follow_fluid, set_reciprocals
from kdvrun.schemes.stencil.pchip import project_pchip
from kdvrun.schemes.stencil.projection import project
from kdvrun.schemes.stencil.workspace import (
    ADAPTIVE,
    FIVE_POINT,
    FIXED,
    GHOSTS,
    LAGRANGIAN,
    PROJECTION,
    UNEVEN,
    Level,
    StencilWork,
)


@formula
def _half_width(level: Level) -> int:
    return GHOSTS


_solve = implicit_solver(increment, _half_width, GHOSTS)


@formula
def _move_mesh(work: StencilWork, dt: float) -> float:
    """Set the new spacings, the nodes' speeds and the anchor's. Return the narrowest spacing."""
    level, motion = work.level, work.motion
    if level.rule == FIXED:
        return level.mesh.spacing
    if level.rule == LAGRANGIAN:
        motion.origin[2] = level.u[GHOSTS]
    elif motion.follow_mean:
        motion.origin[2] = motion.momentum[0] / motion.length
    if level.rule == ADAPTIVE:
        return equidistribute(level, motion, motion.origin[2], dt)
    return follow_fluid(level, dt)


@formula
def _implicit_step(work: StencilWork, step: int, fastest: float, narrowest: float) -> bool:
    level, v = work.level, work.v
    if step % work.solver.grain == 0:
        work.factors.wear[0] = 0
    # The weight times a bound on R's Jacobian. The third difference has norm 2.6/h³.
    inv_h = 1 / narrowest
    stiffness = abs(level.weight[0]) * (fastest + 2.6 * abs(level.b) * inv_h * inv_h) * inv_h
    size = predict(level.u, work.history, step, v, GHOSTS)
    change = work.history[step % HISTORY]
    if _solve(level, work.solver, work.factors, level.u, v, change, size, stiffness):
        if work.factors.wear[0] == 0:  # Newton has not run, so the last sweep saw v to round-off
            work.swept[0] = step + 1
        return True
    work.report[NODE] = furthest_node(change, GHOSTS, 0.0)
    return False


@formula
def _finish_step(work: StencilWork, dt: float, narrowest: float) -> None:
    """Project if the rule does, and move on the first node and an open box's ghosts."""
    level, origin = work.level, work.motion.origin
    if level.rule == PROJECTION:
        if work.motion.pchip:
            project_pchip(level, work.motion, work.v, dt, narrowest)
        else:
            project(level, work.motion, work.v, dt)
        if level.form == FIVE_POINT:
            set_reciprocals(level, level.mesh.h)
    if not level.periodic:
        set_ghosts(level.u, work.patches.values[2 * GHOSTS if level.rule == PROJECTION else 0 :])
    travel(origin, dt, origin[2])


@formula
def _adopt_pass(rule: int, level: Level, v: Array, centre: float) -> tuple[float, float]:
    """Copy v and the new spacings, unless a projection has set u. Sum (u − centre)² and w u/2."""
    u, h, new_h, squares, total = level.u, level.mesh.h, level.mesh.new_h, 0.0, 0.0
    uniform = rule != ADAPTIVE
    for j in range(GHOSTS, len(u) - GHOSTS):
        value = u[j] if rule == PROJECTION else v[j]
        squares = accumulate(squares, (value - centre) * (value - centre))
        total = accumulate(total, value if uniform else (new_h[j] + new_h[j - 1]) * value)
        if not uniform:
            h[j] = new_h[j]
        if rule != PROJECTION:
            u[j] = value
    if not uniform:
        for j in (0, 1, len(h) - 2, len(h) - 1):
            h[j] = new_h[j]
    return squares, total * (level.mesh.spacing if uniform else 0.5)


@kernel
def _adopt(work: StencilWork) -> bool:
    """Make the new level the old one and record its momentum M. False if u has blown up."""
    level, bounds = work.level, work.momentum_bounds
    u, h, last = level.u, level.mesh.h, len(level.u) - GHOSTS - 1
    if level.rule == FIXED:
        squares, momentum = _adopt_pass(FIXED, level, work.v, work.centre)
    elif level.rule == PROJECTION:
        squares, momentum = _adopt_pass(PROJECTION, level, work.v, work.centre)
    else:
        squares, momentum = _adopt_pass(ADAPTIVE, level, work.v, work.centre)
    if not squares <= work.reach * work.reach * (len(u) - 2 * GHOSTS):
        work.report[NODE] = furthest_node(u, GHOSTS, work.centre)
        return False
    if level.periodic:
        wrap_ghosts(u, GHOSTS)
    else:  # the cells beyond the ends are not in the box
        momentum -= (h[GHOSTS - 1] * u[GHOSTS] + h[last] * u[last]) / 2
    work.motion.momentum[0] = momentum
    bounds[0], bounds[1] = min(bounds[0], momentum), max(bounds[1], momentum)
    return True


@kernel
def advance(work: StencilWork, t0: float, dt: float, first: int, count: int) -> int:
    level, mesh, v, report = work.level, work.level.mesh, work.v, work.report
    level.weight[0] = work.implicitness * dt
    report[STEPS] = 0
    copy(level.u, v)  # a burst begins as a step ends, so that its sums have the same bits
    copy(mesh.h, mesh.new_h)
    if not _adopt(work):
        return DIVERGED
    set_reciprocals(level, mesh.h)
    for step in range(first, first + count):
        report[STEPS] = step - first
        # Checkpoints do not hold the last sweep's differences, so each grain begins without them.
        if level.shape == UNEVEN and (work.swept[0] != step or step % work.solver.grain == 0):
            increment(level, level.u, work.solver.probed)  # for the differences alone
        narrowest = _move_mesh(work, dt)
        if not narrowest > 0:
            report[NODE] = lowest_node(mesh.new_h, GHOSTS)
            return TANGLED
        if not level.periodic:
            if not look_up_ghosts(level, work.motion, work.patches, t0 + (step + 1) * dt, dt):
                return NEEDS_BOUNDARY
            set_ghosts(v, work.patches.values)
            left, right = v[0] + v[1], v[len(v) - 2] + v[len(v) - 1]
            if not abs(left + right) < math.inf:  # the exact solution has a pole there
                report[NODE] = len(v) - 2 * GHOSTS - 1 if abs(left) < math.inf else 0
                return DIVERGED
        fastest = set_known(level, dt)
        if level.rule != FIXED:
            set_reciprocals(level, mesh.new_h)
        if work.implicitness == 0:
            explicit_step(level, v)
            if level.periodic:
                wrap_ghosts(v, GHOSTS)
        elif not _implicit_step(work, step, fastest, narrowest):
            return NOT_CONVERGED
        _finish_step(work, dt, narrowest)
        if not _adopt(work):
            return DIVERGED
    return DONE


@kernel
def adapt(work: StencilWork, t0: float, dt: float, first: int, count: int) -> int:
    """Apply the adaptive rule alone, for the first mesh."""
    set_reciprocals(work.level, work.level.mesh.h)
    equidistribute(work.level, work.motion, 0.0, dt)
    return DONE


ENTRIES = (advance, adapt)
INTERLEAVE = 4  # the formulas are long chains, which the processor overlaps too little by itself
