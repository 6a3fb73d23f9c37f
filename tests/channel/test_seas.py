"""Records of many waves: their statistics, their band, their period, and their pictures."""

import csv
import math

import numpy as np
import pytest
from scipy import signal, stats
from support import rms

import kdvrun
from kdvrun import InputError
from kdvrun.data.band import in_band
from kdvrun.experiment.load import load_experiment
from kdvrun.wave_statistics import sea_state

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DEPTH = 0.4
SPEED = math.sqrt(9.81 * DEPTH)
FEW = {"frames": 3, "points": 3}


def run(record, gauges=(3,), output=FEW, **more):
    config = {"channel": {"depth": DEPTH}, "record": record, "gauges": list(gauges)}
    [ran] = kdvrun.run(config | {"output": output} | more, workers=1).records
    assert ran.ok, ran.message
    return ran


def codes(record):
    return [notice.code for notice in record.notices]


def write_log(t, **columns):
    rows = np.column_stack([t, *columns.values()])
    np.savetxt("log.csv", rows, delimiter=",", header=",".join(["t", *columns]), comments="")
    return {"file": "log.csv", "u": next(iter(columns))}


def random_sea(t, period):
    """A narrow band of waves, whose RMS is 2 mm."""
    rng = np.random.default_rng(3)
    frequencies = rng.normal(1, 0.08, (200, 1)) / period
    return 2e-4 * np.cos(2 * np.pi * frequencies * t + rng.uniform(0, 7, (200, 1))).sum(axis=0)


@pytest.mark.parametrize("repeats", [False, True])
@pytest.mark.parametrize("lean", [0, 1, -2])
def test_the_statistics_of_two_harmonics(lean, repeats):
    t = np.arange(0, 300, 0.05)
    u = 5 + np.cos(2 * np.pi * t / 2.5) + 0.3 * np.cos(4 * np.pi * t / 2.5 + lean)
    found, sigma = sea_state(u, 0.05, repeats), math.sqrt(1.09 / 2)
    third_moment = 0.75 * 0.3 / sigma**3
    assert found.peak_period == pytest.approx(2.5, rel=3e-3)
    assert (found.hm0, found.skewness) == pytest.approx((4 * sigma, third_moment * math.cos(lean)))
    assert found.asymmetry == pytest.approx(stats.skew(signal.hilbert(u).imag), abs=1e-12)
    assert found.asymmetry == pytest.approx(-third_moment * math.sin(lean), abs=1e-12)


class TestLongRecord:
    T = np.arange(0, 160, 0.1)

    @pytest.fixture(scope="class")
    def ran(self, tmp_path_factory):
        """The measurement at the record's own place is half as high again, and has a gap."""
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder := tmp_path_factory.mktemp("sea"))
            u = random_sea(self.T, 2)
            record = write_log(self.T, a=u, b=np.where(abs(self.T - 50) < 2, np.nan, 1.5 * u))
            ran = run(record, [{"at": 0, "measured": "b"}, 4], output={"points": 41})
        return ran, folder / ran.file.parent

    def test_its_statistics_stand_beside_the_measured_ones(self, ran):
        record, folder = ran
        (first, second), u = record.gauges, random_sea(self.T, 2)
        assert first["hm0"] == pytest.approx(4 * u.std(), rel=2e-3)
        assert first["peak_period"] == pytest.approx(2, rel=0.08) and second["measured"] is None
        measured = first["measured"]
        assert measured["hm0"] == pytest.approx(6 * u[abs(self.T - 50) >= 2].std(), rel=1e-3)
        assert (measured["crest"], measured["trough"]) == (1.5 * u.max(), 1.5 * u.min())
        assert first["trough_time"] == pytest.approx(measured["trough_time"], abs=0.05)
        assert "| Hm0 (m) | measured | Tp (s) |" in (folder / "summary.md").read_text("utf-8")
        [row] = csv.DictReader((folder / "summary.csv").read_text("utf-8").splitlines())
        assert float(row["skewness at x = 4"]) == second["skewness"]
        assert float(row["measured hm0 at x = 0"]) == measured["hm0"]

    @pytest.mark.slow
    @pytest.mark.filterwarnings("error")
    def test_its_pictures_show_a_few_waves_on_enough_frames(self, ran):
        record, folder = ran
        figures = kdvrun.plot(folder, "overview,spacetime,statistics", dpi=30)
        labels = [axes.get_ylabel() for axes in figures["overview"].axes]
        assert {"Skewness", "Asymmetry", "$S$ (m²·s)"} < set(labels)
        start, end = figures["spacetime"].axes[0].get_ylim()
        highest = record.gauges[0]["measured"]
        assert start < highest["crest_time"] < end < start + 30
        assert np.diff(kdvrun.load_result(folder / record.file.name).t).max() < 2 / 7


