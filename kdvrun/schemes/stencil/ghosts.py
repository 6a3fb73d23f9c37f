"""The exact solution on ghost nodes, read from patches that `patches` fits."""

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel
from kdvrun.schemes.stencil.workspace import GHOSTS, PATCH_TERMS, PROJECTION, Level, Motion, Patches


@formula
def _ghost(k: int, size: int) -> int:
    """The index of the k-th ghost node in a padded array."""
    return k if k < GHOSTS else size - 2 * GHOSTS + k


@formula
def _chebyshev(series: Array, s: float, y: float) -> float:
    """Σ series[m, n] T_m(s) T_n(y), by Clenshaw's recurrence in each."""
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
    """Put u(t, x) in values[k], or return False if patch k does not cover that point."""
    patches.queries[k, 0], patches.queries[k, 1], patches.queries[k, 2] = t, x, speed
    frame = patches.frames[k]
    elapsed = t - frame[0]
    s = 2 * elapsed / frame[1] - 1
    y = (x - frame[2] - frame[3] * elapsed) / frame[4]
    patches.values[k] = _chebyshev(patches.series[k], s, y)
    return abs(s) <= 1 and abs(y) <= 1


@kernel
def look_up_ghosts(level: Level, motion: Motion, patches: Patches, t: float, dt: float) -> bool:
    """Find the values at time t of the ghosts of the step that ends then."""
    size, h, covered = len(level.u), level.mesh.h, True
    width = 0.0
    for cell in range(GHOSTS, size - GHOSTS - 1):
        width = accumulate(width, h[cell])
    for k in range(2 * GHOSTS):
        j, x = _ghost(k, size), motion.origin[0]
        if k < GHOSTS:
            for cell in range(j, GHOSTS):
                x -= h[cell]
        else:
            x += width
            for cell in range(size - GHOSTS - 1, j):
                x += h[cell]
        speed = level.mesh.speed[j]
        covered &= _look_up(patches, k, t, x + dt * speed, speed)
        if level.rule == PROJECTION:
            speed = motion.origin[2]
            covered &= _look_up(patches, 2 * GHOSTS + k, t, x + dt * speed, speed)
    return covered


@formula
def set_ghosts(u: Array, values: Array) -> None:
    for k in range(2 * GHOSTS):
        u[_ghost(k, len(u))] = values[k]
