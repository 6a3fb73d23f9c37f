"""The paper's mesh rules: from level n alone, the new spacings and the nodes' speeds ẋ.

Loops cover the nodes between the ghosts, which makes them whole vectors. The ghosts come after.
"""

import math

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel, larger
from kdvrun.schemes.kernels.vectors import running_sum, wrap_ghosts
from kdvrun.schemes.stencil.arithmetic import reciprocal, root
from kdvrun.schemes.stencil.forms import slope
from kdvrun.schemes.stencil.workspace import GHOSTS, Level, Mesh, Motion


@formula
def cells_end(level: Level) -> int:
    """The index after that of the box's last cell."""
    return len(level.u) - GHOSTS - (0 if level.periodic else 1)


@formula
def _follow(u: Array, mesh: Mesh, dt: float, j: int) -> float:
    mesh.speed[j] = u[j]
    mesh.new_h[j] = width = mesh.h[j] + dt * (u[j + 1] - u[j])
    return width


@kernel
def follow_fluid(level: Level, dt: float) -> float:
    """(34): ẋ = u. Return the narrowest new spacing."""
    u, mesh, end, negated = level.u, level.mesh, len(level.u) - GHOSTS, -math.inf
    for j in range(GHOSTS, end):
        negated = larger(negated, -_follow(u, mesh, dt, j))
    for j in (0, 1, end):
        negated = larger(negated, -_follow(u, mesh, dt, j))
    mesh.speed[end + 1] = u[end + 1]
    return -negated


@formula
def _centred_slope(u: Array, mesh: Mesh, j: int) -> float:
    """s_j = (u_{j+1} − u_{j−1})/w_j"""
    return (u[j + 1] - u[j - 1]) * mesh.inv_w[j]


@formula
def _bend(u: Array, mesh: Mesh, j: int, k: int) -> float:
    """2 (s_{j+1} − s_k)/(w_{j+1} + w_k): (41) for k = j, and centred for k = j − 1."""
    h, rise = mesh.h, _centred_slope(u, mesh, j + 1) - _centred_slope(u, mesh, k)
    return 2 * rise / ((h[j + 1] + h[j]) + (h[k] + h[k - 1]))


@formula
def _extend(level: Level, a: Array) -> None:
    """Fill the ghosts: by the period, or with the nearest value."""
    if level.periodic:
        wrap_ghosts(a, GHOSTS)
    else:
        end = len(a) - GHOSTS
        for k in range(GHOSTS):
            a[k], a[end + k] = a[GHOSTS], a[end - 1]


@formula
def _density_pass(curvature: bool, centred: bool, level: Level, strength: float) -> None:
    u, mesh, rho = level.u, level.mesh, level.known
    for j in range(GHOSTS, len(u) - GHOSTS):
        if curvature:
            g = _bend(u, mesh, j, j - 1 if centred else j)
        else:
            g = _centred_slope(u, mesh, j) if centred else slope(u, mesh, j)
        rho[j] = root(1 + strength * g * g)  # (39), (41)


@kernel
def _set_density(level: Level, motion: Motion) -> None:
    """Put ρ in `known`, which is free until the mesh has moved."""
    if motion.curvature and motion.centred:
        _density_pass(True, True, level, motion.strength)
    elif motion.curvature:
        _density_pass(True, False, level, motion.strength)
    elif motion.centred:
        _density_pass(False, True, level, motion.strength)
    else:
        _density_pass(False, False, level, motion.strength)
    _extend(level, level.known)


@kernel
def equidistribute(level: Level, motion: Motion, first_speed: float, dt: float) -> float:
    """(38): h_j ∝ 1/(ρ_j + ρ_{j+1}), scaled to the box. Return the narrowest new spacing."""
    h, new_h, speed, end = level.mesh.h, level.mesh.new_h, level.mesh.speed, cells_end(level)
    _set_density(level, motion)
    rho, total = level.known, 0.0
    for j in range(GHOSTS, end):
        new_h[j] = reciprocal(rho[j] + rho[j + 1])
        total = accumulate(total, new_h[j])
    scale, inv_dt = motion.length / total, 1 / dt
    excess, negated = 0.0, -math.inf
    for j in range(GHOSTS, end):
        new_h[j] *= scale
        speed[j] = (new_h[j] - h[j]) * inv_dt  # ẋ_{j+1} − ẋ_j
        excess, negated = accumulate(excess, speed[j]), larger(negated, -new_h[j])
    # The box keeps its length, so the excess is rounding. Left in, it would shake the nodes.
    speed[end] = running_sum(speed, GHOSTS, end, excess / (end - GHOSTS), first_speed)
    if level.periodic:
        wrap_ghosts(new_h, GHOSTS)
        wrap_ghosts(speed, GHOSTS)
    else:
        for k in range(GHOSTS):
            left, right = GHOSTS - 1 - k, end + k
            new_h[left], new_h[right] = scale / (2 * rho[GHOSTS]), scale / (2 * rho[end])
            speed[left] = speed[left + 1] - (new_h[left] - h[left]) * inv_dt
            speed[right + 1] = speed[right] + (new_h[right] - h[right]) * inv_dt
    return -negated if total > 0 else 0.0


@formula
def _invert(mesh: Mesh, h: Array, j: int) -> None:
    """1/h and 1/w, for one division between them."""
    own, w = h[j], h[j] + h[j - 1]
    unit = 1 / (mesh.spacing * mesh.spacing)
    inverse = unit * reciprocal(unit * own * w)
    mesh.inv_h[j], mesh.inv_w[j] = w * inverse, own * inverse


@formula
def _invert_span(mesh: Mesh, h: Array, j: int) -> None:
    unit = 1 / mesh.spacing
    mesh.inv_span[j] = 3 * unit * reciprocal(unit * (h[j - 1] + h[j] + h[j + 1]))


@kernel
def set_reciprocals(level: Level, h: Array) -> None:
    mesh, end = level.mesh, len(h) - GHOSTS
    for j in range(GHOSTS, end):
        _invert(mesh, h, j)
    if level.periodic:
        wrap_ghosts(mesh.inv_h, GHOSTS)
        wrap_ghosts(mesh.inv_w, GHOSTS)
    else:
        mesh.inv_h[0] = 1 / h[0]
        for j in (1, end):
            _invert(mesh, h, j)
    if mesh.divided:
        for j in range(GHOSTS, end):
            _invert_span(mesh, h, j)
        _invert_span(mesh, h, 1)
