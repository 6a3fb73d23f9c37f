"""The time loop of the paper's schemes: a mesh rule, then a form advanced by a stepping."""

import math

from kdvrun.options import Array
from kdvrun.schemes.kernels.implicit import drop_factors, has_factors, implicit_solver, predict
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel
from kdvrun.schemes.kernels.vectors import (
    copy,
    furthest_node,
    lowest_node,
    move_point,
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
    GHOST_PATCHES,
    GHOSTS,
    LAGRANGIAN,
    PROJECTION,
    SPEED,
    UNEVEN,
    StencilWork,
    System,
)

_THIRD_DIFFERENCE_NORM = 2.6  # times 1/h³: the largest |sin 2θ − 2 sin θ| is 3√3/2


@formula
def _half_width(system: System) -> int:
    return GHOSTS


_solve = implicit_solver(increment, _half_width, GHOSTS)


@formula
def _set_old_differences(work: StencilWork, step: int) -> None:
    """Put the differences of u where `set_known` reads them, unless the last sweep left them.

    A checkpoint does not hold them, so they are always found anew where a run may restart.
    """
    if work.swept_level[0] != step or step % work.solver.restart_interval == 0:
        unused_change = work.solver.perturbed_change
        increment(work.system, work.system.u, unused_change)


@formula
def _move_mesh(work: StencilWork, dt: float) -> float:
    """Set the new spacings, the nodes' speeds and the origin's. Return the narrowest spacing."""
    system, motion = work.system, work.motion
    if system.rule == FIXED:
        return system.mesh.spacing
    if system.rule == LAGRANGIAN:
        motion.origin[SPEED] = system.u[GHOSTS]
    elif motion.follow_mean:
        motion.origin[SPEED] = motion.momentum[0] / motion.length
    if system.rule == ADAPTIVE:
        return equidistribute(system, motion, motion.origin[SPEED], dt)
    return follow_fluid(system, dt)


@formula
def _set_boundary(work: StencilWork, t: float, dt: float) -> int:
    """Give the ghosts of v the exact solution at the step's end t. Return `DONE`, or why not."""
    v = work.v
    if not look_up_ghosts(work.system, work.motion, work.patches, t, dt):
        return NEEDS_BOUNDARY
    set_ghosts(v, work.patches.values)

    left = v[0] + v[1]
    right = v[len(v) - 2] + v[len(v) - 1]
    if abs(left + right) < math.inf:
        return DONE
    # The exact solution has a pole at one end.
    last_node = len(v) - 2 * GHOSTS - 1
    work.report[NODE] = last_node if abs(left) < math.inf else 0
    return DIVERGED


@formula
def _implicit_step(work: StencilWork, step: int, fastest: float, narrowest: float) -> bool:
    """Solve for v, and return whether that converged."""
    system, v = work.system, work.v
    if step % work.solver.restart_interval == 0:
        drop_factors(work.factors)

    # The stiffness is the weight times a bound on the Jacobian of R.
    inv_h = 1 / narrowest
    dispersion = _THIRD_DIFFERENCE_NORM * abs(system.b) * inv_h * inv_h
    stiffness = abs(system.weight[0]) * (fastest + dispersion) * inv_h

    norm = predict(system.u, work.history, step, v, GHOSTS)
    change = work.history[step % HISTORY]
    if not _solve(system, work.solver, work.factors, system.u, v, change, norm, stiffness):
        work.report[NODE] = furthest_node(change, GHOSTS, 0.0)
        return False
    if not has_factors(work.factors):  # Newton has not run, so the last sweep saw v to round-off
        work.swept_level[0] = step + 1
    return True


@formula
def _finish_step(work: StencilWork, dt: float, narrowest: float) -> None:
    """Project v onto u if the rule does so, give u its exact ghosts, and move the first node."""
    system, motion = work.system, work.motion
    if system.rule == PROJECTION:
        if motion.pchip:
            project_pchip(system, motion, work.v, dt, narrowest)
        else:
            project(system, motion, work.v, dt)
        if system.form == FIVE_POINT:  # it reads them even on the uniform mesh
            set_reciprocals(system, system.mesh.h)
    if not system.periodic:
        first_patch = GHOST_PATCHES if system.rule == PROJECTION else 0
        set_ghosts(system.u, work.patches.values[first_patch:])
    move_point(motion.origin, dt, motion.origin[SPEED])


