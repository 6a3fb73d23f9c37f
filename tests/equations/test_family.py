"""Every term, against independent values, exact solutions, fitted orders and conservation."""

import math

import numpy as np
import pytest
from support import rms

import kdvrun
from kdvrun.equations.equation import Equation
from kdvrun.equations.terms import INVARIANTS, TERMS
from kdvrun.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CIRCLE = {"initial": "cos(x)", "domain": (0, 2 * math.pi)}
WHITHAM = {"nonlinearity": 1.5, "phase_speed": "sqrt(tanh(k)/k)"}
MIX = {"advection": 0.3, "cubic": 0.5, "dispersion": 0.1, "fifth_order": -0.001}
MIX |= {"viscosity": 0.02, "damping": 0.05, "forcing": "0.2*sin(2*x - t)"}
WIDER_MIX = MIX | {"fifth_order": 0, "mixed_dispersion": 0.2, "damping": "0.05*k"}
WIDER_MIX |= {"viscosity": -0.05, "hyperviscosity": 0.01}
BBM = {"advection": 1, "mixed_dispersion": 1}
KS = {"initial": "cos(x/16)*(1 + sin(x/16))", "domain": (0, 32 * math.pi)}
KS |= {"equation": {"dispersion": 0, "viscosity": -1, "hyperviscosity": 1}}
VARYING = {"nonlinearity": "2 - t", "dispersion": "t/10", "damping": "1/(2*t)"}

# From a plain integrating-factor solver, refined until the digits held. Then a grid that suffices.
INDEPENDENT = [
    (CIRCLE | {"equation": MIX, "time": 2}, {0: -0.55912082, 2: 0.60045536, 4: -0.35256626}, 64),
    pytest.param(
        {"initial": "0.3*exp(-x^2/8)", "domain": (-40, 40), "equation": WHITHAM, "time": 20},
        {15: 0.0051237, 20: 0.0880647, 25: 0.2912205},
        768,
        marks=pytest.mark.slow,
    ),
    (
        CIRCLE | {"equation": {"phase_speed": "-k/2"}, "time": 1},
        {0: 1.50411471, 2: -0.83567688, 4: -0.17680827},
        96,
    ),
    (
        CIRCLE | {"equation": VARYING, "time": (1, 3)},
        {0: 0.51162383, 2: -0.25165255, 4: -0.25412270},
        48,
    ),
    (
        {"initial": "exp(-x^2/8)", "domain": (-60, 100), "equation": BBM, "time": 30},
        {-2: -0.01982399, 20: -0.18171416, 38: 0.70277829},
        640,
    ),
    (
        {"initial": "-sin(pi*x)", "domain": (-1, 1), "time": 0.5}
        | {
            "equation": {
                "nonlinearity": 5,
                "dispersion": 0,
                "viscosity": -0.5,
                "hyperviscosity": 0.005,
            }
        },
        {0.5: -1.4191807},
        128,
    ),
    (KS | {"time": 30}, {0: 0.3111986, 30: -0.3515317, 60: -0.1114222}, 256),
    (
        {"initial": "3*sech(x/2)^2", "domain": (-40, 40), "time": 10}
        | {"equation": {"damping": "0.5*exp(-((x - 6)/2)^2)"}},
        {5: 0.43963665, 8: 0.18048779, 9: 0.12796625},
        320,
    ),
    (
        {"initial": "sech(x/sqrt(6))^2", "domain": (-40, 40), "time": 10}
        | {"equation": {"dispersion": 0.5, "damping": "0.01*k"}},
        {0: 0.24760385, 3: 0.94625737, 6: 0.35662697},
        256,
    ),
    pytest.param(
        {"initial": "1.5*exp(-x^2)", "domain": (-30, 30), "equation": {"power": 4}, "time": 1},
        {-3: 0.09514355, 0: 0.72889425, 1: 0.42058297},
        512,
        marks=pytest.mark.slow,
    ),
    (
        CIRCLE | {"equation": WIDER_MIX, "time": 2},
        {0: 0.05619109, 2: -0.00471164, 4: -0.37711935},
        64,
    ),
]
VALUES = {
    "advection": 0.7,
    "nonlinearity": -1.3,
    "cubic": 0.8,
    "dispersion": 0.05,
    "fifth_order": -0.002,
    "phase_speed": "1/(1 + k)",
    "viscosity": 0.05,
    "damping": 0.4,
    "forcing": "0.5*sin(2*x)",
    "mixed_dispersion": 0.03,
    "hyperviscosity": 0.002,
    "power": 3,
}
DAMPINGS = ["0.1*k", "0.2 + 0.1*k", "0.1*k*(1 + sin(3*t))", "1 + sin(x)", "1 + sin(x - 2*t)"]


