"""Whether an equation's terms make sense over the times and places where a run uses them."""

import numpy as np

from kdvrun.config.settings import Domain, Time
from kdvrun.equations.equation import Equation
from kdvrun.equations.terms import TERMS
from kdvrun.errors import InputError
from kdvrun.options import Array

_SAMPLES = 513  # along one variable
_SAMPLES_OF_TWO = 129  # along each variable, for a term in x and t
_WAVENUMBERS = 9  # at which L is compared with that of a wave that keeps its shape
_OCTAVES, _PER_OCTAVE = 24, 4  # of the wavenumbers at which growth is sought, beyond any grid's
_UNBOUNDED = 1.05  # a rate of growth that rises by this over the last octave has no bound
_ASSUMED_POINTS = 64  # stands in for a grid that is still to be chosen

_ZOOMS = 8  # rounds of the search for a pole; each narrows the range at least 32 times
_SAMPLES_IN_ZOOM = 65
_POLE_RATIO = 1e6  # times a term's largest first sample, which only a pole between samples reaches
_PULSE_ZOOMS = 3  # rounds, after which the samples resolve a pulse that is the shortest event
_LATE_POLE_RATIO = 1e3  # times the largest sample by then, which such a pulse does not reach
_LARGEST = 1e100  # as for a constant coefficient

_ROUNDING = 1e-14  # of the largest speed or decay: those that differ by less are the same
_DIED_AWAY = 1e-3  # of the largest forcing


