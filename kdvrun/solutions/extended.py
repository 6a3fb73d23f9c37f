"""Solitons, fronts and a breather of the equations with a term beyond KdV's."""

import math
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PrivateAttr

from kdvrun.equations.equation import Equation
from kdvrun.errors import InputError
from kdvrun.expressions.functions import sech
from kdvrun.options import Array
from kdvrun.solutions.base import Moderate, Solution


class Coefficients(NamedTuple):
    """The coefficients of the user's equation that a formula holds."""

    a: float
    b: float
    extra: float
    """a2, ν or b5: the value of the last of the family's `terms`."""


class OfEquation(Solution):
    """A family that is made for the user's own coefficients, since no scaling removes them.

    The x of its methods is the user's x − c t.
    """

    def for_equation(self, equation: Equation) -> Self:
        """A copy that solves this equation."""
        raise NotImplementedError


class Extended(OfEquation):
    """A family whose formula holds a, b and one further coefficient."""

    needs: ClassVar[str]
    """What `exists_for` asks of the coefficients, in words."""

    _coefficients: Coefficients = PrivateAttr()

    @classmethod
    def _read_coefficients(cls, equation: Equation) -> Coefficients:
        return Coefficients(
            a=equation.value("nonlinearity"),
            b=equation.value("dispersion"),
            extra=equation.value(cls.terms[-1]),
        )

    @classmethod
    def unmet_need(cls, equation: Equation) -> str:
        if cls.exists_for(*cls._read_coefficients(equation)):
            return ""
        return cls.needs

    @staticmethod
    def exists_for(a: float, b: float, extra: float) -> bool:
        """Whether an equation with these coefficients has solutions of this family."""
        raise NotImplementedError

    def for_equation(self, equation: Equation) -> Self:
        """A copy that holds the equation's coefficients. Raises if it would then have a pole."""
        member = self.model_copy()
        member._coefficients = self._read_coefficients(equation)
        return member


class GardnerSoliton(Extended):
    """The soliton of KdV with a cubic term."""

    name = "gardner_soliton"
    formula = "u = 6bκ² / (a + sign √(a² + 6 a₂ b κ²) cosh κ(x − (c + bκ²) t))"
    terms = (*Solution.terms, "cubic")
    needs = "a dispersion, and a nonlinearity or a cubic term"

    kappa: Moderate = Field(gt=0, description="the rate at which its tails decay")
    sign: Literal[1, -1] = 1

    @staticmethod
    def exists_for(a: float, b: float, extra: float) -> bool:
        return b != 0 and (a != 0 or extra != 0)

    def _discriminant(self) -> float:
        """What stands under the root in the formula."""
        a, b, a2 = self._coefficients
        return a * a + 6 * a2 * b * self.kappa**2

    def for_equation(self, equation: Equation) -> Self:
        member = super().for_equation(equation)
        a, b, a2 = member._coefficients
        if not member._discriminant() > 0:
            most = abs(a) / math.sqrt(-6 * a2 * b)
            raise InputError(f"{self.name} needs a² + 6 a₂ b κ² > 0; keep kappa below {most:.10g}")
        if self.sign * a < 0 and a2 * b <= 0:
            raise InputError(f"{self.name} has a pole with that sign; write `sign: {-self.sign}`")
        return member

    def value(self, t: Array, x: Array) -> Array:
        a, b, _ = self._coefficients
        crest = self.crests(t)[0]
        bell = sech(self.kappa * (x - crest))  # the formula's cosh would overflow
        root = math.sqrt(self._discriminant())
        return 6 * b * self.kappa**2 * bell / (a * bell + self.sign * root)

    def crests(self, t: Array) -> tuple[Array, Array]:
        crest = self._coefficients.b * self.kappa**2 * t
        return crest, crest


