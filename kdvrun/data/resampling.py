"""Sampled data fitted to a domain, and read between the samples."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.data.initial import Initial
from kdvrun.data.seam import level_ends, repeats_end, resolution, sampled_seam
from kdvrun.errors import InputError
from kdvrun.interpolation import Profile, interpolant
from kdvrun.notices import Notice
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
    levels: tuple[float, float] | None = None
    """u to the left and to the right of the samples, where they do not fill the box."""
    notices: tuple[Notice, ...] = ()
    block: dict[str, Any] = field(default_factory=dict)
    offset: float = 0.0
    scale: float = 1.0
    """They apply last, so that u keeps the digits from which its rounding shows."""
    scatter: float = 0.0

    @cached_property
    def _profile(self) -> Profile:
        return interpolant(self.x, self.u, self.period, self.degree)

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(self.x.tobytes() + self.u.tobytes()).hexdigest()

    def __getstate__(self) -> dict[str, Any]:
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


def fit_to_line(x: Array, u: Array, doubt: float | None, start: float, end: float) -> Samples:
    """Increasing samples as data on the whole line, where they go on at their end values."""
    slack = _slack(x, doubt)
    inside = (x >= start - slack) & (x <= end + slack)
    if inside.sum() < FEWEST:
        raise _uncovered(x, start, end)
    samples = _interpolated(x, u, None, False, (float(u[0]), float(u[-1])))
    if start < x[0] - (x[1] - x[0]) - slack or end > x[-1] + (x[-1] - x[-2]) + slack:
        samples = _noted(
            samples,
            Notice(
                "data-extended",
                f"the data run from x = {x[0]:.8g} to {x[-1]:.8g}, and go on at their end values",
            ),
        )
    return _cropped(samples, inside)


def fit_to_box(x: Array, u: Array, doubt: float | None, start: float, end: float) -> Samples:
    """Increasing samples as data on the periodic box from `start` to `end`.

    `doubt` is how far rounding may have moved even nodes, and None for uneven ones.
    """
    length, steps, even = end - start, np.diff(x), doubt is not None
    slack = _slack(x, doubt)
    reach = 2 * steps.max() + slack  # the widest hole to interpolate across
    if -slack <= length - (x[-1] - x[0]) <= reach:
        samples = _one_period(x, u, even, start, end, slack)
        if start - reach <= x[0] and x[-1] <= end + reach:
            return samples
        if samples.period is not None:
            return _noted(
                samples,
                Notice("data-wrapped", "the data are one period, and are wrapped into the domain"),
            )
    inside = (x >= start - slack) & (x <= end + slack)
    if inside.sum() < FEWEST:
        raise _uncovered(x, start, end)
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
            _interpolated(nodes, values, period, even, (level, level)),
            Notice(
                "data-padded",
                f"the data run from x = {near[0]:.8g} to {near[-1]:.8g}; the rest of the domain is "
                f"filled with the level of their ends, u = {level:.4g}",
            ),
        )
    else:
        raise _uncovered(x, start, end)
    return _cropped(samples, inside)


def _slack(x: Array, doubt: float | None) -> float:
    return float(_NEAR * min(x[1] - x[0], x[-1] - x[-2]) + 2 * (doubt or 0.0))


def _uncovered(x: Array, start: float, end: float) -> InputError:
    return InputError(
        f"the data run from x = {x[0]:.8g} to {x[-1]:.8g}, and do not cover the domain from "
        f"{start:.8g} to {end:.8g}; remove domain.start and domain.end to take the data's extent"
    )


def _cropped(samples: Samples, inside: Array) -> Samples:
    if inside.all():
        return samples
    return _noted(
        samples,
        Notice(
            "data-cropped", f"{(~inside).sum()} of the {len(inside)} samples are outside the domain"
        ),
    )


def _noted(samples: Samples, *notices: Notice) -> Samples:
    return replace(samples, notices=(*notices, *samples.notices))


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
    longer = ""
    if closed and not cropped and not repeats_end(u):
        longer = f"if the period is one spacing longer, set domain.end to {end + step:.12g}"
    if warnings := sampled_seam(nodes, values, length, even):
        # Joining the ends would spread ripples through the box. A straight line fills it up.
        if x[0] - start > 0.3 * (x[1] - x[0]):
            x, u = np.r_[start, x], np.r_[u[0] + (u[1] - u[0]) / (x[1] - x[0]) * (start - x[0]), u]
        if end - x[-1] > 0.3 * step:
            x, u = np.r_[x, end], np.r_[u, u[-1] + (u[-1] - u[-2]) / step * (end - x[-1])]
        seam = warnings[0]
        if longer:
            seam = replace(seam, advice=f"{seam.advice}; {longer}")
        return _noted(_interpolated(x, u, None, False), seam)
    samples = _interpolated(nodes, values, length, even)
    if not closed or cropped:
        return samples
    if abs(u[-1] - u[0]) <= 1e-6 * np.ptp(u) + resolution(u) / 2:
        fate = "repeats the first one, and is dropped"
    else:
        fate = (
            f"is the first one again in a periodic box, and is dropped; its u is {u[-1]:.4g}, and "
            f"the first one's is {u[0]:.4g}"
        )
    return _noted(
        samples, Notice("end-point-dropped", f"the end point x = {x[-1]:.8g} {fate}", longer)
    )


def _interpolated(
    x: Array, u: Array, period: float | None, even: bool, levels: tuple[float, float] | None = None
) -> Samples:
    if even:
        return Samples(x, u, period, 0, levels)
    samples = Samples(x, u, period, _best_degree(x, u), levels)
    middles = (x[1:] + x[:-1]) / 2
    between = samples.sample(0.0, middles)
    excess = np.maximum(between - u.max(), u.min() - between)
    if excess.max() <= 0.25 * np.ptp(u) + resolution(u):
        return samples
    at = int(excess.argmax())
    return _noted(
        samples,
        Notice(
            "spline-overshoots",
            f"the spline through the data swings to u = {between[at]:.4g} at x = {middles[at]:.6g}, "
            "far outside their range",
            "add samples there, or merge those that nearly coincide",
        ),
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
