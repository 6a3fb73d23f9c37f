"""Seeded random problems, as arguments of `kdvrun.solve`, and far finer runs of them."""

import math
import re
from typing import Any

import numpy as np

import kdvrun
from kdvrun.experiment.load import load_experiment
from kdvrun.solver.accuracy.survey import Survey

_EXTRA_TERMS_SHARE = 0.35  # of the problems that may have them
_OPEN_SHARE = 0.12  # of the localised problems that may have open ends

# The steps that the reference run takes for the sake of the fastest ripple.
_RADIANS_PER_STEP = 5
_MOST_STEPS = 5000


def draw(rng: np.random.Generator, plain: bool = False) -> dict[str, Any]:
    """Waves on a circle, with or without a ripple; pulses of either sign; a plateau; or a soliton.

    Unless `plain`, it may have further terms or open ends. A seed's problem depends on the order in
    which the numbers are drawn.
    """
    kind = rng.choice(["waves", "ripple", "pulses", "plateau", "soliton"])
    on_circle = kind in ("waves", "ripple")
    if on_circle:
        problem, size = _waves_on_circle(rng, ripple=kind == "ripple")
    else:
        problem, size = _localised_wave(rng, kind)
    if plain:
        return problem
    if rng.uniform() < _EXTRA_TERMS_SHARE:
        problem["equation"] |= _extra_terms(rng, problem, size, on_circle)
    if not on_circle and rng.uniform() < _OPEN_SHARE:
        problem["boundary"] = "open"
    return problem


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
        end *= 3
    domain = (-half_length, half_length)
    return {"initial": initial, "domain": domain, "time": float(end), "equation": {}}, size


def _pulse(rng: np.random.Generator, size: float) -> str:
    """An expression for a hump or, one time in three, a trough."""
    height = size * rng.uniform(0.3, 1) * rng.choice([1, 1, -1])
    shape = rng.choice(["sech(y)^2", "exp(-y^2)"])
    centre = rng.uniform(-3, 3)
    width = rng.uniform(0.8, 2)
    return f"{height:.4g}*" + shape.replace("y", f"((x - {centre:.2f})/{width:.2f})")


def _extra_terms(
    rng: np.random.Generator, problem: dict[str, Any], size: float, on_circle: bool
) -> dict[str, Any]:
    """One or two terms beyond plain KdV, scaled to the problem."""
    uniform, end = rng.uniform, problem["time"]
    b = problem["equation"].get("dispersion", 1.0)
    terms: dict[str, Any] = {
        "cubic": uniform(-0.5, 1) / size,
        "viscosity": uniform(0, 0.3) * b,
        "fifth_order": -uniform(0, 0.02) * b * min(b, 1),
        "damping": uniform(0, 1) / end,
    }
    strength = uniform(0, 0.5) * size / end
    frequency = uniform(0, 3) / end
    if on_circle:
        terms["forcing"] = f"{strength:.4g}*sin(x - {frequency:.4g}*t)"
    else:
        terms["forcing"] = f"{strength:.4g}*sech(x)^2*cos(1 - {frequency:.4g}*t)"
    terms["nonlinearity"] = f"1 + {uniform(-1, 0.5) / end:.4g}*t"
    terms["dispersion"] = f"{b:.4g}*(1 + {uniform(-0.5, 1) / end:.4g}*t)"
    chosen = rng.choice(list(terms), rng.integers(1, 3))
    return {name: terms[name] for name in chosen}


def survey(problem: dict[str, Any]) -> Survey:
    """What kdvrun finds out about a problem's data before it chooses a grid."""
    start, end = problem["domain"]
    config = {
        "equation": problem["equation"],
        "domain": {"start": start, "end": end},
        "time": {"end": problem["time"]},
        "initial": {"expression": problem["initial"]},
    }
    return Survey(load_experiment(config).cases[0].settings)


def truth(problem: dict[str, Any], share: float) -> kdvrun.Result:
    """A run whose error is far below that share of the data's range.

    It is finer than what `accuracy` chooses, and its steps follow every ripple that matters.
    """
    data = survey(problem)
    accuracy = share * data.range
    chosen = kdvrun.solve(**problem, accuracy=accuracy, frames=2)
    start, end = problem["domain"]
    highest_wavenumber = math.pi * data.points_for(accuracy) / (end - start)
    radians = data.scales.rate(highest_wavenumber) * problem["time"]  # that its phase turns through
    steps = max(2 * chosen.steps, min(radians / _RADIANS_PER_STEP, _MOST_STEPS))
    scheme = {"name": "spectral", "time_order": 14, "tolerance": 1e-6 * share * data.range}
    if "boundary" in problem:
        margin = re.search(r"margin: ([^,]+)", chosen.config)[1]
        scheme["margin"] = 2 * float(margin)
    grid = {"points": chosen.points * 3 // 2, "step": problem["time"] / steps}
    return kdvrun.solve(**problem, **grid, scheme=scheme, frames=2)
