"""The terms of the equations that kdvrun solves:

    (1 − μ ∂x²) u_t + (c + a u^p + a2 u²) u_x + b u_xxx + b5 u_xxxxx = ν u_xx − ν4 u_xxxx − γ u + f

In Fourier space that is M û' = M L û − i k F(flux) + F(f), where M = 1 + μk² is the inertia. Each
term says what it adds to M, to M L, to the flux or to f, and which symmetries and invariants it
breaks. Its name is a field of `Equation`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kdvrun.options import Array

SYMMETRIES = ("space", "time", "scaling", "galilean")
INVARIANTS = ("momentum", "l2", "energy")

BROKEN_BY = {"t": ("time", "energy"), "x": ("space",), "k": ()}
"""The symmetries and invariants that any term breaks, if its value depends on that variable."""
KEPT_WITH_THE_MEAN = ("momentum", "galilean")
"""Those that a term in k does not break after all, if it vanishes at k = 0."""


class Field(NamedTuple):
    """Frames of u, one to a row, with what is needed to integrate them over x."""

    u: Array
    weights: Array
    """The quadrature weight of each node."""
    slope: Array
    """u_x."""
    filtered: Any = None
    """Takes a function of k, and applies that Fourier multiplier to u. Only `spectral` has it."""


class Term(NamedTuple):
    """One term of the equation, apart from the value of its coefficient."""

    text: str
    """How it is written on the left side."""
    letter: str
    """That of its coefficient."""
    linear: Callable[[Any, Array], Array] | None = None
    """Its part of M L, from its coefficient and the wavenumbers k.

    If the coefficient depends on x, this must not depend on k, and multiplies u at each place.
    """
    inertia: Callable[[Any, Array], Array] | None = None
    """Its part of M, from the same."""
    power: Callable[[int], int] | None = None
    """Gives n from the equation's p, if its part of the flux is its coefficient times uⁿ/n."""
    source: bool = False
    """Whether it is a part of f."""
    energy: Callable[[Callable[..., Any], Field], Array] | None = None
    """Its part of the energy's density, from its coefficient and the field, unless it is a flux.

    The coefficient comes as a function. Call it with k if it depends on k, and else with nothing.
    """
    breaks: tuple[str, ...] = ()
    """Those of the `SYMMETRIES` and `INVARIANTS` that are lost when it is present."""
    l2: Callable[[float, Field], Array] | None = None
    """What it adds to u² in the density of the second invariant."""
    neutral: float = 0.0
    """The value with which it is absent."""
    rewrites: str = ""
    """The term in whose place its `text` stands, if it only changes another."""


TERMS = {
    "mixed_dispersion": Term(
        "− μ u_xxt",
        "μ",
        inertia=lambda mu, k: mu * k**2,
        l2=lambda mu, field: mu * field.slope**2,
        breaks=("galilean",),
    ),
    "advection": Term(
        "+ c u_x",
        "c",
        linear=lambda c, k: -1j * k * c,
    ),
    "nonlinearity": Term(
        "+ a u u_x",
        "a",
        power=lambda p: p + 1,
    ),
    "power": Term(
        "+ a uᵖ u_x",
        "p",
        breaks=("galilean",),
        neutral=1,
        rewrites="nonlinearity",
    ),
    "cubic": Term(
        "+ a₂ u² u_x",
        "a₂",
        power=lambda p: 3,
        breaks=("galilean",),
    ),
    "dispersion": Term(
        "+ b u_xxx",
        "b",
        linear=lambda b, k: 1j * k**3 * b,
        energy=lambda b, field: -b() / 2 * field.slope**2,
    ),
    "fifth_order": Term(
        "+ b₅ u_xxxxx",
        "b₅",
        linear=lambda b5, k: -1j * k**5 * b5,
        energy=lambda b5, field: b5() / 2 * field.filtered(lambda k: k**2) ** 2,
    ),
    "phase_speed": Term(
        "+ C(k) u_x",
        "C(k)",
        linear=lambda speed, k: -1j * k * speed,
        energy=lambda speed, field: field.u * field.filtered(speed) / 2,
    ),
    "viscosity": Term(
        "− ν u_xx",
        "ν",
        linear=lambda nu, k: -(k**2) * nu,
        breaks=("l2", "energy"),
    ),
    "hyperviscosity": Term(
        "+ ν₄ u_xxxx",
        "ν₄",
        linear=lambda nu4, k: -(k**4) * nu4,
        breaks=("l2", "energy"),
    ),
    "damping": Term(
        "+ γ u",
        "γ",
        linear=lambda gamma, k: np.zeros_like(k) - gamma,
        breaks=(*INVARIANTS, "galilean"),
    ),
    "forcing": Term(
        "− f",
        "f",
        source=True,
        breaks=(*INVARIANTS, "galilean"),
    ),
}
