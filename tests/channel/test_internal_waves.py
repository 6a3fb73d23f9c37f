"""Internal waves marched over a shelf, with and without rotation, and their pictures."""

import math
from pathlib import Path

import numpy as np
import pytest
from support import cli, rms

import kdvrun
from kdvrun import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

H1, H2, REDUCED_GRAVITY = 20, 80, 0.02
LAYERS = {"depth": H1 + H2, "density": {"layers": [1000, 1000 + 20 / 9.81], "interfaces": [H1]}}
C = math.sqrt(REDUCED_GRAVITY * H1 * H2 / (H1 + H2))
ALPHA, BETA = 1.5 * C * (H1 - H2) / (H1 * H2), C * H1 * H2 / 6
FEW = {"frames": 3, "points": 3}


def run(config, **overrides):
    [record] = kdvrun.run(config, overrides=overrides, workers=1).records
    assert record.ok, record.message
    return record


def codes(record):
    return [notice.code for notice in record.notices]


@pytest.mark.parametrize(
    "height, channel, troughs, time",
    [
        (2.5, {"model": "kdv"}, (-2.5399, -2.6566, -3.0963), 6929.5),
        (25, {"model": "kdv"}, (-25.4133, -60.6525, -72.1783), 40523.6),
        (25, {}, (-25.4096, -56.7275, -61.7619), 42544.2),
        (25, {"coriolis": 5e-5}, (-28.0890, -60.7328, -66.5442), 40836.5),
    ],
    ids=str,
)
def test_the_tide_on_a_shelf_has_the_independent_troughs(height, channel, troughs, time):
    changes = {f"channel.{key}": value for key, value in channel.items()}
    changes["record.expression"] = f"{height}*sin(2*pi*t/43200)"
    record = run("internal_tide", accuracy=1e-4, output=FEW, **changes)
    assert [gauge["trough"] for gauge in record.gauges] == pytest.approx(troughs, abs=2e-4)
    assert record.gauges[-1]["trough_time"] == pytest.approx(time, abs=0.2)
    assert codes(record) == (["high-crests"] if height == 25 else [])


@pytest.mark.parametrize("scheme", ["spectral", {"name": "spectral", "time_order": 4}], ids=str)
def test_a_soliton_of_two_layers_keeps_its_shape(scheme):
    height = -4
    rate, slowness = C * math.sqrt(ALPHA * height / (12 * BETA)), (1 - ALPHA * height / (3 * C)) / C
    record = {"expression": f"{height}*sech({rate}*(t - 2500))^2", "end": 5000}
    config = {"channel": LAYERS | {"model": "kdv"}, "record": record, "gauges": [9000]}
    result = run(config | {"schemes": [scheme]}, accuracy=1e-5, output=FEW).load()
    exact = height / np.cosh(rate * (result.gauge_t - 2500 - 9000 * slowness)) ** 2
    assert rms(result.gauge_u[0] - exact) < 1e-5


def test_a_low_tide_shoals_and_turns_as_linear_theory_says():
    """Over two layers, the flux of energy is g′ c η²."""
    omega, latitude, length = 2 * math.pi / 43200, 20, 50e3
    channel = LAYERS | {"depth": [[0, 100], [length, 30]], "latitude": latitude}
    record = {"expression": f"1e-6*(3 + sin({omega}*t))", "end": 43200, "periodic": True}
    ran = run({"channel": channel, "record": record, "gauges": [length]}, output=FEW)
    lower = np.linspace(80, 10, 20001)
    c = np.sqrt(REDUCED_GRAVITY * H1 * lower / (H1 + lower))
    f = 2 * 7.292115e-5 * math.sin(math.radians(latitude))
    k = omega / c + H1 * lower / 6 * (omega / c) ** 3 - f**2 / (2 * c * omega)
    result, phase = ran.load(), np.trapezoid(k, dx=length / 20000)
    exact = 1e-6 * math.sqrt(c[0] / c[-1]) * np.sin(omega * result.gauge_t - phase)
    assert rms(result.gauge_u[0] - exact) < 1e-10
    assert "mean of 3e-06 is removed" in ran.warnings[0]


