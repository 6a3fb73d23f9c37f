"""Shape-preserving cubic interpolation from the moved nodes back to the uniform mesh.

The slopes are those of Fritsch and Butland, SIAM J. Sci. Stat. Comput. 5 (1984) 300, as in SciPy's
`PchipInterpolator`. A `gap` is how far a target lies ahead of a moved node.
"""

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import formula, kernel, larger
from kdvrun.schemes.kernels.vectors import wrap_ghosts
from kdvrun.schemes.stencil.forms import slope
from kdvrun.schemes.stencil.workspace import GHOSTS, Level, Mesh, Motion


@formula
def _tangent(v: Array, mesh: Mesh, j: int) -> float:
    """A weighted harmonic mean of the slopes on both sides, and 0 at a crest or a trough."""
    behind, ahead = slope(v, mesh, j - 1), slope(v, mesh, j)
    first, second = 2 * mesh.new_h[j] + mesh.new_h[j - 1], mesh.new_h[j] + 2 * mesh.new_h[j - 1]
    mean = (first + second) * behind * ahead / (first * ahead + second * behind)
    return mean if behind * ahead > 0 else 0.0


@formula
def _cubic(v: Array, tangents: Array, mesh: Mesh, j: int, gap: float) -> float:
    """Hermite's cubic on the cell beside node j that holds the target."""
    before, own, after = tangents[j - 1], tangents[j], tangents[j + 1]
    behind, ahead = slope(v, mesh, j - 1), slope(v, mesh, j)
    left, right = -mesh.inv_h[j - 1], mesh.inv_h[j]
    other, secant, inv_h = (before, behind, left) if gap < 0 else (after, ahead, right)
    share, excess = gap * inv_h, own + other - 2 * secant
    return v[j] + gap * (own + share * (secant - own - excess + share * excess))


@formula
def _gap(mesh: Mesh, motion: Motion, dt: float, j: int) -> float:
    return dt * (motion.origin[2] - mesh.speed[j])


@formula
def _far_cubic(level: Level, v: Array, tangents: Array, j: int, gap: float) -> float:
    """Walk from node j to the target's cell. Past the ghosts of an open box, extrapolate."""
    h, n = level.mesh.new_h, len(v) - 2 * GHOSTS
    while gap > h[j] and (level.periodic or j < len(v) - 2):
        gap -= h[j]
        j = j + 1 - n if level.periodic and j + 1 == n + GHOSTS else j + 1
    while -gap > h[j - 1] and (level.periodic or j > 1):
        gap += h[j - 1]
        j = j - 1 + n if level.periodic and j == GHOSTS else j - 1
    return _cubic(v, tangents, level.mesh, j, gap)


@kernel
def project_pchip(level: Level, motion: Motion, v: Array, dt: float, narrowest: float) -> None:
    """Set u from v."""
    u, mesh, end = level.u, level.mesh, len(v) - GHOSTS
    tangents, furthest = level.known, 0.0  # `known` is free once the step is solved
    for j in range(GHOSTS, end):
        tangents[j] = _tangent(v, mesh, j)
        furthest = larger(furthest, abs(_gap(mesh, motion, dt, j)))
    if level.periodic:
        wrap_ghosts(tangents, GHOSTS)
    else:
        tangents[0], tangents[1] = slope(v, mesh, 0), _tangent(v, mesh, 1)
        tangents[end], tangents[end + 1] = _tangent(v, mesh, end), slope(v, mesh, end)
    if furthest <= narrowest:
        for j in range(GHOSTS, end):
            u[j] = _cubic(v, tangents, mesh, j, _gap(mesh, motion, dt, j))
    else:
        for j in range(GHOSTS, end):
            gap = _gap(mesh, motion, dt, j)
            if level.periodic:
                gap -= motion.length * np.rint(gap / motion.length)
            u[j] = _far_cubic(level, v, tangents, j, gap)
