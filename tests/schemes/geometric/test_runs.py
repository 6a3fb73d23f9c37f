"""The geometric scheme's errors, orders and long runs."""

import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from schemes.geometric.cases import collision, errors, integrals, rmse
from schemes.stencil.cases import (
    cnoidal,
    cnoidal_problem,
    cosine_problem,
    label,
    run,
    slope,
    soliton,
    two_solitons,
)
from support import ROOT, cli, rms, zk_reference

from kdvrun.interpolation import fourier_interpolant
from kdvrun.schemes.base import Breakdown, Burst, Problem
from kdvrun.schemes.geometric.scheme import Geometric
from kdvrun.schemes.spectral.scheme import Spectral
from kdvrun.schemes.stencil.scheme import Adaptive, Lagrangian, Projection, Standard

TABLE_4_SOLITON = Problem(1.0, -4.0, 8.0, 48, 0.0, 0.05, 1e-4, lambda x: soliton(0, x))
TABLES = {
    "cnoidal": (cnoidal_problem(48, 1e-4), cnoidal),
    "soliton": (TABLE_4_SOLITON, soliton),
    "double": (collision(128, 1000), two_solitons),
}


# The bounds are the errors of a separate program for (G2), whose mesh followed u_xx alone.
@pytest.mark.parametrize(
    ("name", "order", "bound"),
    [
        ("cnoidal", 4, 1.41e-4),
        ("cnoidal", 6, 7.02e-6),
        ("cnoidal", 8, 8.11e-7),
        ("soliton", 4, 5.36e-3),
        ("soliton", 6, 6.14e-4),
        ("double", 4, 1.05e-3),
        ("double", 6, 3.93e-5),
        ("double", 8, 6.10e-6),
    ],
)
def test_errors_on_the_papers_grids(name, order, bound):
    assert rmse(Geometric(order=order, time_order=2), *TABLES[name]) < bound


def test_the_box_limits_table_4s_soliton():
    """The true periodic solution is further from the soliton than order 8 is."""
    true = rmse(Spectral(), replace(TABLE_4_SOLITON, points=512, step=1e-5), soliton)
    assert 0.5 * true < rmse(Geometric(time_order=2), TABLE_4_SOLITON, soliton) < true


def test_a_thousand_times_less_error_than_the_papers_schemes():
    rules = (Standard, Lagrangian, Projection, Adaptive)
    theirs = [rule(conservative=form) for rule in rules for form in (False, True)]
    for form in (False, True):
        theirs.append(Adaptive(monitor="curvature", alpha=1e3, conservative=form))
    found = []
    for scheme in theirs:
        with suppress(Breakdown):
            found.append(rmse(scheme, *TABLES["double"]))
    assert rmse(Geometric(), *TABLES["double"]) < min(found) / 1000


@pytest.mark.parametrize("order", [2, 4, 6, 8])
@pytest.mark.parametrize("adapt", [0, 0.5, 0.9])
def test_order_in_space(order, adapt):
    scheme, sizes = Geometric(order=order, adapt=adapt), [32, 48, 64, 96]
    found = [rmse(scheme, cnoidal_problem(n, 2e-3), cnoidal) for n in sizes]
    assert -slope(sizes, found) == pytest.approx(scheme.declared_orders()[0], abs=0.3)


@pytest.mark.parametrize("order", [4, 6, 8])
def test_order_in_space_on_a_strongly_adapted_mesh(order):
    """S spans fixed nodes, so it helps coarse grids most and the order is neared from below."""
    sizes = [384, 512, 768]
    problems = [collision(n, 100, half=32.0, end=0.02) for n in sizes]
    found = [rmse(Geometric(order=order), problem, two_solitons) for problem in problems]
    assert 0.9 * order < -slope(sizes, found) < order + 0.1


@pytest.mark.parametrize("time_order", [2, 4])
@pytest.mark.parametrize("adapt", [0, 0.5, 0.9])
def test_order_in_time(time_order, adapt):
    """Fitted over a wide range, since resonances with fast modes scatter the pairwise orders."""
    scheme, steps = Geometric(time_order=time_order, adapt=adapt), 2 ** np.arange(1, 8)
    found = [rmse(scheme, cnoidal_problem(192, 0.2 / n), cnoidal) for n in steps]
    assert -slope(steps, found) == pytest.approx(scheme.declared_orders()[1], abs=0.3)


