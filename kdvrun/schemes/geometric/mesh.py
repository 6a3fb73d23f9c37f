"""The geometric scheme's mesh rule. docs/geometric.md derives the numbered formulas."""

import math

from kdvrun.options import Array
from kdvrun.schemes.geometric.workspace import PAD, Difference, Grid, Stage
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel, larger
from kdvrun.schemes.kernels.vectors import running_sum, wrap_ghosts

_FLOOR = 1e-7  # of the monitor, relative to its mean
_BLUR = 0.6  # the length over which the density is averaged, in units of 1/κ
_DENOISE = 0.2  # likewise for u_xxx, whose rounding error would otherwise grow as N³
_STEEPENING, _DISPERSING = 5.0, 10.0  # how much faster than each of these the mesh responds
_TINY = 1e-280  # sums below this have lost digits to underflow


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
    """S: four passes of (1, 2, 1)/4 at once."""
    wrap_ghosts(f, PAD)
    for j in range(PAD, len(f) - PAD):
        near = 70 * f[j] + 56 * (f[j + 1] + f[j - 1]) + 28 * (f[j + 2] + f[j - 2])
        result[j] = (near + (8 * (f[j + 3] + f[j - 3]) + (f[j + 4] + f[j - 4]))) / 256


@formula
def _lap(f: Array, keep: float, total: float, result: Array, store: bool) -> float:
    """Carry total ← keep · total + f once round the box, and perhaps store its means in reverse.

    Four nodes are taken at a time, so that only one operation in four waits for the last.
    """
    end, last, share = len(f) - PAD, len(f) - 1, 1 - keep
    keep2, rest = keep * keep, end - (end - PAD) % 4
    for j in range(PAD, rest, 4):
        two = keep * f[j] + f[j + 1]
        three = keep * two + f[j + 2]
        if store:
            result[last - j] = share * (keep * total + f[j])
            result[last - j - 1] = share * (keep2 * total + two)
            result[last - j - 2] = share * (keep2 * keep * total + three)
        total = keep2 * keep2 * total + (keep * three + f[j + 3])
        if store:
            result[last - j - 3] = share * total
    for j in range(rest, end):
        total = keep * total + f[j]
        result[last - j] = share * total
    return total


@kernel
def _trail(f: Array, width: float, result: Array) -> None:
    """Average f behind each node with weights exp(−distance/width), and reverse the order."""
    keep = math.exp(-1 / width)
    earlier = _lap(f, keep, 0.0, result, False) / (1 - math.exp((2 * PAD - len(f)) / width))
    _lap(f, keep, earlier, result, True)


@formula
def _blur(f: Array, width: float, scratch: Array) -> None:
    """B: average f in place, once from each side."""
    _trail(f, width, scratch)
    _trail(scratch, width, f)


@formula
def _moments(stage: Stage, slope: Array, bend: Array) -> tuple[float, float, float, float]:
    """Set u_x and u_xx. Return max |u_x|, ∫u_x², ∫u_xx² and ∫u u_x²."""
    u, jacobian = stage.u, stage.grid.jacobian
    _derive(stage, u, slope)
    _derive(stage, slope, bend)
    steepest, steepness, bending, carried = 0.0, 0.0, 0.0, 0.0
    for j in range(PAD, len(u) - PAD):
        weight = jacobian[j] * slope[j] * slope[j]
        steepest, steepness = larger(steepest, abs(slope[j])), accumulate(steepness, weight)
        bending = accumulate(bending, jacobian[j] * bend[j] * bend[j])
        carried = accumulate(carried, weight * u[j])
    return steepest, steepness, bending, carried


@formula
def _set_monitor(stage: Stage, steepness: float, bending: float, width: float) -> None:
    """(G3): replace u_xx by q, given u_x beside it and the integrals of their squares."""
    slope, bend, third, grid = stage.scratch_a, stage.scratch_b, stage.scratch_c, stage.grid
    end, inv_kappa = len(bend) - PAD, math.sqrt(steepness / bending)
    _derive(stage, bend, third)
    by_slope, by_bend = grid.length / (6 * steepness), grid.length / (2 * bending)
    for j in range(PAD, end):
        bend[j] = by_slope * slope[j] * slope[j] + by_bend * bend[j] * bend[j]
        third[j] *= inv_kappa  # to the size of u_xx, whose square is known to be in range
    _blur(third, width, slope)
    total = _TINY
    for j in range(PAD, end):
        total = accumulate(total, grid.jacobian[j] * third[j] * third[j])
    by_third = grid.length / (3 * total)
    for j in range(PAD, end):
        bend[j] += by_third * third[j] * third[j]


@formula
def _set_target(grid: Grid, q: Array, width: float, target: Array) -> float:
    """(G4): the spacings that suit the monitor q. Return the factor that scales them to the box."""
    end, total = len(q) - PAD, 0.0
    g = target
    _filter(q, g)
    for j in range(PAD, end):
        root = math.sqrt(math.sqrt(g[j] + _FLOOR))
        g[j] = root / math.sqrt(math.sqrt(math.sqrt(root)))  # the power 7/32; these vectorise
        total = accumulate(total, grid.jacobian[j] * g[j])
    g[end] = g[PAD]
    gain = grid.adapt * grid.length / (2 * total)
    for j in range(PAD, end):
        q[j] = math.log(1 - grid.adapt + gain * (g[j] + g[j + 1]))
    for _ in range(2):
        _blur(q, width, target)
    _filter(q, target)
    _filter(target, q)
    total = 0.0
    for j in range(PAD, end):
        target[j] = math.exp(-q[j])
        total += target[j]
    return grid.length / total


@kernel
def relax(stage: Stage, dt: float) -> float:
    """Move the spacings toward their target, by the share (G5) that a step dt allows.

    Their changes are left in `grid.speed`. Return the speed of the mesh as a whole.
    """
    grid, slope, bend = stage.grid, stage.scratch_a, stage.scratch_b
    h, change, end = grid.h, grid.speed, len(grid.h) - PAD
    difference_of_sum(stage.d, h, grid.jacobian)
    for j in range(PAD, end):
        change[j] = 0.0
    steepest, steepness, bending, carried = _moments(stage, slope, bend)
    if not (_TINY < steepness < math.inf and _TINY < bending < math.inf):
        return 0.0
    if grid.adapt > 0:
        q, target, kappa = bend, slope, math.sqrt(bending / steepness)
        span = (end - PAD) / (kappa * grid.length)  # 1/κ in mean spacings
        _set_monitor(stage, steepness, bending, _DENOISE * span)
        scale = _set_target(grid, q, _BLUR * span, target)
        dispersion = abs(stage.b) * kappa * kappa * kappa
        share = 1 - 1 / (1 + abs(dt) * (_STEEPENING * steepest + _DISPERSING * dispersion))
        for j in range(PAD, end):
            old = h[j]
            h[j] = new = old + share * (scale * target[j] - old)
            change[j] = new - old
    return (carried - stage.b * bending) / steepness if grid.follow_waves else 0.0  # (G6)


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
    travel = relax(stage, dt)
    difference_of_sum(stage.d, speed, grid.growth)
    # The box keeps its length, so the changes' sum is rounding. Left in, it would shake the nodes.
    running_sum(speed, PAD, end, _total(speed) / (end - PAD), 0.0)
    shift, inv_dt = _total(speed) / (end - PAD), 1 / dt
    for j in range(PAD, end):
        speed[j] = (speed[j] - shift) * inv_dt + travel
    wrap_ghosts(speed, PAD)
    for j in range(PAD, end):
        grid.spread[j] = difference(stage.d, speed, j)
    return travel
