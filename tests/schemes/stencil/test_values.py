"""The paper's tables, against the values of a separate, plain implementation."""

from dataclasses import replace

import numpy as np
import pytest
from schemes.stencil.cases import (
    cnoidal,
    cnoidal_problem,
    label,
    largest_error,
    momentum_change,
    run,
    soliton,
    two_solitons,
)
from support import rms

from kdvrun.schemes.base import Problem
from kdvrun.schemes.stencil.scheme import Adaptive, Lagrangian, Projection, Standard

CONS = {"conservative": True}
DIVIDED = {"third_difference": "divided"}
CENTRED = {"centred": True}
PCHIP = {"anchor": "fixed", "interpolation": "pchip"}
NEAR = {"anchor": "fixed"}
WIDE = {"anchor": "fixed", "nodes": (-2, 0, 2)}
SLOPE = {"anchor": "fixed", "alpha": 5e6}
CURVATURE = {"anchor": "fixed", "alpha": 1e6, "monitor": "curvature"}

RAMP = Problem(1.0, 0.0, 20.0, 35, 1.0, 2.0, 1e-3, lambda x: x, lambda t, x: x / t)
CNOIDAL = cnoidal_problem(48, 1e-4)
SOLITON = Problem(1.0, -4.0, 8.0, 48, 0.0, 0.05, 1e-4, lambda x: soliton(0, x))


@pytest.mark.parametrize("conservative", [False, True])
@pytest.mark.parametrize("rule", [Lagrangian(), Projection(**WIDE), Projection()], ids=label)
def test_table_2_invariant_schemes_are_exact(rule, conservative):
    scheme = rule.model_copy(update={"conservative": conservative})
    assert largest_error(scheme, RAMP, RAMP.boundary) < 2e-12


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


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        (Lagrangian(**DIVIDED), (7.6566e-3, 1.265e-3, 0.34585, 0.1669)),
        (Projection(**PCHIP, **DIVIDED), (4.9252e-3, 8.187e-4, 0.28714, 7.774e-2)),
        (Projection(**PCHIP, **CONS), (5.5962e-3, 7.635e-4, 0.32772, 4.169e-2)),
        (Adaptive(**CURVATURE, **CENTRED, **DIVIDED), (3.9199e-3, 1.462e-6, 9.5117e-2, 8.582e-4)),
        (Adaptive(**CURVATURE, **CENTRED, **CONS), (1.5745e-3, 0, 2.9391e-2, 0)),
        (Adaptive(**SLOPE, **CENTRED, **DIVIDED), (3.9944e-3, 1.554e-5, 9.3113e-2, 5.876e-4)),
        (Adaptive(**SLOPE, **CENTRED, **CONS), (1.4818e-3, 0, 3.2835e-2, 0)),
    ],
    ids=label,
)
def test_table_4_with_the_inferred_readings(scheme, expected):
    """The RMSE and the range of M, on each wave."""
    found = []
    for problem, wave in (replace(CNOIDAL, start=-CNOIDAL.length / 2), cnoidal), (SOLITON, soliton):
        if isinstance(scheme, Adaptive) and wave is soliton:
            scheme = scheme.model_copy(update={"alpha": 1e4})
        state = scheme.start(problem)
        x, u = run(scheme, problem, state)
        found += [rms(u - wave(problem.t1, x)), np.ptp(state["momentum_bounds"])]
    assert found == pytest.approx(expected, rel=5e-4, abs=1e-12)


def test_the_printed_stepping_drifts_where_the_tables_do_not():
    drift = momentum_change(Standard(stepping="semi-implicit"), CNOIDAL)
    assert drift == pytest.approx(1.2e-4, abs=0.05e-4)
    assert momentum_change(Standard(), CNOIDAL) < 1e-13


def boosted(scheme, cells):
    """Table 5's run with c = cells · Δx, seen from the frame at rest."""
    c = cells * 40 / 128
    problem = Problem(1.0, -20.0, 40.0, 128, 0.0, 1.0, 1e-3, lambda x: two_solitons(0, x) + c)
    x, u = run(scheme, problem)
    return x - c, u - c


@pytest.mark.parametrize(("cells", "expected"), [(-10, 0.173), (1, 0.0167), (30, 0.449)])
def test_table_5(cells, expected):
    standard, adaptive = Standard(**CONS), Adaptive(**CONS)
    moved_back = np.roll(boosted(standard, cells)[1], -cells)
    assert rms(moved_back - boosted(standard, 0)[1]) == pytest.approx(expected, rel=0.01)
    np.testing.assert_allclose(boosted(adaptive, cells), boosted(adaptive, 0), rtol=0, atol=1e-11)
