"""The time loop of the geometric scheme. docs/geometric.md derives the numbered formulas."""

import math

from kdvrun.options import Array
from kdvrun.schemes.geometric.mesh import move_mesh, relax
from kdvrun.schemes.geometric.operators import difference
from kdvrun.schemes.geometric.workspace import PAD, GeometricWork, Stage
from kdvrun.schemes.kernels.implicit import drop_factors, implicit_solver, predict
from kdvrun.schemes.kernels.jit import formula, kernel, larger
from kdvrun.schemes.kernels.vectors import copy, furthest_node, lowest_node, move_point, wrap_ghosts
from kdvrun.schemes.kernels.workspace import (
    DIVERGED,
    DONE,
    HISTORY,
    NODE,
    NOT_CONVERGED,
    STEPS,
    TANGLED,
)

_DIFFERENCE_NORM = 1.74  # bounds the norm of D at every order; that of order 8 is the largest


@kernel
def increment(stage: Stage, v: Array, change: Array) -> None:
    """Find the change of u over the stage, if it ended with the values v: (G2) solved for v − u."""
    d, u, mesh = stage.d, stage.u, stage.mesh
    speed, inv_jacobian = mesh.speed, stage.inv_mean_jacobian
    m, m_x, flux = stage.scratch_a, stage.scratch_b, stage.scratch_c
    end = len(v) - PAD

    for j in range(PAD, end):
        m[j] = u[j] + stage.theta[j] * (v[j] - u[j])  # (G1)
    wrap_ghosts(m, PAD)

    # The terms that are not the difference of a flux: m Dm/3 − (ẋ Dm + m Dẋ)/2.
    for j in range(PAD, end):
        dm = difference(d, m, j)
        m_x[j] = dm * inv_jacobian[j]
        change[j] = (m[j] * (1 / 3) - speed[j] / 2) * dm - m[j] * mesh.jacobian_rate[j] / 2
    wrap_ghosts(m_x, PAD)

    # The flux: m²/3 − ẋ m/2 + b m_xx.
    for j in range(PAD, end):
        m_xx = difference(d, m_x, j) * inv_jacobian[j]
        flux[j] = (m[j] * (1 / 3) - speed[j] / 2) * m[j] + stage.b * m_xx
    wrap_ghosts(flux, PAD)

    for j in range(PAD, end):
        change[j] = stage.known[j] - stage.weight[j] * (change[j] + difference(d, flux, j))


@formula
def _half_width(stage: Stage) -> int:
    return stage.half_width


_solve = implicit_solver(increment, _half_width, PAD)


@kernel
def _set_up_stage(stage: Stage, begin: float, end: float, dt: float) -> float:
    """Set the coefficients of the stage between two fractions of the step.

    Return its stiffness, which bounds the derivative of `increment` with respect to v.
    """
    mesh, u = stage.mesh, stage.u
    duration = (end - begin) * dt
    fastest_rate = 0.0
    for j in range(PAD, len(u) - PAD):
        old = mesh.jacobian[j] + begin * mesh.jacobian_change[j]  # J0
        new = mesh.jacobian[j] + end * mesh.jacobian_change[j]  # J1
        inv_new = 1 / new
        inv_mean = 2 / (old + new)
        stage.theta[j] = new / (new + math.sqrt(old * new))
        stage.inv_mean_jacobian[j] = inv_mean
        stage.weight[j] = duration * inv_new
        stage.known[j] = (old - new) * inv_new * u[j]

        k = _DIFFERENCE_NORM * inv_mean  # the highest wavenumber that D can give here
        advection = abs(u[j] - mesh.speed[j]) + abs(u[j + 1] - u[j])
        fastest_rate = larger(fastest_rate, (advection + abs(stage.b) * k * k) * k)
    return abs(duration) / 2 * fastest_rate


@formula
def _is_tangled(work: GeometricWork) -> bool:
    """Whether J fails to stay positive over the step. If so, the report gets the place."""
    mesh = work.stage.mesh
    least = work.stage.scratch_a
    tangled = False
    for j in range(PAD, len(least) - PAD):
        least[j] = mesh.jacobian[j] + min(mesh.jacobian_change[j], 0.0)
        if not least[j] > 0:
            tangled = True
    if tangled:
        work.report[NODE] = lowest_node(least, PAD)
    return tangled


@formula
def _take_stage(work: GeometricWork, k: int, dt: float, since_restart: int) -> int:
    """Advance u over stage k of a step. Return `DONE`, or the code of what prevented it."""
    stage, v = work.stage, work.v
    begin, end = work.stage_times[k], work.stage_times[k + 1]
    stiffness = _set_up_stage(stage, begin, end, dt)
    factors = work.forward_factors if end > begin else work.backward_factors

    history = work.history[k]
    norm = predict(stage.u, history, since_restart, v, PAD)
    if not norm < math.inf:
        work.report[NODE] = furthest_node(stage.u, PAD, 0.0)
        return DIVERGED
    change = history[since_restart % HISTORY]
    if not _solve(stage, work.solver, factors, stage.u, v, change, norm, stiffness):
        work.report[NODE] = furthest_node(change, PAD, 0.0)
        return NOT_CONVERGED
    copy(v, stage.u)
    return DONE


@kernel
def advance(work: GeometricWork, t0: float, dt: float, first: int, count: int) -> int:
    """Take a burst of steps, and return how it ended. `work.report` says how far it got."""
    for step in range(first, first + count):
        work.report[STEPS] = step - first
        # The factors and the history begin anew at each restart, so no checkpoint holds them.
        since_restart = step % work.solver.restart_interval
        if since_restart == 0:
            drop_factors(work.forward_factors)
            drop_factors(work.backward_factors)

        mean_speed = move_mesh(work.stage, dt)
        if _is_tangled(work):
            return TANGLED
        for k in range(len(work.stage_times) - 1):
            code = _take_stage(work, k, dt, since_restart)
            if code != DONE:
                return code
        move_point(work.stage.mesh.centre, dt, work.frame_speed + mean_speed)
    return DONE


@kernel
def adapt(work: GeometricWork, t0: float, dt: float, first: int, count: int) -> int:
    """Replace the spacings by their target and take no step. It serves to find the first mesh."""
    relax(work.stage, math.inf)
    return DONE


ENTRIES = (advance, adapt)
"""The kernels that Python can call. All take the same arguments."""
