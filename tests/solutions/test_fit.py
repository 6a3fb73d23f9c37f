"""Refusing poles and boxes that do not fit, and the examples that do."""

import re
from pathlib import Path

import numpy as np
import pytest
from ensembles import first_member
from support import cli

import kdvrun
from kdvrun.config.bundled import bundled_configs
from kdvrun.experiment.load import load_experiment

ALGEBRAIC = {"solution": "algebraic"}
RATIONAL = {"solution": "rational", "n": 2}
PAIR = {"solution": "n_soliton", "kappa": [2, 1], "B": [1e4, 1]}


def config(initial, x, t, boundary="exact", points=41, scheme="standard", **more):
    """With 41 points on a domain 4 long, the ghost nodes reach 0.2 beyond it."""
    domain = {"start": x[0], "end": x[1], "boundary": boundary}
    if points:
        domain["points"] = points
    time = {"start": t[0], "end": t[1]}
    return {"initial": initial, "domain": domain, "time": time, "schemes": [scheme]} | more


def warnings(*arguments, **options):
    return load_experiment(config(*arguments, **options)).cases[0].warnings


def refusal(*arguments, **options):
    with pytest.raises(kdvrun.InputError) as caught:
        warnings(*arguments, **options)
    return str(caught.value)


def contact(*arguments, **options):
    """The x and the t that a refusal names."""
    message = refusal(*arguments, **options)
    assert "pole" in message
    return tuple(map(float, re.search(r"x = (\S+) when t = ([^\s,;]+)", message).groups()))


@pytest.mark.parametrize(
    ("initial", "x", "t", "more", "expected"),
    [
        (ALGEBRAIC, (-1, 3), (0, 1), {}, (0, 0)),
        (ALGEBRAIC, (0.2, 4.2), (0, 1), {}, (0, 0)),
        (ALGEBRAIC | {"v": 2}, (1, 5), (0, 1), {}, (0.8, 0.4)),
        (ALGEBRAIC | {"v": 1e6}, (1, 5), (0, 1), {}, (0.8, 0.8e-6)),  # through it in an instant
        (ALGEBRAIC, (1, 5), (0, 1), {"boost": 2}, (0.8, 0.4)),
        (ALGEBRAIC, (1, 5), (3, 4), {"boost": 2}, (0.8, 3.4)),
        (ALGEBRAIC, (1, 5), (0, 1), {"equation": {"advection": 4}}, (0.8, 0.2)),
        (ALGEBRAIC | {"v": 2}, (-5, -1), (0, 1), {"equation": {"dispersion": -2}}, (-0.8, 0.2)),
        (ALGEBRAIC | {"transform": {"x0": 7, "boost": -3}}, (1, 5), (0, 1), {}, (5.2, 0.6)),
        ({"solution": "singular_soliton", "a": 1}, (-4.1, -0.1), (0, 1), {}, (0, 0)),
        ({"solution": "trigonometric", "a": 1}, (10, 14), (0, 1), {}, (4 * np.pi, 0)),
        (RATIONAL, (-6, -2), (0, 1), {}, (-1.8, 1.8**3 / 12)),
        (RATIONAL, (-6, -2), (-1, 1), {}, (-1.8, 1.8**3 / 12)),
        (RATIONAL, (2, 6), (0, 1), {"equation": {"dispersion": -1}}, (1.8, 1.8**3 / 12)),
        (RATIONAL, (-3.9, 0.1), (-1, 0), {}, (0.3, -(0.3**3) / 12)),
        (RATIONAL | {"n": 3}, (3, 7), (0, 9), {}, (2.8, 2.8**3 / (18 * 5**0.5 - 30))),
        ({"solution": "airy"}, (4, 8), (1 / 3, 1), {}, (2 ** (1 / 3) * 4.087949444, 1 / 3)),
        # This pole comes in from the right and turns back before either end of the run sees it.
        ({"solution": "painleve1"}, (0.6, 4.6), (-3, 3), {}, (4.8, -((2 * 0.50065) ** 0.5))),
    ],
)
def test_a_refusal_says_where_and_when(initial, x, t, more, expected):
    assert contact(initial, x, t, **more) == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize(
    ("initial", "x", "t"),
    [
        (ALGEBRAIC, (0.21, 4.21), (0, 1)),
        (ALGEBRAIC | {"v": 2}, (1, 5), (0, 0.399)),
        (RATIONAL, (2, 6), (-0.48, 1)),  # through t = 0
        (RATIONAL, (-1, 3), (1, 2)),  # P has a harmless pole at x = 0
        (RATIONAL | {"n": 0}, (-1, 3), (-1, 1)),
        ({"solution": "trigonometric", "a": 1}, (1, 5), (0, 1e6)),
    ],
)
def test_a_region_that_just_misses_the_poles_is_accepted(initial, x, t):
    assert warnings(initial, x, t) == ()


