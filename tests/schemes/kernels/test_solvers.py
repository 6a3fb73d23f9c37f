"""The implicit solvers. Kernels called directly from here run as plain Python."""

import numpy as np
import pytest
from schemes.stencil.cases import RULES, cnoidal_problem, cosine_problem, run

from kdvrun.schemes.compiled import new_factors, new_solver
from kdvrun.schemes.kernels import banded
from kdvrun.schemes.kernels.implicit import implicit_solver, predict
from kdvrun.schemes.kernels.workspace import HISTORY
from kdvrun.schemes.stencil.scheme import Adaptive, Standard


def cyclic_band(n, width, periodic=True):
    """A random band matrix, whose band wraps round the corners if it is periodic."""
    distance = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    if periodic:
        distance = np.minimum(distance, n - distance)
    entries = np.random.default_rng(n).normal(size=(n, n))
    return np.where(distance <= width, entries, 0.0)


@pytest.mark.parametrize(("n", "width"), [(5, 2), (6, 2), (31, 3), (40, 2), (25, 12), (62, 12)])
def test_banded_lu_pivots_like_a_dense_solve(n, width):
    matrix, factors = cyclic_band(n, width), new_factors(n, width)
    np.fill_diagonal(matrix, 0)
    for row, column in zip(*np.nonzero(matrix), strict=True):
        banded.store(factors, 2 * width, row, column, matrix[row, column])
    banded.factorise(factors, 2 * width)
    vector = np.cos(np.arange(n))
    expected = np.linalg.solve(matrix, vector)
    banded.substitute(factors, 2 * width, vector)
    np.testing.assert_allclose(vector, expected, rtol=0, atol=1e-12 * np.abs(expected).max())


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize(("n", "width"), [(23, 2), (29, 12), (53, 12)])
@pytest.mark.parametrize(
    ("method", "stiffness"), [("sweeps", 0.3), ("newton", 0.3), ("auto", 0.3), ("auto", 50.0)]
)
def test_the_solver_agrees_with_a_dense_solve(method, stiffness, n, width, periodic):
    matrix = cyclic_band(n, width, periodic)
    matrix -= matrix.T
    matrix *= stiffness / np.linalg.norm(matrix, 2)
    inner = slice(width, -width)

    def increment(system, v, change):
        change[inner] = matrix @ v[inner]

    u = np.pad(np.sin(np.arange(n)), width)
    v, change = u.copy(), np.zeros_like(u)
    solve = implicit_solver(increment, lambda system: width, width)
    solver, factors = new_solver(method, periodic, 1, n, width), new_factors(n, width)
    assert solve(None, solver, factors, u, v, change, np.linalg.norm(u), stiffness)
    expected = np.linalg.solve(np.eye(n) - matrix, u[inner])
    np.testing.assert_allclose(v[inner], expected, rtol=0, atol=1e-14)
    np.testing.assert_allclose(change[inner], expected - u[inner], rtol=0, atol=1e-14)


@pytest.mark.parametrize("step", range(1, 10))
def test_the_guess_is_exact_for_polynomials(step):
    values = (np.arange(step + 2.0) + 1) ** min(step, HISTORY)
    history, v = np.zeros((HISTORY, 1)), np.zeros(1)
    for past in range(step):
        history[past % HISTORY] = values[past + 1] - values[past]
    predict(values[step : step + 1], history, step, v, 0)
    assert v[0] == values[step + 1]


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("conservative", [False, True])
@pytest.mark.parametrize("stepping", ["trapezoidal", "semi-implicit", "backward-euler"])
@pytest.mark.parametrize("rule", RULES)
def test_sweeps_and_newton_agree(rule, stepping, conservative, exact):
    problem = cnoidal_problem(48, 2e-4, 0.1, exact)
    sweeps, newton = (
        run(rule(stepping=stepping, conservative=conservative, solver=solver), problem)
        for solver in ("sweeps", "newton")
    )
    np.testing.assert_allclose(sweeps, newton, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("rule", "end"), [(Standard, 0.4), (Adaptive, 0.1)])
def test_single_sweeps_gather_no_error_over_a_long_run(rule, end):
    problem = cosine_problem(512, 5e-6, end)
    sweeps, newton = (run(rule(solver=solver), problem) for solver in ("sweeps", "newton"))
    np.testing.assert_allclose(sweeps, newton, rtol=0, atol=1e-11)
