"""A channel through the commands: its table, files and pictures, and what refuses it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import cli, write_config

import kdvrun
from kdvrun.experiment.load import load_experiment
from kdvrun.solver.case import partial_folder
from kdvrun.solver.control import Control, Stopped

HEIGHT, DEPTH = 0.02, 0.4
SPEED = np.sqrt(9.81 * DEPTH)
CONFIG = {
    "channel": {"depth": DEPTH, "model": "kdv"},
    "record": {"file": "log.csv", "t": "t", "u": "a", "at": 9},
    "gauges": [{"at": 4, "measured": "b"}, 1],
    "accuracy": 1e-5,
    "output": {"frames": 201, "points": 21},
}


def arrival(s):
    return 8 + s * (1 - HEIGHT / (2 * DEPTH)) / SPEED


def write_log():
    """A soliton, and a second gauge that reads it a quarter too high."""
    t, rate = np.arange(0, 20, 0.1), np.sqrt(3 * HEIGHT * SPEED**2 / (4 * DEPTH**3))
    a, b = (HEIGHT / np.cosh(rate * (t - arrival(s))) ** 2 for s in (0, 5))
    np.savetxt("log.csv", np.c_[t, a, 1.25 * b], delimiter=",", header="t,a,b")


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("channel"))
        write_log()
        done = cli("run", write_config(CONFIG), "--json", "--workers", 1)
        Path("log.csv").unlink()  # which pictures must not need
    return folder / "results" / "wave", json.loads(done.stdout)[0]


def test_the_record_the_table_and_the_csv_file(ran):
    folder, record = ran
    measured, last = record["gauges"]
    assert (measured["x"], last["x"], last["misfit"]) == (4, 1, None)
    assert measured["misfit"] == pytest.approx(0.2, abs=1e-3)
    assert last["crest"] == pytest.approx(HEIGHT, abs=2e-5)
    assert last["crest_time"] == pytest.approx(arrival(8), abs=5e-3)
    table = (folder / "summary.md").read_text("utf-8")
    assert "Arrives (s)" in table and "| 0.200 |" in table and "Δt" not in table
    [file], [stored] = folder.glob("*-gauges.csv"), folder.glob("*.h5")
    t, *u, _, reached = np.loadtxt(file, delimiter=",", skiprows=1).T
    assert np.array_equal(u, kdvrun.load_result(stored).gauge_u)
    assert t[reached == 1][[0, -1]] == pytest.approx(last["reached"], abs=t[1] - t[0])


def test_pictures_are_in_metres_and_seconds_and_hold_the_measurement(ran):
    figures = kdvrun.plot(ran[0], ["overview", "spectra"])
    bed, diagram, _, _, near, far = figures["overview"].axes
    assert (diagram.get_xlabel(), diagram.get_ylabel()) == ("$x$ (m)", "$t$ (s)")
    assert bed.lines[0].get_ydata().tolist() == [-DEPTH] * len(bed.lines[0].get_ydata())
    crests = [line.get_ydata().max() / HEIGHT for line in near.lines]
    assert crests == pytest.approx([1, 1.25], abs=0.01) and len(far.lines) == 1
    measured, predicted = (line.get_ydata()[0] for line in figures["spectra"].axes[0].lines[:2])
    assert measured / predicted == pytest.approx(1.25**2, rel=0.01)


@pytest.mark.slow
def test_a_report_and_a_lone_result_file(ran):
    assert cli("report", ran[0], "--out", "page.html").returncode == 0
    assert Path("page.html").read_text("utf-8").count("<img") == 4
    lone = cli("plot", shutil.copy(next(ran[0].glob("*.h5")), "."), "--dpi", 30)
    assert lone.returncode == 0 and "are not drawn" in lone.stderr


def test_what_needs_an_equation_in_x_refuses_a_channel(ran):
    file = next(ran[0].glob("*.h5"))
    onwards = write_config({"initial": {"file": str(file)}, "time": {"end": 99}})
    for words in (
        *([command, "shelf"] for command in ("converge", "symmetry", "solitons")),
        *(["solitons", file], ["run", onwards], ["plot", file, "--kind", "mesh"]),
    ):
        done = cli(*words)
        assert done.returncode == 2 and "channel" in done.stderr, words


def test_reuse_follows_the_record_and_the_bed_but_not_the_measurements():
    write_log()
    quick = CONFIG | {"accuracy": 1e-3, "output": {"points": 2}}

    def reused(**changes):
        return kdvrun.run(quick, overrides=changes, workers=1).records[0].reused

    assert not reused() and reused(gauges=[4, 1])
    assert not reused(**{"record.u": "b"}) and not reused(**{"channel.depth": 0.41})


@pytest.mark.parametrize(
    ("scheme", "folder"), [("spectral", "."), ({"name": "spectral", "time_order": 5}, "march")]
)
def test_a_stopped_march_resumes_to_the_same_numbers(scheme, folder):
    write_log()
    bed = [[x, 0.35 + 0.01 * np.sin(9 * x)] for x in np.linspace(1, 9, 120).tolist()]
    changes = {"channel.depth": bed, "schemes": [scheme]}
    model = load_experiment(CONFIG, changes | {"accuracy": 1e-3, "gauges": [1]}).cases[0].model
    file = Path("case.h5")
    activities = []

    def stop_within_the_march(done):
        """The ladder marches once more after its search, and that run has no number."""
        is_search = folder == "march" and activities[-1].startswith("run ")
        if 0 < done < 0.9 and not is_search:
            control.stop.set()

    control = Control(report=stop_within_the_march, announce=activities.append)
    with pytest.raises(Stopped):
        model.solve_to_file(file, control)
    assert any((partial_folder(file) / folder).rglob("checkpoint.bin"))
    model.solve_to_file(file, Control())
    resumed, whole = kdvrun.load_result(file), model.solve_in_memory()
    assert np.array_equal(resumed.gauge_u, whole.gauge_u) and np.array_equal(resumed.u, whole.u)
