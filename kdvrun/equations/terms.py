"""The terms of u_t + (c + a u + a2 u²) u_x + b u_xxx + b5 u_xxxxx = ν u_xx − γ u + f(x, t).

In Fourier space that is û' = L û − i k F(flux) + F(f). A term says what it adds to one of the
three, and what it breaks. Its name is a key of `Equation`, and nothing else knows it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from kdvrun.options import Array

SYMMETRIES = ("space", "time", "scaling", "galilean")
INVARIANTS = ("momentum", "l2", "energy")

BROKEN_BY = {"t": ("time", "energy"), "x": ("space",), "k": ()}
"""What a term breaks besides, if its value depends on that variable."""


class Field(NamedTuple):
    """Frames of u on their nodes, as integrals need them."""

    u: Array
    weights: Array
    slope: Array
    filtered: Any = None
    """Takes a function of k, and applies that Fourier multiplier to u. Only `spectral` has it."""


class Term(NamedTuple):
    """Its functions take the term's value at the times in hand."""

    text: str
    """How it stands on the left side. Its letter is the second word."""
    linear: Callable[[Any, Array], Array] | None = None
    """Its part of L, at the wavenumbers k."""
    power: int = 0
    """Its part of the flux is its value times u^power / power."""
    source: bool = False
    energy: Callable[[Callable[..., Any], Field], Array] | None = None
    """Its part of the energy's density. The value comes as a function of k."""
    breaks: tuple[str, ...] = ()


TERMS = {
    "advection": Term("+ c u_x", linear=lambda c, k: -1j * k * c),
    "nonlinearity": Term("+ a u u_x", power=2, energy=lambda a, f: a() / 6 * f.u * f.u * f.u),
    "cubic": Term(
        "+ a₂ u² u_x",
        power=3,
        energy=lambda a2, f: a2() / 12 * (f.u * f.u) ** 2,
        breaks=("galilean",),
    ),
    "dispersion": Term(
        "+ b u_xxx", linear=lambda b, k: 1j * k**3 * b, energy=lambda b, f: -b() / 2 * f.slope**2
    ),
    "fifth_order": Term(
        "+ b₅ u_xxxxx",
        linear=lambda b5, k: -1j * k**5 * b5,
        energy=lambda b5, f: b5() / 2 * f.filtered(lambda k: k**2) ** 2,
    ),
    "phase_speed": Term(
        "+ C(k) u_x",
        linear=lambda speed, k: -1j * k * speed,
        energy=lambda speed, f: f.u * f.filtered(speed) / 2,
    ),
    "viscosity": Term("− ν u_xx", linear=lambda nu, k: -(k**2) * nu, breaks=("l2", "energy")),
    "damping": Term(
        "+ γ u", linear=lambda gamma, k: 0 * k - gamma, breaks=(*INVARIANTS, "galilean")
    ),
    "forcing": Term("− f", source=True, breaks=(*INVARIANTS, "galilean")),
}
