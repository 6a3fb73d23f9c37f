"""Sampled data fitted to a periodic box, and read between the samples."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.data.initial import Initial
from kdvrun.data.seam import level_ends, resolution, sampled_seam
from kdvrun.errors import InputError
from kdvrun.interpolation import Profile, interpolant
from kdvrun.options import Array

FEWEST = 4
_NEAR = 0.01  # of a spacing: a box that misses the data's period by less is meant to be it
_TRIAL = 20_000  # samples that choose the spline's degree


@dataclass(frozen=True, eq=False)
class Samples(Initial):
    """It carries its arrays, so a worker needs no file."""

    x: Array
    u: Array
    period: float | None
    """With None, a spline that does not join the ends."""
    degree: int
    level: float | None = None
    """u beyond the samples, where they do not fill the box."""
    notes: tuple[str, ...] = ()
    block: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def _profile(self) -> Profile:
        return interpolant(self.x, self.u, self.period, self.degree)

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(self.x.tobytes() + self.u.tobytes()).hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_profile"}

    def sample(self, t: float, x: Array) -> Array:
        if self.level is None:
            return self._profile(x)
        inside = np.clip(x, self.x[0], self.x[-1])
        return np.where(inside == x, self._profile(inside), self.level)

    def to_config(self) -> dict[str, Any]:
        return dict(self.block)

    def identity(self) -> Any:
        return [self._digest, self.period, self.degree, self.level]

    def cautions(self, t: float, start: float, end: float) -> list[str]:
        return list(self.notes)


def fit_to_box(x: Array, u: Array, doubt: float | None, start: float, end: float) -> Samples:
    """Increasing samples as data on the periodic box from `start` to `end`.

    `doubt` is how far rounding may have moved even nodes, and None for uneven ones.
    """
    length, steps, even = end - start, np.diff(x), doubt is not None
    slack = _NEAR * min(steps[0], steps[-1]) + 2 * (doubt or 0.0)
    reach = 2 * steps.max() + slack  # the widest hole to interpolate across
    uncovered = InputError(
        f"the data run from x = {x[0]:.8g} to {x[-1]:.8g}, and do not cover the domain from "
        f"{start:.8g} to {end:.8g}; remove domain.start and domain.end to take the data's extent"
    )
    if -slack <= length - (x[-1] - x[0]) <= reach:
        samples = _one_period(x, u, even, start, end, slack)
        if start - reach <= x[0] and x[-1] <= end + reach:
            return samples
        if samples.period is not None:
            return _noted(samples, "the data are one period, and are wrapped into the domain")
    inside = (x >= start - slack) & (x <= end + slack)
    if inside.sum() < FEWEST:
        raise uncovered
    near, values = x[inside], u[inside]
    if length - (near[-1] - near[0]) <= reach:
        samples = _one_period(near, values, even, start, end, slack, cropped=True)
        if samples.period is None and x[0] <= start and end <= x[-1]:
            samples = replace(samples, x=x, u=u)
    elif level_ends(values):
        level = float(values[0] + values[-1]) / 2
        period = len(near) * (x[-1] - x[0]) / (len(x) - 1) if even else None
        nodes = near if period is None else near[0] + period / len(near) * np.arange(len(near))
        samples = _noted(
            _interpolated(nodes, values, period, even, level),
            f"the data run from x = {near[0]:.8g} to {near[-1]:.8g}; the rest of the domain is "
            f"filled with the level of their ends, u = {level:.4g}",
        )
    else:
        raise uncovered
    if not inside.all():
        samples = _noted(
            samples, f"{(~inside).sum()} of the {len(x)} samples are outside the domain"
        )
    return samples


def _noted(samples: Samples, *notes: str) -> Samples:
    return replace(samples, notes=(*notes, *samples.notes))


def _one_period(
    x: Array, u: Array, even: bool, start: float, end: float, slack: float, cropped: bool = False
) -> Samples:
    length, step = end - start, (x[-1] - x[0]) / (len(x) - 1) if even else x[-1] - x[-2]
    closed = length - (x[-1] - x[0]) <= max(slack, cropped * 0.3 * min(step, x[1] - x[0]))
    nodes, values = (x[:-1], u[:-1]) if closed else (x, u)
    even = even and abs(len(nodes) * step - length) <= slack
    if even:
        first = start if abs(x[0] - start) <= slack - _NEAR * step + 1e-6 * step else x[0]
        nodes = first + length / len(nodes) * np.arange(len(nodes))
    if warnings := sampled_seam(nodes, values, length, even):
        # Joining the ends would spread ripples through the box. A straight line fills it up.
        if x[0] - start > 0.3 * (x[1] - x[0]):
            x, u = np.r_[start, x], np.r_[u[0] + (u[1] - u[0]) / (x[1] - x[0]) * (start - x[0]), u]
        if end - x[-1] > 0.3 * step:
            x, u = np.r_[x, end], np.r_[u, u[-1] + (u[-1] - u[-2]) / step * (end - x[-1])]
        return _noted(_interpolated(x, u, None, False), *warnings)
    samples = _interpolated(nodes, values, length, even)
    if not closed or cropped:
        return samples
    if abs(u[-1] - u[0]) <= 1e-6 * np.ptp(u) + resolution(u) / 2:
        return _noted(
            samples, f"the end point x = {x[-1]:.8g} repeats the first one, and is dropped"
        )
    return _noted(
        samples,
        f"the end point x = {x[-1]:.8g} is the first one again in a periodic box, and is dropped; "
        f"its u is {u[-1]:.4g}, and the first one's is {u[0]:.4g}",
    )


def _interpolated(
    x: Array, u: Array, period: float | None, even: bool, level: float | None = None
) -> Samples:
    if even:
        return Samples(x, u, period, 0, level)
    samples = Samples(x, u, period, _best_degree(x, u), level)
    middles = (x[1:] + x[:-1]) / 2
    between = samples.sample(0.0, middles)
    excess = np.maximum(between - u.max(), u.min() - between)
    if excess.max() <= 0.25 * np.ptp(u) + resolution(u):
        return samples
    at = int(excess.argmax())
    return _noted(
        samples,
        f"the spline through the data swings to u = {between[at]:.4g} at x = {middles[at]:.6g}, "
        "far outside their range; add samples there, or merge those that nearly coincide",
    )


def _best_degree(x: Array, u: Array) -> int:
    """The spline that best predicts every other sample: high for smooth data, cubic for noisy."""
    if len(x) < 24:
        return min(3, len(x) - 1)
    if len(x) > _TRIAL:
        return 3 if _best_degree(x[:_TRIAL], u[:_TRIAL]) == 3 else 5
    errors = {
        degree: np.abs(interpolant(x[::2], u[::2], None, degree)(x[1:-1:2]) - u[1:-1:2]).max()
        for degree in (3, 5, 7, 9)
    }
    return min(errors, key=lambda degree: errors[degree] * 1.2**degree)
