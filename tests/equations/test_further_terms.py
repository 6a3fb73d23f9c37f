"""BBM, Kuramoto–Sivashinsky, higher powers and local damping: with open ends, and how they end."""

import math
import re

import numpy as np
import pytest
from support import cli, rms, write_config

import kdvrun
from kdvrun import InputError
from kdvrun.equations.equation import Equation

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BBM = {"advection": 1, "mixed_dispersion": 1}
KS = {
    "equation": {"dispersion": 0, "viscosity": -1, "hyperviscosity": 1},
    "domain": {"end": 22},
    "initial": {"expression": "cos(2*pi*x/22)*(1 + sin(2*pi*x/22)) + sin(6*pi*x/22 + 1)/3"},
}
NEW_TERMS = [
    BBM,
    BBM | {"dispersion": 0.3, "damping": 0.05, "forcing": "0.1*sech(x)*cos(t)"},
    {"power": 3, "dispersion": 0.5},
    {"hyperviscosity": 0.05},
    {"damping": "0.1*k^2/(1 + k^2)"},
    {"damping": "exp(-(x - 1)^2)*(1 + sin(2*t))"},
]


@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_bbm_s_solitary_wave(boundary):
    problem = {"domain": (-50, 80), "time": 15, "equation": BBM, "boundary": boundary}
    result = kdvrun.solve("3*sech(x/sqrt(8))^2", **problem, accuracy=1e-8, gauges=[20])

    def exact(t, x):
        return 3 / np.cosh((x - 2 * t) / math.sqrt(8)) ** 2

    assert max(map(rms, result.u - exact(result.t[:, None], result.x))) < 1e-8
    assert rms(result.gauge_u[0] - exact(result.gauge_t, 20)) < 1e-8
    # ∫(u² + u_x²) of H sech² κx is 4H²/(3κ) + 16H²κ/15.
    np.testing.assert_allclose(result.l2, 12 * math.sqrt(8) + 9.6 / math.sqrt(8), rtol=1e-8)


@pytest.mark.parametrize("grid", [{"accuracy": 1e-6}, {"points": 241, "step": 2e-3}], ids=str)
@pytest.mark.parametrize("equation", NEW_TERMS, ids=" ".join)
def test_an_open_front_is_that_of_a_far_wider_periodic_box(equation, grid):
    front, problem = "0.6 - 0.2*tanh(x/2)", {"equation": equation, "time": 2, "frames": 2}
    opened = kdvrun.solve(front, domain=(-30, 30), boundary="open", **problem, **grid)
    plateau = f"{front} - 0.2*(1 - tanh((x + 110)/3))"
    wide = kdvrun.solve(plateau, domain=(-170, 130), accuracy=1e-8, **problem)
    assert rms(opened.u[-1] - wide.evaluate(opened.x[-1])) < 1e-6


def test_a_damping_in_x_reaches_a_ripple_that_turns_many_times_in_a_step():
    """The ripple passes the whole box many times, so it decays at the mean rate."""
    equation = {"nonlinearity": 0, "damping": "1 + sin(x)"}
    box = {"domain": (0, 2 * math.pi), "time": 2, "equation": equation}
    result = kdvrun.solve("1e-3*cos(20*x)", **box, accuracy=3e-4)
    exact = 1e-3 * np.exp(-result.t[:, None]) * np.cos(20 * result.x + 8000 * result.t[:, None])
    assert max(map(rms, result.u - exact)) < result.estimated_error < 3e-4


def test_a_damping_that_is_narrower_than_the_wave_s_own_mesh_is_felt():
    """With no flux and a little viscosity, a level loses mass at first at the rate ∫γ dx."""
    equation = {"nonlinearity": 0, "dispersion": 0, "viscosity": 1}
    equation["damping"] = "0.01*exp(-((x - 0.37)/0.01)^2)"
    result = kdvrun.solve("1", domain=(-5, 5), time=1, equation=equation, accuracy=1e-8)
    assert 10 - result.momentum[-1] == pytest.approx(1e-4 * math.sqrt(math.pi), rel=1e-3)


@pytest.mark.parametrize(
    ("equation", "boundary", "message"),
    [
        ({"viscosity": -1}, "periodic", "viscosity is -1.*or add a hyperviscosity"),
        ({"viscosity": -1, "hyperviscosity": "t < 0.5"}, "periodic", "viscosity is -1"),
        ({"hyperviscosity": -1, "viscosity": 9}, "periodic", "hyperviscosity is -1"),
        ({"damping": "1 - k"}, "periodic", "damping is negative for large k"),
        ({"damping": "1/k"}, "periodic", "not finite at k = 0"),
        ({"damping": "k*sech(x)"}, "periodic", "both k and x"),
        ({"mixed_dispersion": -1}, "periodic", "1 \\+ μk² is 0"),
        ({"mixed_dispersion": "t"}, "periodic", "must be a number"),
        ({"power": 9}, "periodic", "from 1 to 8"),
        ({"power": 1.5}, "periodic", "whole number"),
        (KS["equation"], "open", "grow from nothing"),
        ({"damping": "1 + tanh(x)"}, "open", "acts at an open end"),
    ],
)
def test_an_ill_posed_mix_is_refused_with_the_reason(equation, boundary, message):
    with pytest.raises(InputError, match=message):
        kdvrun.solve(
            "1 + sech(x)^2", domain=(-20, 20), time=1, equation=equation, boundary=boundary
        )


