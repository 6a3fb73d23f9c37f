"""Whatever completed can be drawn and reported, however odd its equation or its data."""

import re

import pytest
from picture_support import ran
from support import cli

from kdvrun.experiment.records import read_manifest

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning")]

COSINE = {
    "domain": {"start": 0, "end": "2*pi", "points": 32},
    "time": {"end": 1, "step": 0.01},
    "initial": {"expression": "cos(x)"},
    "output": {"frames": 4, "gauges": [1]},
}
# The phase speeds move the wave too far between frames, so that its speed has to be estimated.
ODD = {
    "no phase speed beyond the grid's modes": {"equation": {"phase_speed": "sqrt(400-k^2)"}},
    "no phase speed below the grid's modes": {"equation": {"phase_speed": "4*sqrt(k-0.5)"}},
    "no wave": {"initial": {"expression": "0"}},
    "two points a frame": {"output": {"frames": 2, "points": 2}},
    "a late start": {"time": {"start": 1e9, "end": 1e9 + 1, "step": 0.01}},
}


@pytest.mark.parametrize("oddity", ODD)
def test_every_kind_of_plot_and_the_report_work(oddity):
    folder = ran(COSINE | ODD[oddity])
    assert read_manifest(folder).ok
    for words in (["plot", folder, "--kind", "all", "--dpi", 30], ["report", folder]):
        done = cli(*words)
        assert done.returncode == 0, done.stderr
    for name in ("overview.png", "spacetime.png", "drift.png", "animation.gif", "report.html"):
        assert (folder / name).exists()


def test_a_phase_speed_that_ends_beyond_the_grid_still_tells_how_many_frames_are_needed():
    config = COSINE | {"equation": {"phase_speed": "sqrt(400-k^2)"}}
    said = cli("plot", ran(config), "--kind", "spacetime,mesh", "--dpi", 30).stderr
    [frames] = re.findall(r"output\.frames=(\d+)", said)
    done = cli("plot", ran(config, output={"frames": int(frames)}), "--dpi", 30)
    assert done.returncode == 0 and "output.frames" not in done.stderr
