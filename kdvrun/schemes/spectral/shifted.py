"""An equation as the Fourier modes see it: for u less a level, in a frame that moves."""

from typing import Any, NamedTuple

import numpy as np

from kdvrun.equations.equation import Equation
from kdvrun.equations.flux import flux_about
from kdvrun.errors import InputError
from kdvrun.options import Array


class ShiftedEquation(NamedTuple):
    """The equation for u − `level`, in a frame that moves at `speed`."""

    equation: Equation
    level: float
    speed: float

    def unchecked_symbol(self, k: Array, t: Any, out: Array | None = None) -> Array:
        """L at the times t, which broadcast against the wavenumbers. It may be put in `out`."""
        symbol = self.equation.symbol(k, t, out)
        if self.level or self.speed:
            drift = self.equation.fluid_speed(self.level, t) / self.equation.inertia(k) - self.speed
            if np.any(drift):
                symbol = np.subtract(symbol, 1j * k * drift, out=out)
        return symbol

    def symbol(self, k: Array, t: Any, out: Array | None = None) -> Array:
        """The same. Raises `InputError` unless it is finite."""
        symbol = self.unchecked_symbol(k, t, out)
        if not np.isfinite(symbol.sum()):
            first = k[np.nonzero(~np.isfinite(symbol))[-1].min()]
            raise InputError(
                f"the equation's linear terms are not finite at k = {first:.6g}, which this grid "
                "holds; write them in a form that is, or use fewer domain.points"
            )
        return symbol

    def flux(self, t: Any) -> list[Any]:
        """The coefficients of the square, the cube and any higher powers of u less its level."""
        flux = self.equation.flux(t)
        return flux_about(flux, self.level) if self.level else flux
