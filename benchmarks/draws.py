"""Seeded random problems, as arguments of `kdvrun.solve`, and far finer runs of them."""

import math
from typing import Any

import numpy as np

import kdvrun
from kdvrun.experiment.load import load_experiment
from kdvrun.solver.accuracy.survey import Survey


def draw(rng: np.random.Generator, plain: bool = False) -> dict[str, Any]:
    """Waves on a circle, with or without a ripple; pulses of either sign; or a plateau."""
    r, kind = rng.uniform, rng.choice(["waves", "ripple", "pulses", "plateau", "soliton"])
    equation: dict[str, Any] = {}
    if kind in ("waves", "ripple"):
        size, domain = 10 ** r(-2, 0.3), (0, 2 * math.pi)
        waves = [(size * r(0.2, 1), rng.integers(1, 6)) for _ in range(rng.integers(1, 4))]
        waves += [(size * 10 ** r(-4, -1.5), rng.integers(8, 30))] * (kind == "ripple")
        initial = " + ".join(f"{a:.4g}*cos({k}*x + {r(0, 6):.3f})" for a, k in waves)
        equation["dispersion"] = b = max(10 ** r(-2.5, -0.5), size / 200)
        end = min(10 ** r(-0.7, 0.7) / size, (3 if kind == "ripple" else 30) / b * r(0.1, 1))
    else:
        half, end, size = r(20, 50), 10 ** r(-0.3, 1.2), 10 ** r(-1, 0.6)
        domain = -half, half
        shapes = [
            f"{size * r(0.3, 1) * rng.choice([1, 1, -1]):.4g}*"
            + rng.choice(["sech(y)^2", "exp(-y^2)"]).replace(
                "y", f"((x - {r(-3, 3):.2f})/{r(0.8, 2):.2f})"
            )
            for _ in range(rng.integers(1, 3))
        ]
        initial = {
            "pulses": " + ".join(shapes),
            "plateau": f"{size / 4:.4g}*(tanh((x + 6)/{r(1, 1.5):.2f}) - tanh(x - 4))",
            "soliton": f"{3 * (v := r(0.7, 3))!r}*sech(sqrt({v!r})*x/2)^2",
        }[kind]
        end *= 3 if kind == "soliton" else 1
    problem = {"initial": initial, "domain": domain, "time": float(end), "equation": equation}
    if not plain and r() < 0.35:
        b, bump = equation.get("dispersion", 1.0), "sin(x" if domain[0] == 0 else "sech(x)^2*cos(1"
        extras = {
            "cubic": r(-0.5, 1) / size,
            "viscosity": r(0, 0.3) * b,
            "fifth_order": -r(0, 0.02) * b * min(b, 1),
            "damping": r(0, 1) / end,
            "forcing": f"{r(0, 0.5) * size / end:.4g}*{bump} - {r(0, 3) / end:.4g}*t)",
            "nonlinearity": f"1 + {r(-1, 0.5) / end:.4g}*t",
            "dispersion": f"{b:.4g}*(1 + {r(-0.5, 1) / end:.4g}*t)",
        }
        equation |= {key: extras[key] for key in rng.choice(list(extras), rng.integers(1, 3))}
    if not plain and domain[0] and r() < 0.12:
        problem["boundary"] = "open"
    return problem


def survey(problem: dict[str, Any]) -> Survey:
    start, end = problem["domain"]
    config = {
        "equation": problem["equation"],
        "domain": {"start": start, "end": end},
        "time": {"end": problem["time"]},
        "initial": {"expression": problem["initial"]},
    }
    return Survey(load_experiment(config).cases[0].settings)


def truth(problem: dict[str, Any], share: float) -> kdvrun.Result:
    """Far better than that share of the range: its steps also follow every ripple that matters."""
    data = survey(problem)
    first = kdvrun.solve(**problem, accuracy=share * data.range, frames=2)
    k = (
        math.pi
        * data.points_for(share * data.range)
        / (problem["domain"][1] - problem["domain"][0])
    )
    steps = max(2 * first.steps, min(data.scales.rate(k) * problem["time"] / 5, 5000))
    scheme = {"name": "spectral", "time_order": 14, "tolerance": 1e-6 * share * data.range}
    if "boundary" in problem:
        scheme["margin"] = 2 * float(first.config.partition("margin: ")[2].partition(",")[0])
    grid = {"points": first.points * 3 // 2, "step": problem["time"] / steps}
    return kdvrun.solve(**problem, **grid, scheme=scheme, frames=2)
