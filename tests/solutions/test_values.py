"""Every family against a table made at 90 digits, and against the equation itself."""

import csv
import pickle

import numpy as np
import pytest
from support import DATA, cli

import kdvrun
from kdvrun.solutions import SOLUTIONS

with (DATA / "exact-values.csv").open() as stream:
    ROWS = list(csv.DictReader(stream))
GROUP = {"d": "dilation", "boost": "boost", "t0": "t0", "x0": "x0"}

# A random member of each family of plain KdV. r(low, high) draws a number.
RANDOM = {
    "constant": lambda r: {"A": r(-3, 3)},
    "ramp": lambda r: {"t0": r(-0.2, 0.2), "x0": r(-2, 2)},
    "cnoidal_stationary": lambda r: {"a": (a := r(1, 4)), "b": a * r(-0.49, 0.9)},
    "cnoidal": lambda r: {"a": (a := r(1, 4)), "v": a * r(-0.9, 0.49)},
    "soliton_stationary": lambda r: {"a": r(0.5, 4)},
    "soliton": lambda r: {"v": r(0.3, 3)},
    "n_soliton": lambda r: {"kappa": [r(0.3, 1.6) for _ in "abcd"], "B": [r(1, 9) for _ in "abcd"]},
    "snoidal": lambda r: {"a": (a := r(0.5, 2)), "c": a * r(-1.95, -0.51)},
    "singular_soliton": lambda r: {"a": r(0.3, 3)},
    "trigonometric": lambda r: {"a": r(0.3, 2)},
    "algebraic": lambda r: {"v": r(-2, 2)},
    "complex_roots": lambda r: {"a": r(-2, 2), "q": r(0.1, 2)},
    "rational": lambda r: {"n": int(r(1, 6))},
    "airy": lambda r: {"n": int(r(0, 4)), "c1": r(-1, 1), "c2": r(-1, 1)},
    "painleve1": lambda r: {key: r(-0.5, 0.5) for key in ("z0", "P0", "dP0", "delta")},
    "painleve2": lambda r: {key: r(-0.7, 0.7) for key in ("alpha", "z0", "P0", "dP0")},
}
# The other terms of each one's equation, its parameters, and u(0.3, 0.7) from 40 digits.
EXTENDED = [
    ("gardner_soliton", {"cubic": -1}, {"kappa": 0.8}, 0.889421560064461),
    ("gardner_soliton", {"cubic": 2}, {"kappa": 0.8, "sign": -1}, -1.55133992503553),
    ("gardner_soliton", {"cubic": 2, "nonlinearity": 0}, {"kappa": 0.8}, 0.922713022660853),
    ("gardner_kink", {"cubic": -1}, {}, 1.0996496831088),
    ("breather", {"cubic": 2, "nonlinearity": 0}, {"p": 1.5, "q": 0.5}, -0.264125099157212),
    ("burgers_front", {"viscosity": 0.9}, {}, 0.264187911384205),
    ("kawahara_soliton", {"fifth_order": -0.2}, {}, 0.621355297342642),
]


def test_the_table_and_the_random_members_cover_the_registry():
    assert set(SOLUTIONS) == {*RANDOM, *(row[0] for row in EXTENDED), "travelling_wave"}
    assert set(RANDOM) == {row["solution"] for row in ROWS}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(list(row.values())[:4]))
def test_a_row_of_the_table(row):
    given = dict(pair.split("=") for pair in row["parameters"].split(";") if pair)
    equation = {"nonlinearity": given.pop("coef_a", 1), "dispersion": given.pop("coef_b", 1)}
    transform = {name: given.pop(key) for key, name in GROUP.items() if key in given}
    if row["solution"] == "n_soliton":
        given = {name: [given[key] for key in given if name in key] for name in ("kappa", "B")}
    wave = kdvrun.exact_solution(row["solution"], equation=equation, transform=transform, **given)
    # Rounding that row's v to a double moves its period.
    tolerance = 1e-6 if given.get("v") == "0.99999999999" else 1e-13
    assert wave(float(row["t"]), float(row["x"])) == pytest.approx(float(row["u"]), rel=tolerance)


