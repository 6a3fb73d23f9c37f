"""Error against time on Zabusky and Kruskal's problem, for our schemes and for the peers."""

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.fourier import collocation, spectral
from kdvrun.interpolation import interpolant
from kdvrun.options import Array
from kdvrun.report.plots import canvas
from kdvrun.report.plots.styles import assign_styles
from kdvrun.schemes import SCHEMES
from kdvrun.schemes.base import Burst, Problem

# For reading a scheme's mesh onto a uniform grid without adding to its error.
_SPLINE_DEGREE = 11
_UNIFORM_POINTS = 512


def _solver(name: str, **options: Any) -> peers.Solver:
    """A scheme on any mesh. Reading it onto a uniform grid counts as part of its time."""

    def solver(points: int, steps: int) -> Array:
        scheme = SCHEMES[name](**options)
        step = peers.END / steps
        problem = Problem(peers.B, 0.0, peers.LENGTH, points, 0.0, peers.END, step, peers.initial)
        state = scheme.start(problem)
        scheme.stepper(problem, state)(Burst(0.0, step, 0, steps))
        profile = interpolant(*scheme.observe(problem, state), peers.LENGTH, _SPLINE_DEGREE)
        return profile(np.linspace(0, peers.LENGTH, _UNIFORM_POINTS, endpoint=False))

    return solver


# Ladders of points and steps.
_SECOND_ORDER = [(256, 100), (512, 200), (1024, 400), (2048, 800), (4096, 1600)]
_FOURIER = [(96, 200), (120, 300), (160, 820), (192, 2300), (216, 3850), (256, 7000)]
_OURS: dict[tuple[str, str], peers.Ladder] = {
    ("spectral, collocation", "spectral"): (
        collocation,
        [
            (96, (20, 1e-4)),
            (120, (24, 1e-5)),
            (160, (30, 3e-8)),
            (216, (40, 1e-10)),
            (256, (56, 1e-12)),
        ],
    ),
    ("spectral, ETDRK4", "spectral"): (
        spectral(),
        [(points, 2 * steps + 400) for points, steps in _FOURIER],
    ),
    ("geometric", "geometric"): (
        _solver("geometric"),
        [(96, 60), (128, 100), (192, 200), (288, 500), (512, 1500)],
    ),
    ("standard", "standard"): (_solver("standard"), _SECOND_ORDER),
    ("adaptive", "adaptive"): (_solver("adaptive", alpha=1), _SECOND_ORDER),
    ("projection", "projection"): (
        _solver("projection"),
        [(points, 8 * steps) for points, steps in _SECOND_ORDER[:4]],
    ),
}
"""By label and scheme. `lagrangian` is missing because its mesh tangles on this problem."""


def draw(path: Path) -> None:
    colours = assign_styles(_OURS)
    styles = {
        f"kdvrun {label}": {"color": colours[label].colour, "marker": "o", "lw": 1.8}
        for label, _ in _OURS
    }
    curves = peers.curves(dict(zip(styles, _OURS.values(), strict=True)) | peers.PEERS)
    for name, marker in zip(peers.PEERS, "s^vDx+", strict=True):
        styles[name] = {"color": "#555555", "marker": marker, "lw": 0.8, "ls": ":"}
    with canvas.house_style():
        figure = canvas.new_figure(canvas.WIDTH, 4.2)
        axes = figure.subplots()
        for name, runs in curves.items():
            seconds, errors = zip(*runs, strict=True)
            axes.loglog(seconds, errors, **styles[name])
        axes.set(xlabel="seconds, warm", ylabel="RMSE", title="Zabusky–Kruskal to t = 3.6/π")
        axes.margins(x=0.03)
        axes.grid(True)
        canvas.add_legend(figure, list(styles.items()))
        canvas.write_file(path, canvas.rendered(figure, "png"))
