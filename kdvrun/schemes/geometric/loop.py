"""The time loop of the geometric scheme. docs/geometric.md derives the numbered formulas."""

import math

from kdvrun.options import Array
from kdvrun.schemes.geometric.mesh import difference, move_mesh, relax
from kdvrun.schemes.geometric.workspace import PAD, GeometricWork, Stage
from kdvrun.schemes.kernels.implicit import implicit_solver, predict
from kdvrun.schemes.kernels.jit import formula, kernel, larger
from kdvrun.schemes.kernels.vectors import copy, furthest_node, lowest_node, travel, wrap_ghosts
from kdvrun.schemes.kernels.workspace import (
    DIVERGED,
    DONE,
    HISTORY,
    NODE,
    NOT_CONVERGED,
    STEPS,
    TANGLED,
)

_NORM = 1.74  # bounds that of D, at every order


@kernel
def increment(stage: Stage, v: Array, change: Array) -> None:
    """(G2) solved for v − u: the change over the stage, if it ended with the values v."""
    d, u, speed, inv_mean = stage.d, stage.u, stage.grid.speed, stage.inv_mean
    m, slope, flux, end = stage.scratch_a, stage.scratch_b, stage.scratch_c, len(v) - PAD
    for j in range(PAD, end):
        m[j] = u[j] + stage.theta[j] * (v[j] - u[j])
    wrap_ghosts(m, PAD)
    for j in range(PAD, end):
        dm = difference(d, m, j)
        slope[j] = dm * inv_mean[j]
        change[j] = (m[j] * (1 / 3) - speed[j] / 2) * dm - m[j] * stage.grid.spread[j] / 2
    wrap_ghosts(slope, PAD)
    for j in range(PAD, end):
        bend = difference(d, slope, j) * inv_mean[j]
        flux[j] = (m[j] * (1 / 3) - speed[j] / 2) * m[j] + stage.b * bend
    wrap_ghosts(flux, PAD)
    for j in range(PAD, end):
        change[j] = stage.known[j] - stage.weight[j] * (change[j] + difference(d, flux, j))


@formula
def _half_width(stage: Stage) -> int:
    return stage.half_width


_solve = implicit_solver(increment, _half_width, PAD)


@kernel
def _pose(stage: Stage, begin: float, end: float, dt: float) -> float:
    """Set up the stage between two fractions of the step. Return a bound on its Jacobian."""
    grid, u = stage.grid, stage.u
    duration, stiffness = (end - begin) * dt, 0.0
    for j in range(PAD, len(u) - PAD):
        old = grid.jacobian[j] + begin * grid.growth[j]
        new = grid.jacobian[j] + end * grid.growth[j]
        inv_new, inv_mean = 1 / new, 2 / (old + new)
        stage.theta[j] = new / (new + math.sqrt(old * new))  # (G1)
        stage.inv_mean[j] = inv_mean
        stage.weight[j] = duration * inv_new
        stage.known[j] = (old - new) * inv_new * u[j]
        k = _NORM * inv_mean
        advection = abs(u[j] - grid.speed[j]) + abs(u[j + 1] - u[j])
        stiffness = larger(stiffness, (advection + abs(stage.b) * k * k) * k)
    return abs(duration) / 2 * stiffness


@formula
def _tangled(work: GeometricWork) -> bool:
    """Whether J fails to stay positive over the step."""
    grid, least, bad = work.stage.grid, work.stage.scratch_a, False
    for j in range(PAD, len(least) - PAD):
        least[j] = grid.jacobian[j] + min(grid.growth[j], 0.0)
        bad |= not least[j] > 0
    if bad:
        work.report[NODE] = lowest_node(least, PAD)
    return bad


@kernel
def advance(work: GeometricWork, t0: float, dt: float, first: int, count: int) -> int:
    stage, times, v, centre = work.stage, work.times, work.v, work.stage.grid.centre
    for step in range(first, first + count):
        work.report[STEPS] = step - first
        age = step % work.solver.grain  # so a checkpoint need hold no factors and no history
        if age == 0:
            work.forward.wear[0] = work.backward.wear[0] = 0
        speed = move_mesh(stage, dt)
        if _tangled(work):
            return TANGLED
        for k in range(len(times) - 1):
            stiffness = _pose(stage, times[k], times[k + 1], dt)
            factors = work.forward if times[k + 1] > times[k] else work.backward
            history = work.history[k]
            size = predict(stage.u, history, age, v, PAD)
            if not size < math.inf:
                work.report[NODE] = furthest_node(stage.u, PAD, 0.0)
                return DIVERGED
            change = history[age % HISTORY]
            if not _solve(stage, work.solver, factors, stage.u, v, change, size, stiffness):
                work.report[NODE] = furthest_node(change, PAD, 0.0)
                return NOT_CONVERGED
            copy(v, stage.u)
        travel(centre, dt, work.boost + speed)
    return DONE


@kernel
def aim(work: GeometricWork, t0: float, dt: float, first: int, count: int) -> int:
    """Replace the spacings by their target, for the first mesh."""
    relax(work.stage, math.inf)
    return DONE


ENTRIES = (advance, aim)
