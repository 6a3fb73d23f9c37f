"""Seeded random problems, as arguments of `kdvrun.solve`.

A seed's problem depends on the order in which its numbers are drawn.
"""

import math
from typing import Any, NamedTuple

import numpy as np

_EXTRA_TERMS_SHARE = 0.35  # of the problems, which have steady terms beyond plain KdV
_VARYING_SHARE = 0.36  # which have terms that vary in t
_BURST_SHARE = 0.55  # of those, in which the term is a burst
_OPEN_SHARE = 0.37  # of the localised problems, and so over a fifth of all
_FRONT_SHARE = 0.25  # of the open ones, whose far levels differ
_MOST_FRONT_SIZE = 2.0  # or a front's ripples outrun any margin that a reference can afford
_GAUGES_SHARE = 0.2
_BURST_POWERS = -5, -1.5  # of ten: the share of the run that a burst lasts
_BURST_STOPS = np.linspace(-6.5, 6.5, 40)  # in a Gaussian's widths


class Draw(NamedTuple):
    """A problem, and what its reference run must know of it."""

    problem: dict[str, Any]
    stops: tuple[float, ...] = ()
    """Times on which a step must end: at each jump, and all through a burst."""


def plain_draw(rng: np.random.Generator) -> dict[str, Any]:
    """Waves on a circle, perhaps with a ripple; pulses of either sign; a plateau; or a soliton."""
    problem, _, _ = _wave(rng)
    return problem


def draw(rng: np.random.Generator) -> Draw:
    """The same, but it may have further terms, bursts among them, and open ends and gauges."""
    problem, size, on_circle = _wave(rng)
    stops: tuple[float, ...] = ()
    is_open = not on_circle and rng.uniform() < _OPEN_SHARE
    if rng.uniform() < _EXTRA_TERMS_SHARE:
        problem["equation"] |= _steady_terms(rng, problem, size, on_circle)
    if rng.uniform() < _VARYING_SHARE:
        if rng.uniform() < _BURST_SHARE:
            terms, stops = _burst(rng, problem, size, on_circle)
        else:
            terms = _varying_terms(rng, problem, size, on_circle, is_open)
        problem["equation"] |= terms
    if is_open:
        problem["boundary"] = "open"
        if rng.uniform() < _FRONT_SHARE:
            half_height = min(size, _MOST_FRONT_SIZE) * rng.uniform(-0.3, 0.3)
            problem["initial"] += f" + {half_height:.4g}*(1 - tanh(x/1.3))"
    if rng.uniform() < _GAUGES_SHARE:
        start, end = problem["domain"]
        problem["gauges"] = (start + (end - start) * rng.uniform(0.3, 0.7, 2)).tolist()
    return Draw(problem, stops)


def further_draw(rng: np.random.Generator) -> Draw:
    """A `draw` that also has mixed dispersion, a higher power, or a loss in k or in x."""
    problem, stops = draw(rng)
    uniform, end = rng.uniform, problem["time"]
    b = problem["equation"].get("dispersion", 1.0)
    b = 1.0 if isinstance(b, str) else abs(b)
    on_circle = problem["domain"][0] == 0
    place = (
        "1 + sin(x)" if on_circle else f"sech((x - {uniform(-3, 3):.3g})/{uniform(0.3, 2):.3g})^2"
    )
    # A loss that is not smooth at k = 0 makes tails that are longer than any open reference.
    losses_in_k = ["k^2/(1 + k^2)"] if "boundary" in problem else ["k^0.5", "k", "k^1.5"]
    choices: list[dict[str, Any]] = [
        {"mixed_dispersion": b * 10 ** uniform(-1.5, 0.5)},
        {"mixed_dispersion": b * uniform(0.3, 2), "dispersion": 0, "advection": uniform(0, 2)},
        {"power": int(rng.integers(2, 4)), "nonlinearity": uniform(-0.3, 0.3)},
        {"hyperviscosity": b * 10 ** uniform(-3, -1)},
        {"damping": f"{uniform(0, 0.5) / end:.4g}*{rng.choice(losses_in_k)}"},
        {"damping": f"{uniform(0, 3) / end:.4g}*({place})"},
        {"damping": f"{uniform(0, 3) / end:.4g}*({place})*(1 + sin({uniform(1, 9) / end:.4g}*t))"},
    ]
    if on_circle:
        nu4 = 10 ** uniform(-2.3, -1) / end
        choices.append({"hyperviscosity": nu4, "viscosity": -nu4 * uniform(2, 12)})
    problem["equation"] |= choices[rng.integers(len(choices))]
    return Draw(problem, stops)


