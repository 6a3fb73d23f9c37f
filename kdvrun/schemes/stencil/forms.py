"""The paper's difference equations on any mesh, for u_t + u u_x + b u_xxx = 0.

Bracketed numbers are equations of Bihlo, Coiteux-Roy and Winternitz, J. Phys. A 48 (2015)
055201. The plain form (32) is u_τ = −R, and the conservative form (40) is (w u)_τ = −R. `p` is the
advecting velocity: u itself, or its value at level n in (33).

The kernels pass the `form` and the `kind` of mesh on to their loops as constants. So each pair of
them is compiled to a vectorised loop of its own, with no test inside.
"""

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import formula, kernel, larger
from kdvrun.schemes.stencil.workspace import (
    AT_REST,
    CONSERVATIVE,
    FIVE_POINT,
    GHOSTS,
    PLAIN,
    UNEVEN,
    UNIFORM,
    Mesh,
    System,
)


@formula
def slope(u: Array, mesh: Mesh, j: int) -> float:
    """The slope in cell j: Du_j = (u_{j+1} − u_j)/h_j."""
    return (u[j + 1] - u[j]) * mesh.inv_h[j]


@formula
def _second(u: Array, mesh: Mesh, j: int) -> float:
    """Half the second difference at node j: D2_j/2 = (Du_j − Du_{j−1})/w_j."""
    return (slope(u, mesh, j) - slope(u, mesh, j - 1)) * mesh.inv_w[j]


@formula
def _third(u: Array, mesh: Mesh, j: int) -> float:
    """Half the third difference in cell j: (D2_{j+1} − D2_j)/(2 h_j).

    If the mesh is `divided`, the mean of three spacings stands for h_j.
    """
    return (_second(u, mesh, j + 1) - _second(u, mesh, j)) * mesh.inv_span[j]


@formula
def _differences(form: int, kind: int, u: Array, mesh: Mesh, j: int) -> tuple[float, float]:
    """The first and the third difference in R_j, without the factors that `_change` gives them."""
    if kind != UNEVEN:
        across = u[j + 1] - u[j - 1]
        return across, (u[j + 2] - u[j - 2]) - 2 * across
    first = slope(u, mesh, j) + slope(u, mesh, j - 1)
    if form == CONSERVATIVE:
        return first, _second(u, mesh, j + 1) - _second(u, mesh, j - 1)
    if form == FIVE_POINT:
        return first, 2 * _third(u, mesh, j)
    return first, _third(u, mesh, j) + _third(u, mesh, j - 1)


@formula
def _speed(kind: int, mesh: Mesh, j: int) -> float:
    """The speed of node j, which a mesh at rest need not read from memory."""
    return 0.0 if kind == AT_REST else mesh.speed[j]


@formula
def _advective_flux(kind: int, mesh: Mesh, u: Array, p: Array, j: int) -> float:
    """The flux u²/2 − ẋ u of (40) at node j, with u²/2 linearised about p."""
    return p[j] * (u[j] - p[j] / 2) - _speed(kind, mesh, j) * u[j]


@formula
def _change(
    form: int,
    kind: int,
    system: System,
    u: Array,
    p: Array,
    differences: tuple[float, float],
    weight: float,
    j: int,
) -> float:
    """One time level's part of the step at node j: −weight · R_j."""
    mesh = system.mesh
    first, third = differences
    inv_h = 1 / mesh.spacing
    # On an uneven mesh the differences hold the spacings already, and the third is halved.
    third_scale = 2 if kind == UNEVEN else inv_h * inv_h
    dispersion = third_scale * system.b * third
    if form == CONSERVATIVE:
        ahead = _advective_flux(kind, mesh, u, p, j + 1)
        behind = _advective_flux(kind, mesh, u, p, j - 1)
        return -weight * ((ahead - behind) + dispersion)  # (40)
    factor = weight / 2 if kind == UNEVEN else weight / 2 * inv_h
    return -factor * ((p[j] - _speed(kind, mesh, j)) * first + dispersion)  # (32)


