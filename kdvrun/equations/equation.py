"""The equation: which terms it has, and what they add up to."""

from functools import lru_cache, partial
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import field_validator, model_validator

from kdvrun.equations.terms import BROKEN_BY, INVARIANTS, SYMMETRIES, TERMS, Field
from kdvrun.equations.timeline import Timeline, Trace, survey_timeline, traces_of
from kdvrun.expressions.parser import evaluate, parse, used
from kdvrun.expressions.program import Program
from kdvrun.options import Array, Options, Variables

Values = TypeVar("Values", float, Array)
Coefficient = Annotated[float | str, Variables(("t",))]

# For what follows from the coefficients alone, and is asked for at each step. A `cached_property`
# would not do: `model_copy` would carry its value over to an equation with other coefficients.
_cached = lru_cache(64)

_VERY_LONG = np.array([1e-6, 1e-3])  # wavenumbers, over that of a box, which show how L ends at 0
_UNBOUNDED = 2  # L has no limit there if it is so many times larger at the first of them

_KDV_TERMS = ("nonlinearity", "dispersion", "advection")


class Equation(Options):
    """An equation of the KdV family: for each of the `TERMS`, a number or an expression."""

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
    def _default_dispersion(cls, given: dict[str, Any]) -> dict[str, Any]:
        """A `phase_speed` brings its own dispersion, so beside one b defaults to 0."""
        if given.get("phase_speed"):
            return {"dispersion": 0.0} | given
        return given

    @field_validator("*")
    @classmethod
    def _check_size(cls, value: float | str) -> float | str:
        if not isinstance(value, str) and value != 0 and not 1e-100 < abs(value) < 1e100:
            raise ValueError("must be 0, or between 1e-100 and 1e100 in size; use other units")
        return value

    @property
    @_cached
    def present(self) -> list[str]:
        """The names of the terms that are not zero."""
        return [name for name in TERMS if getattr(self, name)]

    @_cached
    def variables(self, name: str) -> frozenset[str]:
        """The variables that a term's coefficient depends on."""
        value = getattr(self, name)
        if isinstance(value, str):
            return used(value, self._allowed_variables(name))
        return frozenset()

    def _allowed_variables(self, name: str) -> tuple[str, ...]:
        """The variables that a term may depend on, from the annotation of its field."""
        return type(self).model_fields[name].metadata[0].names

    def program(self, name: str) -> Program:
        """A term's coefficient as an expression, which a number is too."""
        return parse(str(getattr(self, name)), self._allowed_variables(name))

    def value(self, name: str, k: Any = None, *, t: Any = None, x: Any = None) -> Any:
        """A term's coefficient, at arguments that broadcast. A function of k is 0 at k = 0."""
        coefficient = getattr(self, name)
        if not isinstance(coefficient, str):
            return coefficient
        given = {"k": k, "t": t, "x": x}
        allowed = self._allowed_variables(name)
        value = evaluate(coefficient, {key: given[key] for key in allowed})
        if "k" in allowed:
            return np.where(k > 0, value, 0.0)
        return value

    @property
    @_cached
    def extras(self) -> list[str]:
        """The terms in which the equation differs from plain KdV."""
        return [name for name in TERMS if not self._as_in_plain_kdv(name)]

    def _as_in_plain_kdv(self, name: str) -> bool:
        value = getattr(self, name)
        if isinstance(value, str):
            return False
        if name == "advection":
            return True
        if name in ("nonlinearity", "dispersion"):
            return value != 0
        return value == 0

    @property
    def plain(self) -> bool:
        """Whether it is u_t + (c + a u) u_x + b u_xxx = 0, with constants, and a and b not zero."""
        return not self.extras

    @property
    @_cached
    def varies(self) -> bool:
        """Whether L or the flux changes in time."""
        return any("t" in self.variables(name) for name in self.present if not TERMS[name].source)

    @property
    @_cached
    def sources(self) -> list[str]:
        """The names of the terms that make up the forcing f."""
        return [name for name in self.present if TERMS[name].source]

    def _broken(self) -> set[str]:
        """The symmetries and invariants of plain KdV that this equation lacks."""
        broken: set[str] = set()
        if not self.plain:
            broken.add("scaling")
        if "nonlinearity" in self.extras:  # a boost by v lifts u by v/a, so a must be constant
            broken.add("galilean")
        for name in self.present:
            broken.update(TERMS[name].breaks)
            for variable in self.variables(name):
                broken.update(BROKEN_BY[variable])
        return broken

    @property
    @_cached
    def symmetries(self) -> frozenset[str]:
        """Those of KdV's four symmetries that the equation has."""
        return frozenset(SYMMETRIES) - self._broken()

    @property
    @_cached
    def invariants_kept(self) -> frozenset[str]:
        """Those of KdV's three integrals that the equation conserves."""
        return frozenset(INVARIANTS) - self._broken()

    def timeline(self, span: tuple[float, float], box: tuple[float, float]) -> Timeline:
        """The jumps and the short events of its terms, over a span of t and a box of x."""
        if "time" in self.symmetries:
            return Timeline.quiet(*span)
        return self._surveyed_timeline(span, box if "space" not in self.symmetries else (0.0, 1.0))

    @_cached
    def _surveyed_timeline(self, span: tuple[float, float], box: tuple[float, float]) -> Timeline:
        traces: list[Trace] = []
        for name in self.present:
            if "t" in self.variables(name):
                traces += traces_of(self.program(name), box)
        return survey_timeline(traces, *span)

    def symbol(self, k: Array, t: Any, out: Array | None = None) -> Array:
        """The linear part L, for k ≥ 0 and times that broadcast against it. It may be put in `out`.

        If the equation does not vary, the result has the shape of k alone.
        """
        shape = np.broadcast_shapes(np.shape(k), np.shape(t)) if self.varies else np.shape(k)
        total = np.empty(shape, complex) if out is None else out
        total[...] = 0
        for name in self.present:
            if linear := TERMS[name].linear:
                total += linear(self.value(name, k, t=t), k)
        return total

    def long_waves_are_infinitely_fast(self, length: float, t: float) -> bool:
        """Whether Im L grows without bound for waves ever longer than that, as under C = 1/k²."""
        with np.errstate(all="ignore"):
            longer, long = np.abs(self.symbol(2 * np.pi / length * _VERY_LONG, t).imag)
        return bool(longer > _UNBOUNDED * long)

    def flux(self, t: Any) -> list[Any]:
        """The coefficients of u² and of u³ in the flux."""
        coefficients = []
        for power in (2, 3):
            names = [name for name in self.present if TERMS[name].power == power]
            coefficients.append(sum(self.value(name, t=t) for name in names) / power)
        return coefficients

    @property
    def degree(self) -> int:
        """The highest power of u in the flux, and at least 2."""
        return max([2, *(TERMS[name].power for name in self.present)])

    def fluid_speed(self, u: Any, t: Any) -> Any:
        """The flux's derivative in u: a u + a2 u², without the advection c."""
        square, cube = self.flux(t)
        return (2 * square + 3 * cube * u) * u

    def source(self, x: Array, t: Any) -> Array:
        """The forcing f."""
        total = np.zeros(np.shape(x))
        for name in self.sources:
            total = total + self.value(name, x=x, t=t)  # not +=, as t may add an axis
        return total

    def invariants(self, field: Field, t: Array) -> list[Array]:
        """∫u, ∫u² and the energy of frames at the times t."""
        u = field.u
        energy = np.zeros_like(u)
        for name in self.present:
            if density := TERMS[name].energy:
                coefficient = partial(self.value, name, t=t[:, None])
                energy += density(coefficient, field)
        return [(field.weights * density).sum(axis=-1) for density in (u, u * u, energy)]

    @property
    @_cached
    def speed_map(self) -> tuple[float, float]:
        """The c and a of w = c + a u, the variable that schemes solve for.

        A Galilean boost only adds its speed to w. If the equation has no boost, w is u. An
        advection that varies in time stays in the equation.
        """
        if "galilean" not in self.symmetries:
            return 0.0, 1.0
        a = self.value("nonlinearity")
        if isinstance(self.advection, str):
            return 0.0, a
        return self.advection, a

    def to_speed(self, u: Values) -> Values:
        """w from u; see `speed_map`."""
        c, a = self.speed_map
        return c + a * u

    def from_speed(self, w: Values) -> Values:
        """u from w; see `speed_map`."""
        c, a = self.speed_map
        return (w - c) / a

    def in_speed(self) -> Self:
        """The equation that w solves. For plain KdV it is w_t + w w_x + b w_xxx = 0."""
        if "galilean" not in self.symmetries:
            return self
        advection = self.advection if isinstance(self.advection, str) else 0.0
        return self.model_copy(update={"nonlinearity": 1.0, "advection": advection})

    def to_config(self) -> dict[str, Any]:
        """The `equation` block: KdV's own three terms, and any other that is not zero."""
        return {key: value for key, value in vars(self).items() if value or key in _KDV_TERMS}
