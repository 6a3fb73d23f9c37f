"""The paper's mesh rules: from level n alone, the new spacings and the nodes' speeds ẋ.

Loops cover the nodes between the ghosts, which makes them whole vectors. The ghosts come after.
A minimum is found as the maximum of the negated numbers, because `larger` vectorises.
"""

import math

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel, larger
from kdvrun.schemes.kernels.vectors import running_sum, wrap_ghosts
from kdvrun.schemes.stencil.arithmetic import reciprocal, root
from kdvrun.schemes.stencil.forms import slope
from kdvrun.schemes.stencil.workspace import GHOSTS, Mesh, Motion, System


@formula
def _cells_end(system: System) -> int:
    """The index after that of the box's last cell."""
    nodes_end = len(system.u) - GHOSTS
    return nodes_end if system.periodic else nodes_end - 1


@formula
def _move_with_fluid(u: Array, mesh: Mesh, dt: float, j: int) -> float:
    """Set the speed of node j and the new width of cell j, and return that width."""
    mesh.speed[j] = u[j]
    width = mesh.h[j] + dt * (u[j + 1] - u[j])
    mesh.new_h[j] = width
    return width


@kernel
def follow_fluid(system: System, dt: float) -> float:
    """Move each node with the fluid, ẋ = u (34). Return the narrowest new spacing."""
    u, mesh = system.u, system.mesh
    end = len(u) - GHOSTS
    minus_narrowest = -math.inf
    for j in range(GHOSTS, end):
        minus_narrowest = larger(minus_narrowest, -_move_with_fluid(u, mesh, dt, j))
    for ghost in (0, 1, end):
        minus_narrowest = larger(minus_narrowest, -_move_with_fluid(u, mesh, dt, ghost))
    mesh.speed[end + 1] = u[end + 1]  # the last ghost has no cell
    return -minus_narrowest


@formula
def _centred_slope(u: Array, mesh: Mesh, j: int) -> float:
    """The slope at node j: s_j = (u_{j+1} − u_{j−1})/w_j."""
    return (u[j + 1] - u[j - 1]) * mesh.inv_w[j]


@formula
def _curvature(u: Array, mesh: Mesh, j: int, k: int) -> float:
    """u_xx as 2 (s_{j+1} − s_k)/(w_{j+1} + w_k): (41) for k = j, and centred for k = j − 1."""
    h = mesh.h
    rise = _centred_slope(u, mesh, j + 1) - _centred_slope(u, mesh, k)
    return 2 * rise / ((h[j + 1] + h[j]) + (h[k] + h[k - 1]))


@formula
def _extend(system: System, a: Array) -> None:
    """Fill the ghosts: by the period, or with the nearest value."""
    if system.periodic:
        wrap_ghosts(a, GHOSTS)
    else:
        end = len(a) - GHOSTS
        for k in range(GHOSTS):
            a[k] = a[GHOSTS]
            a[end + k] = a[end - 1]


@formula
def _density_loop(system: System, strength: float, curvature: bool, centred: bool) -> None:
    """`_set_density` for one monitor. The flags are constants, so each gets a vectorised loop."""
    u, mesh, rho = system.u, system.mesh, system.known
    for j in range(GHOSTS, len(u) - GHOSTS):
        if curvature and centred:
            g = _curvature(u, mesh, j, j - 1)
        elif curvature:
            g = _curvature(u, mesh, j, j)
        elif centred:
            g = _centred_slope(u, mesh, j)
        else:
            g = slope(u, mesh, j)
        rho[j] = root(1 + strength * g * g)  # (39), (41)


@kernel
def _set_density(system: System, motion: Motion) -> None:
    """Put the mesh density ρ in `known`, which is free until the mesh has moved."""
    if motion.curvature and motion.centred:
        _density_loop(system, motion.strength, curvature=True, centred=True)
    elif motion.curvature:
        _density_loop(system, motion.strength, curvature=True, centred=False)
    elif motion.centred:
        _density_loop(system, motion.strength, curvature=False, centred=True)
    else:
        _density_loop(system, motion.strength, curvature=False, centred=False)
    _extend(system, system.known)


