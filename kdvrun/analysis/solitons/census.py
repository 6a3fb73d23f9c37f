"""The solitons in a wave, from the spectrum of L = −6|b| ∂x² − q with q = sign(b) a (u − u∞).

KdV keeps that spectrum. An eigenvalue λ < 0 is a soliton on the background u∞, of height
−2λ sign(b)/a and of speed c + a u∞ + a height/3.
"""

import json
import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import yaml
from numpy.lib.stride_tricks import sliding_window_view

from kdvrun.analysis.solitons.spectrum import Ends, Potential, eigenvalues
from kdvrun.analysis.solitons.tails import NEAR, cut_tails, joins, level
from kdvrun.config.initial import Exact
from kdvrun.config.settings import NO_UNITS, Experiment, Settings, Units, no_channel
from kdvrun.data.rounding import simplest
from kdvrun.equations.equation import Equation
from kdvrun.errors import InputError
from kdvrun.interpolation import Profile, interpolant, wrap
from kdvrun.options import Array
from kdvrun.storage.result import Result

_SAMPLES = 1 << 16
_CUTS = 128  # places at which a periodic wave may be cut open
_FAINTEST = 1e-9  # of the data's range
_STEP = 0.01  # of the range: open ends that differ by more make a step
_SAME = 0.1  # of its depth: an eigenvalue that is further from all later ones has left the window
_NARROW = 0.01  # a band's share of itself and the gap above it


@dataclass(frozen=True)
class Soliton:
    height: float
    """Above the background; negative for a trough."""
    speed: float
    width: float
    """w in height·sech²(x/w)."""
    crest_height: float | None = None
    """Of the crest of the same rank in a run's last frame."""
    crest_x: float | None = None
    drift: float | None = None
    """The eigenvalue's change over a run, as a share of its depth."""


@dataclass(frozen=True)
class Census:
    name: str
    solitons: tuple[Soliton, ...]
    """The tallest first."""
    background: float
    estimate: bool
    """Whether the data fail to decay, so that the heights depend on the background chosen."""
    error: float
    """Of the heights, from the eigenvalues' last refinement."""
    faintest: float
    """Lower solitons cannot be told from the background's unevenness, and are left out."""
    time: float | None = None
    """Of the frame whose crests are listed."""
    sweep: dict[str, Any] = field(default_factory=dict)
    bands: bool = False
    """Whether the data are taken as periodic, and not as one wave on an endless background."""
    units: Units = field(default=NO_UNITS, repr=False)


class _Calm(NamedTuple):
    """Where a wave has died away."""

    sample: int
    level: float
    unevenness: float
    estimate: bool


