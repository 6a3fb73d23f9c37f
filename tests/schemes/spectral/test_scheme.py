"""The spectral scheme on plain KdV in a periodic box."""

import copy
import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from support import rms, zk_reference

from kdvrun.equations.group import Transform
from kdvrun.interpolation import fourier_interpolant
from kdvrun.schemes.base import Problem
from kdvrun.schemes.bursts import Breakdown, Burst
from kdvrun.schemes.spectral.scheme import Spectral
from kdvrun.schemes.spectral.weights import TABLEAUX, lobatto, runge_kutta

orders = pytest.mark.parametrize("time_order", TABLEAUX)
methods = pytest.mark.parametrize("time_order", [*TABLEAUX, 14])
parities = pytest.mark.parametrize("odd", [0, 1])


def soliton(t, x, b=1.0):
    """Height 12 b and speed 4 b, in a periodic box of length 48."""
    return 12 * b / np.cosh((x - 4 * b * t + 24) % 48 - 24) ** 2


def soliton_problem(points, b=1.0):
    return Problem(b, -24.0, 48.0, points, 0.0, 0.5, 0.5, lambda x: soliton(0, x, b))


def zk(points):
    """Zabusky and Kruskal's cosine."""
    return Problem(0.022**2, 0.0, 2.0, points, 0.0, 3.6 / np.pi, 1.0, lambda x: np.cos(np.pi * x))


def first_frame(problem):
    """The quadrature weights and the slope of the initial data."""
    scheme = Spectral()
    [frames] = scheme.sampler(problem, scheme.start(problem))(Burst(0, 1, 0, 0), np.zeros(1))
    return frames.weights[0], frames.slope[0]


def rough(points):
    """Every mode is present, the Nyquist mode too, and the mean is not zero."""
    u = np.random.default_rng(points).normal(0.7, 0.3, points)
    return Problem(0.01, -1.0, 5.0, points, 0.25, 0.5, 1.0, fourier_interpolant(u, -1.0, 5.0))


def solve(problem, steps, **options):
    scheme = Spectral(**options)
    state = scheme.start(problem)
    scheme.stepper(problem, state)(Burst(problem.t0, (problem.t1 - problem.t0) / steps, 0, steps))
    return scheme.observe(problem, state)


def soliton_error(points, steps, b=1.0, **options):
    x, u = solve(soliton_problem(points, b), steps, **options)
    return rms(u - soliton(0.5, x, b))


@orders
@parities
def test_order_in_time_on_a_soliton(time_order, odd):
    steps = np.array([100, 200, 400, 800])
    errors = [soliton_error(448 + odd, n, time_order=time_order) for n in steps]
    fitted = -np.polyfit(np.log(steps), np.log(errors), 1)[0]
    assert max(4, time_order - 0.1) <= fitted < time_order + 0.1


@orders
def test_declared_order_where_no_mode_is_stiff(time_order):
    problem = replace(rough(9), b=0.1, t1=2.25)
    u = np.array([solve(problem, n, time_order=time_order)[1] for n in (80, 160, 320)])
    coarse, fine = map(rms, np.diff(u, axis=0))
    assert Spectral(time_order=time_order).declared_orders() == (math.inf, time_order)
    assert math.log2(coarse / fine) == pytest.approx(time_order, abs=0.05)


@parities
@pytest.mark.parametrize("dealias", [True, False])
def test_error_in_space_falls_geometrically(odd, dealias):
    points = [128, 192, 256, 320]
    errors = [soliton_error(n + odd, 1500, time_order=5, dealias=dealias) for n in points]
    assert np.all(np.diff(np.log10(errors)) < -2)


@pytest.mark.parametrize("time_order, steps", [(4, 18000), (5, 7000), (14, 70)])
@parities
def test_zabusky_kruskal(time_order, steps, odd):
    x, reference = zk_reference()
    u = solve(zk(256 + odd), steps, time_order=time_order)[1]
    assert rms(fourier_interpolant(u, 0.0, 2.0)(x) - reference) < 1e-10