@pytest.mark.parametrize("seed", range(12))
def test_the_check_agrees_with_a_dense_search_for_huge_values(seed):
    r = np.random.default_rng(seed).uniform
    initial = [
        {"solution": "snoidal", "a": 0.5, "c": -0.3},
        {"solution": "complex_roots", "a": 0.2, "q": 0.1},
        RATIONAL | {"n": 5},
        {"solution": "painleve2", "alpha": 0.3, "P0": 0.2},
    ][seed % 4]
    group = {"dilation": r(0, 0.5), "boost": r(-2, 2), "x0": r(-4, 4), "reflect": seed % 3 == 0}
    initial = initial | {"transform": group}
    equation = {"dispersion": r(0.5, 1) * (-1) ** (seed // 4), "advection": r(-1, 1)}
    parameters = {key: value for key, value in initial.items() if key != "solution"}
    wave = kdvrun.exact_solution(initial["solution"], equation=equation, **parameters)
    t, x = np.linspace(1, 4, 151), np.linspace(0.8, 5.2, 221)
    huge = (np.abs(wave(t[:, None], x) / equation["dispersion"]) > 12 / 0.011**2).any(axis=1)
    if huge.any():
        place, when = contact(initial, (1, 5), (1, 4), equation=equation)
        assert when == pytest.approx(t[huge.argmax()], abs=0.05)
        assert abs(wave(when, place)) > 1e8
    else:
        assert warnings(initial, (1, 5), (1, 4), equation=equation) == ()


@pytest.mark.parametrize("boost", [0, 5])
def test_a_mesh_that_drifts_onto_a_pole_is_refused(boost):
    """In u = −12/x², a fluid node has x³ = x0³ − 36t, and the box ẋ = −12/(x (x + 4))."""
    arguments = ALGEBRAIC, (1, 5), (0, 1)
    for scheme, when in (("lagrangian", 0.8**3 / 36), ("projection", (0.992 / 3 + 1.92) / 12)):
        found = contact(*arguments, scheme=scheme, boost=boost)
        assert found == pytest.approx((boost * when, when), rel=3e-3, abs=1e-9)
    assert warnings(*arguments, scheme={"name": "projection", "anchor": "fixed"}) == ()
    assert warnings(ALGEBRAIC, (-5, -1), (0, 1), scheme="lagrangian") == ()


def test_a_real_mesh_drifts_as_the_check_assumes():
    when = contact(ALGEBRAIC, (3, 7), (0, 9), scheme="projection", points=81)[1]
    setup = config(ALGEBRAIC, (3, 7), (0, 0.8 * when), scheme="projection", points=81)
    outcome = kdvrun.run(setup, overrides={"time.step": 1e-3})
    left = kdvrun.load_result(outcome.records[0].file).x[-1, 0]
    remaining = ((left**3 - 0.1**3) / 3 + 2 * (left**2 - 0.1**2)) / 12
    assert remaining == pytest.approx(0.2 * when, rel=0.02)


def test_the_ghosts_of_an_open_grid_and_of_a_reference_count():
    assert "ghost nodes, which reach 0.258" in refusal(ALGEBRAIC, (0.25, 4.25), (0, 1), points=None)
    reference = {"scheme": "lagrangian", "points": 81, "step": 1e-4}
    assert "with the fluid" in refusal(ALGEBRAIC, (1, 5), (0, 1), reference=reference)


@pytest.mark.parametrize("name", ["ramp", "airy", "painleve2"])
def test_a_time_at_which_the_solution_does_not_exist_is_refused(name):
    initial = {"solution": name, "transform": {"t0": -1}}
    message = refusal(initial, (-5, -1), (0, 1), equation={"dispersion": -2})
    assert "singular everywhere at t = 0.5" in message


def test_a_region_beyond_what_can_be_computed_is_refused():
    assert "beyond z = -100" in refusal({"solution": "airy"}, (-50, 0), (0.001, 1))
    assert "beyond z = -100" in refusal({"solution": "painleve1"}, (-200, 0), (0, 1))
    assert "full accuracy" in refusal({"solution": "painleve2", "alpha": 0.5}, (-30, 0), (1, 2))


@pytest.mark.parametrize(
    ("initial", "x", "words"),
    [
        ({"solution": "cnoidal", "a": 3.332, "v": 0.784}, (0, 5.93), "`end: period`"),
        ({"solution": "ramp"}, (0, 5), "not periodic"),
        ({"solution": "trigonometric", "a": 1}, (1, "period"), "pole at x = 6.28319 when t = 1"),
        ({"solution": "trigonometric", "a": 1}, (1, 2), "pole in every period"),
        (RATIONAL, (1, 2), "not periodic"),
        ({"solution": "soliton", "v": 1}, (-3, 3), "cuts it at 18%"),  # sech² 1.5
        (PAIR | {"kappa": [3, 0.3], "B": [1, 1]}, (-10, 10), "does not fit"),
    ],
)
def test_a_periodic_box_must_fit(initial, x, words):
    message = refusal(initial, x, (1, 1.01), "periodic")
    assert words in message and "`boundary: exact`" in message


def test_whole_periods_and_constants_fit():
    wave = {"solution": "cnoidal_stationary", "a": 2, "b": 1, "transform": {"dilation": 1}}
    assert warnings(wave, (1, "3*period"), (0, 1), "periodic") == ()
    assert warnings(RATIONAL | {"n": 0}, (-1, 1), (0, 1), "periodic") == ()


def test_tails_are_sized_in_the_users_units_wherever_the_soliton_is():
    size = 21 / np.cosh(7**0.5 * 2) ** 2 / 6
    soliton = {"solution": "soliton", "v": 7, "transform": {"x0": 100}}
    (warning,) = warnings(soliton, (-4, 4), (0, 9), "periodic", equation={"nonlinearity": -6})
    assert f"at {size:.1e}" in warning
    assert warnings(soliton, (-7, 7), (0, 9), "periodic") == ()
    assert warnings(soliton, (-7, 7), (0, 9), "periodic", points=None, accuracy=1e-8)


@pytest.mark.parametrize("length", [40, 40_000])
def test_solitons_that_lap_are_refused_only_if_the_formula_is_the_reference(length):
    arguments = PAIR, (-20, length - 20), (0, length), "periodic"
    when = float(re.search(r"from t = (\S+),", refusal(*arguments))[1])
    assert when == pytest.approx(length / 3, rel=0.1)  # their speeds are 4 and 1
    assert warnings(*arguments, reference="none") == ()


def test_a_refusal_computes_nothing():
    done = cli("run", "rational", "--set", "domain.start=-4")
    assert done.returncode == 2 and "x = -2.28943 when t = 1" in done.stderr
    assert not Path("results").exists()


@pytest.mark.parametrize("name", bundled_configs())
def test_only_the_papers_soliton_has_tails_to_warn_of(name):
    cases = load_experiment(name, member=first_member(name)).cases
    assert any("tails" in text for case in cases for text in case.warnings) == (name == "soliton")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rational", "painleve"])
def test_an_example_converges_at_second_order(name):
    outcome = kdvrun.run(name, workers=1)
    assert outcome.records
    for label in {record.label for record in outcome.records}:
        rows = [(item.points - 1, item.rmse) for item in outcome.records if item.label == label]
        assert np.polyfit(*np.log(rows).T, 1)[0] == pytest.approx(-2, abs=0.1)


def test_the_three_solitons_swap_places_and_keep_their_heights():
    record = kdvrun.run("three_solitons", overrides={"schemes": ["spectral"]}).records[0]
    u = kdvrun.load_result(record.file).u
    assert record.linf < 1e-5
    for frame, heights in ((u[0], [12, 6.75, 3]), (u[-1], [3, 6.75, 12])):
        crests = (frame > np.roll(frame, 1)) & (frame >= np.roll(frame, -1)) & (frame > 0.1)
        assert frame[crests] == pytest.approx(heights, rel=0.02)


@pytest.mark.parametrize("schemes", [["standard", "lagrangian"], ["lagrangian", "standard"]])
def test_every_scheme_is_checked_for_poles(schemes):
    """The fluid of u = −12/x² carries the left end to x = 0, where a fixed mesh never goes."""
    fixed = config(ALGEBRAIC, (1, 5), (0, 0.2), points=81)
    assert load_experiment(fixed).cases
    with pytest.raises(kdvrun.InputError, match="as it moves with the fluid"):
        load_experiment(fixed | {"schemes": schemes})
