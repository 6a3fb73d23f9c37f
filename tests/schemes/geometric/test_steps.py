"""Single steps of the geometric scheme, its structure and how it fails."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from schemes.geometric.cases import collision, integrals
from schemes.geometric.oracle import Oracle
from schemes.stencil.cases import cnoidal_problem, cosine_problem, label, run
from support import CNOIDAL, cli, on_grid, rms, write_config

from kdvrun.equations.group import Transform
from kdvrun.interpolation import wrap
from kdvrun.schemes.base import Breakdown, Burst, Problem
from kdvrun.schemes.geometric.scheme import Geometric

VARIANTS = [
    Geometric(),
    Geometric(order=6, time_order=2, adapt=0.9),
    Geometric(order=4, anchor="waves"),
    Geometric(order=2, time_order=2, adapt=0),
]
variants = pytest.mark.parametrize("scheme", VARIANTS, ids=label)


def lopsided(points, step, b=1.0, steps=3):
    """A smooth periodic problem with no symmetry."""

    def initial(x):
        return 2 + np.exp(np.sin(x) + 0.4 * np.cos(2 * x + 1))

    return Problem(b, -1.0, 2 * np.pi, points, 0.0, steps * step, step, initial)


@variants
@pytest.mark.parametrize("points", ["fewest", 16, 25, 61])
@pytest.mark.parametrize(("step", "b"), [(1e-5, 1.0), (0.05, 1.0), (0.02, -0.3), (-0.02, 1.0)])
def test_steps_match_dense_algebra(scheme, points, step, b):
    """The shortest step is solved by sweeps, and the others by Newton."""
    if points == "fewest":
        points = scheme.fewest_points()
    problem = lopsided(points, step, b)
    oracle, state = Oracle(scheme, problem), scheme.start(problem)
    x, u = scheme.observe(problem, state)
    for _ in range(3):
        x, u = oracle.step(x, u, step)
    np.testing.assert_allclose(run(scheme, problem, state), (x, u), rtol=0, atol=1e-11)


@pytest.mark.parametrize("half", [20.0, 50.0])
def test_the_first_mesh_is_settled_and_carries_the_data(half):
    scheme, problem = Geometric(adapt=0.9), collision(128, 1, half)
    x, u = scheme.observe(problem, scheme.start(problem))
    target = Oracle(scheme, problem).next_mesh(x, u, 1e6)
    h = problem.spacings(x)
    np.testing.assert_allclose(np.diff(target), h[:-1], rtol=0.01)
    np.testing.assert_allclose(u, problem.initial(wrap(x, -half, 2 * half)), rtol=0, atol=1e-14)
    assert x.mean() == pytest.approx(problem.uniform_mesh().mean(), abs=1e-12)
    assert h.max() > 10 * h.min()
    assert u[h.argmin()] > 6


@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_the_quadrature_has_the_order_of_the_scheme(order):
    def slope_error(points):
        problem, index = lopsided(points, 1.0), 2 * np.pi / points * np.arange(points)
        x = index + 0.3 * np.sin(index)
        weights, slope = Geometric(order=order).quadrature(problem, x, np.sin(x))
        assert weights.sum() == pytest.approx(2 * np.pi, rel=1e-14)
        return rms(slope - np.cos(x))

    assert np.log2(slope_error(40) / slope_error(80)) == pytest.approx(order, abs=0.2)


@given(
    scheme=st.sampled_from(VARIANTS),
    points=st.integers(9, 70),
    seed=st.integers(0, 2**32),
    b=st.sampled_from([1.0, -1.0, 1e-3]),
    step=st.sampled_from([1e-6, 1e-4, 1e-2]),
)
def test_even_noise_keeps_both_integrals(scheme, points, seed, b, step):
    problem = lopsided(points, step, b, steps=10)
    values = 2 + np.random.default_rng(seed).normal(size=points)
    nodes = problem.uniform_mesh()
    problem = replace(problem, initial=lambda x: np.interp(x, nodes, values, period=2 * np.pi))
    state = scheme.start(problem)
    before = integrals(scheme, problem, state)
    run(scheme, problem, state)
    np.testing.assert_allclose(integrals(scheme, problem, state), before, rtol=1e-13)


@variants
@pytest.mark.parametrize(
    "element",
    [
        Transform(x0=3.7),
        Transform(t0=-12.3),
        Transform(dilation=0.7),
        Transform(dilation=-30),
        Transform(boost=30 * 40 / 128),
        Transform(boost=-1000, dilation=0.3, x0=1, t0=2),
    ],
    ids=["space", "time", "scaling", "strong-scaling", "galilean", "all"],
)
def test_symmetries_are_kept_node_by_node(scheme, element):
    assert symmetry_defect(scheme, collision(128, 50, end=0.5), element) < 1e-10


def symmetry_defect(scheme, problem, element):
    x, u = run(scheme, problem)
    seen = problem.transformed(element)
    y, v = run(scheme, seen)
    return np.abs([element.pull_point(seen.t1, y)[1] - x, element.pull_value(v) - u]).max()


def test_the_boost_defect_is_no_larger_than_in_a_separate_program():
    scheme, boost = Geometric(order=6, time_order=2, adapt=0.9), Transform(boost=30 * 40 / 128)
    assert symmetry_defect(scheme, collision(128, 1000), boost) < 3e-12


def test_a_fine_mesh_does_not_follow_the_rounding_in_u_xxx():
    problem = collision(4096, 50, end=0.05)
    assert symmetry_defect(Geometric(), problem, Transform(boost=-100, dilation=0.3)) < 1e-10


@variants
def test_negative_dispersion_gives_the_mirror_image(scheme):
    problem = lopsided(40, 0.01, steps=30)
    last = problem.uniform_mesh()[-1]
    mirror = replace(problem, b=-1.0, start=-last, initial=lambda x: -problem.initial(-x))
    np.testing.assert_allclose(
        run(scheme, mirror), -np.array(run(scheme, problem))[:, ::-1], rtol=0, atol=1e-11
    )


@variants
@pytest.mark.parametrize(
    ("initial", "level"),
    [
        (np.zeros_like, 0.0),
        (lambda x: np.full_like(x, -0.1), -0.1),
        (lambda x: np.sin(x) ** 2 + np.cos(x) ** 2, 1.0),
        (lambda x: 1e-200 * np.cos(x), 0.0),
    ],
)
def test_flat_data_ride_on_a_uniform_mesh(scheme, initial, level):
    problem = replace(lopsided(64, 0.01, steps=200), initial=initial)
    x, u = run(scheme, problem)
    np.testing.assert_allclose(u, level, rtol=1e-15, atol=1e-90)
    np.testing.assert_allclose(x, problem.uniform_mesh() + level * problem.t1, rtol=0, atol=1e-13)


@variants
@pytest.mark.parametrize("step", [1e-5, 1e-2])
def test_bursts_and_restarts_change_no_bit(scheme, step):
    problem = cnoidal_problem(41, step)
    interval = scheme.grain(problem)
    whole = scheme.start(problem)
    scheme.stepper(problem, whole)(Burst(0.0, step, 0, interval + 40))

    state = scheme.start(problem)
    advance = scheme.stepper(problem, state)
    for first, end in [(0, 1), (1, 3), (3, 100), (100, interval)]:
        advance(Burst(0.0, step, first, end - first))
    np.savez("state.npz", **state)
    advance(Burst(0.0, step, interval, 40))
    with np.load("state.npz") as saved:
        restored = dict(saved)
    scheme.stepper(problem, restored)(Burst(0.0, step, interval, 40))

    for other in (state, restored):
        assert np.array_equal(scheme.observe(problem, other), scheme.observe(problem, whole))


def failure(scheme, problem, state):
    with pytest.raises(Breakdown) as caught:
        run(scheme, problem, state)
    return caught.value


def test_a_step_past_the_breaking_time_is_reported_with_its_number():
    scheme, problem = Geometric(), cosine_problem(128, 0.3, end=3.0)
    found = failure(scheme, problem, scheme.start(problem))
    assert found.status == "not-converged"
    assert found.steps > 0
    assert -0.1 < found.place < 2.1
    advance = scheme.stepper(problem, scheme.start(problem))
    advance(Burst(0.0, 0.3, 0, found.steps))
    with pytest.raises(Breakdown) as caught:
        advance(Burst(0.0, 0.3, found.steps, 1))
    assert caught.value.steps == 0


def test_values_that_are_not_finite_are_placed():
    scheme, problem = Geometric(), cnoidal_problem(32, 0.01)
    state = scheme.start(problem)
    state["u"][14] = np.nan
    x, u = scheme.observe(problem, state)
    found = failure(scheme, problem, state)
    assert (found.status, found.steps, found.place) == ("diverged", 0, x[np.isnan(u)].item())


def test_a_mesh_too_uneven_for_the_difference_is_tangled():
    scheme, problem = Geometric(adapt=0), cnoidal_problem(32, 0.01)
    state = scheme.start(problem)
    state["h"][14:16] *= 0.01
    state["h"][[13, 16]] *= 1.99
    x, _ = scheme.observe(problem, state)
    found = failure(scheme, problem, state)
    assert (found.status, found.steps, found.place) == ("tangled", 0, x[11])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("schemes=[{name: geometric, order: 3}]", "order"),
        ("schemes=[{name: geometric, time_order: 6}]", "time_order"),
        ("schemes=[{name: geometric, adapt: 1}]", "adapt"),
        ("schemes=[{name: geometric, adapt: -0.1}]", "adapt"),
        ("domain.points=8", "at least 9 points"),
        ("domain.boundary=exact", "periodic"),
    ],
)
def test_bad_settings_are_refused(change, named):
    config = write_config(on_grid(CNOIDAL, 32, 0.01, schemes=["geometric"]))
    done = cli("run", config, "--set", change)
    assert done.returncode == 2
    assert named in " ".join(done.stderr.split())
