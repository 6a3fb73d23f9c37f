"""`accuracy`, and stepping alone, beside the first release."""

import math

import numpy as np

from benchmarks.peers import END, rmse
from benchmarks.released import COMMIT, both_releases
from benchmarks.rows import Row


def _problem(initial: str | dict, domain: tuple, end: float, **equation: float) -> dict:
    return {"initial": initial, "domain": domain, "time": end, "equation": equation}


PROBLEMS = {
    "Zabusky–Kruskal": _problem("cos(pi*x)", (0, 2), 3.6 / math.pi, dispersion=0.022**2),
    "its recurrence": _problem("cos(pi*x)", (0, 2), 30.4 / math.pi, dispersion=0.022**2),
    "a dispersive shock": _problem("cos(pi*x)", (0, 2), 0.6, dispersion=1e-4),
    "cnoidal wave": _problem({"solution": "cnoidal", "a": 3.332, "v": 0.784}, (0, "period"), 20),
    "soliton": _problem({"solution": "soliton", "v": 7}, (-15, 15), 1),
    "soliton, five laps": _problem({"solution": "soliton", "v": 1}, (-30, 30), 300),
    "collision": _problem({"solution": "n_soliton", "kappa": [2, 1], "B": [1e4, 1]}, (-40, 40), 3),
    "three solitons": _problem("12*sech(x)^2", (-15, 35), 0.5, nonlinearity=6),
    "Gaussian": _problem("4*exp(-x^2/4)", (-30, 50), 10),
    "trough": _problem("-2*sech(x)^2", (-60, 30), 2),
    "two long waves": _problem("0.8*sin(pi*x/64 + 1) + 0.6*sin(pi*x/32)", (0, 128), 100),
    "weak waves": _problem("0.1*cos(x) + 0.05*sin(3*x)", (0, 2 * math.pi), 10),
}
ACCURACIES = (1e-4, 1e-7, 1e-10)


def _stepping(points: int, steps: int, **options: object) -> dict:
    grid = {"points": points, "step": END / steps, "frames": 2}
    return PROBLEMS["Zabusky–Kruskal"] | grid | {"scheme": {"name": "spectral", **options}}


def measure() -> list[Row]:
    """A request's time is that of `kdvrun.solve`, with its search and its 101 frames."""
    with both_releases() as race:
        new = _stepping(216, 40, time_order=14, tolerance=1e-10)
        ours, theirs = race(new, _stepping(216, 3850, time_order=5, dealias=False), 15)
        if not max(rmse(np.array(run.u)) for run in (ours, theirs)) <= 1e-9:
            raise RuntimeError("a contender misses RMSE 1e-9")
        work = "Zabusky–Kruskal to 1e-9, stepping alone"
        rows = [Row(work, COMMIT, 1e3 * ours.stepping, 1e3 * theirs.stepping, "ms", 2)]
        for points, steps in ((256, 8000), (4096, 500)):
            plain = _stepping(points, steps) | {"time": 0.1, "step": 0.1 / steps}
            pair = [1e3 * run.stepping for run in race(plain, plain, 25)]
            rows.append(Row(f"plain KdV, {points} points, given step", COMMIT, *pair, "ms", 0.97))
        times = {}
        for name, problem in PROBLEMS.items():
            for accuracy in ACCURACIES:
                request = problem | {"accuracy": accuracy}
                pair = [1e3 * run.whole for run in race(request, request, 1)]
                if pair[1] < 500:
                    pair = [1e3 * run.whole for run in race(request, request, 3)]
                times[f"{name}, {accuracy:g}"] = pair
    by_ratio = sorted(times, key=lambda key: times[key][1] / times[key][0])
    means = np.exp(np.log(list(times.values())).mean(axis=0))
    return [
        *rows,
        Row(f"accuracy, geometric mean of {len(times)} requests", COMMIT, *means, "ms", 3),
        Row(f"the worst: {by_ratio[0]}", COMMIT, *times[by_ratio[0]], "ms", 0.8),
        Row(f"the best: {by_ratio[-1]}", COMMIT, *times[by_ratio[-1]], "ms"),
    ]
