"""Chebyshev patches of the exact solution, from which the compiled loop fills its ghost nodes.

A patch rides along with one ghost node. When the node leaves it the loop pauses, and a new one
is fitted: as large as it can be while its series still reaches round-off.
"""

import numpy as np

from kdvrun.schemes.base import Problem
from kdvrun.schemes.stencil.workspace import PATCH_TERMS, Patches

_ANGLES = np.pi * (np.arange(PATCH_TERMS) + 0.5) / PATCH_TERMS
_NODES = np.cos(_ANGLES)
_TO_SERIES = 2 / PATCH_TERMS * np.cos(np.arange(PATCH_TERMS)[:, None] * _ANGLES)
_TO_SERIES[0] /= 2
_TOLERANCE = 1e-14
_ATTEMPTS = 8


def fit_patches(problem: Problem, patches: Patches, count: int, scale: float) -> None:
    """Fit the first `count` patches around their queries. `scale` is the size of the data."""
    assert problem.boundary is not None
    t, x, speed = (patches.queries[:count, k, None, None] for k in range(3))
    duration = min(4 * patches.frames[0, 1] or np.inf, problem.t1 - t[0, 0, 0] + problem.step)
    radius = min(4 * patches.frames[0, 4] or np.inf, problem.spacing)
    for _ in range(_ATTEMPTS):
        elapsed = duration * (_NODES[:, None] + 1) / 2
        samples = problem.boundary(t + elapsed, x + speed * elapsed + radius * _NODES)
        level = samples[:, :1, :1]  # taken out, so that a constant is reproduced exactly
        series = _TO_SERIES @ (samples - level) @ _TO_SERIES.T
        series[:, :1, :1] += level
        allowed = _TOLERANCE * np.maximum(scale, np.abs(series[:, 0, 0]))
        in_time = (np.abs(series[:, -2:, :]).max(axis=(1, 2)) <= allowed).all()
        in_space = (np.abs(series[:, :, -2:]).max(axis=(1, 2)) <= allowed).all()
        if in_time and in_space:
            break
        duration /= 1 if in_time else 4
        radius /= 1 if in_space else 4
    else:  # nothing smooth to fit: serve this one step with the values themselves
        series = np.zeros_like(series)
        series[:, :1, :1] = problem.boundary(t, x)
        duration = problem.step / 2
    patches.series[:count] = series
    frames = patches.frames[:count]
    frames[:, [0, 2, 3]] = patches.queries[:count]
    frames[:, 1], frames[:, 4] = (
        max(duration, problem.step / 2),
        max(radius, 1e-9 * problem.spacing),
    )