class _Wave:
    """A profile on an interval, and the potential that it makes."""

    def __init__(self, u: Profile, start: float, end: float, boundary: str, equation: Equation):
        if not equation.plain:
            raise InputError(
                "solitons are found from a spectrum that only plain KdV keeps, with constant "
                "coefficients and neither nonlinearity nor dispersion zero; this equation differs "
                f"in {', '.join(equation.extras)}. Change that with --set, or run the config and "
                "look at its crests with `kdvrun plot`"
            )
        self.start, self.end, self.equation = start, end, equation
        self.ring, self.open = boundary == "periodic", boundary == "open"
        self.a, self.b = equation.value("nonlinearity"), equation.value("dispersion")
        self.profile: Profile = (lambda x: u(wrap(x, start, end - start))) if self.ring else u
        self.step = (end - start) / _SAMPLES
        self.x = start + self.step * (np.arange(_SAMPLES) + 0.5)
        self.u = self.profile(self.x)
        if not np.isfinite(self.u).all():
            raise InputError("the data are not finite everywhere; make them so on the whole domain")
        self.range = float(np.ptp(self.u))
        self.gain = self.a * math.copysign(1, self.b)

    def potential(self, background: float, span: tuple[float, float] | None = None) -> Potential:
        return Potential(
            lambda x: self.gain * (self.profile(x) - background),
            *(span or (self.start, self.end)),
            epsilon=6 * abs(self.b),
            range=abs(self.gain) * self.range,
        )

    def calm(self) -> _Calm | None:
        """None for a wave that dies away nowhere."""
        size, every = _SAMPLES // 32, _SAMPLES // _CUTS
        ring = np.r_[self.u[-size:], self.u, self.u[: size - 1]]
        windows = sliding_window_view(ring, 2 * size)[::every][: _CUTS if self.ring else 1]
        spreads = np.ptp(windows, axis=1)
        at_ends = level(self.u)
        if at_ends:  # the top of a plateau is flat too, but it is not the background
            spreads[np.abs(windows[:, size] - self.u[0]) > spreads[0] + 1e-3 * self.range] = np.inf
        best = int(np.argmax(spreads <= 2 * spreads.min() + 1e-13 * self.range))
        if not at_ends:
            plateau = level(np.roll(self.u, -best * every))
            if tails := cut_tails(self.u, plateau):
                return _Calm(0, *tails, estimate=True)
            if not plateau:
                return None
        # Noise scatters about the background, but a smooth tail has still some way to fall.
        window, spread = windows[best], float(spreads[best])
        noisy = np.abs(np.diff(window)).sum() > 2.5 * spread
        slack = spread * (0.1 if noisy else 3) + 1e-15 * self.range
        background = simplest(float(np.median(window)), slack)[1]
        return _Calm(best * every, background, spread, not at_ends and not joins(self.u, 4096))

    def far_level(self, background: float | None) -> _Calm:
        """Beyond open ends the data go on at their end values."""
        left, right = float(self.u[0]), float(self.u[-1])
        if abs(left - right) > _STEP * self.range:
            raise InputError(
                f"the data go from u = {left:.4g} to {right:.4g} across the open window, and a "
                "step has no fixed set of solitons; run the config and look with `kdvrun plot`"
            )
        calm = self.calm() or _Calm(0, (left + right) / 2, abs(left - right), False)
        if background is not None and abs(background - calm.level) > _STEP * self.range:
            raise InputError(
                f"beyond the open ends the data stay at u = {calm.level:.6g}, which is their "
                "background; leave out --background"
            )
        return calm

    def support(self, cut: int, background: float) -> tuple[float, float]:
        """The interval from the cut onwards, less the ends that lie flat on the background."""
        away = np.abs(np.roll(self.u, -cut) - background)
        first, last = np.flatnonzero(away >= 1e-12 * away.max())[[0, -1]]
        first, last = max(first - 1, 0), min(last + 2, _SAMPLES)
        return self.start + (cut + first) * self.step, self.start + (cut + last) * self.step

    def soliton(self, eigenvalue: float, background: float) -> Soliton:
        height = float(-2 * eigenvalue / self.gain)
        speed = self.equation.to_speed(background) + self.a * height / 3
        return Soliton(height, speed, math.sqrt(-6 * abs(self.b) / eigenvalue))

    def crests(self, background: float, solitons: list[Soliton]) -> list[tuple[float, float]]:
        """The heights and places of the tallest. Ripples on a crest's top are not crests."""
        q, length = self.gain * (self.u - background), self.end - self.start
        tops = (q > np.roll(q, 1)) & (q >= np.roll(q, -1)) & (q > 0)
        tops[[0, -1]] &= self.ring
        found: list[tuple[float, float]] = []
        for top in sorted(np.flatnonzero(tops), key=lambda index: -q[index]):
            if len(found) == len(solitons):
                break
            left, middle, right = q[[top - 1, top, (top + 1) % _SAMPLES]]
            x = self.x[top] + self.step * (left - right) / (2 * (left - 2 * middle + right))
            apart = [math.remainder(x - at, length) if self.ring else x - at for _, at in found]
            if all(abs(gap) > near.width for gap, near in zip(apart, solitons, strict=False)):
                found.append((float(self.profile(np.array([x]))[0]) - background, float(x)))
        return found


def _bands(wave: _Wave, background: float | None) -> tuple[Array, float, float]:
    """The middles of the bands that act as solitons, their background, and the error.

    Without a given background they are the narrow ones, and the first wide band marks it.
    """
    mean = float(wave.u.mean())
    potential = wave.potential(mean)
    top = float((-wave.gain * (wave.u - mean)).max())
    if background is not None:
        top = min(-wave.gain * (background - mean), top + potential.range)
    even = eigenvalues(potential, "periodic", top, more=2)
    odd = eigenvalues(potential, "antiperiodic", -math.inf, more=len(even.values))
    low, high = np.sort([even.values, odd.values], axis=0)
    middles = (low + high) / 2
    if background is None:
        # Where the box holds several periods, bands that touch are parts of one.
        apart = np.r_[True, low[1:] - high[:-1] > 1e-8 * potential.range]
        bottom = np.maximum.accumulate(np.where(apart, low, -np.inf))[:-1]
        narrow = np.flatnonzero(apart[1:] & (high[:-1] - bottom < _NARROW * (low[1:] - bottom)))
        count = narrow[-1] + 1 if narrow.size else 0
        middles, background = middles[:count], mean - low[count] / wave.gain if count else mean
    middles = middles + wave.gain * (background - mean)
    return middles[middles < 0], float(background), max(even.error, odd.error)


