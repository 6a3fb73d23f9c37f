"""The equation u_t + (c + a u) u_x + b u_xxx = 0 and its conserved integrals."""

from typing import TypeVar

from pydantic import field_validator

from kdvrun.options import Array, Options

Values = TypeVar("Values", float, Array)

INVARIANTS = ("momentum", "l2", "energy")


class Equation(Options):
    """The coefficients a, b and c."""

    nonlinearity: float = 1.0
    dispersion: float = 1.0
    advection: float = 0.0

    @field_validator("nonlinearity", "dispersion")
    @classmethod
    def _nonzero(cls, value: float) -> float:
        if not 1e-100 < abs(value) < 1e100:
            raise ValueError(
                "must not be zero, since the equation would not be KdV; "
                "give a value between 1e-100 and 1e100 in size"
            )
        return value

    def to_speed(self, u: Values) -> Values:
        """w = c + a u, which solves w_t + w w_x + b w_xxx = 0: the form that schemes see."""
        return self.advection + self.nonlinearity * u

    def from_speed(self, w: Values) -> Values:
        return (w - self.advection) / self.nonlinearity

    def invariants(self, u: Array, slope: Array, weights: Array) -> tuple[float, float, float]:
        """∫u, ∫u² and ∫(a u³/6 − b u_x²/2), by the quadrature with these weights."""
        weighted = weights * u
        square = weighted * u
        energy = self.nonlinearity / 6 * square * u - self.dispersion / 2 * weights * slope**2
        return float(weighted.sum()), float(square.sum()), float(energy.sum())