def _wave(rng: np.random.Generator) -> tuple[dict[str, Any], float, bool]:
    """A problem of plain KdV, the size of its waves, and whether they lie on a circle."""
    kind = rng.choice(["waves", "ripple", "pulses", "plateau", "soliton"])
    if kind in ("waves", "ripple"):
        return *_waves_on_circle(rng, ripple=kind == "ripple"), True
    return *_localised_wave(rng, kind), False


def _waves_on_circle(rng: np.random.Generator, ripple: bool) -> tuple[dict[str, Any], float]:
    """A problem with up to three long cosines and perhaps a faint short one, and their size."""
    uniform = rng.uniform
    size = 10 ** uniform(-2, 0.3)
    waves = []  # each amplitude with its wavenumber
    for _ in range(rng.integers(1, 4)):
        waves.append((size * uniform(0.2, 1), rng.integers(1, 6)))
    faint_wave = (size * 10 ** uniform(-4, -1.5), rng.integers(8, 30))
    if ripple:
        waves.append(faint_wave)
    initial = " + ".join(f"{a:.4g}*cos({k}*x + {uniform(0, 6):.3f})" for a, k in waves)
    dispersion = max(10 ** uniform(-2.5, -0.5), size / 200)
    nonlinear_time = 10 ** uniform(-0.7, 0.7) / size
    dispersive_time = (3 if ripple else 30) / dispersion * uniform(0.1, 1)
    problem = {
        "initial": initial,
        "domain": (0, 2 * math.pi),
        "time": float(min(nonlinear_time, dispersive_time)),
        "equation": {"dispersion": dispersion},
    }
    return problem, size


def _localised_wave(rng: np.random.Generator, kind: str) -> tuple[dict[str, Any], float]:
    """A problem with one or two pulses, a plateau or a soliton, and a size for its waves."""
    uniform = rng.uniform
    half_length = uniform(20, 50)
    end = 10 ** uniform(-0.3, 1.2)
    size = 10 ** uniform(-1, 0.6)
    pulses = [_pulse(rng, size) for _ in range(rng.integers(1, 3))]
    edge_width = uniform(1, 1.5)
    speed = uniform(0.7, 3)
    if kind == "pulses":
        initial = " + ".join(pulses)
    elif kind == "plateau":
        initial = f"{size / 4:.4g}*(tanh((x + 6)/{edge_width:.2f}) - tanh(x - 4))"
    else:
        initial = f"{3 * speed!r}*sech(sqrt({speed!r})*x/2)^2"
        end, size = 3 * end, 3 * speed
    domain = (-half_length, half_length)
    return {"initial": initial, "domain": domain, "time": float(end), "equation": {}}, size


def _pulse(rng: np.random.Generator, size: float) -> str:
    """An expression for a hump or, one time in three, a trough."""
    height = size * rng.uniform(0.3, 1) * rng.choice([1, 1, -1])
    shape = rng.choice(["sech(y)^2", "exp(-y^2)"])
    centre = rng.uniform(-3, 3)
    width = rng.uniform(0.8, 2)
    return f"{height:.4g}*" + shape.replace("y", f"((x - {centre:.2f})/{width:.2f})")


