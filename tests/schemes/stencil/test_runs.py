"""Bursts, restarts, breakdowns and refused options of the paper's schemes."""

from dataclasses import replace

import numpy as np
import pytest
from schemes.stencil.cases import (
    READINGS,
    RULES,
    cnoidal,
    cnoidal_problem,
    cosine_problem,
    label,
    run,
)

from kdvrun.schemes.base import Breakdown, Burst
from kdvrun.schemes.stencil.scheme import Adaptive, Lagrangian, Projection, Standard

SCHEMES = [
    *(rule(solver=solver) for rule in RULES for solver in ("sweeps", "newton")),
    Adaptive(conservative=True, monitor="curvature"),
    Projection(stepping="five-point", nodes=(-3, -1, 0, 1, 3)),
    READINGS[1],
    READINGS[4],
]
STEP, STEPS = 1e-4, 700


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_bursts_do_not_change_a_bit(scheme, exact):
    problem = cnoidal_problem(45, STEP, STEPS * STEP, exact)
    ends = []
    for counts in [STEPS], [1, 2, 0, 254, 1, 300, 142], [1] * STEPS:
        state, first = scheme.start(problem), 0
        advance = scheme.stepper(problem, state)
        for count in counts:
            advance(Burst(0.0, STEP, first, count))
            first += count
        ends.append(scheme.observe(problem, state))
    np.testing.assert_array_equal(ends[1], ends[0])
    np.testing.assert_array_equal(ends[2], ends[0])


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_a_restart_does_not_change_a_bit(scheme, exact, tmp_path):
    problem = cnoidal_problem(45, STEP, STEPS * STEP, exact)
    unbroken, state = scheme.start(problem), scheme.start(problem)
    interval = scheme.grain(problem)
    scheme.stepper(problem, unbroken)(Burst(0.0, STEP, 0, STEPS))
    assert 2 * interval < STEPS
    for first in range(0, STEPS, interval):
        np.savez(tmp_path / "state.npz", **state)
        with np.load(tmp_path / "state.npz") as stored:
            state = dict(stored)
        scheme.stepper(problem, state)(Burst(0.0, STEP, first, min(interval, STEPS - first)))
    np.testing.assert_array_equal(scheme.observe(problem, state), scheme.observe(problem, unbroken))
    np.testing.assert_array_equal(state["momentum_bounds"], unbroken["momentum_bounds"])


def failure(scheme, problem):
    """The breakdown of a run, and the nodes and values that it left."""
    state = scheme.start(problem)
    with pytest.raises(Breakdown) as caught:
        run(scheme, problem, state)
    return caught.value, *scheme.observe(problem, state)


@pytest.mark.parametrize("conservative", [False, True])
@pytest.mark.parametrize("points", [64, 256, 512])
def test_a_collapsing_mesh_is_not_blamed_on_the_solver(points, conservative):
    problem = cosine_problem(points, 1e-4, end=1.0)
    error, _, _ = failure(Lagrangian(conservative=conservative), problem)
    assert error.status in ("tangled", "diverged")


def test_the_lagrangian_mesh_breaks_down_on_the_cosine():
    problem = cosine_problem(128, 1e-4, end=1.0)
    error, x, u = failure(Lagrangian(), problem)
    assert error.status in ("tangled", "diverged")
    assert error.steps * problem.step == pytest.approx(0.59, abs=0.02)
    good = replace(problem, t1=error.steps * problem.step)
    assert np.isfinite(run(Lagrangian(), good)).all()


def test_tangling_is_found_where_and_when_characteristics_cross():
    """Without dispersion, those of cos πx first meet at t = 1/π and x = 1/2."""
    problem = replace(cosine_problem(400, 1e-3, end=1.0), b=1e-30)
    error, x, _ = failure(Lagrangian(), problem)
    assert (error.status, error.steps) == ("tangled", int(1000 / np.pi))
    assert error.place == pytest.approx(0.5, abs=1e-4)
    assert (np.diff(x) > 0).all()