def _census(name: str, wave: _Wave, background: float | None) -> Census:
    depth = abs(wave.gain / wave.b) * wave.range * (wave.end - wave.start) ** 2
    if wave.range <= 1e-13 * np.abs(wave.u).max() or depth < 1e-20:
        return Census(name, (), float(wave.u[0]), False, 0.0, 0.0)
    calm = wave.far_level(background) if wave.open else wave.calm()
    faintest = _FAINTEST * wave.range
    if calm and background is not None and not wave.open:
        doubt = calm.unevenness + faintest + calm.estimate * NEAR * wave.range
        calm = calm if abs(background - calm.level) <= doubt else None
    if calm:
        background = calm.level if background is None else background
        faintest = max(faintest, calm.unevenness)
        potential = wave.potential(background, wave.support(calm.sample, background))
        values, error = eigenvalues(potential, "line", -abs(wave.gain) * faintest / 2)
    else:
        values, background, error = _bands(wave, background)
    solitons = tuple(wave.soliton(value, background) for value in values)
    estimate, error = not calm or calm.estimate, 2 * error / abs(wave.gain)
    return Census(name, solitons, background, estimate, error, faintest, bands=not calm)


def _initial_wave(settings: Settings) -> _Wave:
    domain, lift = settings.domain, settings.boost / settings.equation.speed_map[1]
    start, end, boundary = domain.start, domain.end, domain.boundary
    if domain.period is None and isinstance(settings.initial, Exact):
        # The box is only a window on the solution, so look at all of it.
        wave, time, boundary = settings.initial.wave, settings.time.start, "exact"
        if wave.period:
            end = start + wave.period
        elif crests := wave.crests(time):
            margin = domain.length / 2
            while wave.tails(time, 2 * margin)[0] > 1e-12 * wave.tails(time, 2 * margin)[1]:
                if (margin := 2 * margin) > 100 * domain.length:
                    break
            start, end = float(crests[0]) - margin, float(crests[1]) + margin
    return _Wave(
        lambda x: settings.initial_at_rest(x) + lift, start, end, boundary, settings.equation
    )


def predict(experiment: Experiment, background: float | None = None) -> list[Census]:
    """One census for each problem of an experiment; schemes and grids make no difference."""
    problems: dict[str, tuple[Settings, list[dict[str, Any]]]] = {}
    for case in experiment.cases:
        settings, domain = case.settings, case.settings.domain
        parts = [settings.equation, domain.start, domain.end, domain.boundary, settings.boost]
        key = json.dumps([repr(parts), settings.time.start, settings.initial.identity()])
        problems.setdefault(key, (settings, []))[1].append(case.sweep)
    found = []
    for settings, points in problems.values():
        census = _census(experiment.name, _initial_wave(settings), background)
        shared = {k: v for k, v in points[0].items() if all(point[k] == v for point in points)}
        found.append(replace(census, sweep=shared, units=settings.units))
    return found


def observe(result: Result, background: float | None = None) -> Census:
    """The prediction from a run's first frame and, if it completed, what its last one shows."""
    facts, config = result.facts, yaml.safe_load(result.config)
    if "channel" in config:
        raise no_channel("solitons")
    equation = Equation(**config["equation"])

    def frame(index: int) -> _Wave:
        x, u = result.frame(index)
        span = (x[0], x[-1]) if facts.period is None else (facts.start, facts.start + facts.period)
        profile = interpolant(x, u, facts.period, facts.spline_degree)
        return _Wave(profile, span[0], span[1], config["domain"]["boundary"], equation)

    first = frame(0)
    census = _census(facts.label, first, background)
    census = replace(census, units=Units(**config.get("units", {})))
    if not result.ok or not census.solitons:
        return census
    last, count = frame(-1), len(census.solitons)
    # In a periodic box it is the periodic spectrum that stays, whatever radiation comes round.
    ends: Ends = "periodic" if first.ring else "line"
    before, after = (
        eigenvalues(
            wave.potential(census.background)._replace(range=first.potential(0).range),
            ends,
            -math.inf,
            count,
        ).values
        for wave in (first, last)
    )
    later = dict(enumerate(after.tolist())) if not first.open else _remaining(before, after)
    solitons = list(census.solitons)
    crests = iter(last.crests(census.background, [solitons[rank] for rank in later]))
    for rank, value in later.items():
        height, x = next(crests, (None, None))
        drift = abs(2 * (value - float(before[rank])) / (first.gain * solitons[rank].height))
        solitons[rank] = replace(solitons[rank], crest_height=height, crest_x=x, drift=drift)
    return replace(census, solitons=tuple(solitons), time=facts.time)


def _remaining(before: Array, after: Array) -> dict[int, float]:
    """The later eigenvalue of each soliton that is still in the window, by its rank."""
    found: dict[int, float] = {}
    for value in after.tolist():
        gaps = np.abs(value / before - 1)
        gaps[list(found)] = np.inf
        if gaps.min() < _SAME:
            found[int(gaps.argmin())] = value
    return dict(sorted(found.items()))
