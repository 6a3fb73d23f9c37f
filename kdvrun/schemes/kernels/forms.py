"""The paper's difference equations on any mesh, for u_t + u u_x + b u_xxx = 0.

Bracketed numbers are equations of Bihlo, Coiteux-Roy and Winternitz, J. Phys. A 48 (2015)
055201. `p` is the advecting velocity: u itself, or its value at level n in (33).
"""

from typing import Any

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import at, formula, kernel
from kdvrun.schemes.kernels.workspace import (
    CONSERVATIVE,
    FIVE_POINT,
    GHOSTS,
    PLAIN,
    Level,
    Mesh,
)


@formula
def slope(u: Array, mesh: Mesh, j: int) -> float:
    """Du_j = (u_{j+1} − u_j)/h_j"""
    return (u[j + 1] - u[j]) * at(mesh.inv_h, j)


@formula
def second(u: Array, mesh: Mesh, j: int) -> float:
    """D2_j = 2 (Du_j − Du_{j−1})/w_j, with w_j = h_j + h_{j−1}"""
    return (slope(u, mesh, j) - slope(u, mesh, j - 1)) * (2 * at(mesh.inv_w, j))


@formula
def third(u: Array, mesh: Mesh, j: int) -> float:
    """F_j = (D2_{j+1} − D2_j)/h_j"""
    return (second(u, mesh, j + 1) - second(u, mesh, j)) * at(mesh.inv_h, j)


@formula
def flux(u: Array, p: Array, mesh: Mesh, b: float, j: int) -> float:
    """f_j = u_j²/2 − ẋ_j u_j + b D2_j of (40), with u²/2 linearised about p."""
    return p[j] * (u[j] - p[j] / 2) - at(mesh.speed, j) * u[j] + b * second(u, mesh, j)


@formula
def rate(form: int, u: Array, p: Array, mesh: Mesh, b: float, j: int) -> float:
    """R_j, where u_τ = −R in the plain form (32) and (w u)_τ = −R in the conservative (40)."""
    if form == CONSERVATIVE:
        return flux(u, p, mesh, b, j + 1) - flux(u, p, mesh, b, j - 1)
    advection = (p[j] - at(mesh.speed, j)) * (slope(u, mesh, j) + slope(u, mesh, j - 1))
    if form == FIVE_POINT:
        return advection / 2 + b * third(u, mesh, j)
    return (advection + b * (third(u, mesh, j) + third(u, mesh, j - 1))) / 2


@formula
def _at_rest(mesh: Mesh) -> Mesh:
    """A fixed uniform mesh as four numbers, which the loops then keep in registers."""
    return Mesh(mesh.h[GHOSTS], mesh.inv_h[GHOSTS], mesh.inv_w[GHOSTS], 0.0)


@formula
def _known_pass(form: int, level: Level, old: Any, new: Any, dt: float, weight: float) -> None:
    u, known = level.u, level.known
    for j in range(GHOSTS, len(u) - GHOSTS):
        change = weight * rate(form, u, u, old, level.b, j)
        if form == CONSERVATIVE:  # w^{n+1} − w^n = Δt (ẋ_{j+1} − ẋ_{j−1})
            growth = dt * (at(new.speed, j + 1) - at(new.speed, j - 1))
            change = (change + growth * u[j]) * at(new.inv_w, j)
        known[j] = u[j] - change


@formula
def _residual_pass(form: int, level: Level, new: Any, v: Array, p: Array, out: Array) -> None:
    known, weight = level.known, level.weight[0]
    for j in range(GHOSTS, len(v) - GHOSTS):
        scale = weight * at(new.inv_w, j) if form == CONSERVATIVE else weight
        out[j] = (v[j] - known[j]) + scale * rate(form, v, p, new, level.b, j)


# Each branch below passes constants, so that each gets a vectorised loop of its own.


@kernel
def set_known(level: Level, dt: float, weight: float) -> None:
    """The part of u^{n+1} that level n gives: all of it, for an explicit step."""
    if level.form == FIVE_POINT:
        _known_pass(FIVE_POINT, level, level.old, level.new, dt, weight)
    elif level.uniform and level.form == PLAIN:
        _known_pass(PLAIN, level, _at_rest(level.old), _at_rest(level.old), dt, weight)
    elif level.uniform:
        _known_pass(CONSERVATIVE, level, _at_rest(level.old), _at_rest(level.old), dt, weight)
    elif level.form == PLAIN:
        _known_pass(PLAIN, level, level.old, level.new, dt, weight)
    else:
        _known_pass(CONSERVATIVE, level, level.old, level.new, dt, weight)


@kernel
def residual(level: Level, v: Array, out: Array) -> None:
    """How far v is from solving the step."""
    p = level.u if level.lagged else v
    if level.uniform and level.form == PLAIN:
        _residual_pass(PLAIN, level, _at_rest(level.new), v, p, out)
    elif level.uniform:
        _residual_pass(CONSERVATIVE, level, _at_rest(level.new), v, p, out)
    elif level.form == PLAIN:
        _residual_pass(PLAIN, level, level.new, v, p, out)
    else:
        _residual_pass(CONSERVATIVE, level, level.new, v, p, out)
