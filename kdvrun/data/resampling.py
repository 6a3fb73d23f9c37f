"""Samples as a function of x: their interpolation, and their fit to a domain with open ends."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.data import limits
from kdvrun.data.initial import Initial
from kdvrun.data.noise import resolution
from kdvrun.errors import InputError
from kdvrun.interpolation import Profile, interpolant
from kdvrun.notices import Notice
from kdvrun.options import Array

NEAR_MISS = 0.01
"""A domain that misses a node or the data's period by this part of a spacing is meant to hit it."""

_OVERSHOOT = 0.25  # of the data's range: a spline that leaves it by more gets a warning
_DEGREES = (3, 5, 7, 9)
_DEGREE_PENALTY = 1.2  # the factor by which each further degree must cut the error
_MIN_TRIAL_SAMPLES = 24  # half of them are fitted, and degree 9 needs at least ten
_MOST_TRIAL_SAMPLES = 20_000  # bounds the cost of choosing the degree


@dataclass(frozen=True, eq=False)
class Samples(Initial):
    """Initial data that interpolate samples. They hold their arrays, so a worker needs no file."""

    x: Array
    u: Array
    period: float | None
    """The period of the interpolant. With None, it is a spline that does not join the ends."""
    degree: int
    """The degree of the spline. Even periodic samples use a Fourier series instead."""
    levels: tuple[float, float] | None = None
    """u to the left and to the right of the samples, where they do not fill the domain."""
    notices: tuple[Notice, ...] = ()
    block: dict[str, Any] = field(default_factory=dict)
    """The config's `initial` block."""
    offset: float = 0.0
    scale: float = 1.0
    """`offset` and `scale` apply last, so that u keeps the digits from which its rounding shows."""
    scatter: float = 0.0
    """The RMS noise or rounding of u, before `scale`."""

    @cached_property
    def _profile(self) -> Profile:
        return interpolant(self.x, self.u, self.period, self.degree)

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(self.x.tobytes() + self.u.tobytes()).hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        """The state to pickle, without the cached interpolant, which may be a closure."""
        return {key: value for key, value in vars(self).items() if key != "_profile"}

    def sample(self, t: float, x: Array) -> Array:
        if self.levels is None:
            u = self._profile(x)
        else:
            inside = np.clip(x, self.x[0], self.x[-1])
            u = np.select([x < inside, x > inside], self.levels, self._profile(inside))
        return (u - self.offset) * self.scale

    def to_config(self) -> dict[str, Any]:
        return dict(self.block)

    def identity(self) -> Any:
        return [self._digest, self.period, self.degree, self.levels, self.offset, self.scale]

    def notices_on(
        self, t: float, start: float, end: float, periodic: bool = True
    ) -> tuple[Notice, ...]:
        return self.notices

    def noise(self) -> float:
        return self.scatter * abs(self.scale)

    def sample_count(self) -> int:
        return len(self.x)

    def with_notices(self, *notices: Notice) -> "Samples":
        """A copy with further notices, which go before the others."""
        return replace(self, notices=(*notices, *self.notices))


def fit_to_line(x: Array, u: Array, node_error: float | None, start: float, end: float) -> Samples:
    """Fit increasing samples to a domain with open ends. Beyond them, u keeps its end values.

    `node_error` is how far rounding may have moved even nodes, and None for uneven ones.
    """
    slack = position_slack(x, node_error)
    inside = inside_domain(x, start, end, slack)
    samples = spline_samples(x, u, period=None, levels=(float(u[0]), float(u[-1])))
    if start < x[0] - (x[1] - x[0]) - slack or end > x[-1] + (x[-1] - x[-2]) + slack:
        cause = f"the data run from x = {x[0]:.8g} to {x[-1]:.8g}, and go on at their end values"
        samples = samples.with_notices(Notice("data-extended", cause))
    return samples.with_notices(*cropping_notices(inside))


def position_slack(x: Array, node_error: float | None) -> float:
    """The distance within which an end of the domain counts as lying on a node."""
    end_spacing = min(x[1] - x[0], x[-1] - x[-2])
    return float(NEAR_MISS * end_spacing + 2 * (node_error or 0.0))


def inside_domain(x: Array, start: float, end: float, slack: float) -> Array:
    """Which nodes lie in the domain. Raises an InputError if they are too few."""
    inside = (x >= start - slack) & (x <= end + slack)
    if inside.sum() < limits.MIN_SAMPLES:
        raise not_covered_error(x, start, end)
    return inside


def not_covered_error(x: Array, start: float, end: float) -> InputError:
    """The error for samples that leave too much of the domain undefined."""
    return InputError(
        f"the data run from x = {x[0]:.8g} to {x[-1]:.8g}, and do not cover the domain from "
        f"{start:.8g} to {end:.8g}; remove domain.start and domain.end to take the data's extent"
    )


def cropping_notices(inside: Array) -> tuple[Notice, ...]:
    """A warning unless all the samples are inside the domain."""
    if inside.all():
        return ()
    cause = f"{(~inside).sum()} of the {len(inside)} samples are outside the domain"
    return (Notice("data-cropped", cause),)


def fourier_samples(
    x: Array, u: Array, period: float, levels: tuple[float, float] | None = None
) -> Samples:
    """Samples that divide the period evenly, and so are interpolated by a Fourier series."""
    return Samples(x, u, period, degree=0, levels=levels)


def spline_samples(
    x: Array, u: Array, period: float | None, levels: tuple[float, float] | None = None
) -> Samples:
    """Samples under the spline that suits them best, with a warning if it overshoots them."""
    samples = Samples(x, u, period, _best_degree(x, u), levels)
    middles = (x[1:] + x[:-1]) / 2
    between = samples.sample(0.0, middles)
    excess = np.maximum(between - u.max(), u.min() - between)
    if excess.max() <= _OVERSHOOT * np.ptp(u) + resolution(u):
        return samples
    at = int(excess.argmax())
    notice = Notice(
        "spline-overshoots",
        f"the spline through the data swings to u = {between[at]:.4g} at x = {middles[at]:.6g}, "
        "far outside their range",
        "add samples there, or merge those that nearly coincide",
    )
    return samples.with_notices(notice)


def _best_degree(x: Array, u: Array) -> int:
    """The degree of spline that best predicts every other sample from the rest.

    It is high for smooth data, and 3 for noisy ones.
    """
    if len(x) < _MIN_TRIAL_SAMPLES:
        return min(3, len(x) - 1)
    if len(x) > _MOST_TRIAL_SAMPLES:
        # Only the start is tried, and the rest may be rougher, so the degree stays moderate.
        return min(5, _best_degree(x[:_MOST_TRIAL_SAMPLES], u[:_MOST_TRIAL_SAMPLES]))

    def penalised_error(degree: int) -> float:
        predicted = interpolant(x[::2], u[::2], None, degree)(x[1:-1:2])
        return np.abs(predicted - u[1:-1:2]).max() * _DEGREE_PENALTY**degree

    return min(_DEGREES, key=penalised_error)


def even_times(t: Array) -> tuple[Array, float]:
    """Even times from the first of t to the last, about its usual gap apart; and their gap."""
    count = min(round((t[-1] - t[0]) / np.median(np.diff(t))) + 1, limits.POINTS)
    even, gap = np.linspace(t[0], t[-1], count, retstep=True)
    return even, float(gap)


def spline_within_range(t: Array, u: Array, at: Array) -> Array:
    """The cubic spline through samples, kept within their range, which a long gap could break."""
    return interpolant(t, u, None, 3)(at).clip(u.min(), u.max())
