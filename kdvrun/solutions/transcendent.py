"""Painlevé transcendents on the real line, through their poles and to full double precision.

Taylor series of τ (see `tau_series`) are chained outward from the starting point in decimal
arithmetic, which leaves many digits to spare for errors that grow along z. A second, less accurate
chain shows how far they have grown. Each link depends only on those before it, so no value depends
on what was asked for earlier.
"""

import math
import threading
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.solutions.base import Obstacle, first_pole
from kdvrun.solutions.tau_series import (
    Jet,
    Painleve,
    jet_at,
    precision,
    rescaled,
    tau_series,
    usable_step,
)

REACH = 100
"""How far z may be from the starting point."""
_MOST_LINKS = 2000  # on each side

_TERMS = 48
_CHECK_TERMS = 40  # in the second chain, whose errors are then about 1e6 times the first's
_DISAGREEMENT = Decimal("1e-10")  # between the two, at which the first's errors reach rounding
_NEGLIGIBLE = 1e-18  # a term that adds a smaller share to τ″ is dropped from the doubles

_END_CHOICES = np.array([1, 0.85, 0.7])  # where a link may end, as fractions of the usable step
_ROUGH_TERMS = 21  # enough to tell how near to a pole such an end is

_POLE_SAMPLES = np.linspace(0, 1, 65)  # fractions of a link, between which τ may change sign
_NEWTON_STEPS = 6  # from the middle of two samples to the pole


class _Link(NamedTuple):
    """τ between two points."""

    start: float
    end: float
    series: Array
    """Its coefficients, in powers of the fraction of the way from start to end."""
    jet: Jet
    """y, y′ and y″ at the end."""
    check_jet: Jet
    """Those of the second chain."""

    def poles(self) -> list[float]:
        """The zeros of τ on this link."""
        polynomial = self.series[::-1]
        positive = np.polyval(polynomial, _POLE_SAMPLES) > 0
        changes_sign = positive[:-1] != positive[1:]
        if not changes_sign.any():
            return []
        fractions = _POLE_SAMPLES[:-1][changes_sign] + _POLE_SAMPLES[1] / 2
        for _ in range(_NEWTON_STEPS):
            value, slope, _ = _horner(polynomial, fractions)
            fractions = fractions - value / slope
        return [self.start + fraction * (self.end - self.start) for fraction in fractions.tolist()]


def _horner(highest_first: Iterable[Any], s: Array) -> tuple[Array, Array, Array]:
    """A polynomial and its first two derivatives at s."""
    value = slope = half_second = np.zeros_like(s)
    for coefficient in highest_first:
        half_second = half_second * s + slope
        slope = slope * s + value
        value = value * s + coefficient
    return value, slope, 2 * half_second


def _make_link(
    equation: Painleve, start: float, jet: Jet, check_jet: Jet, direction: int
) -> _Link | None:
    """The link that begins with these jets, or None if it cannot be trusted."""
    z = Decimal(start)
    tau = tau_series(equation, z, jet, _TERMS)
    end = start + _step_clear_of_poles(tau, direction)
    if end == start:
        return None
    step = Decimal(end) - z
    end_jet = jet_at(tau, step)
    end_check_jet = jet_at(tau_series(equation, z, check_jet, _CHECK_TERMS), step)
    if _disagree(end_jet, end_check_jet, step):
        return None
    return _Link(start, end, _as_doubles(rescaled(tau, step)), end_jet, end_check_jet)


def _step_clear_of_poles(tau: list[Decimal], direction: int) -> float:
    """A step for which the series serves, and whose end is not close to a zero of τ."""
    longest = direction * usable_step(tau)
    rough = np.array(rescaled(tau[:_ROUGH_TERMS], Decimal(longest)), float)
    value, slope, _ = _horner(rough[::-1], _END_CHOICES)
    # |τ/τ′| is about the distance to a zero. All beyond a fifth of the step count as equal, and of
    # equal ends the first, which is the farthest, is taken.
    clearance = np.abs(value) / np.maximum(np.abs(slope), 5 * np.abs(value))
    return longest * float(_END_CHOICES[clearance.round(3).argmax()])


def _disagree(jet: Jet, check_jet: Jet, step: Decimal) -> bool:
    """Whether the two chains have parted. The step puts y, y′ and y″ in the same units."""
    differences = [first - second for first, second in zip(jet, check_jet, strict=True)]
    error = sum(map(abs, rescaled(differences, step)))
    size = sum(map(abs, rescaled(jet, step)))
    return error > _DISAGREEMENT * size


def _as_doubles(series: list[Decimal]) -> Array:
    """A series on [0, 1] in doubles, without the last terms that no longer matter."""
    doubles = np.array(series, float)
    in_second_derivative = np.abs(doubles) * np.arange(len(doubles)) ** 2
    matters = in_second_derivative >= _NEGLIGIBLE * np.abs(doubles[2:]).max()
    return doubles[: np.flatnonzero(matters)[-1] + 1]