def with_term(name, varying=False):
    """A problem with a term's usual value, that value varying in t, or a formula that is given."""
    value = f"({VALUES[name]})*(1 + sin(3*t)/2)" if varying is True else varying or VALUES[name]
    return CIRCLE | {"initial": "cos(x) + 0.3", "equation": {"dispersion": 0.1, name: value}}


def test_the_tables_cover_the_terms():
    assert set(VALUES) == set(TERMS) == set(Equation.model_fields)


@pytest.mark.parametrize("given", [False, True], ids=["accuracy", "grid"])
@pytest.mark.parametrize("problem, values, points", INDEPENDENT)
def test_independent_values(problem, values, points, given):
    step = np.ravel(problem["time"])[-1] / 4000
    grid = {"points": points, "step": step} if given else {"accuracy": 1e-8}
    result = kdvrun.solve(**problem, **grid, frames=2)
    np.testing.assert_allclose(result.evaluate(list(values)), list(values.values()), 0, 6e-8)


@pytest.mark.parametrize("order", [4, 5])
@pytest.mark.parametrize(
    "name, varying",
    [(name, False) for name in TERMS]
    + [(name, True) for name in TERMS if "t" in Equation.allowed_variables(name)]
    + [("damping", value) for value in DAMPINGS],
)
def test_order_in_time_and_frames_between_steps(name, varying, order):
    """The other method, with many steps, stands for the truth."""
    problem = with_term(name, varying) | {"time": 1, "points": 12, "frames": 4}
    true = kdvrun.solve(**problem, step=1 / 24, scheme={"name": "spectral", "time_order": 14}).u
    scheme = {"name": "spectral", "time_order": order}
    runs = np.array([kdvrun.solve(**problem, step=1 / n, scheme=scheme).u for n in (40, 160)])
    coarse, fine = np.abs(runs - true).max(axis=2)
    assert math.log(coarse[-1] / fine[-1], 4) > order - 0.15
    assert np.log(coarse[1:] / fine[1:]).min() / math.log(4) > 3.8


@pytest.mark.parametrize(
    "terms",
    [
        *(with_term(name)["equation"] for name in TERMS),
        *(with_term(name, True)["equation"] for name in ("dispersion", "cubic")),
        *({"dispersion": 0.1, "damping": value} for value in DAMPINGS[:2] + DAMPINGS[3:]),
        {key: VALUES[key] for key in TERMS if not set(TERMS[key].breaks) & set(INVARIANTS)},
    ],
    ids=" ".join,
)
def test_a_mix_keeps_the_integrals_that_it_declares_and_no_others(terms):
    if "forcing" in terms:  # one with a mean, or it would keep ∫u
        terms = terms | {"forcing": "0.1 + sin(2*x)"}
    result = kdvrun.solve(
        "cos(x) + 0.3", domain=CIRCLE["domain"], equation=terms, time=1, accuracy=1e-10
    )
    kept = {name for name in INVARIANTS if np.ptp(getattr(result, name)) < 1e-9}
    assert kept == Equation(**terms).invariants_kept


def test_damping_alone_sets_the_decay_of_l2():
    result = kdvrun.solve(**CIRCLE, equation={"damping": "1/(2*t)"}, time=(1, 4), accuracy=1e-9)
    np.testing.assert_allclose(result.l2, math.pi / result.t, rtol=1e-8)


@pytest.mark.parametrize(
    "initial, equation, boundary",
    [
        ({"solution": "gardner_soliton", "kappa": 0.408}, {"cubic": -1}, "periodic"),
        ({"solution": "breather", "p": 1, "q": 0.5}, {"nonlinearity": 0, "cubic": 2}, "periodic"),
        ({"solution": "kawahara_soliton"}, {"fifth_order": -0.2, "advection": 30}, "periodic"),
        pytest.param(
            {"solution": "gardner_kink", "sign": -1}, {"cubic": -1}, "open", marks=pytest.mark.slow
        ),
        ({"solution": "burgers_front"}, {"viscosity": 2, "nonlinearity": -2}, "open"),
    ],
    ids=lambda item: item.get("solution", "") if isinstance(item, dict) else item,
)
def test_every_frame_of_an_exact_solution_is_within_the_estimate(initial, equation, boundary):
    domain = {"start": -70, "end": 70, "boundary": boundary}
    config = {"initial": initial, "equation": equation, "domain": domain, "time": {"end": 1.5}}
    [record] = kdvrun.run(config | {"accuracy": 1e-7}).records
    assert record.warnings == [] and record.rmse < record.estimated_error < 1e-7
    result, parameters = record.load(), dict(initial)
    wave = kdvrun.exact_solution(parameters.pop("solution"), equation=equation, **parameters)
    if boundary == "periodic":
        wave = wave.periodic(140)
    assert max(map(rms, result.u - wave(result.t[:, None], result.x))) < 1e-7


