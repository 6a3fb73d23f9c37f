"""Solitons, fronts and a breather of the equations with a term beyond KdV's."""

import math
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PrivateAttr

from kdvrun.equations.equation import Equation
from kdvrun.errors import InputError
from kdvrun.expressions.functions import sech
from kdvrun.options import Array
from kdvrun.solutions.base import Moderate, Solution


class Coefficients(NamedTuple):
    a: float
    b: float
    extra: float
    """a2, ν or b5: the value of the last of the family's `terms`."""


class Extended(Solution):
    """Its formula holds the user's coefficients, as no scaling removes them. x moves with c."""

    _of: Coefficients = PrivateAttr()

    @classmethod
    def _coefficients(cls, equation: Equation) -> Coefficients:
        return Coefficients(*map(equation.value, ("nonlinearity", "dispersion", cls.terms[-1])))

    @classmethod
    def refusal(cls, equation: Equation) -> str:
        return cls.condition(*cls._coefficients(equation))

    @staticmethod
    def condition(a: float, b: float, extra: float) -> str:
        """`refusal`, from the coefficients."""
        raise NotImplementedError

    def of(self, equation: Equation) -> Self:
        """This member, for that equation. Raises if it has a pole there."""
        bound = self.model_copy()
        bound._of = self._coefficients(equation)
        return bound


class GardnerSoliton(Extended):
    name = "gardner_soliton"
    formula = "u = 6bκ² / (a + sign √(a² + 6 a₂ b κ²) cosh κ(x − (c + bκ²) t))"
    terms = (*Solution.terms, "cubic")

    kappa: Moderate = Field(gt=0, description="the rate at which its tails decay")
    sign: Literal[1, -1] = 1

    @staticmethod
    def condition(a: float, b: float, extra: float) -> str:
        return "" if b and (a or extra) else "a dispersion, and a nonlinearity or a cubic term"

    def _square(self) -> float:
        a, b, a2 = self._of
        return a * a + 6 * a2 * b * self.kappa**2

    def of(self, equation: Equation) -> Self:
        bound = super().of(equation)
        a, b, a2 = bound._of
        if not bound._square() > 0:
            most = abs(a) / math.sqrt(-6 * a2 * b)
            raise InputError(f"{self.name} needs a² + 6 a₂ b κ² > 0; keep kappa below {most:.10g}")
        if self.sign * a < 0 and a2 * b <= 0:
            raise InputError(f"{self.name} has a pole with that sign; write `sign: {-self.sign}`")
        return bound

    def value(self, t: Array, x: Array) -> Array:
        (a, b, _), kappa = self._of, self.kappa
        bell = sech(kappa * (x - b * kappa**2 * t))
        return 6 * b * kappa**2 * bell / (a * bell + self.sign * math.sqrt(self._square()))

    def crests(self, t: Array) -> tuple[Array, Array]:
        return (self._of.b * self.kappa**2 * t,) * 2


class GardnerKink(Extended):
    name = "gardner_kink"
    formula = "u = −a/(2a₂) (1 + sign tanh(κ(x − (c + bκ²) t)/2)), κ² = −a²/(6 a₂ b)"
    terms = (*Solution.terms, "cubic")

    sign: Literal[1, -1] = 1

    @staticmethod
    def condition(a: float, b: float, extra: float) -> str:
        return "" if a and extra * b < 0 else "a nonlinearity, and cubic × dispersion < 0"

    def value(self, t: Array, x: Array) -> Array:
        a, b, a2 = self._of
        kappa = math.sqrt(-a * a / (6 * a2 * b))
        return -a / (2 * a2) * (1 + self.sign * np.tanh(kappa * (x - b * kappa**2 * t) / 2))


class Breather(Extended):
    name = "breather"
    formula = (
        "u = 2√(6b/a₂) ∂x arctan(q sin θ / (p cosh φ)), θ = p(y + b(p² − 3q²) t), "
        "φ = q(y + b(3p² − q²) t), y = x − c t"
    )
    terms = (*Solution.terms, "cubic")

    p: Moderate = Field(gt=0, description="the carrier's wavenumber")
    q: Moderate = Field(gt=0, description="the rate at which its envelope decays")

    @staticmethod
    def condition(a: float, b: float, extra: float) -> str:
        return "" if not a and extra * b > 0 else "`nonlinearity: 0`, and cubic × dispersion > 0"

    def value(self, t: Array, x: Array) -> Array:
        (_, b, a2), p, q = self._of, self.p, self.q
        theta, phi = p * (x + b * (p * p - 3 * q * q) * t), q * (x - self.crests(t)[0])
        slope = q * sech(phi) * (np.cos(theta) - q / p * np.sin(theta) * np.tanh(phi))
        return 2 * math.sqrt(6 * b / a2) * slope / (1 + (q / p * np.sin(theta) * sech(phi)) ** 2)

    def crests(self, t: Array) -> tuple[Array, Array]:
        return (self._of.b * (self.q**2 - 3 * self.p**2) * t,) * 2


class BurgersFront(Extended):
    name = "burgers_front"
    formula = "u = 3ν²/(25ab) (sech² z − 2 tanh z + 2), z = ν(x − (c + 6ν²/(25b)) t)/(10b)"
    terms = (*Solution.terms, "viscosity")

    @staticmethod
    def condition(a: float, b: float, extra: float) -> str:
        return "" if a and b and extra > 0 else "a nonlinearity, a dispersion and a viscosity"

    def value(self, t: Array, x: Array) -> Array:
        a, b, nu = self._of
        z = nu * (x - 6 * nu**2 / (25 * b) * t) / (10 * b)
        return 3 * nu**2 / (25 * a * b) * (sech(z) ** 2 - 2 * np.tanh(z) + 2)


class KawaharaSoliton(Extended):
    name = "kawahara_soliton"
    formula = "u = −105b²/(169 a b₅) sech⁴ κ(x − (c − 36b²/(169 b₅)) t), κ² = −b/(52 b₅)"
    terms = (*Solution.terms, "fifth_order")

    @staticmethod
    def condition(a: float, b: float, extra: float) -> str:
        return "" if a and b * extra < 0 else "a nonlinearity, and fifth_order × dispersion < 0"

    def value(self, t: Array, x: Array) -> Array:
        a, b, b5 = self._of
        bell = sech(math.sqrt(-b / (52 * b5)) * (x - self.crests(t)[0]))
        return -105 * b * b / (169 * a * b5) * bell**4

    def crests(self, t: Array) -> tuple[Array, Array]:
        return (-36 * self._of.b**2 / (169 * self._of.extra) * t,) * 2
