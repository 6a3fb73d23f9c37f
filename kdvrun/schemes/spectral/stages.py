"""Collocation's stages, which fill the lanes: what its loops for given and chosen steps share."""

from typing import Any

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import kernel
from kdvrun.schemes.spectral.lanes import at, partwise, put
from kdvrun.schemes.spectral.weights import LANES

LAST_NODE = LANES - 1
"""The lane of the node at the end of the step."""


@kernel
def integrate_stages(work: Any) -> tuple[float, float]:
    """Set the stages from G, and return Σ |change|² and Σ |V|² over them all.

    `work` is the workspace of either loop, with its `v`, `rate`, `rates` and `weights`.
    """
    v, stage, weights = work.v, work.rate.stage, work.weights
    rate, last_increment = work.rates[0], work.rates[1]
    zeros = at(stage, work.rate.modes)
    change, whole = zeros, zeros
    for k in range(work.rate.modes):
        row = k * (LANES + 1)
        increment = at(weights, row) * at(v, k)
        for j in range(LANES):
            increment = increment + at(weights, row + 1 + j) * complex(rate[k, 0, j], rate[k, 1, j])
        moved = increment - at(last_increment, k)
        new = increment + at(v, k)
        change = change + partwise(moved, moved)
        whole = whole + partwise(new, new)
        put(last_increment, k, increment)
        put(stage, k, new)
    sums = work.rate.absorbed  # free at this point; single lanes can only be read from an array
    put(sums, 0, change)
    put(sums, 1, whole)
    changed = power = 0.0
    for j in range(LANES):
        changed += sums[0, 0, j] + sums[0, 1, j]
        power += sums[1, 0, j] + sums[1, 1, j]
    return changed, power


@kernel
def split_by_node(in_lanes: Array, by_node: Array, modes: int) -> None:
    """Copy a spectrum of lanes into a spectrum for each node, as dense output needs them."""
    for k in range(modes):
        for j in range(LANES):
            by_node[j, 0, k], by_node[j, 1, k] = in_lanes[k, 0, j], in_lanes[k, 1, j]
