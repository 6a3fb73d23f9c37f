"""The geometric scheme's mesh rule. docs/geometric.md derives the numbered formulas."""

import math

from kdvrun.options import Array
from kdvrun.schemes.kernels.geometric_work import PAD, Difference, Stage
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel, larger
from kdvrun.schemes.kernels.vectors import running_sum, wrap_ghosts

_PASSES = 8  # of the filter (1, 2, 1)/4
_FLOOR = 1e-6  # of the monitor, relative to its mean
_RELAXATION = 5.0


@formula
def difference(d: Difference, f: Array, j: int) -> float:
    """(Df)_j"""
    near = d.c1 * (f[j + 1] - f[j - 1]) + d.c2 * (f[j + 2] - f[j - 2])
    return near + (d.c3 * (f[j + 3] - f[j - 3]) + d.c4 * (f[j + 4] - f[j - 4]))


@kernel
def difference_of_sum(d: Difference, cells: Array, result: Array) -> None:
    """Df, given f_{j+1} − f_j in `cells`. It turns spacings into J."""
    w4 = d.c4
    w3 = d.c3 + w4
    w2 = d.c2 + w3
    w1 = d.c1 + w2
    wrap_ghosts(cells, PAD)
    for j in range(PAD, len(cells) - PAD):
        near = w1 * (cells[j] + cells[j - 1]) + w2 * (cells[j + 1] + cells[j - 2])
        result[j] = near + (w3 * (cells[j + 2] + cells[j - 3]) + w4 * (cells[j + 3] + cells[j - 4]))


@kernel
def _derive(stage: Stage, f: Array, result: Array) -> None:
    """Df/J"""
    wrap_ghosts(f, PAD)
    for j in range(PAD, len(f) - PAD):
        result[j] = difference(stage.d, f, j) / stage.grid.jacobian[j]


@kernel
def _filter(f: Array, result: Array) -> None:
    """Four passes of (1, 2, 1)/4 at once."""
    wrap_ghosts(f, PAD)
    for j in range(PAD, len(f) - PAD):
        near = 70 * f[j] + 56 * (f[j + 1] + f[j - 1]) + 28 * (f[j + 2] + f[j - 2])
        result[j] = (near + (8 * (f[j + 3] + f[j - 3]) + (f[j + 4] + f[j - 4]))) / 256


@formula
def _smooth(f: Array, spare: Array) -> None:
    """S"""
    for _ in range(_PASSES // 8):
        _filter(f, spare)
        _filter(spare, f)


@formula
def _read_waves(stage: Stage, q: Array, slope: Array) -> tuple[float, float, float]:
    """Set q = u_xx². Return its mean, the steepest slope and the speed (G6) of the waves."""
    u, jacobian = stage.u, stage.grid.jacobian
    _derive(stage, u, slope)
    _derive(stage, slope, q)
    bending, steepness, carried, steepest = 0.0, 0.0, 0.0, 0.0
    for j in range(PAD, len(u) - PAD):
        q[j] *= q[j]
        weight = jacobian[j] * slope[j] * slope[j]
        bending = accumulate(bending, jacobian[j] * q[j])
        steepness, carried = accumulate(steepness, weight), accumulate(carried, weight * u[j])
        steepest = larger(steepest, abs(slope[j]))
    speed = (carried - stage.b * bending) / steepness if steepness > 0 else 0.0
    return bending / stage.grid.length, steepest, speed


@formula
def _set_target(stage: Stage, q: Array, mean: float, target: Array) -> float:
    """(G4): the spacings that suit q, whose mean is given. Return the factor that scales them."""
    grid, end = stage.grid, len(q) - PAD
    _smooth(q, target)
    total = 0.0
    for j in range(PAD, end):
        q[j] = math.exp(0.2 * math.log(q[j] / mean + _FLOOR))
        total += grid.jacobian[j] * q[j]
    even, gain = 2 * (1 - grid.adapt), grid.adapt * grid.length / total
    q[end] = q[PAD]
    for j in range(PAD, end):
        target[j] = math.log(even + gain * (q[j] + q[j + 1]))
    _smooth(target, q)
    total = 0.0
    for j in range(PAD, end):
        target[j] = math.exp(-target[j])
        total += target[j]
    return grid.length / total


@kernel
def relax(stage: Stage, dt: float, share: float) -> float:
    """Move the spacings toward their target, by `share` or else by the share (G5) of a step dt.

    Their changes are left in `grid.speed`. Return the speed of the mesh as a whole.
    """
    grid, q, target = stage.grid, stage.scratch_a, stage.scratch_b
    h, change = grid.h, grid.speed
    difference_of_sum(stage.d, h, grid.jacobian)
    mean, steepest, speed = _read_waves(stage, q, target)
    if grid.adapt > 0 and 0 < mean < math.inf:
        scale = _set_target(stage, q, mean, target)
        if share == 0:
            rate = _RELAXATION * abs(dt) * steepest
            share = rate / (1 + rate)
        for j in range(PAD, len(h) - PAD):
            old = h[j]
            h[j] = new = old + share * (scale * target[j] - old)
            change[j] = new - old
    else:
        for j in range(PAD, len(h) - PAD):
            change[j] = 0.0
    return speed if grid.follow_waves else 0.0


@kernel
def _total(f: Array) -> float:
    total = 0.0
    for j in range(PAD, len(f) - PAD):
        total = accumulate(total, f[j])
    return total


@formula
def move_mesh(stage: Stage, dt: float) -> float:
    """Advance the spacings and set all of `grid` for the step. Return the mean of ẋ."""
    grid = stage.grid
    speed, end = grid.speed, len(grid.h) - PAD
    travel = relax(stage, dt, 0.0)
    difference_of_sum(stage.d, speed, grid.growth)
    # The box keeps its length, so the changes add up to rounding. Left in, it would shake the nodes.
    running_sum(speed, PAD, end, _total(speed) / (end - PAD), 0.0)
    shift, inv_dt = _total(speed) / (end - PAD), 1 / dt
    for j in range(PAD, end):
        speed[j] = (speed[j] - shift) * inv_dt + travel
    wrap_ghosts(speed, PAD)
    for j in range(PAD, end):
        grid.spread[j] = difference(stage.d, speed, j)
    return travel
