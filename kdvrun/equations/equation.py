"""The equation: which terms it has, and what they add up to."""

from functools import lru_cache, partial, reduce
from operator import mul
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import field_validator, model_validator

from kdvrun.equations.flux import flux_length, flux_slope
from kdvrun.equations.terms import (
    BROKEN_BY,
    INVARIANTS,
    KEPT_WITH_THE_MEAN,
    SYMMETRIES,
    TERMS,
    Field,
)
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

_NEARLY_ZERO = 1e-150  # the wavenumber at which a function of k is taken for the mean
_NEGLIGIBLE_AT_ZERO = 1e-30  # which any root of that wavenumber up to the fourth is
_HIGHEST_POWER = 8

_KDV_TERMS = ("nonlinearity", "dispersion", "advection")


class Equation(Options):
    """An equation of the KdV family: for each of the `TERMS`, a number or an expression."""

    nonlinearity: Coefficient = 1.0
    dispersion: Coefficient = 1.0
    advection: Coefficient = 0.0
    cubic: Coefficient = 0.0
    fifth_order: Coefficient = 0.0
    viscosity: Coefficient = 0.0
    damping: Annotated[float | str, Variables(("k", "x", "t"))] = 0.0
    forcing: Annotated[float | str, Variables(("x", "t"))] = 0.0
    phase_speed: Annotated[float | str, Variables(("k",))] = 0.0
    mixed_dispersion: float = 0.0
    hyperviscosity: Coefficient = 0.0
    power: int = 1

    @model_validator(mode="before")
    @classmethod
    def _default_dispersion(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Beside a term that brings its own dispersion, b defaults to 0."""
        if given.get("phase_speed") or given.get("mixed_dispersion"):
            return {"dispersion": 0.0} | given
        return given

    @field_validator("*")
    @classmethod
    def _check_size(cls, value: float | str) -> float | str:
        if not isinstance(value, str) and value != 0 and not 1e-100 < abs(value) < 1e100:
            raise ValueError("must be 0, or between 1e-100 and 1e100 in size; use other units")
        return value

    @field_validator("mixed_dispersion")
    @classmethod
    def _check_inertia(cls, mu: float) -> float:
        if mu < 0:
            raise ValueError(
                f"is {mu:g}, and with a negative one 1 + μk² is 0 for some wave, which then has no "
                "speed; give 0 or more"
            )
        return mu

    @field_validator("power")
    @classmethod
    def _check_power(cls, p: int) -> int:
        if not 1 <= p <= _HIGHEST_POWER:
            raise ValueError(f"must be from 1 to {_HIGHEST_POWER}, not {p}")
        return p

    @property
    @_cached
    def present(self) -> list[str]:
        """The names of the terms that it has."""
        return [name for name, term in TERMS.items() if getattr(self, name) != term.neutral]

    @_cached
    def variables(self, name: str) -> frozenset[str]:
        """The variables that a term's coefficient depends on."""
        value = getattr(self, name)
        if isinstance(value, str):
            return used(value, self.allowed_variables(name))
        return frozenset()

    @classmethod
    def allowed_variables(cls, name: str) -> tuple[str, ...]:
        """The variables that a term may depend on, from the annotation of its field."""
        marks = cls.model_fields[name].metadata
        return marks[0].names if marks else ()

    def program(self, name: str) -> Program:
        """A term's coefficient as an expression, which a number is too."""
        return parse(str(getattr(self, name)), self.allowed_variables(name))

    def value(self, name: str, k: Any = None, *, t: Any = None, x: Any = None) -> Any:
        """A term's coefficient, at arguments that broadcast.

        At k = 0 a loss has its limit. A speed is 0 there, where it need have none and does nothing.
        """
        coefficient = getattr(self, name)
        if not isinstance(coefficient, str):
            return coefficient
        variables, given = self.variables(name), {"k": k, "t": t, "x": x}
        if "k" in variables:
            given["k"] = np.maximum(k, _NEARLY_ZERO)
        value = evaluate(coefficient, {key: given[key] for key in sorted(variables)})
        if "k" in variables and TERMS[name].energy:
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
        return value == TERMS[name].neutral

    @property
    def plain(self) -> bool:
        """Whether it is u_t + (c + a u) u_x + b u_xxx = 0, with constants, and a and b not zero."""
        return not self.extras

    @property
    @_cached
    def varies(self) -> bool:
        """Whether L or the flux changes in time."""
        others = {*self.sources, *self.local_terms}
        return any("t" in self.variables(name) for name in self.present if name not in others)

    @property
    @_cached
    def local_terms(self) -> list[str]:
        """The names of the linear terms that depend on x, and so are no part of L."""
        return [name for name in self.present if TERMS[name].linear and "x" in self.variables(name)]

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
            spared = KEPT_WITH_THE_MEAN if self._vanishes_for_the_mean(name) else ()
            broken.update(set(TERMS[name].breaks).difference(spared))
            for variable in self.variables(name):
                broken.update(BROKEN_BY[variable])
        return broken

    def _vanishes_for_the_mean(self, name: str) -> bool:
        """Whether a term depends on k alone, and is 0 at k = 0."""
        if self.variables(name) != {"k"}:
            return False
        return bool(abs(self.value(name, np.zeros(1))[0]) < _NEGLIGIBLE_AT_ZERO)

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

    @property
    def may_amplify(self) -> bool:
        """Whether one of its `TERMS` changes ∫u², so that waves might grow from nothing."""
        return bool(self.present) and "l2" not in self.invariants_kept

    def timeline(self, span: tuple[float, float], box: tuple[float, float]) -> Timeline:
        """The jumps and the short events of its terms, over a span of t and a box of x."""
        if "time" in self.symmetries:
            return Timeline.quiet(*span)
        needs_box = any(self.variables(name) - {"t"} for name in self.present)
        return self._surveyed_timeline(span, box if needs_box else (0.0, 1.0))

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
            linear = TERMS[name].linear
            if linear and name not in self.local_terms:
                total += linear(self.value(name, k, t=t), k)
        if self.has_inertia:
            total /= self.inertia(k)
        return total

    @property
    @_cached
    def has_inertia(self) -> bool:
        """Whether M is other than 1."""
        return any(TERMS[name].inertia for name in self.present)

    def inertia(self, k: Array) -> Any:
        """M, which multiplies û', and so divides the flux's term and the forcing."""
        total: Any = 1.0
        for name in self.present:
            if inertia := TERMS[name].inertia:
                total = total + inertia(self.value(name), k)
        return total

    def local_gain(self, x: Array, t: Any) -> Array:
        """The factor on u in M u_t that the `local_terms` make, which is −γ(x, t)."""
        total = np.zeros(np.shape(x))
        for name in self.local_terms:
            linear = TERMS[name].linear
            assert linear is not None
            total = total + linear(self.value(name, x=x, t=t), np.zeros(1))
        return total

    def long_waves_are_infinitely_fast(self, length: float, t: float) -> bool:
        """Whether Im L grows without bound for waves ever longer than that, as under C = 1/k²."""
        with np.errstate(all="ignore"):
            longer, long = np.abs(self.symbol(2 * np.pi / length * _VERY_LONG, t).imag)
        return bool(longer > _UNBOUNDED * long)

    @property
    @_cached
    def _flux_powers(self) -> dict[str, int]:
        """The power of u in each term of the flux, by its name."""
        rules = {name: TERMS[name].power for name in self.present}
        return {name: rule(self.power) for name, rule in rules.items() if rule}

    @property
    def degree(self) -> int:
        """The highest power of u in the flux, and at least 2."""
        return max([2, *self._flux_powers.values()])

    def flux(self, t: Any) -> list[Any]:
        """The coefficients of u², of u³ and of any higher powers in the flux."""
        coefficients: list[Any] = [0.0] * flux_length(self.degree)
        for name, power in self._flux_powers.items():
            coefficients[power - 2] = coefficients[power - 2] + self.value(name, t=t) / power
        return coefficients

    def fluid_speed(self, u: Any, t: Any) -> Any:
        """The flux's derivative in u: a u^p + a2 u², without the advection c."""
        return flux_slope(self.flux(t), u)

    def source(self, x: Array, t: Any) -> Array:
        """The forcing f."""
        total = np.zeros(np.shape(x))
        for name in self.sources:
            total = total + self.value(name, x=x, t=t)  # not +=, as t may add an axis
        return total

    def invariants(self, field: Field, t: Array) -> list[Array]:
        """∫u, ∫u M u and the energy of frames at the times t. For KdV the second is ∫u²."""
        u = field.u
        l2, energy = u * u, np.zeros_like(u)
        for name in self.present:
            term, coefficient = TERMS[name], partial(self.value, name, t=t[:, None])
            if power := self._flux_powers.get(name):
                energy += reduce(mul, [u] * (power + 1), coefficient() / (power * (power + 1)))
            if term.energy:
                energy += term.energy(coefficient, field)
            if term.l2:
                l2 += term.l2(coefficient(), field)
        if self.has_inertia:  # without it, the advection only adds a multiple of the second
            energy += self.value("advection", t=t[:, None]) / 2 * u * u
        return [(field.weights * density).sum(axis=-1) for density in (u, l2, energy)]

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
        """The `equation` block: KdV's own three terms, and any other that it has."""
        kept = {*_KDV_TERMS, *self.present}
        return {key: value for key, value in vars(self).items() if key in kept}
