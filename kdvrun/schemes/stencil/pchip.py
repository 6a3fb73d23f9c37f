"""Shape-preserving cubic interpolation from the moved nodes back to the uniform mesh.

The slopes are those of Fritsch and Butland, SIAM J. Sci. Stat. Comput. 5 (1984) 300, as in SciPy's
`PchipInterpolator`. A target is a node of the uniform mesh, and a `gap` is how far it lies ahead of
a moved node.
"""

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import formula, kernel, larger
from kdvrun.schemes.kernels.vectors import wrap_ghosts
from kdvrun.schemes.stencil.forms import slope
from kdvrun.schemes.stencil.workspace import GHOSTS, SPEED, Mesh, Motion, System


@formula
def _tangent(v: Array, mesh: Mesh, j: int) -> float:
    """The slope at node j: a weighted harmonic mean of its cells' slopes, or 0 at an extremum."""
    behind = slope(v, mesh, j - 1)
    ahead = slope(v, mesh, j)
    w1 = 2 * mesh.new_h[j] + mesh.new_h[j - 1]
    w2 = mesh.new_h[j] + 2 * mesh.new_h[j - 1]
    mean = (w1 + w2) * behind * ahead / (w1 * ahead + w2 * behind)
    return mean if behind * ahead > 0 else 0.0


@formula
def _cubic(v: Array, tangents: Array, mesh: Mesh, j: int, gap: float) -> float:
    """The value at a target in a cell beside node j, by Hermite's cubic on that cell."""
    # Both sides are read before one is chosen, so that a vectorised loop has no branch.
    before, own, after = tangents[j - 1], tangents[j], tangents[j + 1]
    behind, ahead = slope(v, mesh, j - 1), slope(v, mesh, j)
    inv_left, inv_right = -mesh.inv_h[j - 1], mesh.inv_h[j]
    if gap < 0:
        other = before
        secant = behind
        inv_h = inv_left
    else:
        other = after
        secant = ahead
        inv_h = inv_right

    share = gap * inv_h  # of the way to the cell's other node
    excess = own + other - 2 * secant
    return v[j] + gap * (own + share * (secant - own - excess + share * excess))


@formula
def _gap(mesh: Mesh, motion: Motion, dt: float, j: int) -> float:
    """How far target j lies ahead of the moved node j."""
    return dt * (motion.origin[SPEED] - mesh.speed[j])


@formula
def _far_cubic(system: System, v: Array, tangents: Array, j: int, gap: float) -> float:
    """The value at a target any distance from node j, found by walking to its cell.

    Past the ghosts of a box that is not periodic, the last cubic is extrapolated.
    """
    h = system.mesh.new_h
    n = len(v) - 2 * GHOSTS
    while gap > h[j] and (system.periodic or j < len(v) - 2):
        gap -= h[j]
        if system.periodic and j == GHOSTS + n - 1:
            j = GHOSTS
        else:
            j += 1
    while -gap > h[j - 1] and (system.periodic or j > 1):
        gap += h[j - 1]
        if system.periodic and j == GHOSTS:
            j = GHOSTS + n - 1
        else:
            j -= 1
    return _cubic(v, tangents, system.mesh, j, gap)


@kernel
def project_pchip(system: System, motion: Motion, v: Array, dt: float, narrowest: float) -> None:
    """Set u on the uniform mesh from v on the moved one, whose least spacing is `narrowest`."""
    u, mesh = system.u, system.mesh
    end = len(v) - GHOSTS
    tangents = system.known  # which is free once the step is solved
    widest_gap = 0.0
    for j in range(GHOSTS, end):
        tangents[j] = _tangent(v, mesh, j)
        widest_gap = larger(widest_gap, abs(_gap(mesh, motion, dt, j)))
    if system.periodic:
        wrap_ghosts(tangents, GHOSTS)
    else:  # the outermost ghosts have a cell on one side only
        tangents[0] = slope(v, mesh, 0)
        tangents[1] = _tangent(v, mesh, 1)
        tangents[end] = _tangent(v, mesh, end)
        tangents[end + 1] = slope(v, mesh, end)

    if widest_gap <= narrowest:  # every target is in a cell beside its own node
        for j in range(GHOSTS, end):
            u[j] = _cubic(v, tangents, mesh, j, _gap(mesh, motion, dt, j))
    else:
        for j in range(GHOSTS, end):
            gap = _gap(mesh, motion, dt, j)
            if system.periodic:
                gap -= motion.length * np.rint(gap / motion.length)
            u[j] = _far_cubic(system, v, tangents, j, gap)