def test_a_pulse_keeps_to_its_crest_with_the_measured_one_beside_it():
    t = np.arange(0, 20, 0.05)
    pulse = 0.002 * np.exp(-((t - 6) ** 2))
    record = run(write_log(t, a=pulse, b=2 * pulse), [{"at": 0, "measured": "b"}, 2])
    table = (record.file.parent / "summary.md").read_text("utf-8")
    assert "| 0.0020000 | 0.0040000 |" in table and "Hm0" not in table and "Trough" not in table


def test_a_sea_that_is_cut_in_a_lull_does_not_end_in_still_water():
    t = np.arange(0, 100.01, 0.05)
    u = 0.01 * np.sin(np.pi * t) * (1 - 0.95 * np.exp(-(((t - 100) / 1.5) ** 2)))
    config = {"channel": {"depth": DEPTH}, "record": write_log(t, a=u), "gauges": [10]}
    setup = load_experiment(config).cases[0].settings.setup
    assert setup.reached(setup.distances)[0] == pytest.approx(np.array([0, 100]) + 10 / SPEED)


@pytest.mark.parametrize("period, expected", [(0.8, ["short-record"]), (3, [])])
def test_a_record_of_short_waves_is_told_that_shapes_do_not_hold(period, expected):
    record = {"expression": f"0.002*sin(2*pi*t/{period})", "end": period, "periodic": True}
    assert codes(run(record)) == expected


class TestPeriodicRecord:
    def waves(self, t, x=0):
        """Two low harmonics of the period 3, under `kdv`."""
        omega = 2 * np.pi / 3 * np.array([[1], [2]])
        k = omega / SPEED + DEPTH**2 * omega**3 / (6 * SPEED**3)
        return 1e-7 * (0.3 + np.cos(omega * t - k * x + 1).sum(axis=0))

    @pytest.mark.parametrize(
        "t, cut",
        [
            (np.linspace(0, 3, 60, endpoint=False), {}),
            (np.linspace(7, 13, 121), {}),
            (np.arange(0, 20, 0.07), {"start": 5, "end": 14}),
        ],
        ids=["open", "closed", "cut"],
    )
    def test_a_file_repeats(self, t, cut):
        record = write_log(t, a=self.waves(t)) | cut | {"periodic": True}
        ran = run(record, [25], channel={"depth": DEPTH, "model": "kdv"}, accuracy=1e-12)
        result, [gauge] = ran.load(), ran.gauges
        assert rms(result.gauge_u[0] - self.waves(result.gauge_t, 25)) < 1e-11
        assert np.ptp(gauge["reached"]) / 3 == pytest.approx(round(np.ptp(gauge["reached"]) / 3))
        assert gauge["hm0"] == pytest.approx(4e-7, rel=1e-4) and "seam" not in str(codes(ran))

    def test_ends_that_do_not_meet_get_a_warning(self):
        t = np.arange(0, 4, 0.05)
        for record in (write_log(t, a=self.waves(t)), {"expression": "sin(t)/1e3", "end": 5}):
            [warning, *_] = run(record | {"periodic": True}, [0.5]).warnings
            assert "do not meet" in warning and "a whole number of waves" in warning

    def test_friction_leaves_its_mean_alone(self):
        record = {"expression": "0.001*(0.5 + sin(2*t))", "end": "pi", "periodic": True}
        result = run(record, [50], channel={"depth": DEPTH, "viscosity": 1e-4}).load()
        t = np.linspace(0, np.pi, 200, endpoint=False)
        assert np.interp(t, result.gauge_t, result.gauge_u[0]).mean() == pytest.approx(
            5e-4, rel=1e-4
        )


