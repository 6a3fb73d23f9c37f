"""What an ensemble's file holds, what is reused, and what is refused."""

import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
import yaml
from ensembles import SINES, SOLITONS, arrays, make, same, soliton
from processes import leftovers
from support import cli, rms, write_config

import kdvrun
from kdvrun.models.base import Model

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def solved(monkeypatch):
    """The cases that this process has solved."""
    calls, solve = [], Model.solve_in_memory

    def solve_and_note(model, *arguments):
        calls.append(model)
        return solve(model, *arguments)

    monkeypatch.setattr(Model, "solve_in_memory", solve_and_note)
    return calls


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_members_meet_the_accuracy_in_boxes_and_times_of_their_own(engine):
    outcome = make(SOLITONS, output__gauges=[0.5], units={"x": "m", "t": "seconds"})
    with xarray.open_dataset(outcome, engine=engine) as data:
        assert data.u.dims == ("member", "time", "node") and data.u.shape == (3, 4, 160)
        assert data.u.encoding["chunksizes"] == (1, 4, 160) and data.x.units == "m"
        assert data.completed.dtype == bool and data.completed.all()
        v = data.parameter_v
        errors = np.sqrt(((data.u - soliton(v, data.t, data.x)) ** 2).mean("node")).max("time")
        assert (errors <= data.estimated_error).all() and (data.estimated_error <= 1e-6).all()
        assert abs(data.gauge_u - soliton(v, data.gauge_t, data.gauge_x)).max() < 1e-5
        assert data.t.values == pytest.approx(np.linspace(0, 1 / v.values, 4).T, abs=1e-15)
        assert (data.x[:, 0] == -data.parameter_L / 2).all() and len(set(v.values)) == 3
    assert leftovers("out") == []


@pytest.mark.parametrize("scheme", ["spectral", "standard", "projection"])
def test_a_member_alone_is_the_same_bit_for_bit(scheme):
    name = write_config(SINES | {"schemes": [scheme]})
    stored = arrays(make(name).file)
    [record] = json.loads(cli("run", name, "--member", 2, "--json").stdout)
    alone = kdvrun.load_result(record["file"])
    assert Path(record["file"]).parent == Path("results/wave/member-2")
    assert np.array_equal(alone.u, stored["u"][2]) and (alone.x == stored["x"][2]).all()
    A, c, x = (stored[key][2] for key in ("parameter_A", "parameter_c", "x"))
    assert alone.u[0] == pytest.approx(c + A[0] * np.sin(x) + A[1] * np.sin(2 * x), abs=1e-14)
    refused = cli("run", name)
    assert refused.returncode == 2 and "kdvrun ensemble" in refused.stderr


def test_only_new_members_are_computed_and_the_stored_config_runs_again(solved):
    first = make(size=2)
    with h5py.File(first) as notebook:
        config = yaml.safe_load(notebook.attrs["config"])
        config["parameters"] = dict(reversed(config["parameters"].items()))
        grown = make(config, size=5)
        assert (grown.reused, grown.completed, len(solved), len(notebook["u"])) == (2, 5, 5, 2)
    written = grown.file.stat().st_mtime_ns
    assert make(size=5).reused == 5 and grown.file.stat().st_mtime_ns == written
    assert same(grown, shutil.copy(make(size=5, out="fresh"), "fresh.h5"))
    assert make(size=5, force=True).reused == 0 and same(grown, "fresh.h5") and len(solved) == 15
    assert [path.name for path in Path("out").glob("*.h5")] == ["ensemble.h5"]


@pytest.mark.parametrize(
    ("change", "words", "reused"),
    [
        ({"seed": 1}, "another config, seed", 0),
        ({"parameters__c": {"uniform": [0, 2]}}, "another config, seed", 0),
        ({"size": 1}, "has 4 members, not 1", 1),
    ],
)
def test_another_ensemble_in_the_folder_is_kept_and_used_again(change, words, reused):
    before = shutil.copy(make(), "before.h5")
    with pytest.warns(UserWarning, match=words) as said:
        assert make(**change).reused == reused
    assert said[0].filename.endswith("tests/ensembles.py")
    assert same(before, Path("out", str(said[0].message).split()[-1]))
    again = json.loads(cli("ensemble", write_config(SINES), "--out", "out", "--json").stdout)
    assert again["size"] == again["completed"] == again["reused"] == 4
    assert same(before, "out/ensemble.h5") and len(list(Path("out").glob("*.h5"))) == 2 - reused


def test_an_edited_or_foreign_file_is_kept_and_not_trusted():
    before = shutil.copy(make(), "before.h5")
    with h5py.File("out/ensemble.h5", "r+") as file:
        file["u"][1, 0, 0] += 1
    with pytest.warns(UserWarning, match="was edited; it is kept as"):
        assert make().reused == 3 and same(before, "out/ensemble.h5")
    Path("out/ensemble.h5").write_text("mine")
    with pytest.warns(UserWarning, match="kept as ensemble-other.h5"):
        make()
    assert same(before, "out/ensemble.h5") and Path("out/ensemble-other.h5").read_text() == "mine"


