"""Random draws that depend on a text alone, so that any member can be made by itself."""

import hashlib
from typing import Any

import numpy as np

from kdvrun.options import Array


def draw(distribution: str, numbers: list[float], size: int | None, key: str) -> Any:
    """An array of `size` draws, or one number if `size` is None. One key always gives the same."""
    if size is None:
        return _quantiles(distribution, numbers, _uniform(key, 1))[0]
    return _quantiles(distribution, numbers, _uniform(key, size))


def _uniform(key: str, count: int) -> Array:
    """Uniform draws on (0, 1). SHAKE-256 is a standard, so no library's version can change one."""
    words = np.frombuffer(hashlib.shake_256(key.encode()).digest(8 * count), "<u8")
    # The top 52 bits pick one of 2^52 equal cells. Its middle is exact, and is never 0 or 1.
    return ((words >> np.uint64(12)) + 0.5) / 2.0**52


def _quantiles(distribution: str, numbers: list[float], levels: Array) -> Array:
    """The inverse of the distribution function, at levels in (0, 1)."""
    if distribution == "choice":
        return np.array(numbers)[(levels * len(numbers)).astype(int)]
    if distribution == "uniform":
        low, high = numbers
        return low + (high - low) * levels
    from statistics import NormalDist

    mean, deviation = numbers
    standard = NormalDist()
    return np.array([mean + deviation * standard.inv_cdf(level) for level in levels.tolist()])
