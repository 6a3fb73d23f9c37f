"""Whether the two ends of data join up, as a periodic box needs them to."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kdvrun.data.rounding import quantum
from kdvrun.notices import Notice
from kdvrun.options import Array

_JUMP = 1e-6  # of the data's range
_CORNER = 1e-2  # of the steepest slope
_NEARBY = 40  # samples at each end
_ADVICE = (
    "widen the domain until the data die away, choose it to be a whole period, or set "
    "`boundary: open` for data that are flat at both ends"
)
_JUDGED = 2000  # places at which the noise is measured


def _jump(first: float, last: float) -> Notice:
    return Notice(
        "jump-at-seam",
        f"the ends of the periodic data do not meet: u is {first:.4g} at the start and "
        f"{last:.4g} at the end, and the jump will shed ripples",
        _ADVICE,
    )


def _corner(first: float, last: float) -> Notice:
    return Notice(
        "corner-at-seam",
        f"the ends of the periodic data do not meet smoothly: the slope is {first:.4g} at the "
        f"start and {last:.4g} at the end, and the corner will shed ripples",
        _ADVICE,
    )


def formula_seam(sample: Callable[[Array], Array], start: float, end: float) -> tuple[Notice, ...]:
    """A warning unless a function agrees in value and in slope at the two ends."""
    h = 1e-4 * (end - start)
    near = h * np.arange(4)
    first, last = sample(start + near), sample(end - near)
    u = sample(np.linspace(start, end, 1025))
    u = u[np.isfinite(u)]
    if len(u) < 2:
        return ()
    noise = 1e-11 * np.abs(u).max()
    if not abs(first[0] - last[0]) <= _JUMP * np.ptp(u) + noise:
        return (_jump(first[0], last[0]),)
    inward = np.array([-11, 18, -9, 2]) / (6 * h)
    left, right = inward @ first, -inward @ last
    steepest = np.abs(np.diff(u)).max() * 1024 / (end - start)
    return (_corner(left, right),) * bool(abs(left - right) > _CORNER * steepest + noise / h)


def resolution(u: Array) -> float:
    """The smallest difference between samples that means anything."""
    return min(quantum(u), 0.02 * float(np.ptp(u))) + 1e-13 * float(np.abs(u).max())


def _differences(x: Array, u: Array, order: int, stride: int = 1) -> Array:
    """Divided differences, scaled so that white noise gives its own size."""
    nodes = sliding_window_view(x, order + 1)[::stride]
    nodes = (nodes - nodes[:, :1]) / (nodes[:, -1:] - nodes[:, :1])
    weights = 1 / (nodes[:, :, None] - nodes[:, None, :] + np.eye(order + 1)).prod(axis=2)
    weights /= np.abs(weights).max(axis=1, keepdims=True)
    sums = (weights * sliding_window_view(u, order + 1)[::stride]).sum(axis=1)
    return np.abs(sums) / np.linalg.norm(weights, axis=1)


def scatter(x: Array, u: Array) -> float:
    """The RMS noise or rounding of samples, and 0 for smooth ones at full precision.

    The differences of a wave shrink as their order grows, and those of noise do not.
    """
    lesser = u[np.abs(u) < np.abs(u).max()]  # a crest of exactly 1 has too few digits
    size = resolution(lesser) / 12**0.5 if lesser.size else 0.0
    if len(u) >= _NEARBY:
        low, high = (np.median(_differences(x, u, k, 1 + len(u) // _JUDGED)) for k in (6, 10))
        if high > 0.3 * low:
            size = max(size, float(high) / 0.6745)  # the median of |N(0, 1)|
    return size if size > 1e-13 * np.abs(u).max() else 0.0


def roughness(x: Array, u: Array, period: float, order: int) -> tuple[float, float]:
    """The largest difference of that order across the join, and the largest beside it."""
    count = min(_NEARBY, len(x))
    joined = np.r_[x[-count:] - period, x[:count]], np.r_[u[-count:], u[:count]]
    sizes = _differences(*joined, order)
    across = slice(count - order, count)
    return float(sizes[across].max()), float(np.delete(sizes, across).max())


def repeats_end(u: Array) -> bool | None:
    """Whether the last of even samples is the first one again; None if u does not tell.

    Equal values do not settle it, since samples on both sides of a crest are equal too. The
    reading that joins the ends far more smoothly is the right one.
    """
    x, floor = np.arange(len(u), dtype=float), resolution(u)
    order = min(6, len(u) // 2)
    kept = roughness(x, u, len(u), order)[0] + floor
    dropped = roughness(x[:-1], u[:-1], len(u) - 1, order)[0] + floor
    if 5 * dropped < kept and abs(u[-1] - u[0]) <= 0.1 * abs(u[-1] - u[-2]) + floor:
        return True
    return False if 5 * kept < dropped else None


def level_ends(u: Array) -> bool:
    """Whether the outer twentieths of the samples lie at one level, to within their noise."""
    count = max(2, len(u) // 20)
    first, last = u[:count], u[-count:]
    bends = np.r_[np.diff(first, 3), np.diff(last, 3)]
    noise = float(np.sqrt(np.mean(bends**2) / 20)) if bends.size else 0.0
    spread = np.abs(np.r_[first, last] - (first.mean() + last.mean()) / 2).max()
    allowed = min(6 * noise + resolution(u), 0.2 * np.ptp(u))
    return bool(spread <= 1e-3 * np.ptp(u) + allowed)


def sampled_seam(x: Array, u: Array, period: float, even: bool) -> tuple[Notice, ...]:
    """A warning if one period of samples breaks at the join by more than its noise explains."""
    order = min(12 if even else 4, len(x) // 2)
    across, beside = roughness(x, u, period, order)
    if across <= 4 * beside + resolution(u):
        return ()
    # A narrow crest on the join is rough too, but less so at every higher order.
    if even and order > 5 and across < 0.6 * roughness(x, u, period, 2 * order // 3)[0]:
        return ()
    join, gap = x[0], x[0] + period - x[-1]
    ends = []
    for nodes, values in ((x[:4], u[:4]), (x[-4:] - period, u[-4:])):
        value, slope = np.polynomial.polynomial.polyfit((nodes - join) / gap, values, 3)[:2]
        ends.append((value, slope / gap))
    (first, left), (last, right) = ends
    if abs(first - last) > max(_JUMP * np.ptp(u), abs(left - right) * gap):
        return (_jump(u[0], u[-1]),)
    steepest = np.abs(np.diff(u) / np.diff(x)).max()
    return (_corner(left, right),) * bool(abs(left - right) > _CORNER * steepest)
