"""Sampled data in a periodic box, against the functions that were sampled."""

import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml
from support import ZK, cli, on_grid, write_config

import kdvrun
from kdvrun import InputError
from kdvrun.data import files as datafile
from kdvrun.data.samples import from_arrays
from kdvrun.experiment.load import load_experiment

PI = np.pi


def hump(x):
    return np.cosh(x) ** -2.0


def wave(x):
    return np.exp(np.sin(x + 0.3))


def case(u, x=None, **domain):
    config = {"domain": domain, "time": {"end": 1}}
    return load_experiment(config, initial=from_arrays(u, x)).cases[0]


def from_file(name, **more):
    return load_experiment({"time": {"end": 1}, "initial": {"file": name, **more}}).cases[0]


def box(case):
    return case.settings.domain.start, case.settings.domain.end


def error(case, function):
    x = np.linspace(*box(case), 1001)
    return np.abs(case.settings.initial.sample(0, x) - function(x)).max()


def says(case, *words):
    return len(case.warnings) == len(words) and all(map(str.__contains__, case.warnings, words))


@pytest.mark.parametrize("repeated", [False, True])
@pytest.mark.parametrize("told", ["x and domain", "domain", "descending x", "rounded x"])
@pytest.mark.parametrize(
    ("function", "start", "end", "count"),
    [
        (wave, 0, 2 * PI, 48),
        (np.cos, -PI, PI, 9),
        (hump, -20, 20, 400),
    ],
)
def test_even_samples(function, start, end, count, told, repeated):
    x = np.linspace(start, end, count, endpoint=repeated)
    u, domain = function(x), {"start": start, "end": end} if "domain" in told else {}
    if "descending" in told:
        x, u = x[::-1], u[::-1]
    read = case(u, None if told == "domain" else x.round(4) if "rounded" in told else x, **domain)
    assert box(read) == pytest.approx((start, end), abs=1e-14)
    assert error(read, function) < 1e-13
    assert says(read, *["repeats the first one, and is dropped"] * repeated)


@pytest.mark.parametrize("repeated", [False, True])
@pytest.mark.parametrize("count", [400, 401, 512, 513])
def test_x_settles_the_box_of_a_decayed_hump(count, repeated):
    x = np.linspace(-16, 24, count, endpoint=repeated)
    read = case(hump(x - 3).round(12), x)
    assert box(read) == (-16, 24) and error(read, lambda x: hump(x - 3)) < 1e-11
    assert says(read, *["dropped"] * repeated)


@pytest.mark.parametrize(("function", "half"), [(np.cos, PI), (hump, 20)])
def test_ends_that_are_equal_by_symmetry_are_both_kept(function, half):
    x = (np.arange(400) - 199.5) * half / 200
    read = case(function(x), x)
    assert np.ptp(box(read)) == pytest.approx(2 * half, rel=1e-14)
    assert error(read, function) < 1e-13 and says(read)


def test_flat_ends_without_x_follow_the_key():
    x = np.linspace(-40, 40, 401)
    np.savetxt("u.txt", np.exp(-(x**2)))
    config = {"domain": {"start": -40, "end": 40}, "time": {"end": 1}, "initial": {"file": "u.txt"}}
    assert says(load_experiment(config).cases[0], "set initial.endpoint")
    told = load_experiment(config, {"initial.endpoint": True}).cases[0]
    assert error(told, lambda x: np.exp(-(x**2))) < 1e-13


@pytest.mark.parametrize("seed", range(2))
def test_uneven_samples(seed):
    x = (np.arange(100) + np.random.default_rng(seed).uniform(0, 0.8, 100)) * PI / 50
    read = case(wave(x), x, start=0, end=2 * PI)
    assert error(read, wave) < 1e-10 and says(read)
    x = np.r_[0, x[1:-1], 2 * PI]
    read = case(wave(x), x)
    assert box(read) == (0, 2 * PI) and error(read, wave) < 1e-10 and says(read, "dropped")


def test_slightly_uneven_samples_are_not_moved():
    x = np.arange(64) * PI / 32
    x += 1e-6 * np.sin(x)
    assert error(case(wave(x), x, end=2 * PI), wave) < 1e-11


@pytest.mark.parametrize("uneven", [0, 0.3])
@pytest.mark.parametrize("endpoint", [False, True])
@pytest.mark.parametrize(
    ("function", "start", "end", "words"),
    [
        (lambda x: x, 0, 10, "do not meet:"),
        (hump, -2, 5, "do not meet:"),
        (hump, -2, 2, "do not meet smoothly"),
        (np.sin, 0, 6, "do not meet:"),
    ],
)
def test_ends_that_do_not_meet(function, start, end, words, endpoint, uneven):
    x = np.linspace(start, end, 200, endpoint=endpoint)
    x[1:-1] += uneven * (x[1] - x[0]) * np.sin(np.arange(198))
    read = case(function(x), x, start=start, end=end)
    assert says(read, words)
    inside = np.linspace(start + 0.3, end - 0.3, 333)  # no ripples from the join
    assert read.settings.initial.sample(0, inside) == pytest.approx(function(inside), abs=1e-6)