class TestBand:
    @pytest.mark.parametrize("kind", ["even", "uneven", "periodic", "formula"])
    def test_it_is_kept_of_the_record_and_of_a_measurement(self, kind):
        t = np.arange(0, 60, 0.04)
        if kind == "uneven":
            t += np.random.default_rng(0).uniform(0, 0.01, len(t))
        whole = "0.05 + 0.003*cos(2*pi*t/30) + 0.002*cos(pi*t) + 0.001*cos(6*pi*t)"
        u = 0.05 + 0.003 * np.cos(np.pi * t / 15) + 0.002 * np.cos(np.pi * t)
        file = write_log(t, a=u + 0.001 * np.cos(6 * np.pi * t))
        record = {"expression": whole, "end": 60} if kind == "formula" else file
        record = record | {"band": [0.2, 1], "periodic": kind == "periodic"}
        ran = run(record, [{"at": 0, "measured": file}, 1])
        result, gauge = ran.load(), ran.gauges[0]
        inside = result.gauge_t < 59.9
        assert rms((result.gauge_u[0] - 0.002 * np.cos(np.pi * result.gauge_t))[inside]) < 4e-6
        assert gauge["misfit"] < 2e-3 and not ran.warnings

    @pytest.mark.parametrize("periods", [3, 4.6])
    def test_a_wave_inside_it_passes_unchanged_wherever_it_is_cut(self, periods):
        t = np.arange(0, periods, 0.01)
        wave = np.sin(2 * np.pi * t + 0.3)
        assert np.abs(in_band(t, 2 + wave, (0.35, 20)) - wave).max() < 1e-3

    def test_a_band_that_leaves_little_gets_a_warning(self):
        record = {"expression": "sin(t)/100 + sin(3*t)/1000", "end": "2*pi", "periodic": True}
        [warning] = run(record | {"band": [0.3, 1]}).warnings
        assert "only 0.99% of the record's variance" in warning

    @pytest.mark.parametrize(
        "band, words", [([2, 1], "lowest and the highest"), (3, "as in"), ([5, 9], "no waves from")]
    )
    def test_refusals(self, band, words):
        with pytest.raises(InputError, match=words):
            run({"expression": "sin(t)/100", "end": "2*pi", "periodic": True, "band": band})


@pytest.mark.parametrize("echo, lag", [(0.8, 0), (0.1, 0), (0, 1.5)])
def test_a_large_wave_after_the_predicted_one_may_be_a_reflection(echo, lag):
    t = np.arange(0, 30, 0.05)
    first, passing, late = (0.003 * np.exp(-((t - at) ** 2)) for at in (5, 7.5 + lag, 20))
    record = write_log(t, a=first, b=passing + echo * late)
    ran = run(record, [{"at": 5, "measured": "b"}])
    assert codes(ran) == (["possible-reflection"] if echo == 0.8 else [])
    if ran.warnings:
        end = float(ran.warnings[0].split("gauges.0.measured.end, such as ")[1])
        cut = run(record, [{"at": 5, "measured": {"u": "b", "end": end}}])
        assert "only t = " in (cut.file.parent / "summary.md").read_text("utf-8")
        assert not cut.warnings and cut.gauges[0]["misfit"] < 0.1 < ran.gauges[0]["misfit"]