def test_negative_dispersion():
    assert soliton_error(384, 2000, b=-0.5) < 1e-10


def phi(m, z):
    """φ_m(z) of exponential integrators, to mpmath's precision."""
    return mpmath.hyp1f1(1, m + 1, z) / mpmath.factorial(m)


# The last two are just below where the weights change from one series to the other.
SIZES = np.concatenate((np.logspace(-20, 15, 8), np.linspace(0, 8, 17), [2.4599, 6.5599]))
Z = np.concatenate((1j * SIZES, -SIZES, (-0.6 - 0.8j) * SIZES))


@orders
def test_runge_kutta_weights_are_the_tableau_at_every_size(time_order):
    for (c, terms), (_, _, basis) in zip(
        TABLEAUX[time_order], runge_kutta(time_order), strict=True
    ):
        with mpmath.workdps(30):
            phis = np.array([[complex(phi(m, c * mpmath.mpc(z))) for z in Z] for m in (1, 2, 3)])
        exact = [c * Z * phis[0], *(np.dot(a, phis[: len(a)]) for a in terms.values())]
        np.testing.assert_allclose(basis.weights(Z, (c,))[0], exact, rtol=1e-14, atol=1e-14)


@pytest.mark.parametrize("power", [0, 3, 7])
def test_collocation_integrates_a_power_exactly_at_any_share_of_a_step(power):
    nodes, basis = lobatto()
    for c in (0.01, 0.6, 1.0):
        with mpmath.workdps(30):
            exact = [complex(phi(power + 1, c * mpmath.mpc(z))) for z in Z]
        found = np.array(nodes) ** power @ basis.weights(Z, (c,))[0, 1:]
        scale = math.factorial(power) * c ** (power + 1)
        np.testing.assert_allclose(found, scale * np.array(exact), rtol=0, atol=1e-14)


@methods
@pytest.mark.parametrize("points", [5, 6, 7, 10, 11, 12, 16, 17, 22, 24, 33, 36, 97, 214])
def test_the_nonlinear_term_is_the_exact_convolution(points, time_order):
    problem = replace(rough(points), b=1e-300, t0=0.0, t1=1e-9)
    top = (points - 1) // 2
    before = np.fft.rfft(problem.initial(problem.uniform_mesh()), norm="forward")[: top + 1]
    after = np.fft.rfft(solve(problem, 1, time_order=time_order)[1], norm="forward")[: top + 1]
    both = np.append(before[:0:-1].conj(), before)
    square = np.convolve(both, both)[2 * top : 3 * top + 1]
    rate = -1j * np.pi / problem.length * np.arange(top + 1) * square
    np.testing.assert_allclose((after - before) / 1e-9, rate, atol=2e-6)


