"""Fitting samples to a periodic box, which may be longer or shorter than they are, or shifted."""

from dataclasses import replace

import numpy as np

from kdvrun.data.noise import resolution
from kdvrun.data.resampling import (
    NEAR_MISS,
    Samples,
    cropping_notices,
    fourier_samples,
    inside_domain,
    not_covered_error,
    position_slack,
    spline_samples,
)
from kdvrun.data.seam import has_level_ends, repeats_end, sampled_seam_notice
from kdvrun.notices import Notice
from kdvrun.options import Array

_WIDEST_HOLE = 2  # times the widest spacing: a hole up to this at the seam is interpolated across
_CLOSEST_NODES = 0.3  # of a spacing; a spline through closer nodes would magnify their noise
_SNAP = 1e-6  # of a spacing: a first node this near the start, rounding aside, is moved onto it
_SAME_VALUE = 1e-6  # of the range: end values this close, rounding aside, are called a repeat


def fit_to_box(x: Array, u: Array, node_error: float | None, start: float, end: float) -> Samples:
    """Fit increasing samples to the periodic box from `start` to `end`.

    `node_error` is how far rounding may have moved even nodes, and None for uneven ones.
    """
    length = end - start
    even = node_error is not None
    slack = position_slack(x, node_error)
    widest_hole = _WIDEST_HOLE * np.diff(x).max() + slack

    # The data are as long as the box, though they may lie elsewhere.
    if -slack <= length - (x[-1] - x[0]) <= widest_hole:
        samples = _as_one_period(x, u, even, start, end, slack, cropped=False)
        if start - widest_hole <= x[0] and x[-1] <= end + widest_hole:
            return samples
        if samples.period is not None:
            cause = "the data are one period, and are wrapped into the domain"
            return samples.with_notices(Notice("data-wrapped", cause))

    # Otherwise the samples inside the box must fill it, or end on one level.
    inside = inside_domain(x, start, end, slack)
    nodes, values = x[inside], u[inside]
    if length - (nodes[-1] - nodes[0]) <= widest_hole:
        samples = _as_one_period(nodes, values, even, start, end, slack, cropped=True)
        if samples.period is None and x[0] <= start and end <= x[-1]:
            samples = replace(samples, x=x, u=u)  # real samples beyond the ends beat extrapolation
    elif has_level_ends(values):
        even_period = len(nodes) * (x[-1] - x[0]) / (len(x) - 1) if even else None
        samples = _padded(nodes, values, even_period)
    else:
        raise not_covered_error(x, start, end)
    return samples.with_notices(*cropping_notices(inside))


def _padded(x: Array, u: Array, even_period: float | None) -> Samples:
    """Samples that fill only part of the box, with the level of their ends in the rest of it.

    `even_period` is their count times their spacing, and None if they are uneven.
    """
    level = float(u[0] + u[-1]) / 2
    if even_period is None:
        samples = spline_samples(x, u, period=None, levels=(level, level))
    else:
        nodes = x[0] + even_period / len(x) * np.arange(len(x))
        samples = fourier_samples(nodes, u, even_period, levels=(level, level))
    cause = (
        f"the data run from x = {x[0]:.8g} to {x[-1]:.8g}; the rest of the domain is filled with "
        f"the level of their ends, u = {level:.4g}"
    )
    return samples.with_notices(Notice("data-padded", cause))


def _as_one_period(
    x: Array, u: Array, even: bool, start: float, end: float, slack: float, cropped: bool
) -> Samples:
    """Samples that span the box's length, as one period. `cropped` ones are cut from longer data.

    If their ends do not meet, the result has a warning, and no period.
    """
    length = end - start
    step = (x[-1] - x[0]) / (len(x) - 1) if even else x[-1] - x[-2]

    # A last node that lies a whole period after the first is the first again, and is dropped.
    tolerance = slack
    if cropped:
        tolerance = max(slack, _CLOSEST_NODES * min(step, x[1] - x[0]))
    includes_end = length - (x[-1] - x[0]) <= tolerance
    nodes, values = (x[:-1], u[:-1]) if includes_end else (x, u)

    uniform = even and abs(len(nodes) * step - length) <= slack
    if uniform:
        on_start = abs(x[0] - start) <= slack - NEAR_MISS * step + _SNAP * step
        first = start if on_start else x[0]
        nodes = first + length / len(nodes) * np.arange(len(nodes))

    drops_end_point = includes_end and not cropped
    advice = ""
    if drops_end_point and not repeats_end(u):
        advice = f"if the period is one spacing longer, set domain.end to {end + step:.12g}"

    if seam := sampled_seam_notice(nodes, values, length, uniform):
        if advice:
            seam = replace(seam, advice=f"{seam.advice}; {advice}")
        # A periodic interpolant would spread ripples from the seam through the whole box.
        x, u = _extended_to_ends(x, u, start, end, step)
        return spline_samples(x, u, period=None).with_notices(seam)

    if uniform:
        samples = fourier_samples(nodes, values, length)
    else:
        samples = spline_samples(nodes, values, length)
    if drops_end_point:
        return samples.with_notices(_end_point_notice(x, u, advice))
    return samples


def _extended_to_ends(
    x: Array, u: Array, start: float, end: float, last_step: float
) -> tuple[Array, Array]:
    """The samples, continued in a straight line to each end of the box that they stop short of."""
    first_step = x[1] - x[0]
    if x[0] - start > _CLOSEST_NODES * first_step:
        at_start = u[0] + (u[1] - u[0]) / first_step * (start - x[0])
        x, u = np.r_[start, x], np.r_[at_start, u]
    if end - x[-1] > _CLOSEST_NODES * last_step:
        at_end = u[-1] + (u[-1] - u[-2]) / last_step * (end - x[-1])
        x, u = np.r_[x, end], np.r_[u, at_end]
    return x, u


def _end_point_notice(x: Array, u: Array, advice: str) -> Notice:
    """The warning that the last sample is dropped, since it lies where the first one does."""
    point = f"the end point x = {x[-1]:.8g}"
    if abs(u[-1] - u[0]) <= _SAME_VALUE * np.ptp(u) + resolution(u) / 2:
        cause = f"{point} repeats the first one, and is dropped"
    else:
        cause = (
            f"{point} is the first one again in a periodic box, and is dropped; its u is "
            f"{u[-1]:.4g}, and the first one's is {u[0]:.4g}"
        )
    return Notice("end-point-dropped", cause, advice)