def _steady_terms(
    rng: np.random.Generator, problem: dict[str, Any], size: float, on_circle: bool
) -> dict[str, Any]:
    """One or two steady terms beyond plain KdV, scaled to the problem."""
    uniform, end = rng.uniform, problem["time"]
    b = problem["equation"].get("dispersion", 1.0)
    terms: dict[str, Any] = {
        "advection": uniform(-3, 3),
        "cubic": uniform(-0.5, 1) / size,
        "viscosity": uniform(0, 0.3) * b,
        "fifth_order": -uniform(0, 0.02) * b * min(b, 1),
        "damping": uniform(0, 1) / end,
        "forcing": f"{uniform(0, 0.5) * size / end:.4g}*{_shape(on_circle, 'x')}",
    }
    return {str(name): terms[name] for name in rng.choice(list(terms), rng.integers(1, 3))}


def _shape(on_circle: bool, x: str) -> str:
    """The shape of a forcing."""
    return f"sin({x})" if on_circle else f"sech({x})^2"


def _varying_terms(
    rng: np.random.Generator, problem: dict[str, Any], size: float, on_circle: bool, is_open: bool
) -> dict[str, Any]:
    """One or two terms that vary smoothly over the run."""
    uniform, end = rng.uniform, problem["time"]
    b = problem["equation"].get("dispersion", 1.0)
    strength, frequency = uniform(0, 0.5) * size / end, uniform(0, 20) / end
    turning = f"cos({uniform(1, 5) / end:.4g}*t)"  # which may pass through zero
    choices = [
        {"forcing": f"{strength:.4g}*{_shape(on_circle, 'x')}*cos(1 - {frequency:.4g}*t)"},
        {"forcing": f"{strength:.4g}*{_shape(on_circle, f'x - {uniform(-6, 6) / end:.4g}*t')}"},
        {"nonlinearity": f"1 + {uniform(-1, 0.5) / end:.4g}*t"},
        {"dispersion": f"{b:.4g}*(1 + {uniform(-0.5, 1) / end:.4g}*t)"},
        {"damping": f"{uniform(0, 8) / end**2:.4g}*(t - {uniform(0, 0.35) * end:.4g})"},
        {"advection": f"{uniform(0, 2):.3g}*sin({frequency:.4g}*t)"},
    ]
    if not is_open:  # or all the ripples that have left come back, and no reference holds them
        # A cubic term that stayed on while the dispersion vanished would break the wave.
        choices.append({"nonlinearity": turning, "dispersion": f"{b:.4g}*{turning}", "cubic": 0})
    first, second = rng.choice(len(choices), 2)
    if rng.uniform() < 0.5 or len(choices[first]) > 1:
        return choices[first]
    return choices[first] | choices[second]


def _burst(
    rng: np.random.Generator, problem: dict[str, Any], size: float, on_circle: bool
) -> tuple[dict[str, Any], tuple[float, ...]]:
    """A term that acts only briefly, but enough to change the wave; and the `stops` for it."""
    uniform, end = rng.uniform, problem["time"]
    duration, middle = end * 10 ** uniform(*_BURST_POWERS), end * uniform(0.25, 0.75)
    if rng.uniform() < 0.5:
        first, last = middle - duration / 2, middle + duration / 2
        pulse, stops = f"({first!r} < t < {last!r})", np.linspace(first, last, 9)
    else:
        width = duration / math.sqrt(math.pi)
        pulse, stops = f"exp(-((t - {middle!r})/{width!r})^2)", middle + width * _BURST_STOPS
    b = problem["equation"].get("dispersion", 1.0)
    impulses = {
        "forcing": f"{uniform(-0.5, 0.5) * size / duration:.4g}*{_shape(on_circle, 'x - 1')}",
        "damping": f"{uniform(-0.3, 1) / duration:.4g}",
        "viscosity": f"{uniform(0, 0.1) * min(b, 1) / duration:.4g}",
        "advection": f"{uniform(-1, 1) / duration:.4g}",
    }
    name = str(rng.choice(list(impulses), p=[0.45, 0.25, 0.15, 0.15]))
    return {name: f"{impulses[name]}*{pulse}"}, tuple(stops.tolist())
