"""Orders, conservation and symmetry of the paper's schemes."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from schemes.stencil.cases import (
    READINGS,
    RULES,
    cnoidal,
    cnoidal_problem,
    label,
    largest_error,
    momentum_change,
    run,
    slope,
)

from kdvrun.schemes.base import Burst
from kdvrun.schemes.stencil.scheme import Adaptive, Lagrangian, Projection, Standard


def every_rule_and_form(*steppings):
    schemes = []
    for rule, stepping in itertools.product(RULES, steppings):
        schemes.append(rule(stepping=stepping))
        if stepping != "five-point":  # which has no conservative form
            schemes.append(rule(stepping=stepping, conservative=True))
    return schemes


IMPLICIT = [*every_rule_and_form("trapezoidal", "semi-implicit", "backward-euler"), *READINGS]
EXPLICIT = every_rule_and_form("forward-euler", "five-point")


def with_strength(scheme, step):
    """The scheme with a mesh that adapts clearly, and equally at every step."""
    if isinstance(scheme, Adaptive):
        return scheme.model_copy(update={"alpha": 0.05 / step**2})
    return scheme


@pytest.mark.parametrize("scheme", IMPLICIT + EXPLICIT, ids=label)
def test_order_in_space(scheme):
    """PCHIP's error depends on where the crest falls between nodes, so it needs a wider range."""
    sizes, step = (64, 128, 256) if scheme in READINGS else (32, 48, 64), 1e-6
    problems = [cnoidal_problem(n, step, end=2e-3) for n in sizes]
    errors = [largest_error(with_strength(scheme, step), p, cnoidal) for p in problems]
    assert -slope(sizes, errors) == pytest.approx(scheme.declared_orders()[0], abs=0.2)


@pytest.mark.parametrize("scheme", IMPLICIT, ids=label)
def test_order_in_time(scheme):
    """Against the exact wave, on a mesh so fine that its own error does not show."""
    steps = (0.05, 0.025, 0.0125)
    errors = [
        largest_error(with_strength(scheme, s), cnoidal_problem(4096, s), cnoidal) for s in steps
    ]
    assert slope(steps, errors) == pytest.approx(scheme.declared_orders()[1], abs=0.2)


@pytest.mark.parametrize("scheme", EXPLICIT, ids=label)
def test_order_in_time_of_explicit_steps(scheme):
    """Against shorter steps, since a fine mesh would blow up."""
    steps = (4e-4, 2e-4, 1e-4, 5e-5)
    ends = [run(with_strength(scheme, s), cnoidal_problem(16, s, end=0.02))[1] for s in steps]
    changes = np.abs(np.diff(ends, axis=0)).max(axis=1)
    assert slope(steps[:-1], changes) == pytest.approx(scheme.declared_orders()[1], abs=0.1)


def test_linear_interpolation_costs_an_order():
    scheme, sizes = Projection(nodes=(-1, 0), anchor="fixed"), (64, 128, 256)
    errors = [largest_error(scheme, cnoidal_problem(n, 1e-5, 0.02), cnoidal) for n in sizes]
    assert -slope(sizes, errors) == pytest.approx(scheme.declared_orders()[0], abs=0.1)


@pytest.mark.parametrize("conservative", [False, True])
@pytest.mark.parametrize(
    "rule",
    [
        Standard(),
        Lagrangian(),
        Projection(),
        Projection(nodes=(-3, -1, 0, 1, 3), anchor="fixed"),
        Adaptive(),
        Adaptive(monitor="curvature", anchor="fixed"),
    ],
    ids=label,
)
def test_second_order_with_exact_boundaries(rule, conservative):
    """The box is no period of the wave."""
    scheme, cells = rule.model_copy(update={"conservative": conservative}), (32, 64, 128)
    problems = [replace(cnoidal_problem(n + 1, 2e-5, 0.05, exact=True), length=4.0) for n in cells]
    errors = [largest_error(scheme, problem, cnoidal) for problem in problems]
    assert -slope(cells, errors) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("rule", RULES)
def test_ghost_nodes_carry_the_exact_solution(rule):
    scheme, problem = with_strength(rule(), 1e-3), cnoidal_problem(33, 1e-3, exact=True)
    state = scheme.start(problem)
    x, _ = run(scheme, problem, state)
    h = state.get("h", np.full(37, problem.spacing))
    ghosts = [x[0] - h[1] - h[0], x[0] - h[1], x[-1] + h[-3], x[-1] + h[-3] + h[-2]]
    expected = cnoidal(0.2, np.array(ghosts))
    np.testing.assert_allclose(state["u"][[0, 1, -2, -1]], expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "scheme",
    [s for s in IMPLICIT + EXPLICIT if s.conservative and not isinstance(s, Projection)],
    ids=label,
)
def test_the_conservative_form_keeps_momentum(scheme):
    assert momentum_change(with_strength(scheme, 1e-4), cnoidal_problem(32, 1e-4, 0.1)) < 1e-13


@pytest.mark.parametrize("rule", [Standard, Lagrangian, Adaptive])
def test_newton_keeps_momentum(rule):
    scheme = with_strength(rule(conservative=True), 0.01)
    assert momentum_change(scheme, cnoidal_problem(128, 0.01)) < 1e-12


