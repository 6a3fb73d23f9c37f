"""A channel's records and measurements from files, and what is refused."""

from pathlib import Path

import numpy as np
import pytest

from kdvrun.errors import InputError
from kdvrun.experiment.ensembles.load import load_ensemble
from kdvrun.experiment.load import load_experiment

T = np.arange(0, 40, 0.05)
FORMULA = {"expression": "0.02*exp(-(t - 5)^2)", "end": 10}
FILE = {"file": "log.csv", "t": "t", "u": "a"}


def wave(t):
    return 0.01 * np.sin(2 * t)


def load(**blocks):
    config = {"channel": {"depth": 0.5}, "record": FORMULA, "gauges": [10]} | blocks
    return load_experiment(config).cases[0]


@pytest.fixture(autouse=True)
def _a_log(_in_a_scratch_folder):
    columns = T, wave(T), wave(T - 1), wave(T) + 0.5, 100 * wave(T), wave(T) + 0.1
    np.savetxt("log.csv", np.transpose(columns), "%.9f", ",", header="t,a,b,raised,cm,off")


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        ({"record": FORMULA | {"stpe": 1}}, "Valid: band, periodic, start, end, expression, at"),
        ({"channel": {"depth": 0}}, "must be positive"),
        ({"channel": {"depth": [[0, 0.5], [8, -0.1]]}}, "at x = 6.6"),
        ({"channel": {"depth": "sqrt(5 - x)"}}, "at x = 5"),
        ({"channel": {"depth": [[0, 1], [4, 1], [4, 0.5]]}}, "a step at x = 4"),
        ({"channel": {"depth": "where(x < 4, 1, 0.5)"}}, "a step at x = 4"),
        ({"channel": {"depth": [[0, 1], [4, 1], [2, 0.5]]}}, "out of order"),
        ({"channel": {"depth": [0.5, 0.2]}}, "corners"),
        ({"channel": {"model": "kdv"}}, "needs the still depth"),
        ({"channel": {"depth": 1, "model": "witham"}}, "Did you mean 'whitham'"),
        ({"gauges": [-3, 10]}, "both sides"),
        ({"gauges": [0]}, "further on"),
        ({"gauges": []}, "needs `gauges`"),
        ({"gauges": [{"measured": "b"}]}, "needs its place"),
        ({"gauges": [{"at": 3, "measured": "b"}]}, "a file of its own"),
        ({"record": FILE, "gauges": [{"at": 3, "measured": "c"}]}, "'c'"),
        ({"record": FILE, "gauges": [{"at": 300, "measured": "b"}]}, "one clock"),
        ({"record": FILE, "gauges": [{"at": 3, "measured": "cm"}]}, "scale: 0.01"),
        ({"record": FILE | {"u": "c"}}, "'c'"),
        ({"record": FILE | {"u": "raised"}}, "`offset`"),
        ({"record": FILE | {"u": "cm"}}, "scale: 0.01"),
        ({"record": {"expression": 0, "end": 1}}, "no wave"),
        ({"record": {"expression": "log(t)", "end": 1}}, "at t = 0"),
        ({"record": {"expression": "sin(t)/99"}}, "'end'"),
        ({"record": {"at": 1}}, "needs a `file`"),
        ({"time": {"end": 3}}, "takes no `time`"),
        ({"schemes": ["standard"]}, "cannot solve a channel"),
        ({"output": {"gauges": [1]}}, "listed under `gauges`"),
        ({"output": {"frames": 1e5, "points": 1e5}}, "over the limit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(blocks, words):
    with pytest.raises(InputError) as refusal:
        load(**blocks)
    assert words in str(refusal.value)


def test_an_ensemble_of_channels_is_refused():
    with pytest.raises(InputError, match="takes no channel"):
        load_ensemble("shelf")


def test_a_doubtful_still_level_is_warned_of():
    [warning] = load(record=FILE | {"u": "off"}).warnings
    assert "mean level of 0.1" in warning and load(record=FILE).warnings == ()


def test_a_logger_s_file_is_read_in_metres_and_seconds():
    rows = [f"12:00:{t:05.2f};{50 + 100 * wave(t):.6f}".replace(".", ",") for t in T]
    del rows[300:303]
    Path("log.txt").write_text("\n".join(["time;level", "время;уровень", *rows]), "utf-8")
    cut = {"start": "12:00:10", "end": "2*15"}
    case = load(record={"file": "log.txt", "offset": 50, "scale": 0.01} | cut)
    signal, since = case.settings.setup.signal, np.linspace(0, 20, 77)
    assert (signal.start, signal.span) == pytest.approx((10, 20))
    assert signal.sample(0, since) == pytest.approx(wave(10 + since), abs=1e-6)
    assert ["bridges" in text for text in case.warnings] == [True]


@pytest.mark.parametrize("record", [FILE, {"expression": "0.01*sin(2*t)", "end": 39.95}])
def test_a_cut_record_fades_outside_its_span_and_no_higher_than_itself(record):
    signal = load(record=record).settings.setup.signal
    t = np.arange(-signal.fade, signal.span + signal.fade, 0.001)
    u = signal.sample(0, t)
    assert np.abs(u[[0, -1]]).max() < 1e-12 and np.abs(u).max() < 0.0102
    assert np.abs(np.diff(u, 2)).max() < 1e-6  # no jump, and no kink


def test_a_measurement_is_kept_for_the_times_that_a_cut_record_reaches():
    record, gauges = FILE | {"start": 10, "end": 20}, [{"at": 9, "measured": "b"}]
    [gauge] = load(record=record, gauges=gauges).settings.setup.gauges
    travel = 9 / np.sqrt(9.81 * 0.5)
    assert gauge.t[[0, -1]] == pytest.approx([10 + travel, 20 + travel], abs=0.05)
    assert gauge.u == pytest.approx(wave(gauge.t - 1), abs=1e-9)
