"""The exact solution on ghost nodes, read from the patches that the module `patches` fits.

The ghosts are numbered k = 0 to 2 GHOSTS − 1 from left to right, and patch k belongs to ghost k.
"""

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel
from kdvrun.schemes.kernels.workspace import POSITION
from kdvrun.schemes.stencil.workspace import (
    FRAME_CENTRE,
    FRAME_DURATION,
    FRAME_RADIUS,
    FRAME_SPEED,
    FRAME_START,
    GHOST_PATCHES,
    GHOSTS,
    PATCH_TERMS,
    PROJECTION,
    QUERY_PLACE,
    QUERY_SPEED,
    QUERY_TIME,
    SPEED,
    Motion,
    Patches,
    System,
)


@formula
def _ghost_index(k: int, size: int) -> int:
    """The index of ghost k in a padded array."""
    return k if k < GHOSTS else size - 2 * GHOSTS + k


@formula
def _chebyshev(series: Array, s: float, y: float) -> float:
    """The sum Σ series[m, n] T_m(s) T_n(y), by Clenshaw's recurrence in each variable."""
    outer, outer_before = 0.0, 0.0
    for m in range(PATCH_TERMS - 1, -1, -1):
        inner, inner_before = 0.0, 0.0
        for n in range(PATCH_TERMS - 1, -1, -1):
            inner, inner_before = series[m, n] + 2 * y * inner - inner_before, inner
        term = inner - y * inner_before
        outer, outer_before = term + 2 * s * outer - outer_before, outer
    return outer - s * outer_before


@kernel
def _look_up(patches: Patches, k: int, t: float, x: float, speed: float) -> bool:
    """Put u(t, x) in values[k], and return whether patch k covers that point.

    The query is recorded, so that a new patch can be fitted around it.
    """
    patches.queries[k, QUERY_TIME] = t
    patches.queries[k, QUERY_PLACE] = x
    patches.queries[k, QUERY_SPEED] = speed

    # In the coordinates s and y, the patch is the square from −1 to 1.
    frame = patches.frames[k]
    elapsed = t - frame[FRAME_START]
    s = 2 * elapsed / frame[FRAME_DURATION] - 1
    y = (x - frame[FRAME_CENTRE] - frame[FRAME_SPEED] * elapsed) / frame[FRAME_RADIUS]
    patches.values[k] = _chebyshev(patches.series[k], s, y)
    return abs(s) <= 1 and abs(y) <= 1


@formula
def _ghost_position(h: Array, first_node: float, width: float, k: int) -> float:
    """Where ghost k is, beside a box that begins at `first_node` and has the given width."""
    j = _ghost_index(k, len(h))
    x = first_node
    if k < GHOSTS:
        for cell in range(j, GHOSTS):
            x -= h[cell]
    else:
        x += width
        for cell in range(len(h) - GHOSTS - 1, j):
            x += h[cell]
    return x


@kernel
def look_up_ghosts(system: System, motion: Motion, patches: Patches, t: float, dt: float) -> bool:
    """Find the ghosts' values at the end t of a step. Return whether the patches covered them all.

    Every patch is asked even after one has failed, because all are fitted anew together.
    """
    h = system.mesh.h
    width = 0.0
    for cell in range(GHOSTS, len(h) - GHOSTS - 1):
        width = accumulate(width, h[cell])

    covered = True
    for k in range(2 * GHOSTS):
        x = _ghost_position(h, motion.origin[POSITION], width, k)
        speed = system.mesh.speed[_ghost_index(k, len(h))]
        if not _look_up(patches, k, t, x + dt * speed, speed):
            covered = False
        if system.rule == PROJECTION:  # the target mesh has ghosts too, and moves as a whole
            speed = motion.origin[SPEED]
            if not _look_up(patches, GHOST_PATCHES + k, t, x + dt * speed, speed):
                covered = False
    return covered


@formula
def set_ghosts(u: Array, values: Array) -> None:
    """Fill the ghosts of u with the first entries of `values`."""
    for k in range(2 * GHOSTS):
        u[_ghost_index(k, len(u))] = values[k]
