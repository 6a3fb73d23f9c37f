"""Single steps, against a plain transcription of the paper's equations with dense algebra."""

import itertools

import numpy as np
import pytest
from schemes.stencil.cases import READINGS, RULES, cnoidal, label, run
from scipy.interpolate import PchipInterpolator

from kdvrun.schemes.base import Problem
from kdvrun.schemes.stencil.scheme import Adaptive, Lagrangian, Projection, Standard

LENGTH = 2 * np.pi
IMPLICIT_STEPPINGS = ("trapezoidal", "semi-implicit", "backward-euler")
STEPPINGS = (*IMPLICIT_STEPPINGS, "forward-euler", "five-point")


def wave(x):
    return 0.3 + np.sin(x) + 0.4 * np.cos(2 * x + 1)


def ahead(a, by=1):
    """The periodic array whose entry j is a[j + by]."""
    return np.concatenate((a[..., by:], a[..., :by]), axis=-1)


def spacings(x):
    """h and w on a periodic mesh."""
    h = np.diff(x, append=x[0] + LENGTH)
    return h, h + ahead(h, -1)


def rate(scheme, b, x, speed, u, factor, square):
    """R of (32) or (40). `factor` stands for the advecting u and `square` for u²."""
    h, w = spacings(x)
    du = (ahead(u) - u) / h
    d2 = 2 * (du - ahead(du, -1)) / w
    if scheme.conservative:
        flux = square / 2 - speed * u + b * d2
        return ahead(flux) - ahead(flux, -1)
    span = (w + ahead(h)) / 3 if scheme.third_difference == "divided" else h
    third = (ahead(d2) - d2) / span
    dispersion = third if scheme.stepping == "five-point" else (third + ahead(third, -1)) / 2
    return (factor - speed) * (du + ahead(du, -1)) / 2 + b * dispersion


def anchor_speed(scheme, x, u):
    return spacings(x)[1] @ u / (2 * LENGTH) if scheme.anchor == "mean" else 0.0


def next_mesh(scheme, x, u, dt):
    if isinstance(scheme, Standard):
        return x
    if not isinstance(scheme, Adaptive):
        return x + dt * u  # (34)
    h, w = spacings(x)
    s = (ahead(u) - ahead(u, -1)) / w
    if scheme.monitor == "slope":
        g = s if scheme.centred else (ahead(u) - u) / h
    elif scheme.centred:
        g = 2 * (ahead(s) - ahead(s, -1)) / (ahead(w) + ahead(w, -1))
    else:
        g = 2 * (ahead(s) - s) / (ahead(w) + w)
    rho = np.sqrt(1 + scheme.alpha * (dt * g) ** 2)  # (39), (41)
    widths = 1 / (rho + ahead(rho))  # (38)
    offsets = (np.cumsum(widths) - widths) * LENGTH / widths.sum()
    return x[0] + dt * anchor_speed(scheme, x, u) + offsets


def interpolate(scheme, moved, v, targets):
    """The values at the targets, by (35) or by SciPy's cubic, from five periods of the mesh."""
    places = np.concatenate([moved + turn * LENGTH for turn in range(-2, 3)])
    values = np.tile(v, 5)
    if scheme.interpolation == "pchip":
        return PchipInterpolator(places, values)(targets)
    result = []
    for target in targets:
        nodes = np.abs(places - target).argmin() + np.array(scheme.nodes)
        weights = [
            np.prod([(target - places[m]) / (places[k] - places[m]) for m in nodes if m != k])
            for k in nodes
        ]
        result.append(weights @ values[nodes])
    return np.array(result)


def solve(scheme, b, x, moved, u, guess, free, dt):
    """The values on the moved mesh. Only the `free` ones are unknown."""
    speed = (moved - x) / dt
    masses = (spacings(x)[1], spacings(moved)[1]) if scheme.conservative else (1, 1)

    def residual(v):
        old = rate(scheme, b, x, speed, u, u, u * u)
        new = rate(scheme, b, moved, speed, v, v, v * v)
        if scheme.stepping == "semi-implicit":  # (33)
            old = rate(scheme, b, x, speed, u, u, u * v)
            new = rate(scheme, b, moved, speed, v, u, u * v)
        share = {"trapezoidal": 0.5, "semi-implicit": 0.5, "backward-euler": 1}
        theta = share.get(scheme.stepping, 0)
        return masses[1] * v - masses[0] * u + dt * ((1 - theta) * old + theta * new)

    v = guess.copy()
    for _ in range(8):  # Newton, with the Jacobian by complex steps
        jacobian = residual(v + 1e-30j * np.eye(len(u))).imag.T * 1e30
        correction = np.linalg.solve(jacobian[free, free], residual(v)[free])
        v[free] -= correction
        if np.abs(correction).max() < 1e-10:  # the next would be its square
            break
    return v


def plain_step(scheme, b, x, u, dt):
    moved = next_mesh(scheme, x, u, dt)
    v = solve(scheme, b, x, moved, u, u, slice(None), dt)
    if isinstance(scheme, Projection):
        targets = x + dt * anchor_speed(scheme, x, u)
        return targets, interpolate(scheme, moved, v, targets)
    return moved, v


def compare(scheme, points, dt, b=0.7, steps=2, lift=0.0):
    """Assert that the scheme takes the same steps as `plain_step`.

    The second step starts from an uneven mesh, if the rule makes one.
    """
    problem = Problem(b, 0.0, LENGTH, points, 0.0, steps * dt, dt, lambda x: wave(x) + lift)
    x, u = scheme.observe(problem, scheme.start(problem))
    for _ in range(steps):
        x, u = plain_step(scheme, b, x, u, dt)
    np.testing.assert_allclose(run(scheme, problem), (x, u), rtol=0, atol=1e-12)