def boost_defect(scheme, exact=False, c=11.0):
    """How far a run that is boosted by c ends from the boosted run at rest."""
    rest = cnoidal_problem(32, 1e-4, 0.05, exact)
    boundary = (lambda t, x: cnoidal(t, x - c * t) + c) if exact else None
    moving = replace(rest, initial=lambda x: cnoidal(0, x) + c, boundary=boundary)
    (x, u), (y, v) = run(scheme, rest), run(scheme, moving)
    return max(np.abs(y - c * rest.t1 - x).max(), np.abs(v - c - u).max())


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    "scheme", [s for s in IMPLICIT + EXPLICIT if not isinstance(s, Standard)], ids=label
)
def test_galilean_invariance(scheme, exact):
    assert boost_defect(with_strength(scheme, 1e-4), exact) < 1e-11


@pytest.mark.parametrize(
    "scheme", [Standard(), Projection(anchor="fixed"), Adaptive(anchor="fixed")], ids=label
)
def test_a_mesh_held_still_is_not_invariant(scheme):
    assert boost_defect(scheme) > 0.1


@pytest.mark.parametrize("stretch", [1e-8, 1e8])
@pytest.mark.parametrize("scheme", [*(rule() for rule in RULES), *READINGS[:-1]], ids=label)
def test_scaling_invariance_in_any_units(scheme, stretch):
    """The curvature monitor is left out, since it breaks this."""
    scheme, unit = with_strength(scheme, 1e-3), cnoidal_problem(32, 1e-3)
    scaled = replace(
        unit,
        length=unit.length * stretch,
        t1=unit.t1 * stretch**3,
        step=unit.step * stretch**3,
        initial=lambda x: cnoidal(0, x / stretch) / stretch**2,
    )
    x, u = run(scheme, scaled)
    np.testing.assert_allclose((x / stretch, u * stretch**2), run(scheme, unit), rtol=0, atol=1e-11)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    "scheme", [Standard(), Lagrangian(), Projection(), Adaptive(alpha=0), *READINGS[:3]], ids=label
)
def test_negative_dispersion_is_the_mirror_image(scheme, exact):
    """−U(t, −x) solves the equation with b = −1. The monitor (39) is one-sided."""

    def wave(t, x):
        return -cnoidal(t, -x)

    problem = cnoidal_problem(64, 1e-4, exact=exact)
    mirrored = replace(
        problem,
        b=-1.0,
        start=-problem.uniform_mesh()[-1],
        initial=lambda x: wave(0, x),
        boundary=wave if exact else None,
    )
    (x, u), (y, v) = run(scheme, problem), run(scheme, mirrored)
    np.testing.assert_allclose((-y[::-1], -v[::-1]), (x, u), rtol=0, atol=1e-11)


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("monitor", ["slope", "curvature"])
def test_only_a_centred_monitor_gives_an_even_wave_an_even_mesh(monitor, centred):
    scheme = with_strength(Adaptive(monitor=monitor, centred=centred), 1e-3)
    h = scheme.start(cnoidal_problem(32, 1e-3))["h"][2:-2]
    assert (np.abs(h - h[::-1]).max() < 1e-12) == centred


def test_pchip_makes_no_new_extremum_where_the_parabola_does():
    def box(x):
        return np.where(abs(x - 3) < 1, 1.0, 0.0) + 5

    problem = replace(cnoidal_problem(32, 1e-2, 1e-2), b=1e-30, initial=box)
    cubic, parabola = (
        run(Projection(interpolation=name, anchor="fixed"), problem)[1]
        for name in ("pchip", "polynomial")
    )
    assert np.ptp(cubic) < 1 + 1e-12 and np.ptp(parabola) > 1.05


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("scheme", [Standard(stepping="semi-implicit"), *READINGS[::2]], ids=label)
def test_the_bounds_of_the_momentum_are_those_of_every_step(scheme, exact):
    scheme, problem = with_strength(scheme, 1e-2), cnoidal_problem(24, 1e-2, 0.4, exact)
    state = scheme.start(problem)
    advance = scheme.stepper(problem, state)

    def momentum():
        x, u = scheme.observe(problem, state)
        if not exact:
            x, u = np.append(x, x[0] + problem.length), np.append(u, u[0])
        return np.trapezoid(u, x)

    seen = [momentum()]
    for step in range(40):
        advance(Burst(0.0, 1e-2, step, 1))
        seen.append(momentum())
    at_once = scheme.start(problem)
    run(scheme, problem, at_once)
    assert np.ptp(seen) > 1e-5
    assert at_once["momentum_bounds"] == pytest.approx([min(seen), max(seen)], rel=1e-12)


@pytest.mark.parametrize("level", [0.0, 2.5])
@pytest.mark.parametrize("solver", ["sweeps", "newton"])
@pytest.mark.parametrize("rule", RULES)
def test_a_constant_stays_constant(rule, solver, level):
    problem = replace(cnoidal_problem(20, 1e-3), initial=lambda x: np.full_like(x, level))
    x, u = run(rule(solver=solver, conservative=True), problem)
    np.testing.assert_allclose(u, level, rtol=1e-14)
    np.testing.assert_allclose(np.diff(x), problem.spacing, rtol=1e-13)
