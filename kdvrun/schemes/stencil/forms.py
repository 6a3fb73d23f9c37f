"""The paper's difference equations on any mesh, for u_t + u u_x + b u_xxx = 0.

Bracketed numbers are equations of Bihlo, Coiteux-Roy and Winternitz, J. Phys. A 48 (2015)
055201. `p` is the advecting velocity: u itself, or its value at level n in (33). `shape` says what
is known about the mesh. It and `form` reach the loops as constants, so each pair of them gets a
vectorised loop of its own.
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
    Level,
    Mesh,
)


@formula
def slope(u: Array, mesh: Mesh, j: int) -> float:
    """Du_j = (u_{j+1} − u_j)/h_j"""
    return (u[j + 1] - u[j]) * mesh.inv_h[j]


@formula
def _second(u: Array, mesh: Mesh, j: int) -> float:
    """D2_j/2 = (Du_j − Du_{j−1})/w_j, with w_j = h_j + h_{j−1}"""
    return (slope(u, mesh, j) - slope(u, mesh, j - 1)) * mesh.inv_w[j]


@formula
def _third(u: Array, mesh: Mesh, j: int) -> float:
    """F_j/2, where F_j = (D2_{j+1} − D2_j)/h_j, or has the mean of three spacings for h_j"""
    return (_second(u, mesh, j + 1) - _second(u, mesh, j)) * mesh.inv_span[j]


@formula
def _differences(form: int, shape: int, u: Array, mesh: Mesh, j: int) -> tuple[float, float]:
    """The first and the third difference in R_j, less the factors that `_change` gives them."""
    if shape != UNEVEN:
        across = u[j + 1] - u[j - 1]
        return across, (u[j + 2] - u[j - 2]) - 2 * across
    first = slope(u, mesh, j) + slope(u, mesh, j - 1)
    if form == CONSERVATIVE:
        return first, _second(u, mesh, j + 1) - _second(u, mesh, j - 1)
    if form == FIVE_POINT:
        return first, 2 * _third(u, mesh, j)
    return first, _third(u, mesh, j) + _third(u, mesh, j - 1)


@formula
def _speed(shape: int, mesh: Mesh, j: int) -> float:
    return 0.0 if shape == AT_REST else mesh.speed[j]


@formula
def _change(
    form: int,
    shape: int,
    level: Level,
    u: Array,
    p: Array,
    differences: tuple[float, float],
    weight: float,
    j: int,
) -> float:
    """−weight R_j, where u_τ = −R in the plain form (32) and (w u)_τ = −R in (40)."""
    mesh, (first, third), inv_h = level.mesh, differences, 1 / level.mesh.spacing
    dispersion = (2 if shape == UNEVEN else inv_h * inv_h) * level.b * third
    if form == CONSERVATIVE:  # (40): f = u²/2 − ẋ u + b D2, with u²/2 linearised about p
        ahead = p[j + 1] * (u[j + 1] - p[j + 1] / 2) - _speed(shape, mesh, j + 1) * u[j + 1]
        behind = p[j - 1] * (u[j - 1] - p[j - 1] / 2) - _speed(shape, mesh, j - 1) * u[j - 1]
        return -weight * ((ahead - behind) + dispersion)
    factor = weight / 2 if shape == UNEVEN else weight / 2 * inv_h
    return -factor * ((p[j] - _speed(shape, mesh, j)) * first + dispersion)  # (32)


@formula
def _known_pass(form: int, shape: int, level: Level, dt: float) -> float:
    u, known, mesh = level.u, level.known, level.mesh
    weight, fastest = dt - level.weight[0], 0.0
    for j in range(GHOSTS, len(u) - GHOSTS):
        fastest = larger(fastest, abs(u[j] - _speed(shape, mesh, j)) + abs(u[j + 1] - u[j]))
        if shape == UNEVEN:
            differences = level.first[j], level.third[j]
        else:
            differences = _differences(form, shape, u, mesh, j)
        change = _change(form, shape, level, u, u, differences, weight, j)
        if form == CONSERVATIVE and shape != AT_REST:  # w^{n+1} − w^n = Δt (ẋ_{j+1} − ẋ_{j−1})
            change -= dt * (mesh.speed[j + 1] - mesh.speed[j - 1]) * u[j]
        known[j] = change
    return fastest


@kernel
def set_known(level: Level, dt: float) -> float:
    """Set level n's part of the step. Return a bound on the speed of advection past the nodes."""
    conservative = level.form == CONSERVATIVE
    if level.shape == AT_REST and conservative:
        return _known_pass(CONSERVATIVE, AT_REST, level, dt)
    if level.shape == AT_REST:
        return _known_pass(PLAIN, AT_REST, level, dt)
    if level.shape == UNIFORM and conservative:
        return _known_pass(CONSERVATIVE, UNIFORM, level, dt)
    if level.shape == UNIFORM:
        return _known_pass(PLAIN, UNIFORM, level, dt)
    if conservative:
        return _known_pass(CONSERVATIVE, UNEVEN, level, dt)
    return _known_pass(PLAIN, UNEVEN, level, dt)


@formula
def _increment_pass(form: int, shape: int, level: Level, v: Array, change: Array) -> None:
    known, mesh, weight = level.known, level.mesh, level.weight[0]
    p = level.u if level.lagged else v
    for j in range(GHOSTS, len(v) - GHOSTS):
        differences = _differences(form, shape, v, mesh, j)
        gain = known[j] + _change(form, shape, level, v, p, differences, weight, j)
        if form == CONSERVATIVE:
            gain *= mesh.inv_w[j] if shape == UNEVEN else 0.5 / mesh.spacing
        change[j] = gain
        if shape == UNEVEN:
            level.first[j], level.third[j] = differences


@kernel
def increment(level: Level, v: Array, change: Array) -> None:
    """The change of u over the step, if its values at level n + 1 were v.

    On an uneven mesh it keeps the differences of v, which `set_known` takes for those of u.
    """
    conservative = level.form == CONSERVATIVE
    if level.shape == AT_REST and conservative:
        _increment_pass(CONSERVATIVE, AT_REST, level, v, change)
    elif level.shape == AT_REST:
        _increment_pass(PLAIN, AT_REST, level, v, change)
    elif conservative:
        _increment_pass(CONSERVATIVE, UNEVEN, level, v, change)
    elif level.form == FIVE_POINT:
        _increment_pass(FIVE_POINT, UNEVEN, level, v, change)
    else:
        _increment_pass(PLAIN, UNEVEN, level, v, change)


@kernel
def explicit_step(level: Level, v: Array) -> None:
    """Set v when all of the step is known from level n."""
    u, known, inv_w = level.u, level.known, level.mesh.inv_w
    for j in range(GHOSTS, len(u) - GHOSTS):
        v[j] = u[j] + known[j] * (inv_w[j] if level.form == CONSERVATIVE else 1.0)