def test_explicit_steps_diverge_at_the_step_reported():
    scheme, problem = Standard(stepping="forward-euler"), cnoidal_problem(64, 1e-3, end=1.0)
    error, x, u = failure(scheme, problem)
    level, reach = problem.bounds()
    assert error.status == "diverged"
    assert error.place == x[np.abs(u - level).argmax()]
    _, before = run(scheme, replace(problem, t1=error.steps * problem.step))
    assert np.sqrt(np.mean((before - level) ** 2)) <= reach < np.sqrt(np.mean((u - level) ** 2))


@pytest.mark.parametrize("rule", RULES)
def test_sweeps_that_cannot_converge_say_so_and_keep_the_state(rule):
    scheme, problem = rule(solver="sweeps"), cnoidal_problem(64, 1e-2)
    error, x, u = failure(scheme, problem)
    assert (error.status, error.steps) == ("not-converged", 0)
    np.testing.assert_array_equal((x, u), scheme.observe(problem, scheme.start(problem)))


def test_newton_gives_up_on_an_absurd_step():
    error, _, _ = failure(Standard(conservative=True), cosine_problem(256, 50.0, end=500.0))
    assert error.status == "not-converged"


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("rule", RULES)
def test_a_value_that_is_not_finite_is_located(rule, bad):
    scheme, problem = rule(), cnoidal_problem(32, 1e-4)
    state = scheme.start(problem)
    advance = scheme.stepper(problem, state)
    advance(Burst(0.0, 1e-4, 0, 5))
    x, u = scheme.observe(problem, state)
    u[9] = bad
    with pytest.raises(Breakdown) as caught:
        advance(Burst(0.0, 1e-4, 5, 5))
    assert (caught.value.status, caught.value.steps, caught.value.place) == ("diverged", 0, x[9])


def test_a_boundary_that_stops_existing_ends_the_run_there():
    def wave(t, x):
        return np.where((t > 0.0505) & (x > 1), np.nan, cnoidal(t, x))

    error, x, _ = failure(Standard(), replace(cnoidal_problem(32, 1e-3), boundary=wave))
    assert (error.status, error.steps, error.place) == ("diverged", 50, x[-1])


@pytest.mark.parametrize(
    ("rule", "options", "reason"),
    [
        (Standard, {"stepping": "five-point", "conservative": True}, "no conservative form"),
        (Standard, {"stepping": "forward-euler", "solver": "newton"}, "solves nothing"),
        (Standard, {"anchor": "mean"}, "anchor"),
        (Projection, {"nodes": (0,)}, "two or more"),
        (Projection, {"nodes": (0, 1, 1)}, "different offsets"),
        (Projection, {"nodes": (1, 2, 3)}, "surround 0"),
        (Projection, {"nodes": (-9, 0, 9)}, "-8 to 8"),
        (Projection, {"interpolation": "pchip", "nodes": (-2, 0, 2)}, "its own nodes"),
        (Adaptive, {"alpha": -1}, "alpha"),
    ],
)
def test_senseless_options_are_refused(rule, options, reason):
    with pytest.raises(ValueError, match=reason):
        rule(**options)


@pytest.mark.parametrize(
    ("scheme", "codes"),
    [
        (Standard(), []),
        (Projection(), []),
        (Projection(stepping="forward-euler"), ["unstable-stepping"]),
        (Lagrangian(conservative=True, third_difference="divided"), ["unused-third-difference"]),
        (Projection(nodes=(0, 1)), ["one-sided-nodes"]),
        (Projection(nodes=(-1, 1)), ["smoothing-nodes"]),
        (
            Projection(nodes=(-1, 0), stepping="five-point"),
            ["unstable-stepping", "one-sided-nodes"],
        ),
    ],
    ids=label,
)
def test_doubtful_options_give_notices(scheme, codes):
    assert [notice.code for notice in scheme.cautions()] == codes


def test_a_notice_names_the_option_and_the_remedy():
    (notice,) = Standard(stepping="forward-euler").cautions()
    assert str(notice) == (
        "forward-euler stepping is unstable at any time step, so it serves only for short runs; "
        "use `stepping: trapezoidal`"
    )
