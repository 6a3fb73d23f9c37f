"""Travelling waves that are found by Newton's method, against independent values and formulas."""

import json
import math

import numpy as np
import pytest
from support import cli, write_config

import kdvrun
from kdvrun import InputError

WHITHAM = {"nonlinearity": 1.5, "phase_speed": "sqrt(tanh(k)/k)"}
BBM = {"advection": 1, "mixed_dispersion": 1}
X = np.linspace(-150, 150, 1201)


def wave(equation, height, **keys):
    return kdvrun.exact_solution("travelling_wave", equation=equation, height=height, **keys)


def sech(z):
    return 1 / np.cosh(z)


@pytest.mark.parametrize(
    ("equation", "period", "height", "speed", "integral"),
    [
        ({}, 60, 3, 1, 12),
        (WHITHAM, 60, 0.3, 1.1364951052, 1.03192129),
        (WHITHAM, 2 * math.pi, 0.3, 1.0617951507, 0.65499727),
        ({"phase_speed": "-k"}, 20, 2, 0.4094950940, 8.94617437),
        (BBM, 100, 3, 2, 16.97056275),
        ({"cubic": -0.5}, 100, 1.9, 0.3325, 25.55297235),
        ({"dispersion": 0, "fifth_order": 1}, 40, -1, -0.3763186327, -5.10594086),
    ],
)
def test_independent_values(equation, period, height, speed, integral):
    found = wave(equation, height, period=period)
    assert found.speed == pytest.approx(speed, abs=1e-10)
    assert found(0.3, np.arange(2000) * period / 2000).mean() * period == pytest.approx(
        integral, abs=1e-8
    )


@pytest.mark.parametrize("period", [None, 1e5])
@pytest.mark.parametrize(
    ("equation", "height", "level", "speed", "shape"),
    [
        ({}, 3, 0, 1, lambda x: sech(x / 2) ** 2),
        ({"nonlinearity": -1, "advection": 4}, -3, 2, 3, lambda x: sech(x / 2) ** 2),
        (BBM, 3, 0, 2, lambda x: sech(x / 8**0.5) ** 2),
        ({"mixed_dispersion": 1}, 3, 0, 1, lambda x: sech(x / 2) ** 2),
        ({"power": 4}, 15**0.25, 0, 1, lambda x: sech(2 * x) ** 0.5),
        ({"nonlinearity": 0, "cubic": 6}, -1, 0, 1, sech),
    ],
)
def test_a_solitary_wave_is_its_formula_to_round_off(equation, height, level, speed, shape, period):
    found = wave(equation, height, level=level, period=period, transform={"x0": 5})
    assert found.speed == pytest.approx(speed, abs=1e-13)
    assert np.abs(found(2, X) - level - height * shape(X - 5 - 2 * speed)).max() < 2e-13


def test_a_narrow_box_gives_the_cnoidal_wave():
    cnoidal = kdvrun.exact_solution("cnoidal", a=3.332, v=0.784)
    crest, trough = cnoidal(0, [0, cnoidal.period / 2])
    found = wave({}, crest - trough, level=trough, period=cnoidal.period)
    assert np.abs(found(1.5, X / 10) - cnoidal(1.5, X / 10)).max() < 1e-12


@pytest.mark.parametrize(
    ("equation", "height", "keys", "message"),
    [
        ({"cubic": -0.5}, 2.1, {"period": 100}, r"greatest height that was reached is 1\.99"),
        pytest.param(WHITHAM, 1, {"period": 6}, r"reached is 0\.7", marks=pytest.mark.slow),
        ({}, -1, {"period": 60}, "the other sign"),
        ({"nonlinearity": 0}, 1, {}, "do not die away"),
        ({"dispersion": "t"}, 1, {}, "constant equation.dispersion"),
        ({"damping": 0.1}, 1, {}, "does not solve an equation with damping"),
        ({}, 0, {}, "must not be 0"),
    ],
)
def test_a_wave_that_is_not_there_is_refused(equation, height, keys, message):
    with pytest.raises(InputError, match=message):
        wave(equation, height, **keys)


@pytest.mark.parametrize(
    ("equation", "domain", "keys"),
    [
        (WHITHAM, {"start": -3, "end": 3}, {}),
        (BBM | {"cubic": 0.5, "dispersion": 0.1}, {"end": 16}, {"period": 8, "level": 0.2}),
        ({"power": 3, "nonlinearity": 100}, {"start": -60, "end": 60, "boundary": "open"}, {}),
        ({"phase_speed": "1/k^2"}, {"end": "period"}, {"period": 6}),
    ],
)
def test_it_is_the_reference_of_its_run(equation, domain, keys):
    initial = {"solution": "traveling_wave", "height": 0.3, **keys}
    config = {"equation": equation, "domain": domain, "time": {"end": 3}, "initial": initial}
    outcome = kdvrun.run(config | {"accuracy": 1e-10})
    [record], [again] = outcome.records, kdvrun.run(outcome.configs[0]).records
    assert record.rmse < 1e-10 and record.warnings == [] and again.reused


@pytest.mark.slow
def test_a_sweep_of_heights_gives_the_curve_of_speeds():
    config = {
        "domain": {"start": -60, "end": 60},
        "time": {"end": 0.1},
        "initial": {"solution": "travelling_wave", "height": 1},
        "sweep": {"initial.height": [1.5, 3]},
    }
    arguments = ["run", write_config(config), "--out", "out"]
    assert "Speed" in cli(*arguments).stdout
    speeds = [record["speed"] for record in json.loads(cli(*arguments, "--json").stdout)]
    assert speeds == pytest.approx([0.5, 1], abs=1e-12)
    [axes] = kdvrun.plot("out", kind="sweep").axes
    assert axes.get_ylabel() == "speed" and list(axes.lines[0].get_ydata()) == speeds
