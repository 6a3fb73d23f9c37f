"""Chebyshev patches of the exact solution, from which the compiled loop fills its ghost nodes.

A patch moves along with one ghost node. When the node leaves it the loop pauses, and a new one
is fitted: as large as it can be while its series still reaches round-off.
"""

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.base import Problem
from kdvrun.schemes.stencil.workspace import (
    FRAME_CENTRE,
    FRAME_DURATION,
    FRAME_RADIUS,
    FRAME_SPEED,
    FRAME_START,
    PATCH_TERMS,
    QUERY_PLACE,
    QUERY_SPEED,
    QUERY_TIME,
    Patches,
)

# The Chebyshev nodes in (−1, 1), and the matrix that turns values on them into coefficients.
_ANGLES = np.pi * (np.arange(PATCH_TERMS) + 0.5) / PATCH_TERMS
_NODES = np.cos(_ANGLES)
_TO_SERIES = 2 / PATCH_TERMS * np.cos(np.arange(PATCH_TERMS)[:, None] * _ANGLES)
_TO_SERIES[0] /= 2

_TOLERANCE = 1e-14  # for a series' last terms, relative to the data: a little above rounding
_TAIL = 2  # the last terms that are tested, since an even or odd function lacks every other one
_RESIZE = 4  # a patch first tries to be so many times the last, and shrinks by as much if it fails
_ATTEMPTS = 8  # after so many sizes, the solution is taken not to be smooth there
_LEAST_RADIUS = 1e-9  # in spacings; a look-up divides by the radius


def fit_patches(problem: Problem, patches: Patches, count: int, scale: float) -> None:
    """Fit the first `count` patches around their queries. `scale` is the size of the data.

    They all get the same duration and radius. Arrays are indexed by patch, time and place.
    """
    assert problem.boundary is not None
    queries, frames = patches.queries[:count], patches.frames[:count]
    t = queries[:, QUERY_TIME, None, None]
    x = queries[:, QUERY_PLACE, None, None]
    speed = queries[:, QUERY_SPEED, None, None]

    time_left = problem.t1 - queries[0, QUERY_TIME] + problem.step
    duration = _first_size(frames[0, FRAME_DURATION], time_left)
    radius = _first_size(frames[0, FRAME_RADIUS], problem.spacing)
    for _ in range(_ATTEMPTS):
        elapsed = duration * (_NODES[:, None] + 1) / 2
        series = _series(problem.boundary(t + elapsed, x + speed * elapsed + radius * _NODES))
        allowed = _TOLERANCE * np.maximum(scale, np.abs(series[:, :1, :1]))
        resolved_in_time = (np.abs(series[:, -_TAIL:, :]) <= allowed).all()
        resolved_in_space = (np.abs(series[:, :, -_TAIL:]) <= allowed).all()
        if resolved_in_time and resolved_in_space:
            break
        if not resolved_in_time:
            duration /= _RESIZE
        if not resolved_in_space:
            radius /= _RESIZE
    else:  # nothing smooth to fit: serve this one step with the values themselves
        series = np.zeros_like(series)
        series[:, :1, :1] = problem.boundary(t, x)
        duration = problem.step / 2

    patches.series[:count] = series
    frames[:, FRAME_START] = queries[:, QUERY_TIME]
    frames[:, FRAME_CENTRE] = queries[:, QUERY_PLACE]
    frames[:, FRAME_SPEED] = queries[:, QUERY_SPEED]
    frames[:, FRAME_DURATION] = max(duration, problem.step / 2)
    frames[:, FRAME_RADIUS] = max(radius, _LEAST_RADIUS * problem.spacing)


def _first_size(last: float, limit: float) -> float:
    """The duration or radius to try first. `last` is the last patch's, or 0 if there was none."""
    if last == 0:
        return limit
    return min(_RESIZE * last, limit)


def _series(samples: Array) -> Array:
    """The Chebyshev coefficients of each patch, from its values on the Chebyshev nodes."""
    corner = samples[:, :1, :1]  # taken out, so that a constant is reproduced exactly
    series = _TO_SERIES @ (samples - corner) @ _TO_SERIES.T
    series[:, :1, :1] += corner
    return series
