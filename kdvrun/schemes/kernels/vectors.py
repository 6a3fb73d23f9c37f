"""Loops over padded arrays. `pad` is the number of ghost entries on each side."""

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import LANES, formula, kernel, sum_lanes
from kdvrun.schemes.kernels.workspace import POSITION, ROUNDING


@formula
def wrap_ghosts(a: Array, pad: int) -> None:
    """Fill the ghosts of a periodic array from its other end."""
    n = len(a) - 2 * pad
    for k in range(pad):
        a[pad - 1 - k] = a[n + pad - 1 - k]
        a[n + pad + k] = a[pad + k]


@kernel
def copy(source: Array, target: Array) -> None:
    """Copy every entry, the ghosts too."""
    for j in range(len(source)):
        target[j] = source[j]


@formula
def copy_inner(source: Array, target: Array, pad: int) -> None:
    """Copy all but the ghosts."""
    for j in range(pad, len(source) - pad):
        target[j] = source[j]


@formula
def running_sum(a: Array, first: int, end: int, offset: float, total: float) -> float:
    """Add the terms a[j] − offset to `total`, for j from `first` to before `end`, and return it.

    Each a[j] is replaced by the total before its own term.
    """
    blocks = (end - first) // LANES
    for block in range(blocks):
        total = sum_lanes(a, first + block * LANES, offset, total)
    for j in range(first + blocks * LANES, end):
        term = a[j] - offset
        a[j] = total
        total += term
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
        if a[j] != a[j]:  # NaN
            return j - pad
        if abs(a[j] - centre) > abs(a[best] - centre):
            best = j
    return best - pad


@formula
def move_point(point: Array, dt: float, speed: float) -> None:
    """Add dt · speed to a point's position by Kahan's sum, so that no rounding error piles up."""
    old = point[POSITION]
    distance = dt * speed - point[ROUNDING]
    new = old + distance
    point[POSITION] = new
    point[ROUNDING] = (new - old) - distance
