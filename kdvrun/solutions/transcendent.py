"""Painlevé transcendents on the real line, through their poles and to full double precision.

Both equations become y‴ + 12 y y′ = p (2y + z y′) − q for y = (ln τ)″, where τ is entire and
its zeros are the poles. Taylor series of τ are chained outward from the starting point in
decimal arithmetic, which leaves many digits to spare for errors that grow along z. Each link
depends only on those before it, so no value depends on what was asked for earlier.
"""

import math
import threading
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from decimal import Context, Decimal, localcontext
from itertools import accumulate
from operator import mul
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kdvrun.options import Array
from kdvrun.solutions.base import Obstacle, first_of

REACH = 100
"""How far z may be from the starting point."""
DIGITS = 76

Jet: TypeAlias = tuple[Decimal, Decimal, Decimal]
"""y, y′ and y″ at one point."""

_TERMS, _SHADOW_TERMS = 48, 40
_TRUNCATION = Decimal("1e-34")
_DISAGREEMENT = Decimal("1e-10")  # of the shadow, whose errors are about 1e6 times the chain's
_CANCELLATION = 6  # the most that the sizes of a series' terms may add up to; τ starts at 1
_MOST_LINKS = 2000
_SAMPLES = np.linspace(0, 1, 65)


class Painleve(NamedTuple):
    """The coefficients of the equation for y."""

    p: int
    q: int


FIRST = Painleve(0, 1)
"""(11), differentiated once, for y = −P."""
SECOND = Painleve(1, 0)
"""What (14) implies for y = (P′ − P²)/2, whatever α is. P's poles of residue −1 are not y's."""


def precision(digits: int = DIGITS) -> AbstractContextManager[Context]:
    return localcontext(Context(prec=digits))


def decimal(value: float) -> Decimal:
    """The number as it was typed."""
    return Decimal(repr(value))


def _tau_series(equation: Painleve, z: Decimal, jet: Jet, terms: int) -> list[Decimal]:
    """The Taylor coefficients at z of the τ that has τ = 1 and τ′ = 0 there."""
    y = [jet[0], jet[1], jet[2] / 2]
    for k in range(terms - 5):
        square = sum(map(mul, y, y[k + 1 :: -1]))
        linear = equation.p * ((k + 2) * y[k] + z * (k + 1) * y[k + 1]) - equation.q * (k == 0)
        y.append((linear - 6 * (k + 1) * square) / ((k + 1) * (k + 2) * (k + 3)))
    slope = [Decimal(0), *(term / (k + 1) for k, term in enumerate(y))]  # of ln τ
    tau = [Decimal(1)]
    for k in range(1, terms):
        tau.append(sum(map(mul, slope, reversed(tau)), Decimal(0)) / k)
    return tau


def _jet_at(tau: Sequence[Decimal], offset: Decimal) -> Jet:
    quotient, shifted = list(reversed(tau)), []
    for _ in range(5):  # Horner's rule, again and again, moves the series to the new point
        quotient = list(accumulate(quotient, lambda total, term: total * offset + term))
        shifted.append(quotient.pop())
    a, b, c, d = (term / shifted[0] for term in shifted[1:])
    return (
        2 * b - a * a,
        6 * c - 6 * a * b + 2 * a**3,
        24 * d - 24 * a * c - 12 * b * b + 24 * a * a * b - 6 * a**4,
    )


def _scaled(tau: Sequence[Decimal], step: Decimal) -> list[Decimal]:
    return list(map(mul, tau, accumulate([step] * len(tau), mul, initial=Decimal(1))))


def _stride(tau: Sequence[Decimal]) -> float:
    """How far a series serves: accurate in decimals, and free of cancellation in doubles."""
    logs = np.array([term.adjusted() + 1.0 if term else -np.inf for term in tau])
    sizes = np.array([float(abs(term).scaleb(-term.adjusted() - 1)) for term in tau])
    powers = np.arange(len(tau))
    with np.errstate(all="ignore"):
        logs += np.log10(sizes)
        step = min(2.0, 10 ** float(np.min(-logs[2:] / powers[2:]) + 0.3))
        while True:
            terms = logs + powers * math.log10(step)
            accurate = terms[-3:].max() <= terms[2:].max() + _TRUNCATION.adjusted()
            if accurate and (10**terms).sum() <= _CANCELLATION:
                return step
            step *= 0.85


def _horner(falling: Iterable[Any], s: Array) -> tuple[Array, Array, Array]:
    """A polynomial, given highest term first, and its first two derivatives."""
    value = slope = bend = np.zeros_like(s)
    for term in falling:
        value, slope, bend = value * s + term, slope * s + value, bend * s + slope
    return value, slope, 2 * bend


class _Link(NamedTuple):
    """τ between two points, as a series in the share of the way from one to the other."""

    start: float
    end: float
    series: Array
    jet: Jet
    """At the end."""
    shadow: Jet
    """The same from shorter series all along the chain, to show how far errors have grown."""

    def poles(self) -> list[float]:
        polynomial = self.series[::-1]
        above = np.polyval(polynomial, _SAMPLES) > 0
        shares = _SAMPLES[:-1][above[:-1] != above[1:]] + _SAMPLES[1] / 2
        for _ in range(6 if shares.size else 0):
            value, slope, _ = _horner(polynomial, shares)
            shares = shares - value / slope
        return [self.start + float(share) * (self.end - self.start) for share in shares]


