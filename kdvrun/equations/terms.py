"""The terms of u_t + (c + a u + a2 u²) u_x + b u_xxx + b5 u_xxxxx = ν u_xx − γ u + f(x, t).

In Fourier space that is û' = L û − i k F(flux) + F(f). Each term says what it adds to L, to the
flux or to f, and which symmetries and invariants it breaks. Its name is a field of `Equation`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kdvrun.options import Array

SYMMETRIES = ("space", "time", "scaling", "galilean")
INVARIANTS = ("momentum", "l2", "energy")

BROKEN_BY = {"t": ("time", "energy"), "x": ("space",), "k": ()}
"""The symmetries and invariants that any term breaks, if its value depends on that variable."""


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
    """How it is written on the left side. The second word is the letter of its coefficient."""
    linear: Callable[[Any, Array], Array] | None = None
    """Its part of L, from its coefficient and the wavenumbers k."""
    power: int = 0
    """If not 0, its part of the flux is its coefficient times u^power / power."""
    source: bool = False
    """Whether it is a part of f."""
    energy: Callable[[Callable[..., Any], Field], Array] | None = None
    """Its part of the energy's density, from its coefficient and the field.

    The coefficient comes as a function. Call it with k if it depends on k, and else with nothing.
    """
    breaks: tuple[str, ...] = ()
    """Those of the `SYMMETRIES` and `INVARIANTS` that are lost when it is present."""


TERMS = {
    "advection": Term(
        "+ c u_x",
        linear=lambda c, k: -1j * k * c,
    ),
    "nonlinearity": Term(
        "+ a u u_x",
        power=2,
        energy=lambda a, field: a() / 6 * field.u * field.u * field.u,
    ),
    "cubic": Term(
        "+ a₂ u² u_x",
        power=3,
        energy=lambda a2, field: a2() / 12 * (field.u * field.u) ** 2,
        breaks=("galilean",),
    ),
    "dispersion": Term(
        "+ b u_xxx",
        linear=lambda b, k: 1j * k**3 * b,
        energy=lambda b, field: -b() / 2 * field.slope**2,
    ),
    "fifth_order": Term(
        "+ b₅ u_xxxxx",
        linear=lambda b5, k: -1j * k**5 * b5,
        energy=lambda b5, field: b5() / 2 * field.filtered(lambda k: k**2) ** 2,
    ),
    "phase_speed": Term(
        "+ C(k) u_x",
        linear=lambda speed, k: -1j * k * speed,
        energy=lambda speed, field: field.u * field.filtered(speed) / 2,
    ),
    "viscosity": Term(
        "− ν u_xx",
        linear=lambda nu, k: -(k**2) * nu,
        breaks=("l2", "energy"),
    ),
    "damping": Term(
        "+ γ u",
        linear=lambda gamma, k: np.zeros_like(k) - gamma,
        breaks=(*INVARIANTS, "galilean"),
    ),
    "forcing": Term(
        "− f",
        source=True,
        breaks=(*INVARIANTS, "galilean"),
    ),
}