@formula
def _known_loop(form: int, kind: int, system: System, dt: float) -> float:
    """`set_known` for one form and one kind of mesh."""
    u, known, mesh = system.u, system.known, system.mesh
    weight = dt - system.weight[0]
    fastest = 0.0
    for j in range(GHOSTS, len(u) - GHOSTS):
        fastest = larger(fastest, abs(u[j] - _speed(kind, mesh, j)) + abs(u[j + 1] - u[j]))
        if kind == UNEVEN:
            differences = system.first[j], system.third[j]
        else:
            differences = _differences(form, kind, u, mesh, j)
        change = _change(form, kind, system, u, u, differences, weight, j)
        if form == CONSERVATIVE and kind != AT_REST:  # w^{n+1} − w^n = Δt (ẋ_{j+1} − ẋ_{j−1})
            change -= dt * (mesh.speed[j + 1] - mesh.speed[j - 1]) * u[j]
        known[j] = change
    return fastest


@kernel
def set_known(system: System, dt: float) -> float:
    """Set level n's part of the step. Return a bound on the speed of advection past the nodes."""
    conservative = system.form == CONSERVATIVE
    if system.mesh_kind == AT_REST and conservative:
        return _known_loop(CONSERVATIVE, AT_REST, system, dt)
    if system.mesh_kind == AT_REST:
        return _known_loop(PLAIN, AT_REST, system, dt)
    if system.mesh_kind == UNIFORM and conservative:
        return _known_loop(CONSERVATIVE, UNIFORM, system, dt)
    if system.mesh_kind == UNIFORM:
        return _known_loop(PLAIN, UNIFORM, system, dt)
    if conservative:
        return _known_loop(CONSERVATIVE, UNEVEN, system, dt)
    # This serves five points too, whose differences `increment` has left.
    return _known_loop(PLAIN, UNEVEN, system, dt)


@formula
def _increment_loop(form: int, kind: int, system: System, v: Array, change: Array) -> None:
    """`increment` for one form and one kind of mesh."""
    known, mesh = system.known, system.mesh
    weight = system.weight[0]
    p = system.u if system.lagged else v
    for j in range(GHOSTS, len(v) - GHOSTS):
        differences = _differences(form, kind, v, mesh, j)
        gain = known[j] + _change(form, kind, system, v, p, differences, weight, j)
        if form == CONSERVATIVE:  # divide by the mass w
            gain *= mesh.inv_w[j] if kind == UNEVEN else 0.5 / mesh.spacing
        change[j] = gain
        if kind == UNEVEN:
            system.first[j], system.third[j] = differences


@kernel
def increment(system: System, v: Array, change: Array) -> None:
    """Find the change of u over the step, if its values at level n + 1 were v.

    Any mesh that moves is uneven at that level. There the differences of v are kept, and the next
    `set_known` takes them for those of u.
    """
    conservative = system.form == CONSERVATIVE
    if system.mesh_kind == AT_REST and conservative:
        _increment_loop(CONSERVATIVE, AT_REST, system, v, change)
    elif system.mesh_kind == AT_REST:
        _increment_loop(PLAIN, AT_REST, system, v, change)
    elif conservative:
        _increment_loop(CONSERVATIVE, UNEVEN, system, v, change)
    elif system.form == FIVE_POINT:
        _increment_loop(FIVE_POINT, UNEVEN, system, v, change)
    else:
        _increment_loop(PLAIN, UNEVEN, system, v, change)


@kernel
def explicit_step(system: System, v: Array) -> None:
    """Set v when all of the step is known from level n."""
    u, known, inv_w = system.u, system.known, system.mesh.inv_w
    for j in range(GHOSTS, len(u) - GHOSTS):
        inv_mass = inv_w[j] if system.form == CONSERVATIVE else 1.0
        v[j] = u[j] + known[j] * inv_mass
