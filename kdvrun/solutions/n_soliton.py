"""Any number of solitons."""

from typing import Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from kdvrun.options import Array
from kdvrun.solutions.base import Solution

MAX_SOLITONS = 12
_BLOCK = 1 << 18  # points × subsets held at once


class NSoliton(Solution):
    name = "n_soliton"
    formula = "(29) u = 12 ∂x² ln Σ_S exp(Σ η_i + Σ ln A_ij), η_i = κ_i (x − κ_i² t) + ln B_i"

    kappa: tuple[PositiveFloat, ...] = Field(
        min_length=1,
        max_length=MAX_SOLITONS,
        description=f"a list of up to {MAX_SOLITONS}, distinct and > 0; the heights are 3κ²",
    )
    B: tuple[PositiveFloat, ...] = Field(
        description="one for each κ, > 0; a larger B starts further left"
    )

    @model_validator(mode="after")
    def _matching(self) -> Self:
        if len(self.B) != len(self.kappa):
            raise ValueError(f"give one B for each kappa: {len(self.kappa)}, not {len(self.B)}")
        if not 1e-25 <= min(self.kappa) <= max(self.kappa) <= 1e25:
            raise ValueError("each kappa must be between 1e-25 and 1e25; use other units")
        if len(set(self.kappa)) < len(self.kappa):
            raise ValueError("two solitons have the same kappa; make them all different")
        return self

    def _log_coupling(self) -> Array:
        """ln A_ij, with zeros on the diagonal."""
        kappa = np.array(self.kappa)
        ratio = (kappa[:, None] - kappa) / (kappa[:, None] + kappa)
        return np.log(ratio**2 + np.eye(len(kappa)))

    def value(self, t: Array, x: Array) -> Array:
        """The variance of K_S under the weights exp θ_S, which cannot overflow."""
        kappa, count = np.array(self.kappa), len(self.kappa)
        subsets = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(float)
        coupling = ((subsets @ self._log_coupling()) * subsets).sum(axis=1) / 2
        total = subsets @ kappa
        times, places = t.reshape(-1, 1), x.reshape(-1, 1)
        u = np.empty(x.size)
        rows = _BLOCK >> count
        for first in range(0, x.size, rows):
            block = slice(first, first + rows)
            eta = kappa * (places[block] - kappa**2 * times[block]) + np.log(self.B)
            theta = eta @ subsets.T + coupling
            weights = np.exp(theta - theta.max(axis=1, keepdims=True))
            weights /= weights.sum(axis=1, keepdims=True)
            u[block] = 12 * (weights * (total - (weights @ total)[:, None]) ** 2).sum(axis=1)
        return u.reshape(x.shape)

    def crests(self, t: Array) -> tuple[Array, Array]:
        kappa = np.array(self.kappa)
        free = kappa**2 * t[..., None] - np.log(self.B) / kappa
        return free.min(axis=-1), (free - self._log_coupling().sum(axis=1) / kappa).max(axis=-1)