class GardnerKink(Extended):
    """The front of KdV with a cubic term."""

    name = "gardner_kink"
    formula = "u = −a/(2a₂) (1 + sign tanh(κ(x − (c + bκ²) t)/2)), κ² = −a²/(6 a₂ b)"
    terms = (*Solution.terms, "cubic")
    needs = "a nonlinearity, and cubic × dispersion < 0"

    sign: Literal[1, -1] = 1

    @staticmethod
    def exists_for(a: float, b: float, extra: float) -> bool:
        return a != 0 and extra * b < 0

    def value(self, t: Array, x: Array) -> Array:
        a, b, a2 = self._coefficients
        kappa = math.sqrt(-a * a / (6 * a2 * b))
        return -a / (2 * a2) * (1 + self.sign * np.tanh(kappa * (x - b * kappa**2 * t) / 2))


class Breather(Extended):
    """An oscillating pulse of the modified KdV equation."""

    name = "breather"
    formula = (
        "u = 2√(6b/a₂) ∂x arctan(q sin θ / (p cosh φ)), θ = p(y + b(p² − 3q²) t), "
        "φ = q(y + b(3p² − q²) t), y = x − c t"
    )
    terms = (*Solution.terms, "cubic")
    needs = "`nonlinearity: 0`, and cubic × dispersion > 0"

    p: Moderate = Field(gt=0, description="the carrier's wavenumber")
    q: Moderate = Field(gt=0, description="the rate at which its envelope decays")

    @staticmethod
    def exists_for(a: float, b: float, extra: float) -> bool:
        return a == 0 and extra * b > 0

    def value(self, t: Array, x: Array) -> Array:
        _, b, a2 = self._coefficients
        p, q = self.p, self.q
        centre = self.crests(t)[0]
        theta = p * (x + b * (p * p - 3 * q * q) * t)
        phi = q * (x - centre)
        ratio = q / p * np.sin(theta) * sech(phi)  # the argument of arctan; `slope` is its ∂x
        slope = q * sech(phi) * (np.cos(theta) - q / p * np.sin(theta) * np.tanh(phi))
        return 2 * math.sqrt(6 * b / a2) * slope / (1 + ratio**2)

    def crests(self, t: Array) -> tuple[Array, Array]:
        centre = self._coefficients.b * (self.q**2 - 3 * self.p**2) * t
        return centre, centre


class BurgersFront(Extended):
    """The monotone front of KdV with viscosity."""

    name = "burgers_front"
    formula = "u = 3ν²/(25ab) (sech² z − 2 tanh z + 2), z = ν(x − (c + 6ν²/(25b)) t)/(10b)"
    terms = (*Solution.terms, "viscosity")
    needs = "a nonlinearity, a dispersion and a viscosity"

    @staticmethod
    def exists_for(a: float, b: float, extra: float) -> bool:
        return a != 0 and b != 0 and extra > 0

    def value(self, t: Array, x: Array) -> Array:
        a, b, nu = self._coefficients
        z = nu * (x - 6 * nu**2 / (25 * b) * t) / (10 * b)
        return 3 * nu**2 / (25 * a * b) * (sech(z) ** 2 - 2 * np.tanh(z) + 2)


class KawaharaSoliton(Extended):
    """The soliton of KdV with fifth-order dispersion."""

    name = "kawahara_soliton"
    formula = "u = −105b²/(169 a b₅) sech⁴ κ(x − (c − 36b²/(169 b₅)) t), κ² = −b/(52 b₅)"
    terms = (*Solution.terms, "fifth_order")
    needs = "a nonlinearity, and fifth_order × dispersion < 0"

    @staticmethod
    def exists_for(a: float, b: float, extra: float) -> bool:
        return a != 0 and b * extra < 0

    def value(self, t: Array, x: Array) -> Array:
        a, b, b5 = self._coefficients
        crest = self.crests(t)[0]
        kappa = math.sqrt(-b / (52 * b5))
        bell = sech(kappa * (x - crest))
        return -105 * b * b / (169 * a * b5) * bell**4

    def crests(self, t: Array) -> tuple[Array, Array]:
        _, b, b5 = self._coefficients
        crest = -36 * b**2 / (169 * b5) * t
        return crest, crest