NODES = np.polynomial.chebyshev.chebpts1(17)


def derivative(samples, order, radius):
    """A derivative at a point, from samples at `radius * NODES` from it."""
    series = np.polynomial.Chebyshev.fit(NODES, samples, len(NODES) - 1, domain=(-1, 1))
    return series.deriv(order)(0.0) / radius**order


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", RANDOM)
def test_a_random_member_solves_a_random_equation_after_a_random_transform(name, seed):
    rng = np.random.default_rng(seed)
    r = rng.uniform
    a, b = (r(0.3, 3) * sign for sign in ((1, 1), (-1, 1), (1, -1), (-1, -1))[seed])
    c, d, v = r(-1, 1), r(-0.5, 0.5), r(-1, 1)
    t0, x0 = r(-1, 1), r(-3, 3)
    reflect = seed == 1
    wave = kdvrun.exact_solution(
        name,
        equation={"nonlinearity": a, "dispersion": b, "advection": c},
        transform={"dilation": d, "boost": v, "t0": t0, "x0": x0, "reflect": reflect},
        **RANDOM[name](r),
    )
    checked = 0
    for _ in range(12):
        t = (t0 + rng.choice([-1, 1]) * r(0.7, 2) * np.exp(3 * d)) / b
        x = x0 + v * (b * t - t0) + c * t + r(-5, 5) * np.exp(d)
        dx, dt = 0.1 * np.exp(d), 0.003 * np.exp(3 * d) / abs(b)
        in_x, in_t = wave(t, x + dx * NODES), wave(t + dt * NODES, x)
        if np.abs(in_x * a / b - v).max() * np.exp(2 * d) > 30:  # too near a pole to differentiate
            continue
        terms = (
            derivative(in_t, 1, dt),
            (c + a * wave(t, x)) * derivative(in_x, 1, dx),
            b * derivative(in_x, 3, dx),
        )
        assert abs(sum(terms)) < 1e-7 * (sum(map(abs, terms)) + np.abs(in_x).max())
        checked += 1
    assert checked >= 3


@pytest.mark.parametrize("name, terms, parameters, value", EXTENDED)
def test_a_solution_beyond_kdv_has_its_value_and_no_residual(name, terms, parameters, value):
    terms = {"nonlinearity": 1.7, "dispersion": 0.6, "advection": -0.4} | terms
    wave = kdvrun.exact_solution(name, equation=terms, **parameters)
    assert wave(0.3, 0.7) == pytest.approx(value, rel=1e-13)
    assert pickle.loads(pickle.dumps(wave))(0.3, 0.7) == wave(0.3, 0.7)
    wave = kdvrun.exact_solution(name, equation=terms, transform={"t0": 1, "x0": 2}, **parameters)
    for t, x in np.random.default_rng(0).uniform(0, 3, (8, 2)):
        u, in_x = wave(t, x), wave(t, x + 0.2 * NODES)
        speed = terms["advection"] + terms["nonlinearity"] * u + terms.get("cubic", 0) * u**2
        factors = {1: speed, 2: -terms.get("viscosity", 0), 3: 0.6, 5: terms.get("fifth_order", 0)}
        parts = [factor * derivative(in_x, order, 0.2) for order, factor in factors.items()]
        parts.append(derivative(wave(t + 0.05 * NODES, x), 1, 0.05))
        assert abs(sum(parts)) < 1e-5 * sum(map(abs, parts))


