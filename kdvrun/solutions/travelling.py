"""The solitary or periodic wave of permanent form of any equation that has no loss or force."""

from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import Field, PrivateAttr, field_validator

from kdvrun.equations.equation import Equation
from kdvrun.equations.terms import TERMS
from kdvrun.errors import InputError
from kdvrun.interpolation import Profile, fourier_interpolant, wrap
from kdvrun.options import Array
from kdvrun.solutions.base import Moderate
from kdvrun.solutions.continuation import find_profile
from kdvrun.solutions.cosine_newton import WaveProfile
from kdvrun.solutions.extended import OfEquation


class TravellingWave(OfEquation):
    """U(x − vt), with one crest in each period. It is found by Newton's method."""

    name = "travelling_wave"
    formula = "u = U(x − v t), where U(0) = level + height and U(period/2) = level"
    terms = tuple(name for name, term in TERMS.items() if "energy" not in term.breaks)

    height: Moderate = Field(description="of the crest above the level; it may be negative")
    level: Moderate = Field(0.0, description="u half a period from the crest")
    period: Moderate | None = Field(None, gt=0, description="the box by default, or none if open")

    _equation: Equation = PrivateAttr()

    @field_validator("height")
    @classmethod
    def _not_zero(cls, height: float) -> float:
        if not height:
            raise ValueError("must not be 0; for a level alone use `solution: constant`")
        return height

    @classmethod
    def unmet_need(cls, equation: Equation) -> str:
        disperses = any(TERMS[name].energy or TERMS[name].inertia for name in equation.present)
        return "" if disperses else "a term that disperses"

    def for_equation(self, equation: Equation) -> Self:
        member = self.model_copy()
        member._equation = equation
        return member

    def for_box(self, length: float | None) -> Self:
        if length is None and self.period is not None:
            raise InputError("with open ends a travelling_wave is solitary; remove its `period`")
        member = self.model_copy(update={"period": self.period or length})
        member.speed()  # so that a wave which does not exist is refused now
        return member

    @property
    def _profile(self) -> WaveProfile:
        return find_profile(self._equation, self.height, self.level, self.period)

    def speed(self) -> float:
        return self._profile.speed

    def least_period(self) -> float | None:
        return self.period

    def _crest(self, t: Array) -> Array:
        return (self.speed() - self._equation.value("advection")) * t

    def crests(self, t: Array) -> tuple[Array, Array] | None:
        return None if self.period else (self._crest(t), self._crest(t))

    def background(self) -> float:
        return self.level

    def value(self, t: Array, x: Array) -> Array:
        from_crest = x - self._crest(t)
        if self.period:
            from_crest = wrap(from_crest, -self.period / 2, self.period)
        reach = self._profile.period / 2  # beyond which a solitary wave is level
        return self.level + _interpolant(self._profile)(np.clip(from_crest, -reach, reach))


@lru_cache(16)
def _interpolant(profile: WaveProfile) -> Profile:
    return fourier_interpolant(profile.values(2 * len(profile.cosines)), 0.0, profile.period)
