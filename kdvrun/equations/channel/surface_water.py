"""Waves on the surface of water of one density. docs/channel.md states the models."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kdvrun.equations.channel.water import Validity, Water
from kdvrun.options import Array

_NEWTON_STEPS = 4  # each doubles the digits, so four take a guess good to 5% to rounding
_BLOCK = 8192  # values of the dispersion relation at a time, so that its arrays stay in the cache
_CUSP_WEIGHT = 0.41577245  # −2 ζ(−1/2), with Riemann's ζ; see `loss_of_the_mean`


class Dispersion(NamedTuple):
    """What a dispersion relation gives at y = ωh/c. V is the speed of the energy."""

    excess_kh: Array
    """kh − y."""
    shoaling: Array
    """½ ∂(log V)/∂(log h), at a fixed ω. The height goes locally as h to minus that power."""


def _kdv(y: Array) -> Dispersion:
    """k = ω/c + h²ω³/(6c³), and V = c, which gives Green's law."""
    return Dispersion(y * y * y / 6, np.full_like(y, 1 / 4))


def _whitham(y: Array) -> Dispersion:
    """k is the root of ω² = g k tanh kh, and V is the group velocity dω/dk.

    With G = 2kh/sinh 2kh, the shoaling is G (1 − kh tanh kh)/(1 + G)².
    """
    y = np.maximum(y, 1e-30)  # ω = 0 would give 0/0
    y_squared = y * y
    kh = y_squared / np.sqrt(np.tanh(y_squared))  # Eckart's guess, good to 5%
    for _ in range(_NEWTON_STEPS):  # on y² = kh tanh kh
        tanh = np.tanh(kh)
        g_tanh = kh * (1 - tanh * tanh)  # G tanh kh
        derivative = tanh + g_tanh
        kh = (y_squared + kh * g_tanh) / derivative
    return Dispersion(kh - y, g_tanh * tanh * (1 - y_squared) / (derivative * derivative))


MODELS: dict[str, Callable[[Array], Dispersion]] = {"whitham": _whitham, "kdv": _kdv}


def short_wave_frequency(gravity: float, depth: Any) -> Any:
    """The angular frequency at which kh = 1, from ω² = g k tanh kh."""
    return np.sqrt(gravity / depth * math.tanh(1))


@dataclass(frozen=True)
class SurfaceWater(Water):
    """Water of one density. Its η is the height of the surface."""

    model: str
    """A key of `MODELS`."""
    gravity: float
    viscosity: float
    width: float | None
    """The distance between the side walls, if their friction counts."""

    validity = Validity(
        high=0.25,
        breaking=0.8,
        height="crest",
        room="the depth",
        high_in_words="a quarter",
        consequence="the model is for low waves, so from there on its crests may be too high and "
        "too early",
    )

    def speed(self, depth: Any) -> Array:
        return np.sqrt(self.gravity * depth)

    def energy(self, depth: Any) -> Array:
        return np.full(np.shape(depth), self.gravity)

    def excess_wavenumber(self, omega: Any, depth: Any) -> Array:
        return MODELS[self.model](omega * depth / self.speed(depth)).excess_kh / depth

    def symbol(self, omega: Array, depth: Array, slope: Array) -> Array:
        """L = −i (k − ω/c) − (1 + i) δ − V_s/(2V)."""
        symbol = np.empty((len(depth), len(omega)), complex)
        y_per_omega, relative_slope = depth / self.speed(depth), slope / depth
        width = math.ceil(_BLOCK / len(depth))
        for first in range(0, len(omega), width):
            block = slice(first, first + width)
            dispersion = MODELS[self.model](y_per_omega * omega[block])
            symbol.real[:, block] = -relative_slope * dispersion.shoaling
            symbol.imag[:, block] = dispersion.excess_kh / -depth
        if self.viscosity:
            symbol -= (1 + 1j) * self._friction(omega, depth)
        return symbol

    def _friction(self, omega: Any, depth: Array) -> Array:
        """δ = √(νω/2) (1 + 2h/W)/(2hc), for laminar layers on the bed and the walls."""
        walls = 2 * depth / self.width if self.width else 0.0
        return np.sqrt(self.viscosity * omega / 2) * ((1 + walls) / (2 * depth * self.speed(depth)))

    @property
    def has_long_tails(self) -> bool:
        return bool(self.viscosity)

    def loss_of_the_mean(self, lowest_omega: float, depth: Array) -> Any:
        """A sum over a box's modes stands for an integral, in which friction's √ω has a cusp.

        This weight at the cusp keeps a pulse's long tail from coming round the box.
        """
        return _CUSP_WEIGHT * self._friction(lowest_omega, depth) if self.viscosity else 0.0

    def flux(self, depth: Any) -> list[Any]:
        """The flux is −3η²/(4hc)."""
        return [-3 / (4 * depth * self.speed(depth)), 0.0]

    def short_wave_frequency(self, depth: Any) -> Array:
        return short_wave_frequency(self.gravity, depth)

    def room(self, depth: Any) -> Array:
        return depth

    def heights(self, rows: Array) -> Array:
        return rows.max(axis=1)
