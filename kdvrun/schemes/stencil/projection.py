"""Polynomial interpolation (35) from the moved nodes back to the uniform mesh."""

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import formula, kernel, larger
from kdvrun.schemes.stencil.workspace import GHOSTS, TILE, Level, Motion


@formula
def _stored(level: Level, node: int) -> int:
    """The index that holds a node, which on a periodic mesh may lie beyond the ghosts."""
    n = len(level.u) - 2 * GHOSTS
    return node if 0 <= node < len(level.u) else (node - GHOSTS) % n + GHOSTS


@formula
def _place(level: Level, motion: Motion, dt: float, nodes_ahead: int, stored: int) -> float:
    """How many cells a moved node is ahead of a target."""
    return nodes_ahead + dt / level.mesh.spacing * (level.mesh.speed[stored] - motion.origin[2])


@formula
def _distance(level: Level, motion: Motion, dt: float, node: int, target: int) -> float:
    return abs(_place(level, motion, dt, node - target, _stored(level, node)))


@kernel
def _gather_nearest(
    level: Level, motion: Motion, v: Array, dt: float, target: int, column: int
) -> None:
    """Collect the stencil centred on the moved node nearest to one target."""
    first, last = -(2**62), 2**62
    if not level.periodic:  # the stencil has to stay on nodes that exist
        first, last = 0, len(v) - 1
        for k in range(len(motion.offsets)):
            offset = motion.offsets[k]
            first, last = max(first, -offset), min(last, len(v) - 1 - offset)
    cells = int(_place(level, motion, dt, 0, target))
    centre = min(max(target - cells, first), last)
    for direction in (-1, 1):
        while first <= centre + direction <= last and _distance(
            level, motion, dt, centre + direction, target
        ) < _distance(level, motion, dt, centre, target):
            centre += direction
    for k in range(len(motion.offsets)):
        node = centre + motion.offsets[k]
        stored = _stored(level, node)
        motion.places[k, column] = _place(level, motion, dt, node - target, stored)
        motion.values[k, column] = v[stored]


@formula
def _gather_own(level: Level, motion: Motion, v: Array, dt: float, first: int, count: int) -> None:
    """Collect the stencils of a run of targets whose own nodes are still the nearest."""
    for k in range(len(motion.offsets)):
        offset, places, values = motion.offsets[k], motion.places[k], motion.values[k]
        source = first + offset
        for i in range(count):
            places[i] = _place(level, motion, dt, offset, source + i)
            values[i] = v[source + i]


@formula
def _neville(motion: Motion, count: int) -> None:
    """Evaluate each column's polynomial at its target, leaving the result in row 0."""
    nodes = len(motion.offsets)
    for span in range(1, nodes):
        for k in range(nodes - span):
            low, high = motion.values[k], motion.values[k + 1]
            near, far = motion.places[k], motion.places[k + span]
            for i in range(count):
                low[i] += (high[i] - low[i]) * near[i] / (near[i] - far[i])


@formula
def _parabolas(level: Level, motion: Motion, v: Array, dt: float) -> None:
    """(35) on three nodes within the ghosts' reach, in one pass and with one division."""
    u, offsets, cells = level.u, motion.offsets, dt / level.mesh.spacing
    speed, anchor = level.mesh.speed, motion.origin[2]
    ka, kb, kc = offsets[0], offsets[1], offsets[2]
    for j in range(GHOSTS, len(u) - GHOSTS):
        a = ka + cells * (speed[j + ka] - anchor)
        b = kb + cells * (speed[j + kb] - anchor)
        c = kc + cells * (speed[j + kc] - anchor)
        bend = (v[j + kc] - v[j + ka]) * b * (b - a) - (v[j + kb] - v[j + ka]) * c * (c - a)
        u[j] = v[j + ka] + a * bend / ((b - a) * (c - a) * (c - b))


@kernel
def project(level: Level, motion: Motion, v: Array, dt: float) -> None:
    """Set u from v, a tile of targets at a time."""
    furthest = 0.0
    for j in range(GHOSTS, len(v) - GHOSTS):
        furthest = larger(furthest, abs(_place(level, motion, dt, 0, j)))
    for j in (GHOSTS - 1, len(v) - GHOSTS):
        furthest = larger(furthest, abs(_place(level, motion, dt, 0, j)))
    margin = max(abs(motion.offsets[len(motion.offsets) - 1]), GHOSTS)  # they are sorted by size
    small_move = furthest < 0.5
    if small_move and margin == GHOSTS and len(motion.offsets) == 3:
        _parabolas(level, motion, v, dt)
        return
    first, end = GHOSTS, len(v) - GHOSTS
    while first < end:
        count = min(TILE, end - first)
        if small_move and margin <= first < len(v) - margin:
            count = min(count, len(v) - margin - first)
            _gather_own(level, motion, v, dt, first, count)
        else:
            if small_move and first < margin:
                count = min(count, margin - first)
            for i in range(count):
                _gather_nearest(level, motion, v, dt, first + i, i)
        _neville(motion, count)
        result, u = motion.values[0], level.u[first:]
        for i in range(count):
            u[i] = result[i]
        first += count
