"""Estimating the noise in samples."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kdvrun.data.rounding import ROUND_OFF, last_digit_unit
from kdvrun.options import Array

_COARSEST_ROUNDING = 0.02  # of the range; values as round as 0, 1, 2 are exact, and not rounded
_FEWEST_SINGLE_STEPS, _FEWEST_CHANGES = 4, 12  # fewer could be chance, or a staircase that is meant
_STRAY_GAPS = 2  # that one value off the steps makes, as where a sample was mended by hand
_STEP_SLACK = 0.01  # of a step, for a rounding that no longer shows, as after a change of unit
_MIN_SAMPLES = 40  # fewer give too few differences for a median
_WINDOWS = 2000  # at most about this many differences are taken
_LOW_ORDER, _HIGH_ORDER = 6, 10
_NOISE_RATIO = 0.3  # differences that keep more of their size between those orders are noise
_NORMAL_MEDIAN = 0.6745  # the median of |N(0, 1)|


def resolution(u: Array, telling: Array | None = None) -> float:
    """The smallest difference between samples that is more than their rounding.

    Their digits are judged by those that are `telling`, or else by all.
    """
    telling = u if telling is None else telling
    digit = last_digit_unit(telling)
    rounding = max(min(digit, _COARSEST_ROUNDING * float(np.ptp(telling))), _quantum(u, digit))
    return rounding + ROUND_OFF * float(np.abs(telling).max())


def _quantum(u: Array, digit: float) -> float:
    """The step in which samples move, as a converter's do in any unit; 0 if they show none.

    Their levels then lie whole steps apart, but for the `digit` to which they were printed.
    """
    gaps = np.diff(np.unique(u))
    gaps = gaps[gaps > ROUND_OFF * np.abs(u).max()]
    if len(gaps) < _FEWEST_SINGLE_STEPS:
        return 0.0
    smallest = float(np.sort(gaps)[_STRAY_GAPS])
    slack = _STEP_SLACK * smallest
    if gaps.min() > (1 + _STEP_SLACK) * digit:  # or the digit is itself the step
        slack += digit
    single_steps = gaps[np.abs(gaps - smallest) <= slack]
    step = float(single_steps.mean())
    counts = np.rint(gaps / step)
    strays = np.count_nonzero(np.abs(gaps - counts * step) > slack * (1 + counts))
    # The levels of a ramp or a sawtooth are evenly spaced too, but it seldom changes its pace.
    changes = np.count_nonzero(np.abs(np.diff(np.abs(np.diff(u)))) > step / 2)
    is_sure = len(single_steps) >= _FEWEST_SINGLE_STEPS + strays and strays <= _STRAY_GAPS
    if not is_sure or changes < _FEWEST_CHANGES:
        return 0.0
    return step


def scaled_differences(x: Array, u: Array, order: int, stride: int = 1) -> Array:
    """The sizes of the divided differences of an order, scaled so that white noise keeps its RMS.

    There is one for every `stride`-th window of `order + 1` samples.
    """
    nodes = sliding_window_view(x, order + 1)[::stride]
    nodes = (nodes - nodes[:, :1]) / (nodes[:, -1:] - nodes[:, :1])
    # The weight of node i is 1/Π(x_i − x_j) over j ≠ i. The identity makes the factor j = i one.
    weights = 1 / (nodes[:, :, None] - nodes[:, None, :] + np.eye(order + 1)).prod(axis=2)
    weights /= np.abs(weights).max(axis=1, keepdims=True)
    sums = (weights * sliding_window_view(u, order + 1)[::stride]).sum(axis=1)
    return np.abs(sums) / np.linalg.norm(weights, axis=1)


def rms_noise(x: Array, u: Array) -> float:
    """The RMS noise or rounding of samples, and 0 for smooth ones at full precision.

    The differences of a wave shrink as their order grows, and those of noise do not.
    """
    largest = np.abs(u).max()
    below_crest = u[np.abs(u) < largest]  # a crest of exactly 1 has too few digits to judge by
    noise = 0.0
    if below_crest.size:
        noise = resolution(u, below_crest) / 12**0.5  # the RMS of an evenly spread rounding error
    if len(u) >= _MIN_SAMPLES:
        stride = 1 + len(u) // _WINDOWS
        low = np.median(scaled_differences(x, u, _LOW_ORDER, stride))
        high = np.median(scaled_differences(x, u, _HIGH_ORDER, stride))
        if high > _NOISE_RATIO * low:
            noise = max(noise, float(high) / _NORMAL_MEDIAN)
    return noise if noise > ROUND_OFF * largest else 0.0