def test_a_damping_whose_ends_do_not_meet_gets_a_warning():
    config = {"equation": {"damping": "x"}, "domain": {"end": 6, "points": 16}}
    config |= {"initial": {"expression": "1"}, "time": {"end": 0.1, "step": 0.01}}
    assert "the damping" in kdvrun.run(config).records[0].warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("equation", NEW_TERMS, ids=" ".join)
def test_the_commands_take_each_term(equation):
    config = {"equation": equation, "domain": {"start": -20, "end": 20}, "time": {"end": 0.5}}
    config |= {"initial": {"expression": "height*sech(x/2)^2"}, "parameters": {"height": 1}}
    name = write_config(config | {"accuracy": 1e-5})
    symmetry = cli("symmetry", name)
    if Equation(**equation).symmetries:  # a star marks a mesh that stays behind a right wave
        assert "kept" in symmetry.stdout and "BROKEN " not in symmetry.stdout
    else:
        assert symmetry.stdout.count(" n/a") == 4
    [*_, in_time] = kdvrun.converge(name).series
    assert in_time.fitted == pytest.approx(4, abs=0.4)
    drawn = {"parameters": {"height": {"uniform": [0.5, 1]}}, "ensemble": {"size": 2}}
    assert kdvrun.ensemble(config | drawn | {"output": {"points": 128}}, workers=1).ok


@pytest.mark.slow
@pytest.mark.parametrize("accuracy", [{}, {"accuracy": 1e-2}], ids=str)
def test_a_wave_that_blows_up_ends_with_the_time(accuracy):
    """Followed until it is 70 times narrower, this one blows up at t = 5.6203."""
    config = {"equation": {"power": 5}, "domain": {"start": -30, "end": 30}, "time": {"end": 100}}
    config |= {"initial": {"expression": "1.2*exp(-x^2/50)"}} | accuracy
    [record] = kdvrun.run(config).records
    stated = float(re.search(r"blows up at about t = ([\d.]+)", record.message)[1])
    assert record.status == "blow-up" and record.time < 5.6203
    assert stated == pytest.approx(5.6203, rel=0.03) and len(record.load().t) > 1
    assert kdvrun.run(config | {"time": {"end": 5.3}, "accuracy": 1e-3}).ok


@pytest.mark.slow
@pytest.mark.parametrize(
    ("initial", "nonlinearity"), [("0.98*(15*sech(2*x)^2)^(1/4)", 1), ("1.4*exp(-x^2/50)", -1)]
)
def test_a_wave_below_the_soliton_s_mass_or_a_defocusing_bore_does_not(initial, nonlinearity):
    equation = {"power": 4, "nonlinearity": nonlinearity}
    assert kdvrun.solve(initial, domain=(-30, 30), time=8, equation=equation, accuracy=1e-3).ok


@pytest.mark.slow
def test_in_chaos_the_time_is_given_up_to_which_the_accuracy_holds():
    config = KS | {"time": {"end": 1000}, "output": {"frames": 201, "points": 64}}
    [record] = kdvrun.run(config | {"accuracy": 1e-3}).records
    held = float(re.search(r"chaos.*holds up to t = ([\d.]+)", record.message)[1])
    result = record.load()
    assert record.status == "not-converged" and result.t[-1] == 1000 and 200 < held < 900

    scheme = {"name": "spectral", "time_order": 14}
    other = {"domain": {"end": 22, "points": 96}, "time": {"end": 1000, "step": 0.1}}
    even = kdvrun.run(config | other | {"schemes": [scheme]}).records[0].load()
    errors = np.array([rms(row) for row in result.u - even.u])
    assert errors[result.t <= held].max() < 1e-3 < errors[-20:].max()

    [unasked] = kdvrun.run(config).records
    assert unasked.ok and "holds up to t = " in unasked.warnings[0]


def test_waves_too_faint_for_the_tolerance_still_grow():
    """The mode at k = 0.7 starts far below the accuracy, and grows as e^(t/4)."""
    k, equation = 2 * math.pi * 14 / 125, KS["equation"] | {"nonlinearity": 0}
    result = kdvrun.solve(
        f"1 + 1e-9*cos({k}*x)", domain=(0, 125), time=80, equation=equation, accuracy=1e-4
    )
    assert np.ptp(result.u[-1]) / 2 == pytest.approx(1e-9 * math.exp(80 * (k**2 - k**4)), rel=0.02)
