"""A channel's predictions, against exact solutions and independent values."""

import re

import numpy as np
import pytest
import yaml
from scipy.integrate import quad
from scipy.optimize import brentq
from support import rms

from kdvrun.equations.channel.bed import FormulaBed
from kdvrun.equations.channel.surface_water import MODELS
from kdvrun.errors import RunError
from kdvrun.experiment.load import load_experiment
from kdvrun.schemes.base import Breakdown
from kdvrun.schemes.spectral.scheme import Spectral

G = 9.81
SLOPE = [[5, 0.5], [15, 0.25]]
PULSE = {"expression": "0.02*exp(-((t - 10)/1.5)^2)", "end": 20}


def solve(channel, record=PULSE, gauges=(15, 40), **more):
    config = {"channel": channel, "record": record, "gauges": gauges, "output": {"points": 2}}
    model = load_experiment(config | more).cases[0].model
    result = model.solve_in_memory()
    assert result.ok, result.message
    return result, model.measure(result)["gauges"]


def test_the_soliton_travels_unchanged_at_the_gauges_and_in_the_frames():
    height, h = 0.03, 0.3
    c = np.sqrt(G * h)
    rate = np.sqrt(3 * height * c**2 / (4 * h**3))

    def exact(t, x):
        return height / np.cosh(rate * (t - 100 - (x - 2) * (1 - height / (2 * h)) / c)) ** 2

    record = {"expression": f"{height}*sech({rate}*(t - 100))^2", "start": 92, "end": 108, "at": 2}
    output = {"points": 7, "every": 0.5}
    result, _ = solve(
        {"depth": h, "model": "kdv"}, record, [30, 2, 9], accuracy=1e-9, output=output
    )
    assert result.gauge_x.tolist() == [30, 2, 9] and result.warnings == ()
    for x, u in zip(result.gauge_x, result.gauge_u, strict=True):
        assert rms(u - exact(result.gauge_t, x)) < 1e-9
    assert result.x[0].tolist() == np.linspace(2, 30, 7).tolist() and result.t[1] == 92.5
    assert np.abs(result.u - exact(result.t[:, None], result.x)).max() < 1e-8


@pytest.mark.parametrize("model", MODELS)
def test_a_small_wave_train_shoals_and_decays_as_linear_theory_says(model):
    omega, size, viscosity, width = 1.5, 1e-8, 1e-6, 0.4

    def depth(x):
        return 0.4 + 0.1 * np.cos(x / 4)

    def wavenumber(x, omega=omega):
        h = depth(x)
        if model == "kdv":
            return omega / np.sqrt(G * h) + h**2 * omega**3 / (6 * (G * h) ** 1.5)
        return brentq(lambda k: G * k * np.tanh(k * h) - omega**2, 1e-3, 50, xtol=1e-14)

    def speed(x):
        group = 2e-4 / (wavenumber(x, omega + 1e-4) - wavenumber(x, omega - 1e-4))
        return np.sqrt(G * depth(x)) if model == "kdv" else group

    def friction(x):
        h = depth(x)
        return np.sqrt(viscosity * omega / 2) * (1 + 2 * h / width) / (2 * h * np.sqrt(G * h))

    channel = {"depth": "0.4 + 0.1*cos(x/4)", "model": model, "viscosity": 1e-6, "width": width}
    record = {"expression": f"{size}*cos({omega}*t)", "end": 60}
    result, [gauge] = solve(channel, record, [12], accuracy=1e-5 * size)
    lost, phase = quad(friction, 0, 12)[0], quad(wavenumber, 0, 12)[0]
    t, middle = result.gauge_t, np.abs(result.gauge_t - 40) < 10
    wave = np.sqrt(speed(0) / speed(12)) * np.exp(-lost) * np.cos(omega * t - phase - lost)
    assert np.abs(result.gauge_u[0] / size - wave)[middle].max() < 1e-4
    travel = quad(lambda x: (G * depth(x)) ** -0.5, 0, 12)[0]
    assert gauge["reached"] == pytest.approx([travel, 60 + travel], abs=1e-9)


@pytest.mark.parametrize(
    ("water", "crests", "times", "within"),
    [
        ({"model": "kdv"}, (0.0242933, 0.0311648), (17.088, 31.635), 1e-7),
        ({}, (0.0241258, 0.0304291), (17.101, 31.663), 1e-7),
        ({"viscosity": 1e-6}, (0.023988, 0.029476), (17.109, 31.708), 2e-6),
    ],
)
def test_crests_on_a_shelf_are_those_of_an_independent_solver(water, crests, times, within):
    _, gauges = solve({"depth": SLOPE, **water}, accuracy=within / 2)
    assert [gauge["crest"] for gauge in gauges] == pytest.approx(crests, abs=within)
    assert [gauge["crest_time"] for gauge in gauges] == pytest.approx(times, abs=1e-3)


