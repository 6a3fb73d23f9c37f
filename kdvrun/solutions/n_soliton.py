"""Any number of solitons."""

from typing import Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from kdvrun.options import Array
from kdvrun.solutions.base import Solution

MAX_SOLITONS = 12
_TERMS_AT_ONCE = 2**18  # points × subsets held in memory


class NSoliton(Solution):
    """Solitons that pass through one another, as a sum over all subsets S of them."""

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
    def _check_lists(self) -> Self:
        if len(self.B) != len(self.kappa):
            raise ValueError(f"give one B for each kappa: {len(self.kappa)}, not {len(self.B)}")
        if not 1e-25 <= min(self.kappa) <= max(self.kappa) <= 1e25:
            raise ValueError("each kappa must be between 1e-25 and 1e25; use other units")
        if len(set(self.kappa)) < len(self.kappa):
            raise ValueError("two solitons have the same kappa; make them all different")
        return self

    def _log_coupling(self) -> Array:
        """ln A_ij, where A_ij = ((κ_i − κ_j)/(κ_i + κ_j))², with zeros on the diagonal."""
        kappa = np.array(self.kappa)
        ratio = (kappa[:, None] - kappa) / (kappa[:, None] + kappa)
        return np.log(ratio**2 + np.eye(len(kappa)))

    def value(self, t: Array, x: Array) -> Array:
        """(29), in a form that cannot overflow.

        With θ_S the exponent of a subset and K_S the sum of its κ, ∂x² ln Σ exp θ_S is the variance
        of K_S under the weights exp θ_S.
        """
        kappa = np.array(self.kappa)
        subsets = _subsets(len(kappa))
        coupling = ((subsets @ self._log_coupling()) * subsets).sum(axis=1) / 2
        kappa_sums = subsets @ kappa
        times, places = t.reshape(-1, 1), x.reshape(-1, 1)
        u = np.empty(x.size)
        rows = _TERMS_AT_ONCE // len(subsets)
        for first in range(0, x.size, rows):
            block = slice(first, first + rows)
            eta = kappa * (places[block] - kappa**2 * times[block]) + np.log(self.B)
            theta = eta @ subsets.T + coupling
            weights = np.exp(theta - theta.max(axis=1, keepdims=True))
            weights /= weights.sum(axis=1, keepdims=True)
            mean = (weights @ kappa_sums)[:, None]
            u[block] = 12 * (weights * (kappa_sums - mean) ** 2).sum(axis=1)
        return u.reshape(x.shape)

    def crests(self, t: Array) -> tuple[Array, Array]:
        """Bounds on the crests. Each soliton is shifted to the right by those to its left."""
        kappa = np.array(self.kappa)
        unshifted = kappa**2 * t[..., None] - np.log(self.B) / kappa
        fully_shifted = unshifted - self._log_coupling().sum(axis=1) / kappa
        return unshifted.min(axis=-1), fully_shifted.max(axis=-1)


def _subsets(count: int) -> Array:
    """A row for each subset of that many items, with 1 for a member and 0 for the rest."""
    bits = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    return bits.astype(float)