def check_coefficients(equation: Equation, domain: Domain, time: Time) -> None:
    """Refuse an equation that is singular or ill-posed somewhere in the run."""
    if equation.plain:
        return
    lowest = 2 * np.pi / domain.length
    modes = max((domain.points or _ASSUMED_POINTS) // 2, 2)
    ranges = {
        "t": (time.start, time.end),
        "x": (domain.start, domain.end),
        "k": (lowest, lowest * modes),
    }
    t = np.linspace(*ranges["t"], _SAMPLES)[:, None]
    with np.errstate(all="ignore"):
        for name in equation.present:
            _check_variables(equation, name)
            _check_finite(equation, name, ranges)
        if time.step is None:  # then no event goes unseen, however short
            t = equation.timeline(ranges["t"], ranges["x"]).sample_times(_SAMPLES)[:, None]
        k = lowest * 2.0 ** np.arange(0, _OCTAVES, 1 / _PER_OCTAVE)
        _check_well_posed(equation, k[[-1 - _PER_OCTAVE, -1]], t)
        if domain.boundary == "open":
            _check_stable(equation, k, t)
        _check_dispersion(equation, np.linspace(*ranges["k"], _WAVENUMBERS), t)
    if domain.boundary == "open" and equation.sources:
        _check_forcing_at_ends(equation, np.linspace(*ranges["x"], _SAMPLES), t)


def _check_variables(equation: Equation, name: str) -> None:
    """Refuse a term in both k and x."""
    variables = equation.variables(name)
    if {"k", "x"} <= variables:
        raise InputError(
            f"equation.{name} depends on both k and x, which leaves open whether a wave is "
            "filtered before or after it is multiplied; keep one of them"
        )


def _check_finite(equation: Equation, name: str, ranges: dict[str, tuple[float, float]]) -> None:
    """Refuse a term with a pole or a NaN. Sample it, and then zoom in on its largest value."""
    variables = sorted(equation.variables(name))
    if not variables:
        return
    window = {key: ranges[key] for key in variables}
    count = _SAMPLES if len(variables) == 1 else _SAMPLES_OF_TWO
    if "k" in window and not TERMS[name].energy:  # a loss also acts on the mean
        window["k"] = 0.0, window["k"][1]
    sizes = []
    for _ in range(_ZOOMS):
        size, place = _largest_sample(equation, name, window, count)
        sizes.append(size)
        if not size < _LARGEST or _is_pole(sizes):  # a NaN is not less
            raise _not_finite(name, place)
        for key, (low, high) in window.items():
            gap = (high - low) / (count - 1)
            window[key] = max(place[key] - gap, low), min(place[key] + gap, high)
        count = _SAMPLES_IN_ZOOM


def _is_pole(sizes: list[float]) -> bool:
    """Whether a term's largest samples keep growing as the search zooms in.

    Those of a short pulse grow too, but only until the samples are closer than it is wide.
    """
    if len(sizes) <= _PULSE_ZOOMS:
        return False
    return sizes[-1] > max(_POLE_RATIO * sizes[0], _LATE_POLE_RATIO * sizes[_PULSE_ZOOMS - 1])


def _largest_sample(
    equation: Equation, name: str, window: dict[str, tuple[float, float]], count: int
) -> tuple[float, dict[str, float]]:
    """A term's largest size on a grid, and where that is. NaN counts as the largest of all."""
    axes = [np.linspace(low, high, count) for low, high in window.values()]
    grid = dict(zip(window, np.meshgrid(*axes, indexing="ij"), strict=True))
    sizes = np.abs(equation.value(name, **grid))
    index = np.unravel_index(np.nan_to_num(sizes, nan=np.inf).argmax(), sizes.shape)
    return sizes[index], {key: float(values[index]) for key, values in grid.items()}


def _not_finite(name: str, place: dict[str, float]) -> InputError:
    where = ", ".join(f"{key} = {round(value, 9):.6g}" for key, value in place.items())
    if "k" in place:
        advice = "give it for every k > 0" if place["k"] else "give it a limit there, for the mean"
    elif "x" in place:
        advice = "change it, or move the domain clear of that"
    else:
        advice = "change it, or move time.start or time.end clear of that"
    return InputError(f"equation.{name} is not finite at {where}; {advice}")


def _growth_rates(equation: Equation, k: Array, t: Array) -> dict[str, Array]:
    """Each linear term's part of M Re L, by time and wavenumber."""
    rates = {}
    for name in equation.present:
        linear = TERMS[name].linear
        if linear and name not in equation.local_terms:
            rate = np.nan_to_num(linear(equation.value(name, k, t=t), k).real)
            rates[name] = np.broadcast_to(rate, (len(t), len(k)))
    return rates


def _check_well_posed(equation: Equation, k: Array, t: Array) -> None:
    """Refuse waves that grow the faster the shorter they are. `k` is two, an octave apart."""
    rates = _growth_rates(equation, k, t)
    shorter, shortest = sum(rates.values(), np.zeros((len(t), 2))).T
    is_unbounded = shortest > _UNBOUNDED * np.abs(shorter)
    if not is_unbounded.any():
        return
    worst = int(np.where(is_unbounded, shortest, 0).argmax())
    name = max(rates, key=lambda name: rates[name][worst, 1])
    variables = equation.variables(name)
    value = "negative for large k"
    if "k" not in variables:
        value = f"{equation.value(name, t=t[worst, 0]):.6g}"
    when = f" at t = {t[worst, 0]:.6g}" if "t" in variables else ""
    remedy = "" if name == "hyperviscosity" else ", or add a hyperviscosity"
    raise InputError(
        f"equation.{name} is {value}{when}, and a negative one makes the shortest waves grow "
        f"without bound; give 0 or more{remedy}"
    )


def _check_stable(equation: Equation, k: Array, t: Array) -> None:
    """Refuse open ends if some waves grow, and faster than a level does."""
    rates = _growth_rates(equation, np.append(0.0, k), t)
    total = sum(rates.values(), np.zeros((len(t), 1 + len(k))))
    if (total[:, 1:] > total[:, :1].clip(0)).any():
        raise InputError(
            "some waves grow from nothing here, so the still water beyond open ends would not stay "
            "still; use `boundary: periodic`"
        )


def _check_dispersion(equation: Equation, k: Array, t: Array) -> None:
    """Refuse an equation in which, at all times, every wavenumber has one speed and one decay."""
    if equation.has_inertia:  # which keeps any front from breaking
        return
    symbol = np.atleast_2d(equation.symbol(k, t))
    if _same_for_all_k(symbol.imag / k) and _same_for_all_k(symbol.real):
        raise InputError(
            "nothing disperses or diffuses, so a wave would break; the dispersion must not be "
            "zero unless another term does so, such as viscosity, fifth_order or mixed_dispersion"
        )


def _same_for_all_k(values: Array) -> bool:
    return bool((np.ptp(values, axis=1) <= _ROUNDING * abs(values).max()).all())


def _check_forcing_at_ends(equation: Equation, x: Array, t: Array) -> None:
    """Refuse a forcing that reaches an open end."""
    force = np.abs(equation.source(x, t))
    at_ends = force[..., [0, -1]].max()
    if at_ends > _DIED_AWAY * force.max():
        raise InputError(
            f"the forcing is {at_ends:.3g} in size at an open end, where it must have died away; "
            "widen the domain, or use `boundary: periodic`"
        )
