"""Whether the two ends of data join up at the seam, where a periodic box's end meets its start."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kdvrun.data.noise import resolution, scaled_differences
from kdvrun.notices import Notice
from kdvrun.options import Array

# The smallest faults that get a warning.
_JUMP = 1e-6  # of the data's range
_CORNER = 1e-2  # of the steepest slope

# Judging a formula
_SLOPE_STEP = 1e-4  # of the length: the step of the one-sided difference at each end
_INTERVALS = 1024  # on which the range and the steepest slope are found
_FORMULA_ROUND_OFF = 1e-11  # of the largest value; a long formula loses several digits

# Judging samples
_NEARBY = 40  # samples at each end, whose roughness is what the seam is compared with
_EVEN_ORDER, _UNEVEN_ORDER = 12, 4  # of the differences that look for a break
_BREAK_RATIO = 4  # a seam this many times rougher than its surroundings is a break
_CREST_MIN_ORDER = 6  # below this there are too few orders to tell a crest from a break
_CREST_DECAY = 0.6  # a crest's differences fall below this part of those at 2/3 of the order

# Telling whether the last sample repeats the first
_REPEAT_ORDER = 6
_DECISIVE_RATIO = 5  # how many times smoother one reading must be than the other
_REPEAT_MISMATCH = 0.1  # of the last change in u: the most by which a repeat may differ

# Telling whether the ends are level
_END_PARTS = 20  # each end is one of this many parts of the samples
_LEVEL_TOLERANCE = 1e-3  # of the range, on top of the noise
_NOISE_PEAK = 6  # times its RMS, which Gaussian noise practically never exceeds
_LARGEST_NOISE = 0.2  # of the range; more is taken for waves


class _Subject(NamedTuple):
    """What a warning about the seam speaks of."""

    name: str
    letter: str
    advice: str


_DATA = _Subject(
    "data",
    "u",
    "widen the domain until the data die away, choose it to be a whole period, or set "
    "`boundary: open` for data that are flat at both ends",
)


def _jump_notice(first: float, last: float, subject: _Subject = _DATA) -> Notice:
    return Notice(
        "jump-at-seam",
        f"the ends of the periodic {subject.name} do not meet: {subject.letter} is {first:.4g} at "
        f"the start and {last:.4g} at the end, and the jump will shed ripples",
        subject.advice,
    )


def _corner_notice(first: float, last: float, subject: _Subject = _DATA) -> Notice:
    return Notice(
        "corner-at-seam",
        f"the ends of the periodic {subject.name} do not meet smoothly: the slope is {first:.4g} "
        f"at the start and {last:.4g} at the end, and the corner will shed ripples",
        subject.advice,
    )


def formula_seam_notices(
    sample: Callable[[Array], Array], start: float, end: float, subject: _Subject = _DATA
) -> tuple[Notice, ...]:
    """A warning unless a function agrees in value and in slope at the two ends.

    It may give a row for each of several times. Then the worst of them is judged.
    """
    h = _SLOPE_STEP * (end - start)
    offsets = h * np.arange(4)
    near_start, near_end = np.atleast_2d(sample(start + offsets), sample(end - offsets))
    u = np.atleast_2d(sample(np.linspace(start, end, _INTERVALS + 1)))
    u = u[:, np.isfinite(u).all(axis=0)]
    if u.shape[1] < 2:
        return ()
    noise = _FORMULA_ROUND_OFF * np.abs(u).max()
    first, last = _most_different(near_start[:, 0], near_end[:, 0])
    values_meet = abs(first - last) <= _JUMP * np.ptp(u) + noise
    if not values_meet:
        return (_jump_notice(first, last, subject),)

    one_sided = np.array([-11, 18, -9, 2]) / (6 * h)  # the first derivative, to third order
    start_slope, end_slope = _most_different(near_start @ one_sided, -near_end @ one_sided)
    steepest = np.abs(np.diff(u)).max() * _INTERVALS / (end - start)
    if abs(start_slope - end_slope) > _CORNER * steepest + noise / h:
        return (_corner_notice(start_slope, end_slope, subject),)
    return ()


def term_seam_notices(
    name: str, letter: str, sample: Callable[[Array], Array], start: float, end: float
) -> tuple[Notice, ...]:
    """The same warning for a term of the equation, which `sample` gives by time and place."""
    advice = f"widen the domain until the {name} dies away, or choose it to be a whole period"
    return formula_seam_notices(sample, start, end, _Subject(name, letter, advice))


def _most_different(first: Array, last: Array) -> tuple[float, float]:
    worst = np.abs(first - last).argmax()
    return float(first[worst]), float(last[worst])


def sampled_seam_notice(x: Array, u: Array, period: float, even: bool) -> Notice | None:
    """A warning if one period of samples breaks at the seam by more than its noise explains."""
    if not _breaks_at_seam(x, u, period, even):
        return None
    gap = x[0] + period - x[-1]
    start_value, start_slope = _extrapolate(x[:4], u[:4], x[0], gap)
    end_value, end_slope = _extrapolate(x[-4:] - period, u[-4:], x[0], gap)
    slope_change = abs(start_slope - end_slope)
    # A corner somewhere in the gap also parts the two values, by up to slope_change * gap.
    if abs(start_value - end_value) > max(_JUMP * np.ptp(u), slope_change * gap):
        return _jump_notice(u[0], u[-1])
    steepest = np.abs(np.diff(u) / np.diff(x)).max()
    if slope_change > _CORNER * steepest:
        return _corner_notice(start_slope, end_slope)
    return None


def _breaks_at_seam(x: Array, u: Array, period: float, even: bool) -> bool:
    """Whether the samples are much rougher across the seam than beside it."""
    order = min(_EVEN_ORDER if even else _UNEVEN_ORDER, len(x) // 2)
    across, beside = _roughness(x, u, period, order)
    if across <= _BREAK_RATIO * beside + resolution(u):
        return False
    # A narrow crest on the seam is rough too, but less so at every higher order.
    if even and order >= _CREST_MIN_ORDER:
        at_lower_order, _ = _roughness(x, u, period, 2 * order // 3)
        if across < _CREST_DECAY * at_lower_order:
            return False
    return True


def _extrapolate(x: Array, u: Array, to: float, spacing: float) -> tuple[float, float]:
    """The value and the slope, at the position `to`, of the cubic through four samples."""
    coefficients = np.polynomial.polynomial.polyfit((x - to) / spacing, u, 3)
    return coefficients[0], coefficients[1] / spacing


def _roughness(x: Array, u: Array, period: float, order: int) -> tuple[float, float]:
    """The largest difference of an order across the seam, and the largest beside it."""
    count = min(_NEARBY, len(x))
    nodes = np.r_[x[-count:] - period, x[:count]]
    values = np.r_[u[-count:], u[:count]]
    sizes = scaled_differences(nodes, values, order)
    across = slice(count - order, count)
    return float(sizes[across].max()), float(np.delete(sizes, across).max())


def repeats_end(u: Array) -> bool | None:
    """Whether the last of even samples is the first one again; None if u does not tell.

    Equal values do not settle it, since samples on both sides of a crest are equal too. The
    reading that joins the ends far more smoothly is the right one.
    """
    floor = resolution(u)
    order = min(_REPEAT_ORDER, len(u) // 2)

    def seam_roughness(values: Array) -> float:
        across, _ = _roughness(np.arange(len(values), dtype=float), values, len(values), order)
        return across + floor

    with_last, without_last = seam_roughness(u), seam_roughness(u[:-1])
    ends_agree = abs(u[-1] - u[0]) <= _REPEAT_MISMATCH * abs(u[-1] - u[-2]) + floor
    if _DECISIVE_RATIO * without_last < with_last and ends_agree:
        return True
    if _DECISIVE_RATIO * with_last < without_last:
        return False
    return None


def has_level_ends(u: Array) -> bool:
    """Whether the outer twentieths of the samples lie at one level, to within their noise."""
    count = max(2, len(u) // _END_PARTS)
    first, last = u[:count], u[-count:]
    third_differences = np.r_[np.diff(first, 3), np.diff(last, 3)]
    noise = 0.0
    if third_differences.size:
        # They multiply the variance of white noise by 1 + 9 + 9 + 1.
        noise = float(np.sqrt(np.mean(third_differences**2) / 20))
    level = (first.mean() + last.mean()) / 2
    spread = np.abs(np.r_[first, last] - level).max()
    explained_by_noise = min(_NOISE_PEAK * noise + resolution(u), _LARGEST_NOISE * np.ptp(u))
    return bool(spread <= _LEVEL_TOLERANCE * np.ptp(u) + explained_by_noise)