class _Chain:
    """The links on one side of the starting point, made as they are needed."""

    def __init__(self, equation: Painleve, start: float, jet: Jet, direction: int) -> None:
        self.equation = equation
        self.start = start
        self.jet = jet
        self.direction = direction
        """+1 towards larger z, and −1 towards smaller."""
        self.links: list[_Link] = []
        self._finished = False
        self._lock = threading.Lock()

    @property
    def end(self) -> float:
        """The z that the links have reached so far."""
        return self.links[-1].end if self.links else self.start

    def link_at(self, z: float) -> _Link | None:
        """The link that holds z, which lies on this side, if the chain gets so far."""
        with self._lock, precision():
            while not self._finished and self._falls_short_of(z):
                self._extend()
        direction = self.direction
        index = bisect_left(self.links, direction * z, key=lambda link: direction * link.end)
        return self.links[index] if index < len(self.links) else None

    def _falls_short_of(self, z: float) -> bool:
        return not self.links or self.direction * (z - self.end) > 0

    def _extend(self) -> None:
        """Add a link, or find that the chain can go no further."""
        if self.links:
            jet, check_jet = self.links[-1].jet, self.links[-1].check_jet
        else:
            jet = check_jet = self.jet
        link = _make_link(self.equation, self.end, jet, check_jet, self.direction)
        if link is not None:
            self.links.append(link)
        self._finished = link is None or len(self.links) >= _MOST_LINKS


class Transcendent:
    """The solution y(z) that has a given jet at z0."""

    def __init__(self, equation: Painleve, z0: float, jet: Jet) -> None:
        self.z0 = z0
        self._left = _Chain(equation, z0, jet, direction=-1)
        self._right = _Chain(equation, z0, jet, direction=1)

    def __call__(self, z: Array) -> Array:
        """y at the points z, or NaN where they are out of reach."""
        order = np.argsort(z, axis=None)
        points = np.ravel(z)[order]
        y = np.full(np.size(z), np.nan)
        if groups := list(self._groups(points)):
            y[order] = _evaluate(points, groups)
        return y.reshape(np.shape(z))

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        """The first pole, or the end of the reach, on the way from z = start to z = end."""
        direction = 1 if start <= end else -1
        z = start
        while link := self._link_at(z):
            if pole := first_pole(link.poles(), start, end):
                return pole
            far_side = max(link.start, link.end) if direction > 0 else min(link.start, link.end)
            if direction * (far_side - end) >= 0:  # this link holds the end
                return self._limit(end) if abs(end - self.z0) > REACH else None
            z = math.nextafter(far_side, direction * math.inf)
        return self._limit(z)

    def _chain_towards(self, z: float) -> _Chain:
        return self._right if z >= self.z0 else self._left

    def _link_at(self, z: float) -> _Link | None:
        if abs(z - self.z0) <= REACH:
            return self._chain_towards(z).link_at(z)
        return None

    def _groups(self, points: Array) -> Iterator[tuple[slice, _Link]]:
        """Sorted points, split among the links that hold them. Those that none holds are left out.

        A point where two links join belongs to the one that ends there.
        """
        first = int(np.searchsorted(points, self.z0 - REACH))
        while first < len(points) and points[first] <= self.z0 + REACH:
            link = self._link_at(float(points[first]))
            if link is None:
                first += 1
                continue
            if link.end > link.start:
                stop = int(np.searchsorted(points, min(link.end, self.z0 + REACH), "right"))
            else:
                stop = int(np.searchsorted(points, link.start, "left"))
            yield slice(first, stop), link
            first = stop

    def _limit(self, z: float) -> Obstacle:
        """Where the solution ends, on the way from z0 to a z that is out of reach."""
        if abs(z - self.z0) > REACH:
            return Obstacle(self.z0 + math.copysign(REACH, z - self.z0), pole=False)
        return Obstacle(self._chain_towards(z).end, pole=False)


def _evaluate(points: Array, groups: list[tuple[slice, _Link]]) -> Array:
    """y = (ln τ)″ at all the points at once, each from the series of its own link."""
    columns = len(groups) + 1  # one for each link, and a last one that gives NaN
    series = np.zeros((max(len(link.series) for _, link in groups), columns))
    starts, widths = np.full(columns, np.nan), np.full(columns, np.nan)
    column_of_point = np.full(len(points), columns - 1)
    for column, (group, link) in enumerate(groups):
        series[: len(link.series), column] = link.series
        starts[column], widths[column] = link.start, link.end - link.start
        column_of_point[group] = column

    start, width = starts[column_of_point], widths[column_of_point]
    coefficients = (row[column_of_point] for row in series[::-1])
    tau, slope, second = _horner(coefficients, (points - start) / width)
    return (second / tau - (slope / tau) ** 2) / width**2
