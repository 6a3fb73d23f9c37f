"""The paper's tables, against the values of a separate, plain implementation."""

import numpy as np
import pytest
from schemes.stencil.cases import (
    cnoidal,
    cnoidal_problem,
    cosine_problem,
    double_soliton,
    label,
    largest_error,
    momentum_change,
    rms,
    run,
    slope,
    soliton,
)

from kdvrun.schemes.base import Problem
from kdvrun.schemes.stencil.scheme import Adaptive, Lagrangian, Projection, Standard

CONS = {"conservative": True}
NEAR = {"anchor": "fixed"}
WIDE = {"anchor": "fixed", "nodes": (-2, 0, 2)}
SLOPE = {"anchor": "fixed", "alpha": 5e6}
CURVATURE = {"anchor": "fixed", "alpha": 1e6, "monitor": "curvature"}

RAMP = Problem(1.0, 0.0, 20.0, 35, 1.0, 2.0, 1e-3, lambda x: x, lambda t, x: x / t)
CNOIDAL = cnoidal_problem(48, 1e-4)
SOLITON = Problem(1.0, -4.0, 8.0, 48, 0.0, 0.05, 1e-4, lambda x: soliton(0, x))


@pytest.fixture(scope="module")
def fine_cosine():
    """Table 1's reference on its own mesh. Longer steps move it by far less than the errors."""
    return run(Standard(), cosine_problem(2048, 1e-4))[1]


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        (Standard(), 0.0141),
        (Standard(**CONS), 0.0139),
        (Projection(**WIDE), 0.101),
        (Projection(**NEAR, **CONS), 0.0148),
        (Adaptive(anchor="fixed"), 0.0142),
    ],
    ids=label,
)
def test_table_1(scheme, expected, fine_cosine):
    x, u = run(scheme, cosine_problem(512, 5e-6))
    modes = np.fft.rfft(fine_cosine)[:-1] / 1024
    modes[0] /= 2
    reference = (np.exp(1j * np.pi * np.outer(x, np.arange(1024))) @ modes).real
    assert rms(u - reference) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("conservative", "expected"), [(False, 4.07e-6), (True, 4.88e-6)])
def test_table_2_standard(conservative, expected):
    error = largest_error(Standard(conservative=conservative), RAMP, RAMP.boundary)
    assert error == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("conservative", [False, True])
@pytest.mark.parametrize("rule", [Lagrangian(), Projection(**WIDE), Projection()], ids=label)
def test_table_2_invariant_schemes_are_exact(rule, conservative):
    scheme = rule.model_copy(update={"conservative": conservative})
    assert largest_error(scheme, RAMP, RAMP.boundary) < 2e-12


@pytest.mark.parametrize(
    ("rule", "options", "plain", "conservative"),
    [
        (Standard, {}, -2.00, -2.05),
        (Lagrangian, {}, -2.11, -2.11),
        (Projection, WIDE, -1.87, -1.95),
        (Adaptive, SLOPE, -1.99, -2.02),
        (Adaptive, CURVATURE, -1.99, -2.05),
    ],
)
def test_table_3(rule, options, plain, conservative):
    sizes = (16, 24, 32, 48)
    for scheme, expected in (rule(**options), plain), (rule(**options, **CONS), conservative):
        errors = [largest_error(scheme, cnoidal_problem(n, 1e-4), cnoidal) for n in sizes]
        assert slope(sizes, errors) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("scheme", "on_cnoidal", "on_soliton"),
    [
        (Standard(), 3.980e-3, 9.530e-2),
        (Standard(**CONS), 1.514e-3, 3.381e-2),
        (Lagrangian(stepping="five-point"), 4.596e-2, 0.4388),
        (Lagrangian(), 7.561e-3, 0.2862),
        (Lagrangian(**CONS), 9.870e-3, 0.4274),
        (Projection(**WIDE), 9.742e-3, 0.4816),
        (Projection(**WIDE, **CONS), 9.601e-3, 0.4856),
        (Projection(**NEAR), 3.980e-3, 9.515e-2),
        (Projection(**NEAR, **CONS), 6.453e-3, 0.1677),
        (Adaptive(**CURVATURE), 3.997e-3, 9.549e-2),
        (Adaptive(**CURVATURE, **CONS), 1.519e-3, 3.227e-2),
        (Adaptive(**SLOPE), 3.668e-3, 9.328e-2),
        (Adaptive(**SLOPE, **CONS), 1.481e-3, 3.281e-2),
    ],
    ids=label,
)
def test_table_4(scheme, on_cnoidal, on_soliton):
    x, u = run(scheme, CNOIDAL)
    assert rms(u - cnoidal(0.2, x)) == pytest.approx(on_cnoidal, rel=1e-3)
    if isinstance(scheme, Adaptive):
        scheme = scheme.model_copy(update={"alpha": 1e4})
    x, u = run(scheme, SOLITON)
    assert rms(u - soliton(0.05, x)) == pytest.approx(on_soliton, rel=1e-3)


@pytest.mark.parametrize(
    ("scheme", "problem", "expected"),
    [
        (Lagrangian(stepping="five-point"), CNOIDAL, 8.06e-3),
        (Lagrangian(stepping="five-point"), SOLITON, 0.368),
        (Lagrangian(), CNOIDAL, 3.79e-3),
        (Lagrangian(), SOLITON, 0.485),
    ],
    ids=label,
)
def test_table_4_momentum(scheme, problem, expected):
    assert momentum_change(scheme, problem) == pytest.approx(expected, rel=0.01)


def test_the_printed_stepping_drifts_where_the_tables_do_not():
    drift = momentum_change(Standard(stepping="semi-implicit"), CNOIDAL)
    assert drift == pytest.approx(1.2e-4, abs=0.05e-4)
    assert momentum_change(Standard(), CNOIDAL) < 1e-13


def boosted(scheme, cells):
    """Table 5's run with c = cells · Δx, seen from the frame at rest."""
    c = cells * 40 / 128
    problem = Problem(1.0, -20.0, 40.0, 128, 0.0, 1.0, 1e-3, lambda x: double_soliton(x) + c)
    x, u = run(scheme, problem)
    return x - c, u - c


@pytest.mark.parametrize(("cells", "expected"), [(-10, 0.173), (1, 0.0167), (30, 0.449)])
def test_table_5(cells, expected):
    standard, adaptive = Standard(**CONS), Adaptive(**CONS)
    moved_back = np.roll(boosted(standard, cells)[1], -cells)
    assert rms(moved_back - boosted(standard, 0)[1]) == pytest.approx(expected, rel=0.01)
    np.testing.assert_allclose(boosted(adaptive, cells), boosted(adaptive, 0), rtol=0, atol=1e-11)
