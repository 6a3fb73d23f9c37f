"""Taylor series of a Painlevé τ function, in decimal arithmetic.

Both of the paper's Painlevé equations become y‴ + 12 y y′ = p (2y + z y′) − q for y = (ln τ)″.
τ is entire, so its series hold across the poles of y, which are its zeros.
"""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from decimal import Context, Decimal, localcontext
from operator import mul
from typing import NamedTuple, TypeAlias

import numpy as np

from kdvrun.options import Array

DIGITS = 76

Jet: TypeAlias = tuple[Decimal, Decimal, Decimal]
"""y, y′ and y″ at one point."""

_LONGEST_STEP = 2.0
_SHRINK = 0.85  # of a step that is too long
_TRUNCATION_DIGITS = 34  # by which the last terms of a series must be below its largest
_CANCELLATION = 6  # the most that the sizes of a series' terms may add up to; τ starts at 1


class Painleve(NamedTuple):
    """The coefficients of the equation for y."""

    p: int
    q: int


FIRST = Painleve(p=0, q=1)
"""(11), differentiated once, for y = −P."""
SECOND = Painleve(p=1, q=0)
"""What (14) implies for y = (P′ − P²)/2, whatever α is. P's poles of residue −1 are not y's."""


def precision(digits: int = DIGITS) -> AbstractContextManager[Context]:
    """A context in which decimal arithmetic keeps that many digits."""
    return localcontext(Context(prec=digits))


def decimal(value: float) -> Decimal:
    """A number as it was typed: 0.1 becomes one tenth, and not the nearest double."""
    return Decimal(repr(value))


def tau_series(equation: Painleve, z: Decimal, jet: Jet, terms: int) -> list[Decimal]:
    """The Taylor coefficients at z of the τ that has τ = 1 and τ′ = 0 there."""
    y = _y_series(equation, z, jet, terms - 2)
    log_slope = [Decimal(0)] + [term / (k + 1) for k, term in enumerate(y)]  # (ln τ)′ = ∫y
    tau = [Decimal(1)]
    for k in range(1, terms):
        tau.append(_convolve(log_slope, tau) / k)  # τ′ = (ln τ)′ τ
    return tau


def _y_series(equation: Painleve, z: Decimal, jet: Jet, terms: int) -> list[Decimal]:
    """The Taylor coefficients of y at z. The equation's term in power k gives that of k + 3."""
    y = [jet[0], jet[1], jet[2] / 2]
    for k in range(terms - 3):
        right_side = equation.p * ((k + 2) * y[k] + z * (k + 1) * y[k + 1])
        if k == 0:
            right_side -= equation.q
        nonlinear = 6 * (k + 1) * _convolve(y, y[: k + 2])  # 12 y y′ = 6 (y²)′
        y.append((right_side - nonlinear) / ((k + 1) * (k + 2) * (k + 3)))
    return y


def _convolve(left: Sequence[Decimal], right: Sequence[Decimal]) -> Decimal:
    """The coefficient, in the product of two series, of the highest power that `right` has."""
    return sum(map(mul, left, reversed(right)), Decimal(0))


def jet_at(tau: Sequence[Decimal], offset: Decimal) -> Jet:
    """y, y′ and y″ at an offset from the point of a series of τ."""
    value, *higher = _recentred(tau, offset, count=5)
    a, b, c, d = (term / value for term in higher)
    # The derivatives of order 2, 3 and 4 of ln(1 + a s + b s² + c s³ + d s⁴) at s = 0.
    return (
        2 * b - a * a,
        6 * c - 6 * a * b + 2 * a**3,
        24 * d - 24 * a * c - 12 * b * b + 24 * a * a * b - 6 * a**4,
    )


def _recentred(series: Sequence[Decimal], offset: Decimal, count: int) -> list[Decimal]:
    """The first coefficients of a polynomial about another point.

    They are the remainders of dividing it again and again by s − offset, with Horner's rule.
    """
    quotient = list(reversed(series))
    coefficients = []
    for _ in range(count):
        for k in range(1, len(quotient)):
            quotient[k] += quotient[k - 1] * offset
        coefficients.append(quotient.pop())
    return coefficients


def rescaled(series: Sequence[Decimal], step: Decimal) -> list[Decimal]:
    """A series with `step` for its unit of length: term k is multiplied by step^k."""
    terms = []
    power = Decimal(1)
    for term in series:
        terms.append(term * power)
        power *= step
    return terms


def usable_step(tau: Sequence[Decimal]) -> float:
    """How far a series serves: accurate in decimals, and free of cancellation in doubles."""
    logs = _log10_of_sizes(tau)
    powers = np.arange(len(tau))
    with np.errstate(all="ignore"):
        # Start from twice (10^0.3 times) the step at which the first term reaches 1.
        step = min(_LONGEST_STEP, 10 ** float(np.min(-logs[2:] / powers[2:]) + 0.3))
        while True:
            log_terms = logs + powers * math.log10(step)
            # Three terms are looked at, since in a series in z³ two of any three are zero.
            accurate = log_terms[-3:].max() <= log_terms[2:].max() - _TRUNCATION_DIGITS
            if accurate and (10**log_terms).sum() <= _CANCELLATION:
                return step
            step *= _SHRINK


def _log10_of_sizes(series: Sequence[Decimal]) -> Array:
    """log10 |term| for each term, even of one beyond the range of doubles. It is −inf for 0."""
    exponents = [term.adjusted() + 1 for term in series]
    mantissas = [float(abs(term).scaleb(-term.adjusted() - 1)) for term in series]
    with np.errstate(divide="ignore"):
        return np.array(exponents) + np.log10(mantissas)
