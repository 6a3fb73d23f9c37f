"""Loops over padded arrays. `pad` is the number of ghost entries on each side."""

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import LANES, formula, kernel, sum_lanes


@formula
def wrap_ghosts(a: Array, pad: int) -> None:
    n = len(a) - 2 * pad
    for k in range(pad):
        a[pad - 1 - k] = a[n + pad - 1 - k]
        a[n + pad + k] = a[pad + k]


@kernel
def copy(source: Array, target: Array) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@formula
def copy_inner(source: Array, target: Array, pad: int) -> None:
    """Copy all but the ghosts."""
    for j in range(pad, len(source) - pad):
        target[j] = source[j]


@formula
def running_sum(a: Array, first: int, end: int, less: float, total: float) -> float:
    """Replace each term a[j] − less by the running total before it, and return the last total."""
    blocks = (end - first) // LANES
    for block in range(blocks):
        total = sum_lanes(a, first + block * LANES, less, total)
    for j in range(first + blocks * LANES, end):
        a[j], total = total, total + (a[j] - less)
    return total


@kernel
def lowest_node(a: Array, pad: int) -> int:
    """The node, counted without ghosts, at which `a` is least."""
    best = pad
    for j in range(pad, len(a) - pad):
        if a[j] < a[best]:
            best = j
    return best - pad


@kernel
def furthest_node(a: Array, pad: int, centre: float) -> int:
    """The node, counted without ghosts, at which `a` is NaN or else furthest from `centre`."""
    best = pad
    for j in range(pad, len(a) - pad):
        if a[j] != a[j]:
            return j - pad
        if abs(a[j] - centre) > abs(a[best] - centre):
            best = j
    return best - pad


@formula
def travel(place: Array, dt: float, speed: float) -> None:
    """Move place[0] by Kahan's sum, with its rounding error in place[1], so that none piles up."""
    distance = dt * speed - place[1]
    moved = place[0] + distance
    place[0], place[1] = moved, (moved - place[0]) - distance
