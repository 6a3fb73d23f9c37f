"""The rational solutions, u = 12 ∂x² ln Q_n(z), with Q_n the Yablonskii-Vorob'ev polynomials.

Summing over the roots of Q_n keeps the digits that its huge coefficients would cancel, and
holds at t = 0 too. The roots come in threes, since Q_n is a polynomial in z³, or z times one.
"""

from fractions import Fraction
from functools import cache

import numpy as np
from pydantic import Field

from kdvrun.options import Array
from kdvrun.solutions.base import Obstacle, first_of
from kdvrun.solutions.painleve import SelfSimilar

MAX_ORDER = 20


class Rational(SelfSimilar):
    name = "rational"
    formula = (
        "(16) u_−n, which is (15) with α = −n: 0, −12/x², 36x (24t − x³)/(x³ + 12t)², …; "
        "poles leave x = 0 as t^(1/3)"
    )
    singular_at_origin = False

    n: int = Field(ge=0, le=MAX_ORDER)

    def value(self, t: Array, x: Array) -> Array:
        cube = x**3
        u = -12 / x**2 if self.n % 3 == 1 else np.zeros_like(x)
        for root in _cubed_roots(self.n):
            if root.imag >= 0:  # a complex root stands for its conjugate too
                pole = 3 * t * (root if root.imag else root.real)
                share = (cube + 2 * pole) / (cube - pole) / (cube - pole)
                u = u - (72 if root.imag else 36) * x * np.real(share)
        return u

    def period(self) -> float | None:
        return None if self.n else 0.0

    def may_have_poles(self) -> bool:
        return self.n > 0

    def obstacle(self, start: float, end: float) -> Obstacle | None:
        poles = [float(np.cbrt(root.real)) for root in _cubed_roots(self.n) if not root.imag]
        return first_of(poles + [0.0] * (self.n % 3 == 1), start, end)


def _polynomial(n: int) -> list[int]:
    """Q_n as a polynomial in z³, highest power first.

    Near z = ∞, y = (ln Q_n)″ is −Σ (3k + 1) p_k z^(−3k−2), where p_k is the sum of z^(3k) over
    the roots. The equation y‴ + 12 y y′ = 2y + z y′ gives each p_k from those before it, and
    Newton's identities give the coefficients.
    """
    sums, coefficients = [Fraction(n * (n + 1), 2)], [1]
    for k in range(1, n * (n + 1) // 6 + 1):
        y = [-(3 * j + 1) * p for j, p in enumerate(sums)]
        square = sum(a * b for a, b in zip(y, reversed(y), strict=True))
        sums.append(-(3 * k - 1) * y[-1] - Fraction(2 * square, k))
        total = sum(c * p for c, p in zip(coefficients, sums[:0:-1], strict=True))
        coefficients.append(int(-total / (3 * k)))
    return coefficients


def _newton_step(coefficients: list[int], point: complex) -> complex:
    """Q/Q′ in whole numbers, so without any cancellation."""
    unit = 1 << 60
    a, b = round(point.real * unit), round(point.imag * unit)
    re = im = slope_re = slope_im = 0
    for k, coefficient in enumerate(coefficients):
        slope_re, slope_im = slope_re * a - slope_im * b + re, slope_re * b + slope_im * a + im
        re, im = re * a - im * b + (coefficient << 60 * k), re * b + im * a
    size = (slope_re**2 + slope_im**2) * unit
    return complex((re * slope_re + im * slope_im) / size, (im * slope_re - re * slope_im) / size)


@cache
def _cubed_roots(n: int) -> tuple[complex, ...]:
    """The values of z³ at the nonzero roots of Q_n, to the last bit, by Aberth's iteration."""
    coefficients, scale = _polynomial(n), 4 * n * n
    rough = np.roots([c / scale**k for k, c in enumerate(coefficients)])
    roots = scale * rough * (1 + 1e-3j)  # tilted, so that a false conjugate pair can part
    moving = list(range(len(roots)))
    while moving:
        for k in moving.copy():
            step = _newton_step(coefficients, roots[k])
            roots[k] -= step / (1 - step * np.sum(1 / (roots[k] - np.delete(roots, k))))
            if abs(step) < 1e-12 * abs(roots[k]):
                moving.remove(k)
    cleaned = (complex(r.real, r.imag if abs(r.imag) > 1e-9 * abs(r) else 0) for r in roots)
    return tuple(sorted(cleaned, key=lambda root: (-abs(root), root.imag)))
