"""Waves and short runs that the tests of the paper's schemes share.

The waves are written out here, so that they do not depend on `kdvrun.solutions`.
"""

import numpy as np
from scipy.special import ellipj, ellipk

from kdvrun.schemes.base import Burst, Problem
from kdvrun.schemes.stencil.scheme import Adaptive, Lagrangian, Projection, Standard

RULES = (Standard, Lagrangian, Projection, Adaptive)
# The options that give the paper's tables, where its text leaves them open or says otherwise.
READINGS = (
    Lagrangian(third_difference="divided"),
    Projection(interpolation="pchip", third_difference="divided"),
    Projection(interpolation="pchip", conservative=True),
    Adaptive(centred=True, conservative=True),
    Adaptive(centred=True, monitor="curvature", third_difference="divided"),
)
PERIOD = 2 * ellipk(0.7) / 0.7


def cnoidal(t, x):
    """The cnoidal wave (42)."""
    return 4.116 * ellipj(0.7 * (x - 0.784 * t), 0.7)[1] ** 2


def soliton(t, x):
    """The soliton (43)."""
    return 21 / np.cosh(np.sqrt(7) * (x - 7 * t) / 2) ** 2


def two_solitons(t, x):
    """(29) with κ = (2, 1) and B = (1e4, 1): 12 times the variance of the exponents' rates."""
    fast = np.log(1e4) + 2 * x - 8 * t
    slow = x - t
    terms = np.exp([0 * x, fast, slow, fast + slow - np.log(9)])
    weights = terms / terms.sum(axis=0)
    rates = np.array([[0], [2], [1], [3]])
    return 12 * (weights * (rates - (weights * rates).sum(axis=0)) ** 2).sum(axis=0)


def cnoidal_problem(points, step, end=0.2, exact=False):
    """One period of the cnoidal wave. With `exact`, the ghost nodes carry it."""
    boundary = cnoidal if exact else None
    return Problem(1.0, 0.0, PERIOD, points, 0.0, end, step, lambda x: cnoidal(0, x), boundary)


def cosine_problem(points, step, end=3.6 / np.pi):
    """Zabusky and Kruskal's problem."""
    return Problem(0.022**2, 0.0, 2.0, points, 0.0, end, step, lambda x: np.cos(np.pi * x))


def run(scheme, problem, state=None):
    """Take all of the problem's steps, and return the last nodes and values."""
    if state is None:
        state = scheme.start(problem)
    steps = round((problem.t1 - problem.t0) / problem.step)
    dt = (problem.t1 - problem.t0) / steps
    scheme.stepper(problem, state)(Burst(problem.t0, dt, 0, steps))
    return scheme.observe(problem, state)


def largest_error(scheme, problem, wave):
    x, u = run(scheme, problem)
    return np.abs(u - wave(problem.t1, x)).max()


def momentum_change(scheme, problem):
    def momentum(x, u):
        h = np.diff(x, append=x[0] + problem.length)
        return (h + np.roll(h, 1)) @ u / 2

    before = momentum(*scheme.observe(problem, scheme.start(problem)))
    return abs(momentum(*run(scheme, problem)) - before)


def slope(sizes, errors):
    """The fitted exponent of the errors as a power of the sizes."""
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def label(value):
    """The test id of a scheme: its name, and the options that are not at their defaults."""
    if hasattr(value, "model_dump"):
        options = value.model_dump(exclude_defaults=True)
        return "-".join([value.name, *(f"{key}={item}" for key, item in options.items())])
    return None
