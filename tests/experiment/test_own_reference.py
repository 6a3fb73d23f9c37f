"""Errors against a user's own formula or data."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from support import rms

import kdvrun
from kdvrun import InputError
from kdvrun.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FORMULA = {"expression": "3*sech((x - t)/2)^2"}
CONFIG = {
    "domain": {"start": -30, "end": 30, "points": 200},
    "time": {"end": 0.5, "step": 2e-3},
    "initial": {"expression": "3*sech(x/2)^2"},
}
CHOSEN = CONFIG | {"domain": {"start": -30, "end": 30}, "time": {"end": 0.5}, "accuracy": 1e-8}
X = np.array([-7, -2.5, 0.1, 0.77, 3, 11])


def soliton(t, x):
    return 3 / np.cosh((x - t) / 2) ** 2


def record_of(reference, config=CONFIG, **more):
    return kdvrun.run(config | {"reference": reference} | more).records[0]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_formula_and_a_file_measure_every_scheme_in_any_frame(scheme):
    np.savetxt("end.csv", np.c_[X, soliton(0.5, X)])
    more = {"schemes": [scheme], "boost": 2}
    exact = record_of("exact", initial={"solution": "soliton", "v": 1}, **more)
    by_formula, by_file = record_of(FORMULA, **more), record_of({"file": "end.csv"}, **more)
    assert by_formula.rmse == pytest.approx(exact.rmse, rel=1e-3, abs=1e-11)
    errors = by_file.load().evaluate(X + 1) - 2 - soliton(0.5, X)
    assert by_file.rmse == pytest.approx(rms(errors), abs=1e-14) and by_file.linf < 2 * exact.linf


def test_a_formula_that_does_not_start_as_the_data_do_gets_a_warning():
    assert record_of(FORMULA).warnings == []
    [warning] = record_of({"expression": "3*sech(x - t)^2"}).warnings
    assert "differs from the initial data by 1.3" in warning
    with pytest.raises(InputError, match="not finite at x = -30 when t = 0.5"):
        record_of({"expression": "sqrt(x - t)"})


def test_frames_scaling_and_values_alone():
    x, t = np.linspace(-30, 30, 128, endpoint=False), np.array([0, 0.25, 0.5])
    savemat("kdv.mat", {"x": x, "usol": 100 * soliton(t, x[:, None])})
    keys = {"file": "kdv.mat", "x": "x", "u": "usol", "scale": 0.01}
    assert record_of(keys | {"frame": -1}, CHOSEN).rmse < 1e-8
    assert "the last of the 3 frames" in record_of(keys, CHOSEN).warnings[0]
    assert "the rest is the reference's own" in record_of(keys | {"frame": 1}, CHOSEN).warnings[0]
    np.save("alone.npy", soliton(0.5, x))
    assert record_of({"file": "alone.npy"}, CHOSEN).rmse < 1e-8


def test_a_result_and_samples_beyond_the_domain():
    file = record_of("none", CHOSEN).file
    assert record_of({"file": file}).rmse < 1e-6
    assert (
        "a frame at t = 0, and is compared at t = 0.5"
        in record_of({"file": file, "frame": 0}).warnings[0]
    )
    np.savetxt("wide.csv", np.c_[5 * X, soliton(0.5, 5 * X)])
    assert "its 2 samples outside" in record_of({"file": "wide.csv"}).warnings[0]
    np.savetxt("far.csv", np.c_[X + 50, X])
    with pytest.raises(InputError, match="outside the domain"):
        record_of({"file": "far.csv"})


@pytest.mark.slow
def test_converge_finds_the_order_and_the_floor_of_a_rounded_file():
    config = CONFIG | {"schemes": ["standard"], "reference": FORMULA}
    assert kdvrun.converge(config).series[0].fitted == pytest.approx(2, abs=0.1)
    x = np.linspace(-20, 20, 81)
    np.savetxt("end.csv", np.c_[x, soliton(0.5, x).round(4)])
    study = kdvrun.converge(CONFIG | {"reference": {"file": "end.csv"}})
    [search] = study.searches
    assert search.level == pytest.approx(rms(soliton(0.5, x).round(4) - soliton(0.5, x)), rel=1e-4)
    assert study.series[0].rows[-1].stall == "reference"


@pytest.mark.slow
def test_pictures_show_either_reference():
    x = np.linspace(-30, 30, 128, endpoint=False)
    np.savetxt("end.csv", np.c_[x, soliton(0.5, x)])
    for reference, name in [
        (FORMULA, "reference formula"),
        ({"file": "end.csv"}, "reference data"),
    ]:
        kdvrun.run(CONFIG | {"reference": reference}, out="out")
        figure = kdvrun.plot("out", kind="profiles")
        assert name in [text.get_text() for legend in figure.legends for text in legend.texts]
    Path("end.csv").unlink()
    assert kdvrun.plot("out", kind="profiles").axes
