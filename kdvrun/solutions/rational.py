"""The rational solutions, u = 12 ∂x² ln Q_n(z), with Q_n the Yablonskii-Vorob'ev polynomials.

Summing over the roots of Q_n keeps the digits that its huge coefficients would cancel, and
holds at t = 0 too. The roots come in threes, since Q_n is a polynomial in z³, or z times one.
"""

from fractions import Fraction
from functools import cache

import numpy as np
from pydantic import Field

from kdvrun.options import Array
from kdvrun.solutions.base import Obstacle, first_pole
from kdvrun.solutions.painleve import SelfSimilar

MAX_ORDER = 20

_FRACTION_BITS = 60  # of a root held as a whole number; a double has 53
_NUDGE = 1 + 1e-3j  # turns the first guesses off the real axis, so a false conjugate pair can part
_CONVERGED = 1e-12  # a relative step after which Aberth's cubic convergence leaves only rounding
_REAL = 1e-9  # a root with a smaller relative imaginary part is real


class Rational(SelfSimilar):
    """The self-similar solutions for α = −n, which are rational in t and x."""

    name = "rational"
    formula = (
        "(16) u_−n, which is (15) with α = −n: 0, −12/x², 36x (24t − x³)/(x³ + 12t)², …; "
        "poles leave x = 0 as t^(1/3)"
    )
    singular_at_origin = False

    n: int = Field(ge=0, le=MAX_ORDER)

    def _has_root_at_zero(self) -> bool:
        """Whether Q_n has the factor z."""
        return self.n % 3 == 1

    def value(self, t: Array, x: Array) -> Array:
        """The sum of −12/(x − pole)² over all the poles, real and complex, three at a time."""
        cube = x**3
        u = -12 / x**2 if self._has_root_at_zero() else np.zeros_like(x)
        for root in _cubed_roots(self.n):
            if root.imag == 0:
                u = u - 36 * x * _three_poles(cube, 3 * t * root.real)
            elif root.imag > 0:  # it stands for its conjugate too
                u = u - 72 * x * np.real(_three_poles(cube, 3 * t * root))
        return u

    def least_period(self) -> float | None:
        return 0.0 if self.n == 0 else None

    def may_have_poles(self) -> bool:
        return self.n > 0

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        poles = [float(np.cbrt(root.real)) for root in _cubed_roots(self.n) if root.imag == 0]
        if self._has_root_at_zero():
            poles.append(0.0)
        return first_pole(poles, start, end)


def _three_poles(cube: Array, pole_cubed: Array) -> Array:
    """Σ 1/(x − pole)² over the three poles that have this cube, divided by 3x. `cube` is x³."""
    return (cube + 2 * pole_cubed) / (cube - pole_cubed) / (cube - pole_cubed)


def _polynomial(n: int) -> list[int]:
    """Q_n as a polynomial in z³, highest power first.

    Near z = ∞, y = (ln Q_n)″ is −Σ (3k + 1) p_k z^(−3k−2), where p_k is the sum of z^(3k) over
    the roots. The equation y‴ + 12 y y′ = 2y + z y′ gives each p_k from those before it, and
    Newton's identities give the coefficients.
    """
    degree = n * (n + 1) // 2  # in z
    power_sums = [Fraction(degree)]
    coefficients = [1]
    for k in range(1, degree // 3 + 1):
        y = [-(3 * j + 1) * p for j, p in enumerate(power_sums)]
        y_squared = sum(y[j] * y[k - 1 - j] for j in range(k))
        power_sums.append(-(3 * k - 1) * y[-1] - Fraction(2 * y_squared, k))
        total = sum(coefficients[j] * power_sums[k - j] for j in range(k))
        coefficients.append(int(-total / (3 * k)))
    return coefficients


def _newton_step(coefficients: list[int], point: complex) -> complex:
    """Q/Q′ at a point. Horner's rule runs in whole numbers, so that nothing cancels."""
    unit = 2**_FRACTION_BITS
    a, b = round(point.real * unit), round(point.imag * unit)  # the point is (a + ib)/unit
    re = im = slope_re = slope_im = 0
    for k, coefficient in enumerate(coefficients):
        slope_re, slope_im = slope_re * a - slope_im * b + re, slope_re * b + slope_im * a + im
        re, im = re * a - im * b, re * b + im * a
        re += coefficient << (_FRACTION_BITS * k)  # times unit^k, as the rest now is
    size = (slope_re**2 + slope_im**2) * unit
    return complex((re * slope_re + im * slope_im) / size, (im * slope_re - re * slope_im) / size)


@cache
def _cubed_roots(n: int) -> tuple[complex, ...]:
    """The values of z³ at the nonzero roots of Q_n, to the last bit, largest first."""
    coefficients = _polynomial(n)
    scale = 4 * n * n  # of z³, which evens out the huge coefficients
    guesses = scale * np.roots([c / scale**k for k, c in enumerate(coefficients)])
    roots = []
    for root in _aberth(coefficients, guesses * _NUDGE):
        is_real = abs(root.imag) <= _REAL * abs(root)
        roots.append(complex(root.real) if is_real else complex(root))
    return tuple(sorted(roots, key=lambda root: (-abs(root), root.imag)))


def _aberth(coefficients: list[int], guesses: Array) -> Array:
    """All roots of a polynomial, by Aberth's method: Newton's, with each repelled by the rest."""
    roots = guesses.copy()
    unsettled = list(range(len(roots)))
    while unsettled:
        for k in unsettled.copy():
            step = _newton_step(coefficients, roots[k])
            repulsion = np.sum(1 / (roots[k] - np.delete(roots, k)))
            roots[k] -= step / (1 - step * repulsion)
            if abs(step) < _CONVERGED * abs(roots[k]):
                unsettled.remove(k)
    return roots
