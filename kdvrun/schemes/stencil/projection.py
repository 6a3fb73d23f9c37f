"""Polynomial interpolation (35) from the moved nodes back to the uniform mesh.

A target is a node of the uniform mesh. Its stencil is centred on the nearest moved node, and is
gathered into one column of `motion.places` and `motion.values`.
"""

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import formula, kernel, larger
from kdvrun.schemes.stencil.workspace import GHOSTS, SPEED, TILE, Motion, System

_UNBOUNDED = 2**62  # beyond any index, and far from overflowing


@formula
def _storage_index(system: System, node: int) -> int:
    """The index that holds a node, which on a periodic mesh may lie beyond the ghosts."""
    if 0 <= node < len(system.u):
        return node
    n = len(system.u) - 2 * GHOSTS
    return (node - GHOSTS) % n + GHOSTS


@formula
def _place(system: System, motion: Motion, dt: float, offset: int, index: int) -> float:
    """How many cells the node at `index` is ahead of a target, if it began `offset` cells ahead."""
    return offset + dt / system.mesh.spacing * (system.mesh.speed[index] - motion.origin[SPEED])


@formula
def _distance(system: System, motion: Motion, dt: float, node: int, target: int) -> float:
    """The distance in cells between a moved node and a target."""
    return abs(_place(system, motion, dt, node - target, _storage_index(system, node)))


@formula
def _nearest_node(system: System, motion: Motion, dt: float, target: int) -> int:
    """The moved node nearest to a target, among those that have a whole stencil."""
    first, last = -_UNBOUNDED, _UNBOUNDED
    if not system.periodic:
        last_ghost = len(system.u) - 1
        first, last = 0, last_ghost
        for k in range(len(motion.offsets)):
            first = max(first, -motion.offsets[k])
            last = min(last, last_ghost - motion.offsets[k])

    # Guess that the nodes nearby moved as far as the target's own, and then walk.
    cells_moved = int(_place(system, motion, dt, 0, target))
    node = min(max(target - cells_moved, first), last)
    for direction in (-1, 1):
        while first <= node + direction <= last:
            next_distance = _distance(system, motion, dt, node + direction, target)
            if not next_distance < _distance(system, motion, dt, node, target):
                break
            node += direction
    return node


@kernel
def _gather_nearest(
    system: System, motion: Motion, v: Array, dt: float, target: int, column: int
) -> None:
    """Collect the stencil of one target, however far the nodes have moved."""
    centre = _nearest_node(system, motion, dt, target)
    for k in range(len(motion.offsets)):
        node = centre + motion.offsets[k]
        index = _storage_index(system, node)
        motion.places[k, column] = _place(system, motion, dt, node - target, index)
        motion.values[k, column] = v[index]


@formula
def _gather_own(
    system: System, motion: Motion, v: Array, dt: float, first: int, count: int
) -> None:
    """Collect the stencils of a run of targets whose own nodes are still the nearest."""
    for k in range(len(motion.offsets)):
        offset = motion.offsets[k]
        places, values = motion.places[k], motion.values[k]
        source = first + offset
        for i in range(count):
            places[i] = _place(system, motion, dt, offset, source + i)
            values[i] = v[source + i]


@formula
def _neville(motion: Motion, count: int) -> None:
    """Evaluate each column's polynomial at its target by Neville's rule, into row 0 of `values`."""
    nodes = len(motion.offsets)
    for span in range(1, nodes):
        for k in range(nodes - span):
            low, high = motion.values[k], motion.values[k + 1]
            near, far = motion.places[k], motion.places[k + span]
            for i in range(count):
                low[i] += (high[i] - low[i]) * near[i] / (near[i] - far[i])


@formula
def _parabolas(system: System, motion: Motion, v: Array, dt: float) -> None:
    """Interpolate on three nodes within the ghosts' reach, in one pass and with one division.

    a, b and c are the `_place` of the nodes at the offsets ka, kb and kc.
    """
    u, speed = system.u, system.mesh.speed
    dt_over_h = dt / system.mesh.spacing
    target_speed = motion.origin[SPEED]
    ka, kb, kc = motion.offsets[0], motion.offsets[1], motion.offsets[2]
    for j in range(GHOSTS, len(u) - GHOSTS):
        a = ka + dt_over_h * (speed[j + ka] - target_speed)
        b = kb + dt_over_h * (speed[j + kb] - target_speed)
        c = kc + dt_over_h * (speed[j + kc] - target_speed)
        rises = (v[j + kc] - v[j + ka]) * b * (b - a) - (v[j + kb] - v[j + ka]) * c * (c - a)
        u[j] = v[j + ka] + a * rises / ((b - a) * (c - a) * (c - b))


@formula
def _furthest_move(system: System, motion: Motion, dt: float) -> float:
    """The most cells that a node of the box, or the ghost beside it, has moved from its target."""
    end = len(system.u) - GHOSTS
    furthest = 0.0
    for j in range(GHOSTS, end):
        furthest = larger(furthest, abs(_place(system, motion, dt, 0, j)))
    for ghost in (GHOSTS - 1, end):
        furthest = larger(furthest, abs(_place(system, motion, dt, 0, ghost)))
    return furthest


@kernel
def project(system: System, motion: Motion, v: Array, dt: float) -> None:
    """Set u on the uniform mesh from v on the moved one, a tile of targets at a time."""
    own_is_nearest = _furthest_move(system, motion, dt) < 0.5
    # The stencil of a target within this margin of the array's ends may reach beyond them.
    widest_offset = motion.offsets[len(motion.offsets) - 1]
    margin = max(abs(widest_offset), GHOSTS)
    if own_is_nearest and margin == GHOSTS and len(motion.offsets) == 3:
        _parabolas(system, motion, v, dt)
        return

    first = GHOSTS
    end = len(v) - GHOSTS
    while first < end:
        count = min(TILE, end - first)
        if own_is_nearest and margin <= first < len(v) - margin:
            count = min(count, len(v) - margin - first)
            _gather_own(system, motion, v, dt, first, count)
        else:
            if own_is_nearest and first < margin:  # only the margin needs the slow way
                count = min(count, margin - first)
            for i in range(count):
                _gather_nearest(system, motion, v, dt, first + i, i)
        _neville(motion, count)
        results, u = motion.values[0], system.u[first:]
        for i in range(count):
            u[i] = results[i]
        first += count
