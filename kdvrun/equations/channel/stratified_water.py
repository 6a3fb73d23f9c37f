"""Long internal waves of one mode. docs/internal-waves.md states the models."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kdvrun.equations.channel.depth_table import DepthTable
from kdvrun.equations.channel.modes import Coefficients, ModeProblem
from kdvrun.equations.channel.water import Validity, Water
from kdvrun.options import Array


@dataclass(frozen=True, eq=False)
class StratifiedWater(Water):
    """Water whose density rises with the depth. Its η is the upward displacement at z*."""

    model: str
    """`gardner`, or `kdv`, which leaves out α₁."""
    problem: ModeProblem
    table: DepthTable
    coriolis: float

    validity = Validity(
        high=0.5,
        breaking=1.0,
        height="displacement",
        room="the distance from the mode's peak to the surface or the bed",
        high_in_words="half",
        consequence="the model is weakly nonlinear, so from there on its waves are only a guide",
    )
    finest_default = 1e-4  # errors in c of 1e-7 shift a steep front by about that much

    def speed(self, depth: Any) -> Any:
        return self.table.at(depth).speed

    def energy(self, depth: Any) -> Any:
        """c² I, so that the flux of energy is Q η² with Q = c³ I."""
        mode = self.table.at(depth)
        return mode.speed**2 * mode.shear

    def excess_wavenumber(self, omega: Any, depth: Any) -> Array:
        return self._excess_wavenumber(omega, self.table.at(depth))

    def _excess_wavenumber(self, omega: Any, mode: Coefficients) -> Array:
        """k − ω/c = βω³/c⁴ − f²/(2cω). With rotation there is no mean, so ω = 0 gets no term."""
        excess = mode.dispersion / mode.speed**4 * (omega * omega * omega)
        if self.coriolis:
            excess -= self.coriolis**2 / (2 * mode.speed) / np.where(omega > 0, omega, np.inf)
        return excess

    def symbol(self, omega: Array, depth: Array, slope: Array) -> Array:
        """L = −i (k − ω/c) − Q_s/(2Q)."""
        mode, change = self.table.with_derivatives_at(depth)
        symbol = np.empty((len(depth), len(omega)), complex)
        shoaling = (3 * change.speed / mode.speed + change.shear / mode.shear) / 2  # Q = c³ I
        symbol.real = -slope / depth * shoaling
        symbol.imag = -self._excess_wavenumber(omega, mode)
        return symbol

    @property
    def degree(self) -> int:
        return 3 if self.model == "gardner" else 2

    def flux(self, depth: Any) -> list[Any]:
        """The flux is −(α η²/2 + α₁ η³/3)/c²."""
        mode = self.table.at(depth)
        cubic = mode.cubic if self.model == "gardner" else 0.0
        return [-mode.nonlinearity / (2 * mode.speed**2), -cubic / (3 * mode.speed**2)]

    @property
    def has_long_tails(self) -> bool:
        return bool(self.coriolis)

    def soliton_width(self, height: Array, depth: Array) -> Array:
        """√(12β/(αη)), for KdV's soliton η sech²(x/width)."""
        mode = self.table.at(depth)
        with np.errstate(divide="ignore"):
            return np.sqrt(12 * mode.dispersion / np.abs(mode.nonlinearity * height))

    def surfaces(self, beds: Array) -> tuple[Array, Array]:
        depths = self.problem.stratification.surfaces(beds.max())
        modes = {bed: self.problem.solve(bed) for bed in set(beds.tolist())}
        shapes = [np.interp(depths, modes[bed].depths, modes[bed].shape) for bed in beds.tolist()]
        return depths, np.transpose(shapes)

    def room(self, depth: Any) -> Array:
        peak_depth = self.table.at(depth).peak_depth
        return np.minimum(peak_depth, depth - peak_depth)

    def heights(self, rows: Array) -> Array:
        return np.abs(rows).max(axis=1)
