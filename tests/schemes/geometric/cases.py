"""Problems that the tests of the geometric scheme share."""

from functools import partial

import numpy as np
from schemes.stencil.cases import run, two_solitons
from support import rms

from kdvrun.interpolation import wrap
from kdvrun.schemes.base import Problem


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