@pytest.mark.parametrize(
    "name, given, words",
    [
        ("gardner_soliton", {"equation": {"cubic": -1}, "kappa": 1}, "keep kappa below 0.408"),
        ("gardner_soliton", {"kappa": 1, "sign": -1}, "has a pole"),
        ("gardner_kink", {"equation": {"cubic": 1}}, "cubic × dispersion < 0"),
        ("breather", {"equation": {"cubic": 1}, "p": 1, "q": 1}, "nonlinearity: 0"),
        ("burgers_front", {}, "a viscosity"),
        ("burgers_front", {"equation": {"viscosity": 1}, "transform": {"boost": 1}}, "only t0"),
        ("kawahara_soliton", {"equation": {"fifth_order": "-t"}}, "constant equation.fifth"),
        ("soliton", {"equation": {"damping": 1}, "v": 1}, "does not solve an equation with damp"),
    ],
)
def test_a_solution_refuses_an_equation_that_it_does_not_solve(name, given, words):
    with pytest.raises(kdvrun.InputError, match=words):
        kdvrun.exact_solution(name, **given)


@pytest.mark.parametrize("name", RANDOM)
def test_a_solution_pickles_and_takes_any_shape(name):
    wave = kdvrun.exact_solution(name, **RANDOM[name](np.random.default_rng(0).uniform))
    t, x = np.array([[1.0], [1.5]]), np.array([-1.3, 0.4, 2.2])
    u = wave(t, x)
    copy = pickle.loads(pickle.dumps(wave))
    assert copy == wave and hash(copy) == hash(wave)
    assert u.shape == (2, 3) and np.array_equal(copy(t, x), u)
    assert wave(1.5, 0.4) == pytest.approx(u[1, 1], rel=1e-14)
    assert wave(1.0, []).shape == (0,)


PERIODIC = ["cnoidal_stationary", "cnoidal", "snoidal", "trigonometric", "complex_roots"]


def dilated_member(name):
    parameters = RANDOM[name](np.random.default_rng(1).uniform)
    return kdvrun.exact_solution(name, transform={"dilation": 0.3}, **parameters)


@pytest.mark.parametrize("name", PERIODIC)
def test_a_declared_period_is_the_least_one(name):
    wave, x = dilated_member(name), np.linspace(0.3, 1.3, 7)
    assert wave(1, x + 3 * wave.period) == pytest.approx(wave(1, x), rel=1e-11)
    for part in (2, 3):
        assert not np.allclose(wave(1, x + wave.period / part), wave(1, x))


def test_of_the_other_families_only_the_constant_declares_a_period():
    periods = {name: dilated_member(name).period for name in RANDOM if name not in PERIODIC}
    assert periods.pop("constant") == 0
    assert set(periods.values()) == {None}


@pytest.mark.parametrize(
    ("name", "parameters", "words"),
    [
        ("cnoidal_stationary", {"a": 2, "b": -1}, r"choose b in \(-1.0, 2.0\)"),
        ("cnoidal", {"a": 2, "v": 1}, r"choose v in \(-2.0, 1.0\)"),
        ("snoidal", {"a": 2, "c": 0}, r"choose c in \(-4.0, -1.0\)"),
        ("soliton", {"v": 1e300}, "between 1e-50 and 1e50"),
        ("trigonometric", {"a": 0}, "greater than 0"),
        ("complex_roots", {"a": 1, "q": 0}, "greater than 0"),
        ("n_soliton", {"kappa": [1, 1], "B": [1, 2]}, "same kappa"),
        ("n_soliton", {"kappa": [1, 2], "B": [1]}, "one B for each"),
        ("n_soliton", {"kappa": [1, 2], "B": [1, -1]}, "greater than 0"),
        ("rational", {"n": 21}, "less than or equal to 20"),
        ("rational", {"n": 1.5}, "whole number"),
        ("airy", {"n": -1}, "greater than or equal to 0"),
        ("airy", {"c1": 0}, "both zero"),
    ],
)
def test_parameters_out_of_range_are_refused(name, parameters, words):
    with pytest.raises(kdvrun.InputError, match=words):
        kdvrun.exact_solution(name, **parameters)


def test_the_list_shows_each_formula_and_parameter():
    shown = " ".join(cli("list", "solutions").stdout.split())
    for name, family in SOLUTIONS.items():
        entry = shown[shown.index(f"{name} {family.formula}") :].split()
        assert all(field in entry or f"{field}:" in entry for field in family.model_fields)