def test_a_boost_moves_a_viscous_wave_and_changes_nothing_else():
    config = {
        "equation": {"viscosity": 0.1, "nonlinearity": 2, "advection": "t", "dispersion": "t/10"},
        "domain": {"end": "2*pi", "points": 48},
        "time": {"end": 1, "step": 0.01},
        "initial": {"expression": "cos(x)"},
    }
    assert kdvrun.run(config | {"sweep": {"boost": [70]}}).records[0].rest_difference < 1e-12


def test_a_soliton_of_kdv_may_start_a_damped_run():
    config = {"domain": {"start": -30, "end": 30}, "time": {"end": 1}, "equation": {"damping": 0.1}}
    [record] = kdvrun.run(config | {"initial": {"solution": "soliton", "height": 2}}).records
    assert record.rmse is None and record.load().u[0].max() == pytest.approx(2)


def test_a_brief_force_is_not_missed():
    """A uniform force only lifts the level, by its integral."""
    equation = {"forcing": "exp(-((t - 3.3)/0.05)^2)"}
    result = kdvrun.solve("0", domain=(0, 1), time=10, equation=equation, accuracy=1e-8)
    np.testing.assert_allclose(result.u[-1], 0.05 * math.sqrt(math.pi), rtol=0, atol=1e-8)


def test_a_wave_that_breaks_ends_with_that_status_and_its_time():
    """With next to no dispersion, cos x breaks at t = 1."""
    with pytest.raises(kdvrun.RunError, match="broken: the wave broke at t = ") as caught:
        kdvrun.solve(**CIRCLE, equation={"phase_speed": "1e-4/(1 + k^2)"}, time=3)
    assert 0.95 < caught.value.result.time < 1.01 and len(caught.value.result.t) > 30


@pytest.mark.parametrize(
    "equation, more, words",
    [
        ({"viscosity": -0.1}, {}, "viscosity is -0.1, and a negative one"),
        ({"viscosity": "0.5 - t"}, {}, "viscosity is -0.5 at t = 1"),
        ({"dispersion": 0, "damping": 1}, {}, "nothing disperses or diffuses"),
        ({"phase_speed": "2 + 0*k"}, {}, "nothing disperses or diffuses"),
        ({"damping": "1/(2*t)"}, {}, "damping is not finite at t = 0;"),
        ({"cubic": "1/(t - 0.3)"}, {}, "cubic is not finite at t = 0.3;"),
        ({"phase_speed": "sqrt(4 - k)"}, {}, "phase_speed is not finite at k = 4"),
        ({"forcing": "log(x - 1)"}, {}, "forcing is not finite at x = 0"),
        ({"cubic": "x"}, {}, "unknown name 'x'"),
        ({}, {"boundary": "open", "initial": "sin(x)"}, "not flat at the open end x = 0"),
        ({"forcing": "t"}, {"boundary": "open"}, "forcing is 1 in size at an open end"),
        ({"cubic": 1}, {"boundary": "exact"}, "use `boundary: open`"),
    ],
)
def test_bad_input_is_refused(equation, more, words):
    with pytest.raises(kdvrun.InputError, match=words):
        kdvrun.solve(**CIRCLE | more, equation=equation, time=1)


def test_a_boost_is_refused_where_the_equation_has_none():
    config = {"domain": {"end": 1}, "time": {"end": 1}, "initial": {"expression": 0}, "boost": 1}
    with pytest.raises(kdvrun.InputError, match="with cubic as given.*remove `boost`"):
        kdvrun.run(config | {"equation": {"cubic": 1}})


@pytest.mark.parametrize("name", [name for name, scheme in SCHEMES.items() if not scheme.terms])
def test_other_schemes_refuse_the_family_and_name_spectral(name):
    for more in (
        {"equation": {"cubic": 1}},
        {"equation": {"dispersion": "t"}},
        {"boundary": "open"},
    ):
        with pytest.raises(kdvrun.InputError, match="spectral"):
            kdvrun.solve(**CIRCLE, **more, time=1, scheme=name)