def _link(equation: Painleve, start: float, jet: Jet, shadow: Jet, sign: int) -> _Link | None:
    """The next link, or None if it cannot be trusted."""
    z = Decimal(start)
    tau = _tau_series(equation, z, jet, _TERMS)
    stride = sign * _stride(tau)
    shares = np.array([1, 0.85, 0.7])  # of these ends, take one that is clear of poles
    value, slope, _ = _horner(np.array(_scaled(tau, Decimal(stride)), float)[20::-1], shares)
    clearance = np.abs(value) / np.maximum(np.abs(slope), 5 * np.abs(value))
    end = start + stride * float(shares[clearance.round(3).argmax()])
    if end == start:
        return None
    step = Decimal(end) - z
    jet = _jet_at(tau, step)
    shadow = _jet_at(_tau_series(equation, z, shadow, _SHADOW_TERMS), step)
    errors = _scaled([ours - theirs for ours, theirs in zip(jet, shadow, strict=True)], step)
    if sum(map(abs, errors)) > _DISAGREEMENT * sum(map(abs, _scaled(jet, step))):
        return None
    series = np.array(_scaled(tau, step), float)
    matters = np.abs(series) * np.arange(_TERMS) ** 2 >= 1e-18 * np.abs(series[2:]).max()
    return _Link(start, end, series[: np.flatnonzero(matters)[-1] + 1], jet, shadow)


class _Chain:
    """The links on one side of the starting point, made as they are needed."""

    def __init__(self, equation: Painleve, start: float, jet: Jet, sign: int) -> None:
        self.equation, self.start, self.jet, self.sign = equation, start, jet, sign
        self.links: list[_Link] = []
        self._ended = False
        self._lock = threading.Lock()

    @property
    def end(self) -> float:
        return self.links[-1].end if self.links else self.start

    def link_at(self, z: float) -> _Link | None:
        """The link that holds z, which lies on this side, if the chain gets so far."""
        with self._lock, precision():
            while not self._ended and (not self.links or self.sign * (z - self.end) > 0):
                jets = self.links[-1][-2:] if self.links else (self.jet, self.jet)
                link = _link(self.equation, self.end, *jets, self.sign)
                self.links += [link] if link else []
                self._ended = link is None or len(self.links) >= _MOST_LINKS
        index = bisect_left(self.links, self.sign * z, key=lambda link: self.sign * link.end)
        return self.links[index] if index < len(self.links) else None


class Transcendent:
    """The solution y(z) that has a given jet at z0."""

    def __init__(self, equation: Painleve, z0: float, jet: Jet) -> None:
        self.z0 = z0
        self._chains = _Chain(equation, z0, jet, -1), _Chain(equation, z0, jet, 1)

    def _link_at(self, z: float) -> _Link | None:
        return self._chains[z >= self.z0].link_at(z) if abs(z - self.z0) <= REACH else None

    def _runs(self, z: Array) -> Iterator[tuple[slice, _Link]]:
        """Sorted points, split among the links that hold them."""
        first = int(np.searchsorted(z, self.z0 - REACH))
        while first < len(z) and z[first] <= self.z0 + REACH:
            link, last = self._link_at(float(z[first])), first + 1
            if link is not None:  # a joint belongs to the link that ends there
                rising = link.end > link.start
                joint = min(link.end, self.z0 + REACH) if rising else link.start
                last = int(np.searchsorted(z, joint, "right" if rising else "left"))
                yield slice(first, last), link
            first = last

    def __call__(self, z: Array) -> Array:
        """y, or NaN out of reach."""
        order = np.argsort(z, axis=None)
        points, y = np.ravel(z)[order], np.full(np.size(z), np.nan)
        if runs := list(self._runs(points)):
            table = np.zeros((max(len(link.series) for _, link in runs), len(runs) + 1))
            which, spans = np.full(len(points), -1), np.full((2, len(runs) + 1), np.nan)
            for k, (run, link) in enumerate(runs):
                table[: len(link.series), k], which[run] = link.series, k
                spans[:, k] = link.start, link.end - link.start
            start, width = spans[:, which]
            tau, slope, bend = _horner(
                (row[which] for row in table[::-1]), (points - start) / width
            )
            y[order] = (bend / tau - (slope / tau) ** 2) / width**2
        return y.reshape(np.shape(z))

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        z, sign = start, 1 if start <= end else -1
        while link := self._link_at(z):
            if pole := first_of(link.poles(), start, end):
                return pole
            far = max(link.start, link.end) if sign > 0 else min(link.start, link.end)
            if sign * (far - end) >= 0:
                return self._limit(end) if abs(end - self.z0) > REACH else None
            z = math.nextafter(far, sign * math.inf)
        return self._limit(z)

    def _limit(self, z: float) -> Obstacle:
        """Where the solution ends, on the way from z0 to a z that is out of reach."""
        if abs(z - self.z0) > REACH:
            return Obstacle(self.z0 + math.copysign(REACH, z - self.z0), pole=False)
        return Obstacle(self._chains[z >= self.z0].end, pole=False)