@pytest.mark.parametrize(
    ("data", "words"),
    [("log(0.9 - c) + 0*x", "initial data are nan"), ("1e4*(c > 0.9)*sin(x)", "at t = ")],
)
def test_a_failed_member_is_nan_and_the_others_finish(data, words, solved):
    config = SINES | {"initial": {"expression": f"{data} + 0*sum(A*m)"}, "ensemble": {"size": 24}}
    ended = cli("ensemble", write_config(config), "--workers", 1, "--json")
    said = json.loads(ended.stdout)
    stored = arrays(said["file"])
    bad = stored["parameter_c"] > 0.9
    assert ended.returncode == 1 and bad.sum() > 1 and said["completed"] == 24 - bad.sum()
    assert (stored["completed"] == ~bad).all() and np.isnan(stored["u"][bad]).all()
    assert np.isfinite(stored["u"][~bad]).all()
    assert ended.stderr.count("failed: ") == 1 and words in ended.stderr
    solved.clear()
    with pytest.warns(UserWarning, match="failed: "):
        again = make("wave.yaml", out="results/wave")
    assert again.failures[0].members == np.flatnonzero(bad).tolist() and not solved and not again.ok


def test_bad_data_in_the_first_member_fail_it_alone():
    c = arrays(make(out="unharmed"))["parameter_c"]
    with pytest.warns(UserWarning, match="member 0: .*initial data are"):
        stored = arrays(make(initial__expression=f"c + 0/(c - {float(c[0])!r}) + 0*x"))
    assert stored["completed"].tolist() == [False, True, True, True]


def test_a_member_that_raised_is_tried_again(monkeypatch):
    def solve(model, *rest, real=Model.solve_in_memory):
        if rest[-1].name == "member-1":
            raise MemoryError
        return real(model, *rest)

    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="member 1: the memory"):
        patch.setattr(Model, "solve_in_memory", solve)
        assert make().completed == 3
    again = make()
    assert (again.reused, again.failures) == (3, []) and same(again, make(out="fresh"))


def test_too_few_points_are_right_and_warned_of_once():
    with pytest.warns(UserWarning, match="all 3 members.* 12 points are too few") as said:
        stored = arrays(make(SOLITONS, output__points=12))
    exact = soliton(stored["parameter_v"][:, None], stored["t"][:, -1:], stored["x"])
    assert len(said) == 1 and rms(stored["u"][:, -1] - exact) < 1e-6


def test_a_chosen_grid_is_stored_on_points_that_are_named():
    with pytest.warns(UserWarning, match="stored on 256 points"):
        stored = arrays(make(SOLITONS, output__points=None, size=1))
    alone = kdvrun.run(SOLITONS, overrides={"output.points": None}, member=0).records[0].load()
    assert stored["u"].shape == (1, 4, 256) and np.array_equal(alone.u, stored["u"][0])


def test_single_precision_rounds_the_values_alone():
    double, single = arrays(make()), arrays(make(out="single", ensemble__precision="single"))
    assert single["u"].dtype == "f4" and np.array_equal(single["u"], double["u"].astype("f4"))
    assert np.array_equal(single["x"], double["x"])
    with pytest.warns(UserWarning, match="single precision rounds"):
        make(SOLITONS, "fine", ensemble__precision="single", accuracy=1e-8, size=1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"parameters__c": {"uniform": [1, 0]}}, "reversed"),
        ({"parameters__m": [1, 2, 3]}, "length 3, but"),
        ({"initial__expression": "c*A*sin(x)"}, "sum"),
        ({"size": 10**6, "output__frames": 1000}, r"200\.\d GB, over the limit of 100 GB"),
        ({"output__frames": 10**5, "output__points": 10**4}, "one member would take 8.0 GB"),
        ({"output": {"every": 0.1}, "time__end": "1 + c"}, "give output.frames"),
        ({"parameters__N": {"choice": [8, 9]}, "output__points": "N"}, "one shape"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(change, words):
    with pytest.raises(kdvrun.InputError, match=words):
        make(**change)
    assert not Path("out").exists()


def test_a_file_larger_than_the_free_disk_is_refused(monkeypatch, solved):
    before, usage = shutil.copy(make(), "before.h5"), shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=5_000_000))
    with pytest.raises(kdvrun.InputError, match=r"a file of 8\.\d MB, but out has 5.0 MB free"):
        make(size=10_000, seed=1)
    assert same(before, "out/ensemble.h5") and len(solved) == 4


def test_commands_for_results_say_what_an_ensemble_is():
    make()
    for words in (["report", "out"], ["solitons", "out/ensemble.h5"], ["solitons", "out"]):
        ended = cli(*words)
        assert ended.returncode == 2 and re.search("is an ensemble.*--member", ended.stderr)


def test_the_bundled_sea_has_its_height_and_the_gas_its_solitons():
    sea = arrays(make("random_sea", "sea", size=1, time__end=1))
    assert 4 * sea["u"].std(axis=2) == pytest.approx(np.full((1, 101), 0.8), rel=1e-4)
    gas = arrays(make("soliton_gas", "gas", size=1, time__end=1))
    A, place = gas["parameter_A"].T, gas["parameter_place"].T
    apart = soliton(A / 3, 1, gas["x"] - place).sum(axis=0)
    assert rms(gas["u"][0, -1] - apart) < 0.02
