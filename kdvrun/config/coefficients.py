"""Whether an equation's terms make sense over the times and places where a run uses them."""

from collections.abc import Callable

import numpy as np

from kdvrun.config.settings import Domain, Time
from kdvrun.equations.equation import Equation
from kdvrun.equations.terms import TERMS
from kdvrun.errors import InputError
from kdvrun.options import Array

_SAMPLES = 513
_HUGE = 1e6  # times a term's largest sample, which only a pole between two samples reaches


def check_coefficients(equation: Equation, domain: Domain, time: Time) -> None:
    if equation.plain:
        return
    lowest = 2 * np.pi / domain.length
    ranges = {
        "t": (time.start, time.end),
        "x": (domain.start, domain.end),
        "k": (lowest, lowest * max((domain.points or 64) // 2, 2)),
    }
    with np.errstate(all="ignore"):
        for name in equation.present:
            _check_finite(equation, name, {key: ranges[key] for key in equation.variables(name)})
        t, k = np.linspace(*ranges["t"], _SAMPLES)[:, None], np.linspace(*ranges["k"], 9)
        for name in equation.present:
            _check_sign(equation, name, t)
        symbol = np.atleast_2d(equation.symbol(k, t))
    speeds, rates = symbol.imag / k, symbol.real
    if all((np.ptp(part, axis=1) <= 1e-14 * abs(part).max()).all() for part in (speeds, rates)):
        raise InputError(
            "nothing disperses or diffuses, so a wave would break; the dispersion must not be "
            "zero unless there is a viscosity, a fifth_order or a phase_speed that depends on k"
        )
    if domain.boundary == "open" and equation.sources:
        force = np.abs(equation.source(np.linspace(*ranges["x"], _SAMPLES), t[::8]))
        if (end := force[..., [0, -1]].max()) > 1e-3 * force.max():
            raise InputError(
                f"the forcing is {end:.3g} in size at an open end, where it must have died away; "
                "widen the domain, or use `boundary: periodic`"
            )


def _check_finite(equation: Equation, name: str, ranges: dict[str, tuple[float, float]]) -> None:
    """Sample the term, and then again and again round its largest value."""
    keys, typical, count = sorted(ranges), None, _SAMPLES if len(ranges) == 1 else 129
    for _ in range(8 * bool(keys)):
        axes = np.meshgrid(*(np.linspace(*ranges[key], count) for key in keys), indexing="ij")
        sizes = np.abs(equation.value(name, **dict(zip(keys, axes, strict=True))))
        typical = typical or sizes.max()
        worst = np.unravel_index(np.nan_to_num(sizes, nan=np.inf).argmax(), sizes.shape)
        places = {key: float(axis[worst]) for key, axis in zip(keys, axes, strict=True)}
        if not sizes[worst] <= min(_HUGE * typical, 1e100):
            where = ", ".join(f"{key} = {round(place, 9):.6g}" for key, place in places.items())
            advice = "move time.start or time.end" if keys == ["t"] else "move the domain"
            raise InputError(
                f"equation.{name} is not finite at {where}; change it, or {advice} clear of that"
                if "k" not in keys
                else f"equation.{name} is not finite at {where}; give it for every k > 0"
            )
        for key, (low, high) in ranges.items():
            gap = (high - low) / (count - 1)
            ranges[key] = max(places[key] - gap, low), min(places[key] + gap, high)
        count = 65


def _check_sign(equation: Equation, name: str, t: Array) -> None:
    """A term must not make short waves grow ever faster."""
    linear: Callable[..., Array] | None = TERMS[name].linear
    if linear is None or "k" in equation.variables(name):
        return
    value = equation.value(name, t=t) + 0 * t
    if (rise := np.diff(linear(value, np.array([1.0, 2.0])).real)).max() > 0:
        at = int(rise.argmax())
        when = f" at t = {t[at, 0]:.6g}" * bool(equation.variables(name))
        raise InputError(
            f"equation.{name} is {value[at, 0]:.6g}{when}, and a negative one makes the shortest "
            "waves grow without bound; give 0 or more"
        )