def test_with_rotation_a_lone_pulse_is_refused_with_the_way_forward():
    record = {"expression": "-sech((t - 9000)/500)^2", "end": 18000}
    config = {"channel": LAYERS | {"latitude": 45}, "record": record, "gauges": [5000]}
    with pytest.raises(InputError, match=r"lone pulse.*coriolis: 0.*periodic: true"):
        kdvrun.run(config)
    assert not run(config, output=FEW, **{"channel.coriolis": 0}).warnings
    assert codes(run(config, output=FEW, **{"record.periodic": True})) == ["mean-removed"]


def test_with_rotation_a_record_that_does_not_repeat_is_that_of_a_far_longer_period():
    packet = "3*sin(2*pi*t/43200)*exp(-((t - 129600)/40000)^2)"
    config = {"channel": LAYERS | {"latitude": 30}, "gauges": [10e3], "output": FEW}
    alone = run(config | {"record": {"expression": packet, "end": 259200}}, accuracy=3e-3).load()
    repeated = {"expression": packet, "end": 10 * 259200, "periodic": True}
    truth = run(config | {"record": repeated}, accuracy=1e-4).load()
    error = alone.gauge_u[0] - np.interp(alone.gauge_t, truth.gauge_t, truth.gauge_u[0])
    assert rms(error) < 3e-3


def test_a_noisy_cast_over_a_slope_gives_the_wave_of_its_formula():
    depths = np.arange(2, 600, 0.5)
    density = 1023.68 - 1.22 * (np.tanh((156.7 - depths) / 53.6) + np.tanh((73.1 - depths) / 40.2))
    noise = np.random.default_rng(0).normal(0, 0.005, len(depths))
    np.savetxt("cast.txt", np.c_[depths, density + noise])
    cast = {"file": Path("cast.txt").absolute()}
    measured = run("internal_tide", output=FEW, **{"channel.density": cast})
    smooth = run("internal_tide", output=FEW)
    assert codes(measured) == ["density-sorted"]
    for one, other in zip(measured.gauges, smooth.gauges, strict=True):
        assert one["trough"] == pytest.approx(other["trough"], rel=0.03)


@pytest.mark.slow
def test_the_section_shows_the_interface_displaced_by_the_wave():
    record = run("two_layers", output={"frames": 41})
    folder, result = record.file.parent, record.load()
    assert "Trough (m)" in (folder / "summary.md").read_text("utf-8")
    [axes] = kdvrun.plot(folder, "section", time=result.t[20], dpi=30).axes
    x, z = axes.lines[-1].get_data()
    np.testing.assert_allclose(z, result.evaluate(x, frame=20) - 0.05, atol=1e-5)
    assert "density surfaces" in kdvrun.plot(folder, dpi=30).axes[0].get_title("left")
    assert cli("report", folder).returncode == 0
    assert "Internal waves along a channel" in (folder / "report.html").read_text("utf-8")


def test_with_rotation_a_tide_that_is_cut_in_mid_wave_soon_forgets_its_cut():
    """It is cut after 4.6 periods, so its plain mean is 4% of its height too high."""
    config = {"channel": LAYERS | {"latitude": 20}, "gauges": [20e3], "output": FEW}
    tide = "1 + sin(2*pi*t/43200)/2"
    cut = run(config | {"record": {"expression": tide, "end": 200e3}})
    assert float(cut.warnings[0].split()[4]) == pytest.approx(1, abs=5e-3)
    whole = run(config | {"record": {"expression": tide, "end": 43200, "periodic": True}}).load()
    t = np.linspace(*cut.gauges[0]["reached"], 500)[100:]
    found, true = (
        np.interp(at, result.gauge_t, result.gauge_u[0])
        for at, result in ((t, cut.load()), (t % 43200, whole))
    )
    assert rms(found - true) < 0.01


@pytest.mark.parametrize("latitude, expected", [(20, []), (-50, ["near-inertial"])])
def test_a_daily_tide_is_no_free_wave_beyond_the_latitude_of_30(latitude, expected):
    record = {"expression": "sin(2*pi*t/86164)", "end": 86164, "periodic": True}
    config = {"channel": LAYERS | {"latitude": latitude}, "record": record, "gauges": [1000]}
    assert codes(run(config, output=FEW)) == expected
