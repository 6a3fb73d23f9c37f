"""What a run notes as it goes, whatever its frames are, so that it can warn of a wrong wave."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from kdvrun.config.initial import Borrowed
from kdvrun.config.settings import Settings
from kdvrun.interpolation import wrap
from kdvrun.options import Array
from kdvrun.schemes.base import Frames
from kdvrun.solver.loop import Observer
from kdvrun.solver.observers import invariants
from kdvrun.solver.plan import Moments, Plan

_LOOKS = 7
_END = 0.02  # of the box, which is flat on each side of its seam if the wave is localised
_NOTICEABLE = 0.01  # of the range
_LATER = 1.05  # each look at the ends over the last, so that no pulse slips through between them


class Looks(NamedTuple):
    """At a few times from the first to the last."""

    t: Array
    momentum: Array
    l2: Array
    energy: Array
    range: Array
    slope: Array
    """The steepest."""
    roughness: Array
    moment: Array
    """Σ x u, which moves when the wave does."""


def sign_keepers(settings: Settings, plan: Plan, seen: dict[str, Any]) -> list[Observer]:
    """`seen` gets the rows of its "looks", the "last" frame, and when a wave "came_round"."""

    def look(t: Array, frames: Frames) -> None:
        x, u = frames.x, settings.equation.from_speed(frames.u)
        slope = np.abs(frames.slope).max(axis=1) / abs(settings.equation.speed_map[1])
        rough = [roughness(row, settings.domain.period is not None) for row in u]
        ranges = np.ptp(u, axis=1)
        columns = t, *invariants(settings, t, frames), ranges, slope, rough, (x * u).sum(axis=1)
        seen["looks"] = [*seen.get("looks", ()), *np.column_stack(columns).tolist()]
        if t[-1] == settings.time.end:
            seen["last"] = np.array([x[-1], u[-1]])

    steps = sorted({round(plan.steps * look / (_LOOKS - 1)) for look in range(_LOOKS)})
    looks = Observer(Moments(np.array([plan.time_at(step) for step in steps])), look)
    return [looks, *_end_keeper(settings, plan, seen)]


def roughness(u: Array, periodic: bool) -> float:
    """The largest eighth difference, as a share of what a sawtooth of the same range has.

    A wave of P points to the wavelength gives sin⁸(π/P), on a moving mesh too.
    """
    spread = float(np.ptp(u))
    if spread <= 1e-9 * np.abs(u).max() or len(u) < 9 and not periodic:
        return 0.0
    padded = np.take(u, np.arange(-4, len(u) + 4), mode="wrap") if periodic else u
    eighth = np.convolve(padded, [1, -8, 28, -56, 70, -56, 28, -8, 1], "valid")
    return float(np.abs(eighth).max()) / (128 * spread)


def _localised(settings: Settings) -> tuple[Array, float] | None:
    """Samples of the data and the pulse's distance from the seam, if they stand for the line."""
    domain, equation, t = settings.domain, settings.equation, settings.time.start
    if domain.period is None or isinstance(settings.initial, Borrowed):
        return None
    x = domain.start + domain.length * (np.arange(500) + 0.5) / 500
    u, force = settings.initial_at_rest(x), equation.source(x, t + settings.time.length / 2)
    busy = np.any([abs(part - part[0]) > _NOTICEABLE / 3 * np.ptp(part) for part in (u, force)], 0)
    clear = min(busy.argmax(), busy[::-1].argmax()) / len(x)
    if clear < _END:
        return None
    if np.ptp(u) and settings.initial.sample_count() is None:
        with suppress(Exception):  # a user's function need not exist beyond the box
            if np.abs(settings.initial.sample(t, x + domain.length) - u).max() < 1e-6 * np.ptp(u):
                return None
    return u, float(clear * domain.length)


def _end_keeper(settings: Settings, plan: Plan, seen: dict[str, Any]) -> list[Observer]:
    if not (found := _localised(settings)):
        return []
    (data, clear), domain, time, equation = found, settings.domain, settings.time, settings.equation
    level = equation.to_speed(float(data[0])) + settings.boost
    zone = (_LATER - 1) * clear
    steady = "momentum" in equation.invariants_kept

    def watch(t: Array, frames: Frames) -> None:
        if "came_round" in seen:
            return
        at_rest = settings.frame.pull_point(t[:, None], frames.x)[1]
        distance = np.abs(wrap(at_rest - domain.start, -domain.length / 2, domain.length))
        near = distance <= np.maximum(zone, np.partition(distance, 1, axis=1)[:, 1:2])
        high, low = (
            np.max(sign * frames.u, axis=1, where=near, initial=sign * level if steady else -np.inf)
            for sign in (1, -1)
        )
        size = np.maximum(np.ptp(frames.u, axis=1), np.ptp(equation.to_speed(data)))
        if (over := high + low > _NOTICEABLE * size).any():
            seen["came_round"] = float(t[over.argmax()])

    shares = _LATER ** -np.arange(math.log(1000, _LATER))[::-1]
    speed = abs(equation.to_speed(float(data.mean()))) if "galilean" in equation.symmetries else 0
    if speed * plan.longest_step > 2 * zone:  # a step carries it past the ends
        return [Observer(Moments(time.start + time.length * shares), watch)]
    stride = 1 if settings.scheme.whole_grains else 16
    steps = sorted({min(stride * math.ceil(plan.steps * s / stride), plan.steps) for s in shares})
    return [Observer(Moments(np.array([plan.time_at(step) for step in steps])), watch)]