@parities
@pytest.mark.parametrize("anchor", ["fixed", "mean"])
@pytest.mark.parametrize(
    "element",
    [Transform(x0=0.37), Transform(t0=-3.3), Transform(dilation=0.6), Transform(boost=31.7)],
    ids=["space", "time", "scaling", "galilean"],
)
def test_symmetries_hold_even_for_rough_data(element, anchor, odd):
    problem = rough(32 + odd)
    x, u = solve(problem, 100, anchor=anchor)
    moved = problem.transformed(element)
    y, v = solve(moved, 100, anchor=anchor)
    y = element.pull_point(moved.t1, y)[1]
    if anchor == "mean":
        np.testing.assert_allclose(y, x, atol=1e-12)
    else:
        np.testing.assert_array_equal(x, problem.uniform_mesh())
    expected = fourier_interpolant(u, x[0], problem.length)(y)
    np.testing.assert_allclose(element.pull_value(v), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("anchor", ["fixed", "mean"])
def test_a_boost_costs_no_accuracy(anchor):
    boost = Transform(boost=1000.0)
    x, u = solve(soliton_problem(384).transformed(boost), 500, anchor=anchor)
    assert rms(u - boost.apply(soliton)(0.5, x)) == pytest.approx(soliton_error(384, 500), rel=1e-3)
    assert Spectral(anchor=anchor).drift() == anchor


@parities
def test_the_first_frame_is_the_data(odd):
    problem, scheme = rough(32 + odd), Spectral()
    x, u = scheme.observe(problem, scheme.start(problem))
    np.testing.assert_allclose(u, problem.initial(x), rtol=0, atol=1e-15)


@parities
def test_quadrature_has_the_spectral_slope(odd):
    problem = soliton_problem(512 + odd)
    x = problem.uniform_mesh()
    weights, slope = first_frame(problem)
    assert weights @ soliton(0, x) == pytest.approx(24, abs=1e-12)
    np.testing.assert_allclose(slope, -2 * np.tanh(x) * soliton(0, x), atol=1e-12)


@orders
@pytest.mark.parametrize("points", [32, 33, 192])
def test_the_invariants_are_kept_even_when_under_resolved(points, time_order):
    problem = zk(points)

    def invariants(x, u):
        weights, slope = first_frame(replace(problem, initial=lambda x: u))
        fine = fourier_interpolant(u, 0.0, 2.0)(np.arange(2 * points) / points)
        energy = problem.b * weights @ slope**2 / 2 - np.mean(fine**3) / 3
        return np.array([weights @ u, weights @ u**2, energy])

    x = problem.uniform_mesh()
    drift = invariants(*solve(problem, 8000, time_order=time_order))
    drift -= invariants(x, problem.initial(x))
    assert np.all(np.abs(drift) < [1e-15, 1e-9, 1e-9])


@pytest.mark.parametrize("level", [0.0, 0.1, -1e9])
def test_flat_data_stay_flat(level):
    problem = replace(zk(37), initial=lambda x: np.full_like(x, level))
    np.testing.assert_allclose(solve(problem, 10)[1], level, rtol=1e-15)


@pytest.mark.parametrize("points, steps, dealias", [(32, 1000, False), (256, 20, True)])
def test_a_blow_up_names_its_step_and_place(points, steps, dealias):
    problem, scheme = zk(points), Spectral(dealias=dealias)
    with pytest.raises(Breakdown) as caught:
        solve(problem, steps, dealias=dealias)
    failure, dt = caught.value, problem.t1 / steps
    assert failure.status == "diverged"
    assert 0.25 < failure.place < 0.75  # where the cosine breaks
    state = scheme.start(problem)
    advance = scheme.stepper(problem, state)
    advance(Burst(0.0, dt, 0, failure.steps))
    assert rms(scheme.observe(problem, state)[1]) < 2 * math.sqrt(0.5)
    with pytest.raises(Breakdown) as again:
        advance(Burst(0.0, dt, failure.steps, 1))
    assert (again.value.steps, again.value.place) == (0, failure.place)


@methods
@parities
def test_bursts_and_restarts_change_no_bit(time_order, odd):
    problem, scheme = rough(90 + odd), Spectral(time_order=time_order)

    def run(counts, restart):
        state = scheme.start(problem)
        advance = scheme.stepper(problem, state)
        for t0, dt in [(0.25, 1e-3), (0.31, 7e-4)]:
            first = 0
            for count in counts:
                if restart:
                    state = copy.deepcopy(state)
                    advance = scheme.stepper(problem, state)
                advance(Burst(t0, dt, first, count))
                first += count
        return scheme.observe(problem, state)

    whole = run([60], False)
    for restart in (False, True):
        np.testing.assert_array_equal(run([1, 7, 2, 50], restart), whole)


def test_the_step_may_change_between_bursts():
    problem, scheme = soliton_problem(384), Spectral()
    state = scheme.start(problem)
    advance = scheme.stepper(problem, state)
    advance(Burst(0.0, 2e-4, 0, 1000))
    advance(Burst(0.2, 1e-4, 0, 3000))
    x, u = scheme.observe(problem, state)
    assert rms(u - soliton(0.5, x)) < 1e-10
