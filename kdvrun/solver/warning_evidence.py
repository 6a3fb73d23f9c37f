"""Observers that gather the evidence from which `diagnosis` warns of a wrong wave.

They look at times of their own, so the warnings do not depend on the frames that the user asks for.
The seam of a periodic box is the place where its two ends meet.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kdvrun.config.initial import InitialFromSolution
from kdvrun.config.screening import why_no_whole_line
from kdvrun.config.settings import Settings
from kdvrun.interpolation import wrap
from kdvrun.options import Array
from kdvrun.schemes.base import Frames, overrides_method
from kdvrun.solver.loop import Observer
from kdvrun.solver.observers import invariants
from kdvrun.solver.plan import Moments, Plan

_SNAPSHOTS = 7  # from the first time to the last
_EIGHTH_DIFFERENCE = (1, -8, 28, -56, 70, -56, 28, -8, 1)
_SAWTOOTH = 128  # the eighth difference of a sawtooth whose range is 1
_FLAT = 1e-9  # of the largest value: a wave with a smaller range is a constant and its rounding

_DATA_SAMPLES = 500
_CLEARANCE = 0.02  # of the box, which is flat on each side of its seam if the wave is localised
_NOTICEABLE = 0.01  # of the range: a wave of this height at the seam has come round
_REPEATS = 1e-6  # of the range: a formula that repeats this well over the box is periodic
_DEPARTURE = _NOTICEABLE / 3  # of the range: data this far from the seam's level begin the pulse
_CHECK_RATIO = 1.05  # of the times of two checks of the seam in a row, so no pulse slips through
_CHECK_SPAN = 1000  # the time of the last check over that of the first, roughly
_STRIDE = 16  # steps: checks are merged to multiples of this where each one interrupts a kernel


class WaveSnapshots(NamedTuple):
    """Figures of the wave at a few times from the first to the last."""

    t: Array
    momentum: Array
    l2: Array
    energy: Array
    range: Array
    slope: Array
    """The steepest |u_x|."""
    roughness: Array
    moment: Array
    """Σ x u, which changes when the wave moves."""

    @classmethod
    def from_seen(cls, seen: dict[str, Any]) -> "WaveSnapshots":
        return cls(*np.transpose(seen["snapshots"]))

    @property
    def never_changed(self) -> bool:
        """Whether every figure but the time stayed exactly the same."""
        return not np.ptp(self[1:], axis=1).any()


def evidence_keepers(settings: Settings, plan: Plan, seen: dict[str, Any]) -> list[Observer]:
    """Observers that note in `seen` the "snapshots", the "last" frame and when it "came_round"."""
    observers = [_snapshot_keeper(settings, plan, seen)]
    if seam := seam_keeper(settings, plan, seen):
        observers.append(Observer(seam.moments, lambda t, frames: seam.keep(t, frames.x, frames.u)))
    return observers


def _at_steps(plan: Plan, steps: set[int]) -> Moments:
    return Moments(np.array([plan.time_at(step) for step in sorted(steps)]))


def _snapshot_keeper(settings: Settings, plan: Plan, seen: dict[str, Any]) -> Observer:
    equation, periodic = settings.equation, settings.domain.period is not None

    def keep(t: Array, frames: Frames) -> None:
        x, u = frames.x, equation.from_speed(frames.u)
        momentum, l2, energy = invariants(settings, t, frames)
        snapshots = WaveSnapshots(
            t=t,
            momentum=momentum,
            l2=l2,
            energy=energy,
            range=np.ptp(u, axis=1),
            slope=np.abs(frames.slope).max(axis=1) / abs(equation.speed_map[1]),
            roughness=np.array([roughness(row, periodic) for row in u]),
            moment=(x * u).sum(axis=1),
        )
        seen.setdefault("snapshots", []).extend(np.column_stack(snapshots).tolist())
        if t[-1] == settings.time.end:
            seen["last"] = np.array([x[-1], u[-1]])

    steps = {round(plan.steps * index / (_SNAPSHOTS - 1)) for index in range(_SNAPSHOTS)}
    return Observer(_at_steps(plan, steps), keep)


def roughness(u: Array, periodic: bool) -> float:
    """The largest eighth difference, as a share of what a sawtooth of the same range has.

    A wave of P points to the wavelength gives sin⁸(π/P), on a moving mesh too.
    """
    spread = float(np.ptp(u))
    if spread <= _FLAT * np.abs(u).max():
        return 0.0
    if periodic:
        u = np.take(u, np.arange(-4, len(u) + 4), mode="wrap")
    elif len(u) < len(_EIGHTH_DIFFERENCE):
        return 0.0
    eighth = np.convolve(u, _EIGHTH_DIFFERENCE, "valid")
    return float(np.abs(eighth).max()) / (_SAWTOOTH * spread)


class _Pulse(NamedTuple):
    """Data in a periodic box that seem to stand for a wave on the whole line."""

    samples: Array
    clearance: float
    """The distance from the seam to the nearest wave or force."""


def _localised_pulse(settings: Settings) -> _Pulse | None:
    """The data, if they are flat around the seam and were not meant to be periodic."""
    domain, time = settings.domain, settings.time
    if domain.period is None or isinstance(settings.initial, InitialFromSolution):
        return None
    x = domain.start + domain.length * (np.arange(_DATA_SAMPLES) + 0.5) / _DATA_SAMPLES
    u = settings.initial_at_rest(x)
    force = settings.equation.source(x, time.start + time.length / 2)
    busy = _departs(u) | _departs(force)
    clearance = min(busy.argmax(), busy[::-1].argmax()) / len(x)
    if clearance < _CLEARANCE or _is_periodic_formula(settings, x, u):
        return None
    if why_no_whole_line(settings):
        return None
    return _Pulse(u, float(clearance * domain.length))


def _departs(values: Array) -> Array:
    """Where samples leave the level of the first, well before they would count as a wave."""
    return abs(values - values[0]) > _DEPARTURE * np.ptp(values)


def _is_periodic_formula(settings: Settings, x: Array, u: Array) -> bool:
    """Whether the data are a formula that has the values u again one box further on."""
    if not np.ptp(u) or settings.initial.sample_count() is not None:
        return False
    try:
        further = settings.initial.sample(settings.time.start, x + settings.domain.length)
    except Exception:  # a user's function need not exist beyond the box
        return False
    return bool(np.abs(further - u).max() < _REPEATS * np.ptp(u))


class SeamKeeper(NamedTuple):
    """Notes when a pulse first reaches the ends of its periodic box."""

    moments: Moments
    keep: Callable[[Array, Array, Array], None]
    """Takes some of those times in order, with the nodes and w = c + a u at each."""


def seam_keeper(settings: Settings, plan: Plan | None, seen: dict[str, Any]) -> SeamKeeper | None:
    """The keeper of a run with that plan, or with none. None unless its data are a pulse."""
    pulse = _localised_pulse(settings)
    if pulse is None:
        return None
    domain, equation = settings.domain, settings.equation
    zone = (_CHECK_RATIO - 1) * pulse.clearance  # how far a pulse can move between two checks
    first_range = np.ptp(equation.to_speed(pulse.samples))
    # The maximum and the minimum near the seam start from these. If the level far from the pulse
    # cannot change, it is among the values, so that any other level counts as a wave.
    max_from, min_from = -np.inf, np.inf
    if "momentum" in equation.invariants_kept:
        max_from = min_from = equation.to_speed(float(pulse.samples[0])) + settings.boost

    def keep(t: Array, x: Array, w: Array) -> None:
        if "came_round" in seen:
            return
        if settings.boost:
            _, x = settings.frame.transform.pull_point(t[:, None], x)
        elif (x == x[0]).all():  # one row of nodes serves all the times
            x = x[:1]
        distance = np.abs(wrap(x - domain.start, -domain.length / 2, domain.length))
        # A range needs two values, so the zone is widened to hold at least two nodes.
        second_nearest = np.partition(distance, 1, axis=1)[:, 1:2]
        near = distance <= np.maximum(zone, second_nearest)
        ever_near = near.any(axis=0)
        high = np.max(w[:, ever_near], axis=1, where=near[:, ever_near], initial=max_from)
        low = np.min(w[:, ever_near], axis=1, where=near[:, ever_near], initial=min_from)
        arrived = high - low > _NOTICEABLE * np.maximum(np.ptp(w, axis=1), first_range)
        if arrived.any():
            seen["came_round"] = float(t[arrived.argmax()])

    return SeamKeeper(_seam_checks(settings, plan, pulse, zone), keep)


def _seam_checks(settings: Settings, plan: Plan | None, pulse: _Pulse, zone: float) -> Moments:
    """When to check the seam: at times that grow geometrically, and on steps where that will do."""
    equation, time = settings.equation, settings.time
    checks = math.ceil(math.log(_CHECK_SPAN) / math.log(_CHECK_RATIO))
    checks_to_come = np.arange(checks, dtype=float)[::-1]
    shares = _CHECK_RATIO**-checks_to_come  # of the run's length, rising to 1
    if plan is None:
        return Moments(time.start + time.length * shares)
    if "galilean" in equation.symmetries:
        mean_speed = abs(equation.to_speed(float(pulse.samples.mean())))
        if mean_speed * plan.longest_step > 2 * zone:  # one step carries a pulse past the seam
            return Moments(time.start + time.length * shares)
    # Only a scheme with its own sampler makes frames without interrupting its steps.
    stride = 1 if overrides_method(settings.scheme, "sampler") else _STRIDE
    steps = {min(stride * math.ceil(plan.steps * share / stride), plan.steps) for share in shares}
    return _at_steps(plan, steps)
