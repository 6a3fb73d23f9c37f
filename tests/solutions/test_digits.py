"""The hard places, against mpmath: near poles, high on the ladder, and near a soliton."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath as mp
import numpy as np
import pytest

from kdvrun import exact_solution

T = 1 / 3  # when z is x, and u is 6 W


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(150):
        yield


def ladder(rungs, alpha, p, w, z):
    """P and W, so many rungs down."""
    for _ in range(rungs):
        p = -p + (2 * alpha - 1) / (2 * w - z)
        w, alpha = -w - 2 * p * p, alpha - 1
    return p, w


def airy_top(c1, c2, z):
    """P and W at α = −1/2."""
    k = -1 / mp.cbrt(2)
    phi, slope = (c1 * mp.airyai(k * z, d) + c2 * mp.airybi(k * z, d) for d in (0, 1))
    return k * slope / phi, -z / 2 - 2 * (k * slope / phi) ** 2


def airy(n, c1, c2):
    return lambda z: 6 * ladder(n, mp.mpf(-0.5), *airy_top(c1, c2, z), z)[1]


def assert_agrees(wave, truth, places, t=T):
    """Compare to 20 roundings of u and of x. No formula in doubles is free of the second."""
    for x, u in zip(places, wave(t, np.array(places)), strict=True):
        exact = truth(mp.mpf(x))
        moved = (truth(mp.mpf(x) + mp.mpf("1e-40")) - exact) * 1e40 * max(abs(x), 1)
        assert abs(u - exact) <= 20 * 2.2e-16 * (abs(exact) + abs(moved)), x


def poles(wave, start, end):
    """The z of every pole between two values."""
    found = []
    while pole := wave.solution.obstacle(start, end):
        assert pole.pole
        found.append(pole.z)
        start = pole.z + 1e-6
    return found


@pytest.mark.parametrize("n", [2, 3, 4, 7, 12, 20])
def test_rational_solutions_near_their_poles_and_those_of_lower_rungs(n):
    wave = exact_solution("rational", n=n)
    own, lower = poles(wave, -99, 99), poles(exact_solution("rational", n=n - 1), -99, 99)
    assert len(own) == (n + 1) // 2  # the number of real roots of Q_n
    places = [z + 1e-7 for z in own] + [z + 1e-13 for z in lower if z] + [-1e3, -7.7, 0.3, 41.0]
    assert_agrees(wave, lambda z: 6 * ladder(n, 0, 0, 0, z)[1], places)
    assert wave(T, np.array(own) + 1e-7) == pytest.approx(-12e14, rel=1e-6)
    assert wave(0, 2.0) == pytest.approx(-6 * n * (n + 1) / 2**2, rel=1e-14)


@pytest.mark.parametrize(("n", "c1", "c2"), [(0, 1, 0), (2, 1, 0.5), (6, 0, 1), (20, 1, 0)])
def test_airy_solutions_near_their_poles_and_far_away(n, c1, c2):
    wave = exact_solution("airy", n=n, c1=c1, c2=c2)
    near = np.array(poles(wave, 10, 14)[:2]) + 1e-7
    assert wave(T, near) == pytest.approx([-12e14, -12e14], rel=1e-6)
    assert_agrees(wave, airy(n, c1, c2), [*near, -99.5, -1.0, 0.0, 60.3])


@pytest.mark.parametrize(
    ("n", "lower", "c1", "c2"), [(1, 0, 1, 0), (2, 0, 1, 0.5), (6, 5, 0, 1), (20, 18, 1, 0)]
)
def test_airy_solutions_on_a_pole_of_a_lower_rung(n, lower, c1, c2):
    pole = exact_solution("airy", n=lower, c1=c1, c2=c2).solution.obstacle(0, 14)
    assert_agrees(exact_solution("airy", n=n, c1=c1, c2=c2), airy(n, c1, c2), [pole.z])


def test_the_poles_of_the_first_airy_solution_are_the_zeros_of_ai():
    zeros = [float(-mp.cbrt(2) * mp.airyaizero(k)) for k in range(1, 5)]
    assert poles(exact_solution("airy"), -5, 9) == pytest.approx(zeros, rel=1e-14)


def test_painleve2_passes_poles_of_both_residues():
    """The data are those of α = −2, whose P has residue −1 at z = 0 and +1 at z³ = −4."""
    p, w = ladder(2, 0, 0, 0, mp.mpf(-2))
    wave = exact_solution("painleve2", alpha=-2, z0=-2, P0=float(p), dP0=float(w + p * p))
    assert poles(wave, -4, 4) == pytest.approx([-(4 ** (1 / 3))], rel=1e-14)
    x = np.array([-3, -1.6, -1, -1e-9, 0, 1e-9, 1, 3])
    assert wave(T, x) == pytest.approx(36 * x * (8 - x**3) / (x**3 + 4) ** 2, rel=1e-12, abs=1e-14)


def test_painleve2_starts_on_top_of_a_harmless_pole():
    """P = 1/z with α = −1 has a pole of u; P = −1/z with α = 1 gives u = 0."""
    wave = exact_solution("painleve2", alpha=1, z0=2**-9, P0=-(2**9), dP0=2**18)
    assert not wave(T, np.linspace(-5, 5, 11)).any()


@pytest.mark.slow
def test_painleve1_beyond_a_pole_matches_a_detour_through_the_complex_plane():
    wave, state, z = exact_solution("painleve1"), [0, 0], mp.mpf(0)
    assert poles(wave, -6, 4) == pytest.approx([2.6156], abs=5e-5)
    with mp.workdps(20):
        for target in (mp.mpc(2.6, 1), mp.mpf(4)):
            way = target - z
            state = mp.odefun(
                lambda s, y, z=z, way=way: [way * y[1], way * (6 * y[0] ** 2 + z + s * way)],
                0,
                state,
            )(1)
            z = target
    assert wave(0, 4 * 12**0.2) == pytest.approx(-(12**0.6) * float(state[0].real), rel=1e-13)


def test_an_unstable_transcendent_ends_before_it_goes_wrong():
    """These data give W = z/2, the ramp, from which errors grow fast for z < 0."""
    x = np.linspace(-30, 5, 71)
    u = exact_solution("painleve2", alpha=0.5)(T, x)
    assert np.isnan(u[0]) and np.isfinite(u[x > -10]).all()
    assert u[np.isfinite(u)] == pytest.approx(3 * x[np.isfinite(u)], rel=1e-13, abs=1e-14)


@pytest.mark.parametrize("gap", [0.9, 1e-3, 2**-40])
def test_elliptic_waves_keep_their_digits_as_they_near_a_soliton(gap):
    a, places = mp.mpf(2), [1e-6, 0.7, 9.1, 33.3, -1000.1]

    def jacobi(kind, x, square_of_omega, m):
        return mp.ellipfun(kind, mp.sqrt(square_of_omega) * x, m).real

    def complex_roots(x):
        size = mp.sqrt(9 * a * a / 4 + mp.mpf(gap) ** 2)
        cn = jacobi("cn", x, size / 3, 0.5 + 3 * a / (4 * size))
        return a - size * (1 + cn) / (1 - cn)

    v, c = mp.mpf(1 - gap), mp.mpf(-1 - gap)
    assert_agrees(
        exact_solution("cnoidal", a=2, v=float(v)),
        lambda x: (a + v) * jacobi("cn", x, (2 * a - v) / 12, (a + v) / (2 * a - v)) ** 2,
        places,
        t=0,
    )
    assert_agrees(
        exact_solution("snoidal", a=2, c=float(c)),
        lambda x: a - (a - c) / jacobi("sn", x, (a - c) / 12, (2 * a + c) / (a - c)) ** 2,
        places,
    )
    assert_agrees(exact_solution("complex_roots", a=2, q=gap), complex_roots, places)


WAVES = """
import numpy as np
from kdvrun import exact_solution
waves = [
    exact_solution("painleve1", P0=0.125),
    exact_solution("painleve2", alpha=0.375, P0=0.25),
    exact_solution("airy", n=3, c2=0.125),
    exact_solution("rational", n=6),
]
x = np.linspace(-6, 6, 25)
"""


@pytest.mark.slow
def test_a_value_depends_neither_on_earlier_calls_nor_on_the_process():
    program = WAVES + "print(np.array([[w(1, at) for at in x] for w in waves]).tobytes().hex())"
    fresh = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    names = {}
    exec(WAVES, names)
    x = names["x"]
    with ThreadPoolExecutor(4) as pool:
        for wave in names["waves"]:
            list(pool.map(wave, [0.5, 2, -1, 3], [x, 2 * x, x[::-1], 0.0]))
    here = np.array([wave(1, x) for wave in names["waves"]])
    assert here.tobytes().hex() == fresh.stdout.strip()
