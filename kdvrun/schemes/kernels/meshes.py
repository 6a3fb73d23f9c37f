"""The paper's mesh rules: from level n alone, the new spacings and the nodes' speeds ẋ."""

import math

from kdvrun.options import Array
from kdvrun.schemes.kernels.forms import slope
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel
from kdvrun.schemes.kernels.vectors import wrap_ghosts
from kdvrun.schemes.kernels.workspace import ADAPTIVE, GHOSTS, Level, Mesh, Motion


@formula
def cells_end(level: Level) -> int:
    """The index after that of the box's last cell."""
    return len(level.u) - GHOSTS - (0 if level.periodic else 1)


@formula
def total_width(level: Level, h: Array) -> float:
    total = 0.0
    for j in range(GHOSTS, cells_end(level)):
        total = accumulate(total, h[j])
    return total


@formula
def _anchor_speed(level: Level, motion: Motion) -> float:
    """Zero, or the mean velocity M/L."""
    if not motion.follow_mean:
        return 0.0
    u, h, twice_momentum = level.u, level.old.h, 0.0
    for j in range(GHOSTS, cells_end(level)):
        twice_momentum = accumulate(twice_momentum, h[j] * (u[j] + u[j + 1]))
    return twice_momentum / (2 * motion.length)


@formula
def _follow_fluid(level: Level, dt: float) -> None:
    """(34): ẋ = u"""
    u, old, new = level.u, level.old, level.new
    for j in range(len(u) - 1):
        new.speed[j] = u[j]
        new.h[j] = old.h[j] + dt * (u[j + 1] - u[j])
    new.speed[len(u) - 1] = u[len(u) - 1]


@formula
def _bend(u: Array, mesh: Mesh, j: int) -> float:
    """g_j = 2 (s_{j+1} − s_j)/(w_{j+1} + w_j) of (41), with s_j = (u_{j+1} − u_{j−1})/w_j"""
    ahead = (u[j + 2] - u[j]) * mesh.inv_w[j + 1]
    behind = (u[j + 1] - u[j - 1]) * mesh.inv_w[j]
    return 2 * (ahead - behind) / (mesh.h[j + 1] + 2 * mesh.h[j] + mesh.h[j - 1])


@kernel
def equidistribute(level: Level, motion: Motion) -> None:
    """(38): h_j ∝ 1/(ρ_j + ρ_{j+1}), scaled to the box's length."""
    u, rho, h = level.u, motion.density, level.new.h
    end = len(u) - GHOSTS
    if motion.curvature:
        for j in range(GHOSTS, end):
            rho[j] = math.sqrt(1 + motion.strength * _bend(u, level.old, j) ** 2)  # (41)
    else:
        for j in range(GHOSTS, end):
            rho[j] = math.sqrt(1 + motion.strength * slope(u, level.old, j) ** 2)  # (39)
    if level.periodic:
        wrap_ghosts(rho, GHOSTS)
    else:
        for k in range(GHOSTS):
            rho[k], rho[end + k] = rho[GHOSTS], rho[end - 1]
    for j in range(len(u) - 1):
        h[j] = 1 / (rho[j] + rho[j + 1])
    scale = motion.length / total_width(level, h)
    for j in range(len(u) - 1):
        h[j] *= scale


@formula
def _speeds_from_spacings(level: Level, first_speed: float, dt: float) -> None:
    """ẋ_{j+1} = ẋ_j + (h_j^{n+1} − h_j^n)/Δt"""
    old, new, inv_dt = level.old, level.new, 1 / dt
    shift = 0.0
    for j in range(GHOSTS):
        shift -= new.h[j] - old.h[j]
    for j in range(len(new.speed)):
        new.speed[j] = first_speed + shift * inv_dt
        shift += new.h[j] - old.h[j]
    if level.periodic:
        wrap_ghosts(new.speed, GHOSTS)


@kernel
def move_mesh(level: Level, motion: Motion, dt: float) -> None:
    """Set the new level's mesh, and the speed of the first node of the next step's mesh."""
    anchor = _anchor_speed(level, motion)
    if motion.rule == ADAPTIVE:
        equidistribute(level, motion)
        _speeds_from_spacings(level, anchor, dt)
    else:
        _follow_fluid(level, dt)
    motion.origin[2] = anchor


@formula
def set_reciprocals(mesh: Mesh) -> None:
    """1/h and 1/w, for one division between them."""
    mesh.inv_h[0] = 1 / mesh.h[0]
    for j in range(1, len(mesh.h) - 1):
        h, w = mesh.h[j], mesh.h[j] + mesh.h[j - 1]
        inverse = 1 / (h * w)
        mesh.inv_h[j], mesh.inv_w[j] = w * inverse, h * inverse
