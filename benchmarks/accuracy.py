"""Requests for an `accuracy`, and time steps alone, beside the last release."""

import math
from statistics import geometric_mean

from benchmarks.released import COMMIT, Race, both_releases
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
_QUICK_SECONDS = 0.5  # a request that takes less is cheap enough to time several times


def _on_grid(points: int, steps: int, end: float) -> dict:
    """Zabusky and Kruskal's problem on a given grid."""
    grid = {"time": end, "points": points, "step": end / steps, "frames": 2}
    return PROBLEMS["Zabusky–Kruskal"] | grid


def _given_step(race: Race, points: int, steps: int) -> Row:
    """Both releases with the same method and grid."""
    problem = _on_grid(points, steps, end=0.1)
    ours, theirs = race(problem, 25)
    work = f"plain KdV, {points} points, given step"
    return Row(work, COMMIT, 1e3 * ours.stepping, 1e3 * theirs.stepping, "ms", 1.1)


def _requests(race: Race) -> list[Row]:
    """A request's time is that of `kdvrun.solve`, with its search and its 101 frames."""
    rows = []
    for name, problem in PROBLEMS.items():
        for accuracy in ACCURACIES:
            request = problem | {"accuracy": accuracy}
            ours, theirs = race(request, 1)
            if theirs.whole < _QUICK_SECONDS:
                ours, theirs = race(request, 3)
            work = f"{name}, {accuracy:g}"
            rows.append(Row(work, COMMIT, 1e3 * ours.whole, 1e3 * theirs.whole, "ms"))
    our_mean = geometric_mean(row.ours for row in rows)
    their_mean = geometric_mean(row.theirs for row in rows)
    worst = min(rows, key=lambda row: row.ratio)
    best = max(rows, key=lambda row: row.ratio)
    work = f"accuracy, geometric mean of {len(rows)} requests"
    return [
        Row(work, COMMIT, our_mean, their_mean, "ms", 2.5),
        worst._replace(work=f"the worst: {worst.work}", target=0.7),
        best._replace(work=f"the best: {best.work}"),
    ]


def measure() -> list[Row]:
    with both_releases() as race:
        return [
            _given_step(race, 256, 8000),
            _given_step(race, 4096, 500),
            *_requests(race),
        ]
