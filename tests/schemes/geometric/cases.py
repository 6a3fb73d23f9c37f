"""Problems that the tests of the geometric scheme share."""

from functools import partial

import numpy as np
from schemes.stencil.cases import run
from support import rms

from kdvrun.interpolation import wrap
from kdvrun.schemes.base import Problem


def two_solitons(t, x):
    """(29) with κ = (2, 1) and B = (1e4, 1): 12 times the variance of the exponents' rates."""
    fast, slow = np.log(1e4) + 2 * x - 8 * t, x - t
    terms = np.exp([0 * x, fast, slow, fast + slow - np.log(9)])
    weights, rates = terms / terms.sum(axis=0), np.array([[0], [2], [1], [3]])
    return 12 * (weights * (rates - (weights * rates).sum(axis=0)) ** 2).sum(axis=0)


def collision(points, steps, half=20.0, end=1.0):
    """Table 5's problem, on the box [−half, half)."""
    return Problem(1.0, -half, 2 * half, points, 0.0, end, end / steps, partial(two_solitons, 0))


def errors(scheme, problem, wave):
    x, u = run(scheme, problem)
    return u - wave(problem.t1, wrap(x, problem.start, problem.length))


def rmse(scheme, problem, wave):
    return rms(errors(scheme, problem, wave))


def integrals(scheme, problem, state):
    """∫u and ∫u², as a run stores them."""
    x, u = scheme.observe(problem, state)
    weights, _ = scheme.quadrature(problem, x, u)
    return np.array([weights @ u, weights @ u**2])