@pytest.mark.parametrize("b", [0.7, -0.7])
@pytest.mark.parametrize(
    "scheme",
    [
        rule(stepping=stepping, conservative=conservative)
        for rule, stepping, conservative in itertools.product(RULES, STEPPINGS, (False, True))
        if not (conservative and stepping == "five-point")
    ],
    ids=label,
)
def test_every_rule_form_and_stepping(scheme, b):
    compare(scheme, 21, 4e-3, b)


def readings_with_steppings_and_solvers():
    """Each reading with every stepping and solver that it accepts."""
    schemes = []
    for reading in READINGS:
        choices = list(itertools.product(IMPLICIT_STEPPINGS, ("sweeps", "newton")))
        choices.append(("forward-euler", "auto"))
        if not reading.conservative:
            choices.append(("five-point", "auto"))
        for stepping, solver in choices:
            schemes.append(reading.model_copy(update={"stepping": stepping, "solver": solver}))
    return schemes


@pytest.mark.parametrize("scheme", readings_with_steppings_and_solvers(), ids=label)
def test_the_readings_with_every_stepping_and_solver(scheme):
    compare(scheme, 13, 4e-3)


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("anchor", ["mean", "fixed"])
@pytest.mark.parametrize("monitor", ["slope", "curvature"])
def test_monitors_and_anchors(monitor, anchor, centred):
    compare(Adaptive(monitor=monitor, anchor=anchor, centred=centred, alpha=5e4), 43, 2e-3)


@pytest.mark.parametrize("lift", [0.0, 40.0, -9.0, 400.0])
@pytest.mark.parametrize("anchor", ["mean", "fixed"])
def test_pchip_is_scipys_however_far_the_nodes_move(anchor, lift):
    compare(Projection(interpolation="pchip", anchor=anchor), 24, 0.02, lift=lift, steps=1)


@pytest.mark.parametrize("lift", [0.0, 40.0, -9.0])
@pytest.mark.parametrize("anchor", ["mean", "fixed"])
@pytest.mark.parametrize(
    "nodes", [(-1, 0, 1), (-2, 0, 2), (0, 1), (-1, 1, 2), (-3, 0, 3), (-3, -2, -1, 0, 1, 2, 3)]
)
def test_interpolation_however_far_the_nodes_move(nodes, anchor, lift):
    compare(Projection(nodes=nodes, anchor=anchor), 24, 0.02, lift=lift)


def test_interpolation_over_several_tiles():
    compare(Projection(nodes=(-3, -1, 0, 1, 3)), 300, 1e-5, steps=1)


@pytest.mark.parametrize("points", [5, 6, 7, 9, 10, 11, 64])
@pytest.mark.parametrize("rule", [Standard, Lagrangian])
@pytest.mark.parametrize("conservative", [False, True])
def test_newton_on_large_steps_and_small_meshes(rule, conservative, points):
    compare(rule(solver="newton", conservative=conservative), points, 0.05)


@pytest.mark.parametrize("monitor", ["slope", "curvature"])
def test_the_first_adaptive_mesh_is_equidistributed(monitor):
    scheme = Adaptive(monitor=monitor, anchor="fixed", alpha=1e6)
    problem = Problem(1.0, 0.0, LENGTH, 50, 0.0, 1.0, 1e-3, wave)
    x, u = scheme.observe(problem, scheme.start(problem))
    assert np.diff(x).max() > 1.5 * np.diff(x).min()
    np.testing.assert_allclose(u, wave(x), rtol=0, atol=1e-14)
    np.testing.assert_allclose(next_mesh(scheme, x, u, 1e-3), x, rtol=0, atol=1e-12)


def plain_open_step(scheme, boundary, t, x, u, dt):
    """A step of nodes that include two ghosts a side. What rolls round the ends goes unused."""
    inner = slice(2, -2)
    if isinstance(scheme, Adaptive):
        h, length = np.diff(x), x[-3] - x[2]
        rho = np.sqrt(1 + scheme.alpha * (dt * np.diff(u) / h)[2:-1] ** 2)
        rho = np.pad(rho, 2, mode="edge")
        offsets = np.append(0, np.cumsum(1 / (rho[:-1] + rho[1:])))
        mean = h[inner] @ (u[2:-3] + u[3:-2]) / (2 * length)
        moved = x[2] + dt * mean + (offsets - offsets[2]) * length / (offsets[-3] - offsets[2])
    else:
        moved = next_mesh(scheme, x, u, dt)
    v = solve(scheme, 1.0, x, moved, u, boundary(t + dt, moved), inner, dt)
    if isinstance(scheme, Projection):
        u = boundary(t + dt, x)
        u[inner] = PchipInterpolator(moved, v)(x[inner])
        return x, u
    return moved, v


@pytest.mark.parametrize(
    "form", [{}, {"conservative": True}, {"third_difference": "divided"}], ids=str
)
@pytest.mark.parametrize(
    "rule",
    [Standard(), Lagrangian(), Adaptive(), Projection(interpolation="pchip", anchor="fixed")],
    ids=label,
)
def test_exact_boundaries(rule, form):
    scheme, dt, steps = rule.model_copy(update=form), 5e-3, 6
    problem = Problem(1.0, 0.5, 4.0, 20, 0.0, steps * dt, dt, lambda x: cnoidal(0, x), cnoidal)
    state = scheme.start(problem)
    x = np.append(0, np.cumsum(state.get("h", np.full(24, problem.spacing))[:-1]))
    x += problem.start - x[2]
    u = cnoidal(0, x)
    for step in range(steps):
        x, u = plain_open_step(scheme, cnoidal, step * dt, x, u, dt)
    np.testing.assert_allclose(run(scheme, problem), (x[2:-2], u[2:-2]), rtol=0, atol=1e-12)