@pytest.mark.parametrize("uneven", [0, 0.3])
def test_noise_is_not_a_jump_but_does_not_hide_one(uneven):
    for seed in range(6):
        random = np.random.default_rng(seed)
        x = np.linspace(-10, 10, 200, endpoint=False) + uneven * random.uniform(0, 0.1, 200)
        noise = 0.005 * random.normal(size=200)
        for u in (hump(x) + noise, (hump(x) + noise / 2).round(2), np.cos(PI * x / 5) + noise):
            assert says(case(u, x, start=-10, end=10))
        assert says(case(x / 20 + noise, x, start=-10, end=10), "do not meet")


def test_a_narrow_crest_on_the_join_is_smooth():
    x = np.arange(80) / 2
    assert says(case(hump(x) + hump(x - 40), x))


def test_a_domain_other_than_the_extent():
    x = np.linspace(-20, 20, 400, endpoint=False)
    longer = case(0.5 + hump(x), x, end=100)
    assert error(longer, lambda x: 0.5 + hump(x)) < 1e-13 and says(longer, "filled with the level")
    shorter = case(hump(x), x, start=-17, end=17.03)
    assert error(shorter, hump) < 1e-10 and says(shorter, "outside the domain")
    x = np.arange(64) * PI / 32
    shifted = case(wave(x), x, start=-PI, end=PI)
    assert error(shifted, wave) < 1e-13 and says(shifted, "wrapped")
    for domain in ({"end": 10}, {"start": 50, "end": 51}):
        with pytest.raises(InputError, match="do not cover the domain"):
            case(np.cos(x), x, **domain)


def test_a_swinging_spline_is_reported():
    x = np.array([0, 1, 2, 2.001, 3, 4, 5, 6, 7])
    read = case([0, 0, 0, 1, 1, 0, 0, 0, 0], x)
    assert any("swings" in text for text in read.warnings)


@pytest.mark.parametrize(
    ("u", "x", "message"),
    [
        ([1, 2, np.nan, 4], None, "index 2: u is nan"),
        (np.ma.masked_equal([1, 2, 3, 4], 2), None, "index 1: u is nan"),
        ([1, 2, 3, 4], [0, 1, 1, 2], "index 2: x = 1 is repeated"),
        ([1, 2, 3, 4], [0, 1, 2], "shape of u"),
        (np.ones((4, 4)), None, "one dimension"),
        (np.ones(4) * 1j, None, "real numbers"),
        ([1, [2, 3]], None, "real numbers"),
        ([1, 2, 3, 4], None, "domain needs the key 'end'"),
    ],
)
def test_bad_arrays(u, x, message):
    with pytest.raises(InputError, match=message):
        case(u, x)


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
    monkeypatch.setattr(datafile, "read_bytes", lambda *a: reads.append(a) or read_bytes(*a))
    cases = load_experiment("study/wave.yaml").cases
    assert (len(cases), len(reads)) == (8, 1)
    os.chdir("study/data")
    assert error(load_experiment(cases[0].settings.to_config()).cases[0], wave) < 1e-13


def run(config, **overrides):
    outcome = kdvrun.run(config, overrides=overrides, workers=1)
    return outcome.records[0].file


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


@pytest.mark.parametrize("told", ["x", "uneven x", "domain"])
def test_an_open_line_keeps_both_ends_and_their_levels(told):
    x = np.linspace(-20, 19.9, 400)
    x[1:-1] += 0.03 * np.sin(np.arange(398)) * (told == "uneven x")
    data = from_arrays(np.tanh(x), None if told == "domain" else x)
    if told != "domain":
        assert data.defaults("domain", periodic=False) == {"start": -20, "end": 19.9}
    samples, at = data.placed(-20, 19.9, periodic=False), np.linspace(-50, 50, 999)
    assert samples.sample(0, at) == pytest.approx(np.tanh(at), abs=1e-9)
    assert samples.notices_on(0, -20, 19.9) == () and samples.sample_count() == 400
    assert "boundary: open" in data.placed(-20, 19.9).notices_on(0, -20, 19.9)[0].advice
    if told != "domain":
        assert (
            "go on at their end values"
            in data.placed(-30, 30, False).notices_on(0, -30, 30)[0].cause
        )


@pytest.mark.parametrize("uneven", [0, 0.03])
def test_noise_is_told_from_a_wave(uneven):
    x = np.arange(-20, 20, 0.1) + uneven * np.sin(np.arange(400))

    def noise(u):
        return from_arrays(u, x).placed(-20, 20).noise()

    assert noise(hump(x)) == noise(np.cos(3 * PI * x)) == noise(np.sin(x) + (x > 0)) == 0
    assert noise(hump(x).round(3)) == pytest.approx(1e-3 / 12**0.5, rel=0.01)
    for size in (1e-9, 1e-2):
        measured = hump(x) + np.random.default_rng(0).normal(0, size, 400)
        assert noise(measured) == pytest.approx(size, rel=0.25)


def test_a_period_that_may_be_one_spacing_short_names_the_key():
    x = np.arange(101) / 10
    assert says(case(hump(5 * (x - 5)), x), "set domain.end to 10.1")
    assert says(case(np.sin(2 * PI * x / 10.1), x, end=10), "set domain.end to 10.1")
