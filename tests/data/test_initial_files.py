"""Initial data from a file or from an earlier result, as a config names them."""

import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml
from sample_support import PI, box, error, from_file, hump, says, wave
from support import ZK, cli, on_grid, write_config

import kdvrun
from kdvrun import InputError
from kdvrun.data import files as datafile
from kdvrun.experiment.load import load_experiment

X = np.arange(48) * PI / 24
ARRAYS = {
    "columns": np.c_[X, wave(X)],
    "rows": np.array([X, wave(X)]),
    "fortran order": np.array([X, wave(X)]).T,
    "big-endian": np.c_[X, wave(X)].astype(">f8"),
    "named": np.rec.fromarrays([wave(X), 0 * X, X], names="u,t,X"),
    "single": np.c_[X, wave(X)].astype("f4"),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_npy_files(name):
    np.save("wave.npy", ARRAYS[name])
    read = from_file("wave.npy")
    assert box(read) == (0, 2 * PI) and says(read)
    assert error(read, wave) < (1e-6 if name == "single" else 1e-13)


def test_files_that_cannot_be_used():
    np.save("objects.npy", np.array([1, 2, 3, None]))
    np.save("cube.npy", np.ones((4, 4, 4)))
    Path("wave.gz").write_bytes(b"\x1f\x8b")
    np.savetxt("wave.csv", ARRAYS["columns"])
    for name, more, message in [
        ("objects.npy", {}, "Python objects"),
        ("cube.npy", {}, "shape"),
        ("wave.gz", {}, "save the data as CSV"),
        ("absent.csv", {}, "no data file"),
        (".", {}, "folder"),
        ("wave.csv", {"frame": 1}, "frame does not apply"),
        ("wave.csv", {"endpoint": True}, "endpoint does not apply"),
    ]:
        with pytest.raises(InputError, match=message):
            from_file(name, **more)


def test_data_travel_without_their_file():
    np.savetxt("a.csv", ARRAYS["columns"])
    np.savetxt("b.csv", ARRAYS["columns"][::-1], delimiter=";")
    np.savetxt("c.csv", ARRAYS["columns"] + [0, 1e-12])
    a, b, c = (from_file(f"{name}.csv") for name in "abc")
    identities = [json.dumps(one.settings.initial.identity()) for one in (a, b, c)]
    assert identities[0] == identities[1] != identities[2]
    Path("a.csv").unlink()
    assert error(pickle.loads(pickle.dumps(a)), wave) < 1e-13


def test_a_path_counts_from_the_config_and_a_sweep_reads_it_once(monkeypatch):
    Path("study/data").mkdir(parents=True)
    np.savetxt("study/data/wave.csv", np.c_[X, X, wave(X)])
    initial = {"file": "data\\wave.csv", "x": 1, "u": 3}
    sweep = {"boost": [0, 1], "time.end": [1, 2], "initial.scale": [1, 2]}
    write_config({"initial": initial, "sweep": sweep}, "study/wave.yaml")
    reads, read_bytes = [], datafile.read_bytes

    def counted_read(*arguments):
        reads.append(arguments)
        return read_bytes(*arguments)

    monkeypatch.setattr(datafile, "read_bytes", counted_read)
    cases = load_experiment("study/wave.yaml").cases
    assert (len(cases), len(reads)) == (8, 1)
    os.chdir("study/data")
    assert error(load_experiment(cases[0].settings.to_config()).cases[0], wave) < 1e-13


def run(config):
    """The result file of a config's one case."""
    return kdvrun.run(config, workers=1).records[0].file


@pytest.mark.slow
def test_a_file_gives_the_run_of_its_formula():
    x = np.linspace(0, 2, 33)
    np.savetxt("cosine.csv", np.c_[x, np.cos(PI * x)])
    config = on_grid(ZK, 128, 1e-3) | {"time": {"end": 0.2, "step": 1e-3}}
    done = cli("run", write_config(config), "--set", "initial.file=cosine.csv", "--json")
    (record,) = json.loads(done.stdout)
    assert "dropped" in done.stderr and "dropped" in record["warnings"][0]
    difference = kdvrun.load_result(record["file"]).u - kdvrun.load_result(run(config)).u
    assert np.abs(difference).max() < 1e-13


def test_a_run_goes_on_from_a_frame():
    time = {"end": 0.2, "step": 1e-3}
    file = run(on_grid(ZK, 128, 1e-3) | {"time": time, "output": {"frames": 3}})
    whole = kdvrun.load_result(file)
    for pick in ({"frame": 1}, {"frame": -2}, {"time": 0.1}):
        config = {"initial": {"file": file, **pick}, "domain": {"points": 128}, "time": time}
        rest = kdvrun.load_result(run(config))
        assert rest.t[0] == pytest.approx(0.1) and np.abs(rest.u[-1] - whole.u[-1]).max() < 1e-12
    assert yaml.safe_load(rest.config)["initial"] == {"file": str(file.absolute()), "frame": 1}
    for pick, message in [
        ({"frame": 3}, "no frame 3"),
        ({"time": 0.15}, "nearest"),
        ({"time": 0.1, "frame": 1}, "not both"),
        ({}, "goes on from the frame's time, t = 0.2"),
    ]:
        with pytest.raises(InputError, match=message):
            load_experiment({"initial": {"file": file, **pick}, "time": time})


@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_a_run_goes_on_from_frames_stored_on_other_points(boundary):
    def soliton(x):
        return 3 * hump((x - 0.1) / 2)

    config = {
        "domain": {"start": -30, "end": 30, "points": 256, "boundary": boundary},
        "time": {"end": 0.1, "step": 0.005},
        "initial": {"expression": "3*sech(x/2)^2"},
        "output": {"frames": 2, "points": 401},
    }
    read = from_file(run(config))
    assert box(read) == (-30, 30) and read.settings.domain.boundary == boundary
    assert error(read, soliton) < 1e-7 and says(read) and read.settings.time.start == 0.1


@pytest.mark.filterwarnings("ignore:.*tangled", "ignore:.*diverged")
def test_a_failed_run_on_a_moving_mesh_gives_only_a_chosen_frame():
    file = run(on_grid(ZK, 64, 1e-4, schemes=["lagrangian"]))
    with pytest.raises(InputError, match="no final state"):
        from_file(file)
    x, u = kdvrun.load_result(file).frame(5)
    read = from_file(file, frame=5)
    assert box(read) == (0, 2) and says(read) and np.ptp(np.diff(x)) > 1e-3
    assert read.settings.initial_at_rest(x) == pytest.approx(u, abs=1e-13)