def test_more_points_do_not_spoil_long_steps():
    """A mesh smoothed over a fixed number of nodes feeds on the noise of long steps."""
    coarse, fine = (rmse(Geometric(), collision(n, 25), two_solitons) for n in (256, 4096))
    assert fine < 1.5 * coarse < 1e-3


def test_a_mesh_that_travels_with_a_wave_sees_it_at_rest():
    problem = cnoidal_problem(64, 1.0, end=5.0)
    assert rmse(Geometric(anchor="waves"), problem, cnoidal) < 1e-6
    assert rmse(Geometric(), problem, cnoidal) > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "problem"),
    [
        (Geometric(), collision(64, 100_000, end=100.0)),
        (Geometric(order=4, time_order=2, anchor="waves"), collision(48, 100_000, end=2000.0)),
    ],
    ids=label,
)
def test_integrals_hold_over_1e5_steps(scheme, problem):
    state = scheme.start(problem)
    before = integrals(scheme, problem, state)
    run(scheme, problem, state)
    np.testing.assert_allclose(integrals(scheme, problem, state), before, rtol=1e-11)


def zabusky_kruskal_error(scheme, points, steps):
    x, u = run(scheme, cosine_problem(points, 3.6 / np.pi / steps))
    return rms(u - fourier_interpolant(zk_reference()[1], 0.0, 2.0)(x))


# The last two bounds are the errors of the separate program.
@pytest.mark.parametrize(
    ("scheme", "points", "steps", "bound"),
    [
        (Geometric(), 128, 2000, 6.0e-4),
        (Geometric(), 384, 1600, 1e-7),
        (Geometric(time_order=2, adapt=0.5), 128, 2000, 6.0e-4),
        (Geometric(time_order=2, adapt=0.9), 128, 2000, 3.0e-3),
    ],
    ids=label,
)
def test_zabusky_kruskal(scheme, points, steps, bound):
    assert zabusky_kruskal_error(scheme, points, steps) < bound


def test_zabusky_kruskal_on_a_uniform_mesh_matches_the_separate_program():
    """With no mesh rule the two are the same scheme, so they agree to the two digits known."""
    found = zabusky_kruskal_error(Geometric(time_order=2, adapt=0), 128, 2000)
    assert found == pytest.approx(1.9e-2, abs=0.05e-2)


@pytest.mark.slow
def test_zabusky_kruskal_recurs_without_tangling():
    end, steps = 30.4 / np.pi, 2000
    scheme, problem = Geometric(), cosine_problem(192, end / steps, end)
    state = scheme.start(problem)
    advance = scheme.stepper(problem, state)
    for first in range(0, steps, 50):
        advance(Burst(0.0, problem.step, first, 50))
        x, u = scheme.observe(problem, state)
        assert problem.spacings(x).min() > 0.3 * problem.spacing
    _, reference = run(Spectral(), cosine_problem(256, end / 40_000, end))
    assert rms(u - fourier_interpolant(reference, 0.0, 2.0)(x)) < 1e-3


def test_a_wide_box_needs_fewer_points_than_fourier():
    problem = collision(128, 1500, half=50.0, end=3.0)
    assert np.abs(errors(Geometric(adapt=0.9), problem, two_solitons)).max() < 1.9e-5
    assert np.abs(errors(Spectral(), problem, two_solitons)).max() > 0.1


def example(name):
    done = cli("run", ROOT / "configs" / "examples" / f"{name}.yaml", "--json", "--workers", 1)
    assert done.returncode == 0
    return {record["label"]: record for record in json.loads(done.stdout)}


@pytest.mark.slow
def test_the_geometric_example_shows_what_it_says():
    records = example("geometric")
    ours = records["geometric"]
    assert records["standard cons"]["rmse"] > 1000 * ours["rmse"]
    assert records["adaptive cons"]["rmse"] > 1000 * ours["rmse"]
    assert abs(ours["momentum_change"]) + abs(ours["l2_change"]) < 1e-11
    assert not ours["warnings"]


def test_the_wide_box_example_shows_what_it_says():
    records = example("wide_box")
    assert records["spectral"]["linf"] > 1e4 * records["geometric"]["linf"]