@formula
def _accept_loop(rule: int, system: System, v: Array, data_mean: float) -> tuple[float, float]:
    """Copy what the rule has changed to level n. Return Σ (u − data_mean)² and M = Σ w u/2.

    A projection has set u already, and only `ADAPTIVE` has new spacings. `rule` is a constant in
    each call, so each gets a vectorised loop of its own.
    """
    u, h, new_h = system.u, system.mesh.h, system.mesh.new_h
    squares = 0.0
    total = 0.0
    for j in range(GHOSTS, len(u) - GHOSTS):
        value = u[j] if rule == PROJECTION else v[j]
        squares = accumulate(squares, (value - data_mean) * (value - data_mean))
        if rule == ADAPTIVE:
            total = accumulate(total, (new_h[j] + new_h[j - 1]) * value)
            h[j] = new_h[j]
        else:
            total = accumulate(total, value)
        if rule != PROJECTION:
            u[j] = value

    if rule != ADAPTIVE:
        return squares, total * system.mesh.spacing
    for ghost in (0, 1, len(h) - 2, len(h) - 1):
        h[ghost] = new_h[ghost]
    return squares, total * 0.5


@kernel
def _accept_level(work: StencilWork) -> bool:
    """Make the new level the old one and record its momentum M. Return False if u has blown up."""
    system = work.system
    u, h = system.u, system.mesh.h
    if system.rule == FIXED:
        squares, momentum = _accept_loop(FIXED, system, work.v, work.data_mean)
    elif system.rule == PROJECTION:
        squares, momentum = _accept_loop(PROJECTION, system, work.v, work.data_mean)
    else:  # a Lagrangian mesh is copied like an adaptive one
        squares, momentum = _accept_loop(ADAPTIVE, system, work.v, work.data_mean)

    points = len(u) - 2 * GHOSTS
    if not squares <= work.blow_up_distance * work.blow_up_distance * points:  # or it is NaN
        work.report[NODE] = furthest_node(u, GHOSTS, work.data_mean)
        return False

    if system.periodic:
        wrap_ghosts(u, GHOSTS)
    else:  # the cells beyond the ends are not in the box
        last = len(u) - GHOSTS - 1
        momentum -= (h[GHOSTS - 1] * u[GHOSTS] + h[last] * u[last]) / 2
    work.motion.momentum[0] = momentum
    bounds = work.momentum_bounds
    bounds[0] = min(bounds[0], momentum)
    bounds[1] = max(bounds[1], momentum)
    return True


@formula
def _take_step(work: StencilWork, t0: float, dt: float, step: int) -> int:
    """Go from level `step` to the next. Return `DONE`, or the code of what prevented it."""
    system, mesh = work.system, work.system.mesh
    if system.mesh_kind == UNEVEN:
        _set_old_differences(work, step)

    narrowest = _move_mesh(work, dt)
    if not narrowest > 0:
        work.report[NODE] = lowest_node(mesh.new_h, GHOSTS)
        return TANGLED
    if not system.periodic:
        code = _set_boundary(work, t0 + (step + 1) * dt, dt)
        if code != DONE:
            return code

    fastest = set_known(system, dt)
    if system.rule != FIXED:
        set_reciprocals(system, mesh.new_h)
    if work.implicitness == 0:
        explicit_step(system, work.v)
        if system.periodic:
            wrap_ghosts(work.v, GHOSTS)
    elif not _implicit_step(work, step, fastest, narrowest):
        return NOT_CONVERGED

    _finish_step(work, dt, narrowest)
    if not _accept_level(work):
        return DIVERGED
    return DONE


@kernel
def advance(work: StencilWork, t0: float, dt: float, first: int, count: int) -> int:
    """Take a burst of steps, and return how it ended. `work.report` says how far it got."""
    system, mesh = work.system, work.system.mesh
    system.weight[0] = work.implicitness * dt
    work.report[STEPS] = 0

    # Accept the present level as a step's end would, so that M has the same bits either way.
    copy(system.u, work.v)
    copy(mesh.h, mesh.new_h)
    if not _accept_level(work):
        return DIVERGED
    set_reciprocals(system, mesh.h)

    for step in range(first, first + count):
        work.report[STEPS] = step - first
        code = _take_step(work, t0, dt, step)
        if code != DONE:
            return code
    return DONE


@kernel
def adapt(work: StencilWork, t0: float, dt: float, first: int, count: int) -> int:
    """Set `new_h` by the adaptive rule and take no step. It serves to find the first mesh."""
    set_reciprocals(work.system, work.system.mesh.h)
    equidistribute(work.system, work.motion, 0.0, dt)
    return DONE


ENTRIES = (advance, adapt)
"""The kernels that Python can call. All take the same arguments."""

INTERLEAVE = 4
"""Vectors that a loop takes at a time. The formulas are long chains of dependent operations, which
the processor overlaps too little by itself."""