def test_every_form_of_a_bed_and_both_directions_give_one_wave():
    np.savetxt("bed.csv", [(x, -np.interp(x, *np.transpose(SLOPE))) for x in range(21)])
    forms = [
        (SLOPE, 0, 20),
        ([[95, 0.5], [85, 0.25]], 100, 80),
        ("max(0.25, min(0.5, 0.625 - x/40))", 0, 20),
        ("max(0.25, min(0.5, 0.625 + x/40))", 0, -20),
        ({"file": "bed.csv", "scale": -1}, 0, 20),
    ]
    first, *others = (
        solve({"depth": depth}, PULSE | {"at": at}, [x], accuracy=1e-4)[0] for depth, at, x in forms
    )
    for other in others:
        assert other.steps == first.steps and (np.diff(other.x) > 0).all()
        assert np.abs(other.gauge_u - first.gauge_u).max() < 1e-9


def test_only_a_formula_s_kinks_become_corners():
    kinked = FormulaBed.between(0, 10, "1 + sin(x)/9 - abs(x - pi)/20 + max(x - 7, 0)/30")
    assert kinked.corners == pytest.approx([0, np.pi, 7, 10], abs=1e-8)
    assert FormulaBed.between(0, 10, "1 + tanh(3*x - 9)/2").corners.tolist() == [0, 10]


def test_the_accuracy_holds_at_the_gauges_when_short_waves_lag_far_behind():
    channel, record = {"depth": 0.3}, {"expression": "0.004*sech(5*(t - 2))^2", "end": 4}
    rough, fine = (solve(channel, record, [12], accuracy=goal)[0] for goal in (1e-5, 1e-6))
    error = np.interp(rough.gauge_t, fine.gauge_t, fine.gauge_u[0]) - rough.gauge_u[0]
    assert np.sqrt(error @ error * (rough.gauge_t[1] - rough.gauge_t[0]) / 4) < 1e-5


def test_the_stored_config_runs_again():
    first, _ = solve({"depth": SLOPE}, gauges=[9], accuracy=1e-5)
    again = load_experiment(yaml.safe_load(first.config)).cases[0].model.solve_in_memory()
    assert np.array_equal(again.gauge_u, first.gauge_u) and again.config == first.config


def test_a_wave_that_would_break_fails_with_the_place():
    with pytest.raises(RunError, match=r"at x = 14\.\d+ m, and would break"):
        solve({"depth": [[5, 0.5], [15, 0.005]]})


def test_a_high_crest_and_short_waves_are_warned_of_with_their_place():
    record = {"expression": "0.09*exp(-((t - 5)/1)^2)", "end": 10}
    [high] = solve({"depth": SLOPE}, record, [16], accuracy=1e-3)[0].warnings
    x = float(re.match(r"the crest is above a quarter of the depth from x = (\S+) m", high)[1])
    before, there = solve({"depth": SLOPE}, record, [x - 0.5, x], accuracy=1e-3)[1]
    limits = np.interp([x - 0.5, x], *np.transpose(SLOPE)) / 4
    assert before["crest"] < limits[0] and there["crest"] > limits[1]
    packet = {"expression": "0.002*exp(-((t - 8)/3)^2)*cos(4*t)", "end": 16}
    deepening = {"depth": [[0, 0.2], [10, 0.8]]}
    [short] = solve(deepening | {"model": "kdv"}, packet, [10], accuracy=1e-5)[0].warnings
    # A tenth of the packet's energy is above ω = 4.43, for which kh = 1 at x = 3.02.
    assert "kh above 1 from x = 3.1" in short
    assert solve(deepening, packet, [10], accuracy=1e-5)[0].warnings == ()


@pytest.mark.parametrize(
    "status, words", [("not-converged", "implicit solve did not converge"), ("diverged", "blew up")]
)
def test_a_march_that_fails_under_low_crests_names_its_true_cause(status, words, monkeypatch):
    real = Spectral.sampler

    def failing_halfway(scheme, problem, state):
        sample = real(scheme, problem, state)

        def sample_or_fail(burst, places):
            if burst.t0 + (burst.first + burst.count) * burst.dt > 5:
                raise Breakdown(status, 0, 0.0)
            return sample(burst, places)

        return sample_or_fail

    monkeypatch.setattr(Spectral, "sampler", failing_halfway)
    config = {"channel": {"depth": 0.5}, "record": PULSE, "gauges": [10], "output": {"points": 2}}
    config["schemes"] = [{"name": "spectral", "time_order": 5}]
    result = load_experiment(config).cases[0].model.solve_in_memory()
    assert result.status == status
    assert words in result.message and "x = " in result.message and "break" not in result.message