@formula
def _move_outer_cells(mesh: Mesh, rho: Array, scale: float, inv_dt: float, end: int) -> None:
    """Apply (38) to the ghosts of a box that is not periodic, with the ρ of the nearer end."""
    h, new_h, speed = mesh.h, mesh.new_h, mesh.speed
    for k in range(GHOSTS):
        left = GHOSTS - 1 - k
        right = end + k
        new_h[left] = scale / (2 * rho[GHOSTS])
        new_h[right] = scale / (2 * rho[end])
        speed[left] = speed[left + 1] - (new_h[left] - h[left]) * inv_dt
        speed[right + 1] = speed[right] + (new_h[right] - h[right]) * inv_dt


@kernel
def equidistribute(system: System, motion: Motion, first_speed: float, dt: float) -> float:
    """Move to the spacings h_j ∝ 1/(ρ_j + ρ_{j+1}) that fill the box (38).

    The first node moves at `first_speed`. Return the narrowest new spacing, or 0 if ρ overflowed.
    """
    mesh = system.mesh
    h, new_h, speed = mesh.h, mesh.new_h, mesh.speed
    end = _cells_end(system)
    _set_density(system, motion)
    rho = system.known

    total = 0.0
    for j in range(GHOSTS, end):
        new_h[j] = reciprocal(rho[j] + rho[j + 1])
        total = accumulate(total, new_h[j])

    scale = motion.length / total
    inv_dt = 1 / dt
    excess = 0.0
    minus_narrowest = -math.inf
    for j in range(GHOSTS, end):
        new_h[j] *= scale
        speed[j] = (new_h[j] - h[j]) * inv_dt  # for now ẋ_{j+1} − ẋ_j
        excess = accumulate(excess, speed[j])
        minus_narrowest = larger(minus_narrowest, -new_h[j])
    # The box keeps its length, so the excess is rounding. Left in, it would shake the nodes.
    speed[end] = running_sum(speed, GHOSTS, end, excess / (end - GHOSTS), first_speed)

    if system.periodic:
        wrap_ghosts(new_h, GHOSTS)
        wrap_ghosts(speed, GHOSTS)
    else:
        _move_outer_cells(mesh, rho, scale, inv_dt, end)
    return -minus_narrowest if total > 0 else 0.0


@formula
def _invert(mesh: Mesh, h: Array, j: int) -> None:
    """Set 1/h_j and 1/w_j, with one division for both."""
    width = h[j]
    w = h[j] + h[j - 1]
    unit = 1 / (mesh.spacing * mesh.spacing)  # keeps `reciprocal` within its range
    inverse = unit * reciprocal(unit * width * w)
    mesh.inv_h[j] = w * inverse
    mesh.inv_w[j] = width * inverse


@formula
def _invert_span(mesh: Mesh, h: Array, j: int) -> None:
    """Set the reciprocal of the mean width of cells j − 1, j and j + 1."""
    unit = 1 / mesh.spacing
    mesh.inv_span[j] = 3 * unit * reciprocal(unit * (h[j - 1] + h[j] + h[j + 1]))


@kernel
def set_reciprocals(system: System, h: Array) -> None:
    """Set `inv_h`, `inv_w` and `inv_span` from the spacings h, as far out as the forms read."""
    mesh = system.mesh
    end = len(h) - GHOSTS
    for j in range(GHOSTS, end):
        _invert(mesh, h, j)
    if system.periodic:
        wrap_ghosts(mesh.inv_h, GHOSTS)
        wrap_ghosts(mesh.inv_w, GHOSTS)
    else:
        mesh.inv_h[0] = 1 / h[0]
        for ghost in (1, end):
            _invert(mesh, h, ghost)
    if mesh.divided:
        for j in range(GHOSTS, end):
            _invert_span(mesh, h, j)
        _invert_span(mesh, h, GHOSTS - 1)
