"""The pictures of a channel whose cases differ only in what was measured."""

import numpy as np
import pytest
from picture_support import curve, drawn, ran

from kdvrun.errors import InputError
from kdvrun.experiment.records import read_manifest
from kdvrun.report.plots.styles import MEASURED

pytestmark = pytest.mark.slow

HEIGHT, DEPTH = 0.02, 0.4
GAINS = {"high": 1.25, "low": 0.5}
"""How each column of measurements misreads the true wave."""


def soliton(t, distance):
    """A solitary wave of KdV that passes the record at t = 8."""
    speed = np.sqrt(9.81 * DEPTH)
    rate = np.sqrt(3 * HEIGHT * speed**2 / (4 * DEPTH**3))
    arrival = 8 + distance * (1 - HEIGHT / (2 * DEPTH)) / speed
    return HEIGHT / np.cosh(rate * (t - arrival)) ** 2


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("measured")
    t = np.arange(0, 20, 0.05)
    columns = [t, soliton(t, 0), *(gain * soliton(t, 5) for gain in GAINS.values())]
    np.savetxt(place / "log.csv", np.transpose(columns), delimiter=",", header="t,a,high,low")
    config = {
        "channel": {"depth": DEPTH, "model": "kdv"},
        "record": {"file": str(place / "log.csv"), "t": "t", "u": "a", "at": 0},
        "gauges": [{"at": 5, "measured": "high"}],
        "accuracy": 1e-4,
        "output": {"frames": 41, "points": 11},
        "sweep": {"gauges.0.measured": list(GAINS)},
    }
    return ran(config, place / "out")


def test_spectra_of_times_that_no_wave_reaches_are_refused(folder):
    with pytest.raises(InputError, match="no gauge has a prediction within --tlim"):
        drawn("spectra", folder, tlim=(0, 0.5))


def measured_gains(figure):
    """The crest of each measurement at the gauge, over that of the true wave."""
    lines = [line for line in figure.axes[-1].lines if line.get_color() == MEASURED["color"]]
    return [line.get_ydata().max() / HEIGHT for line in lines]


@pytest.mark.parametrize("source", ["folder", "file"])
@pytest.mark.parametrize(
    ("only", "gains", "misfits"),
    [([], [1.25, 0.5], "0.20, 1.00"), (["high"], [1.25], "0.20"), (["low"], [0.5], "1.00")],
)
def test_each_case_is_drawn_against_its_own_measurement(folder, source, only, gains, misfits):
    [shared_file] = folder.glob("*.h5")
    figure = drawn("gauges", folder if source == "folder" else shared_file, only=only)
    assert measured_gains(figure) == pytest.approx(gains, rel=0.005)
    assert figure.axes[-1].get_title("right") == f"misfit {misfits}"


def test_a_record_is_drawn_without_the_others_that_share_its_file(folder):
    for record, gain in zip(read_manifest(folder).records, GAINS.values(), strict=True):
        assert measured_gains(drawn("gauges", record)) == pytest.approx([gain], rel=0.005)


def test_the_spectrum_of_a_case_is_beside_that_of_its_own_measurement(folder):
    figure = drawn("spectra", folder, only="low")
    [axes] = figure.axes
    measured = curve(figure, axes, "measured")[1]
    predicted = curve(figure, axes, "kdv, measured = low")[1]
    assert measured[0] / predicted[0] == pytest.approx(0.5**2, rel=0.01)


def test_limits_may_leave_out_the_record_and_every_gauge(folder):
    bed, diagram, *_ = drawn("overview", folder, xlim=(2, 3)).axes
    assert bed.get_xlim() == diagram.get_xlim() == (2, 3)
    assert diagram.bbox.width > diagram.get_figure().bbox.width / 2
