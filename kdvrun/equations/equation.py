"""The equation: which terms it has, and what they add up to."""

from functools import lru_cache, partial
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import field_validator, model_validator

from kdvrun.equations.terms import BROKEN_BY, INVARIANTS, SYMMETRIES, TERMS, Field
from kdvrun.expressions.parser import evaluate, used
from kdvrun.options import Array, Options, Variables

Values = TypeVar("Values", float, Array)
Coefficient = Annotated[float | str, Variables(("t",))]

_remembered = lru_cache(64)  # what follows from the values, which every step of Python asks for
_KDV = ("nonlinearity", "dispersion", "advection")


class Equation(Options):
    """The value of each of the `TERMS`: a number, or the text of an expression."""

    nonlinearity: Coefficient = 1.0
    dispersion: Coefficient = 1.0
    advection: Coefficient = 0.0
    cubic: Coefficient = 0.0
    fifth_order: Coefficient = 0.0
    viscosity: Coefficient = 0.0
    damping: Coefficient = 0.0
    forcing: Annotated[float | str, Variables(("x", "t"))] = 0.0
    phase_speed: Annotated[float | str, Variables(("k",))] = 0.0

    @model_validator(mode="before")
    @classmethod
    def _own_dispersion(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"dispersion": 0.0} | given if given.get("phase_speed") else given

    @field_validator("*")
    @classmethod
    def _moderate(cls, value: float | str) -> float | str:
        if not isinstance(value, str) and value and not 1e-100 < abs(value) < 1e100:
            raise ValueError("must be 0, or between 1e-100 and 1e100 in size; use other units")
        return value

    @property
    @_remembered
    def present(self) -> list[str]:
        return [name for name in TERMS if getattr(self, name)]

    @_remembered
    def variables(self, name: str) -> frozenset[str]:
        """What a term's value depends on."""
        value = getattr(self, name)
        return used(value, self._allowed(name)) if isinstance(value, str) else frozenset()

    def _allowed(self, name: str) -> tuple[str, ...]:
        return type(self).model_fields[name].metadata[0].names

    def value(self, name: str, k: Any = None, *, t: Any = None, x: Any = None) -> Any:
        """Arguments broadcast. A function of k is not asked for its value at k = 0, but is 0."""
        value, given = getattr(self, name), {"k": k, "t": t, "x": x}
        if not isinstance(value, str):
            return value
        value = evaluate(value, {key: given[key] for key in self._allowed(name)})
        return np.where(k > 0, value, 0.0) if "k" in self._allowed(name) else value

    @property
    @_remembered
    def extras(self) -> list[str]:
        """The terms that plain KdV lacks, or has only as constants; its a and b are not zero."""
        return [
            name
            for name in TERMS
            if isinstance(value := getattr(self, name), str)
            or (name != "advection" and bool(value) != (name in _KDV))
        ]

    @property
    def plain(self) -> bool:
        return not self.extras

    @property
    @_remembered
    def varies(self) -> bool:
        """Whether L or the flux changes in time."""
        return any("t" in self.variables(name) for name in self.present if not TERMS[name].source)

    @property
    @_remembered
    def sources(self) -> list[str]:
        return [name for name in self.present if TERMS[name].source]

    def _broken(self) -> set[str]:
        broken = set() if self.plain else {"scaling"}
        for name in self.present:
            broken.update(TERMS[name].breaks, *(BROKEN_BY[key] for key in self.variables(name)))
        return broken | ({"galilean"} if "nonlinearity" in self.extras else set())

    @property
    @_remembered
    def symmetries(self) -> frozenset[str]:
        """Those of KdV's four that the equation has."""
        return frozenset(SYMMETRIES) - self._broken()

    @property
    @_remembered
    def invariants_kept(self) -> frozenset[str]:
        return frozenset(INVARIANTS) - self._broken()

    def next_corner(self, t: float) -> float:
        """The first time after t at which a coefficient jumps, and a step must end."""
        return np.inf

    def symbol(self, k: Array, t: Any, out: Array | None = None) -> Array:
        """L, for k ≥ 0 and times that broadcast against it. It may be put in `out`."""
        shape = np.broadcast_shapes(np.shape(k), np.shape(t) if self.varies else ())
        total = np.empty(shape, complex) if out is None else out
        total[...] = 0
        for name in self.present:
            if linear := TERMS[name].linear:
                total += linear(self.value(name, k, t=t), k)
        return total

    def flux(self, t: Any) -> list[Any]:
        """The coefficients of u² and of u³."""
        return [
            sum(self.value(name, t=t) for name in self.present if TERMS[name].power == n) / n
            for n in (2, 3)
        ]

    def fluid_speed(self, u: Any, t: Any) -> Any:
        """The flux's derivative in u."""
        square, cube = self.flux(t)
        return (2 * square + 3 * cube * u) * u

    def source(self, x: Array, t: Any) -> Array:
        return sum((self.value(name, x=x, t=t) for name in self.sources), np.zeros(np.shape(x)))

    def invariants(self, field: Field, t: Array) -> list[Array]:
        """∫u, ∫u² and the energy of frames at the times t."""
        u, energy = field.u, np.zeros_like(field.u)
        for name in self.present:
            if density := TERMS[name].energy:
                energy += density(partial(self.value, name, t=t[:, None]), field)
        return [(field.weights * density).sum(axis=-1) for density in (u, u * u, energy)]

    @property
    @_remembered
    def speed_map(self) -> tuple[float, float]:
        """Schemes see w = c + a u where the equation has a boost, which then only adds to w."""
        if "galilean" not in self.symmetries:
            return 0.0, 1.0
        return (0.0 if isinstance(self.advection, str) else self.advection), self.value(_KDV[0])

    def to_speed(self, u: Values) -> Values:
        c, a = self.speed_map
        return c + a * u

    def from_speed(self, w: Values) -> Values:
        c, a = self.speed_map
        return (w - c) / a

    def in_speed(self) -> Self:
        """The equation that w solves. For plain KdV it is w_t + w w_x + b w_xxx = 0."""
        if "galilean" not in self.symmetries:
            return self
        advection = self.advection if isinstance(self.advection, str) else 0.0
        return self.model_copy(update={"nonlinearity": 1.0, "advection": advection})

    def to_config(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value or key in _KDV}
