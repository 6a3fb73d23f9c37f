"""Result files: who can read them, and what is said of one that cannot be trusted."""

import ctypes
import hashlib
import json
import os
import resource
import shutil
import subprocess
import sys
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
import yaml
from processes import ARRAYS, SOLITON, contents, gated, leftovers, take_steps
from support import DATA, cli, process, write_config

import kdvrun
from kdvrun.experiment import batch
from kdvrun.notices import UNCLASSIFIED, Notice
from kdvrun.storage import resultfile
from kdvrun.storage.result import DIMENSIONS, Facts, Gauges
from kdvrun.storage.resultfile import BadResultFile
from kdvrun.storage.resultwriter import write_result

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FIXTURE = DATA / "format-1.h5"

HARM = """
import re, sys, kdvrun
whole = open(sys.argv[1], "rb").read()
unharmed = kdvrun.load_result(sys.argv[1])
heap = whole.index(b"GCOL")
sizes = [heap + found.end() for found in re.finditer(b"[^\\0]\\0{7}", whole[heap:heap + 2000])]
for at in [*range(0, len(whole), 401), *sizes[::3]]:
    flipped = whole[:at] + bytes([whole[at] ^ 1 << at % 7]) + whole[at + 1:]
    versions = [flipped]
    if at % 10 == 0:
        versions += [whole[:at], whole[:at] + whole[at + 1:]]
    for harmed in versions:
        with open("harmed.h5", "wb") as stream:
            stream.write(harmed)
        try:
            found = kdvrun.load_result("harmed.h5")
            same = [(getattr(found, key) == getattr(unharmed, key)).all() for key in sys.argv[2:]]
            print("the same" if found.facts == unharmed.facts and all(same) else f"wrong at {at}")
        except kdvrun.InputError as error:
            print(error)
"""


@pytest.fixture
def file():
    return kdvrun.run(SOLITON, out="out").records[0].file


def test_the_file_of_format_1_opens_and_holds_the_exact_soliton():
    result = kdvrun.load_result(FIXTURE)
    assert (result.status, result.scheme, result.label) == ("completed", "spectral", "Format 1 ✓")
    assert (result.points, result.steps, result.step, result.time) == (256, 1000, 1e-3, 1)
    assert (result.start, result.period, result.warnings) == (-32, 64, ())
    assert yaml.safe_load(result.config)["initial"]["v"] == 1
    assert result.t.tolist() == [0, 0.5, 1]
    assert np.array_equal(result.x, np.tile(np.arange(-32, 32, 0.25), (3, 1)))
    assert np.abs(result.u - 3 / np.cosh((result.x - result.t[:, None]) / 2) ** 2).max() < 1e-9
    assert result.evaluate(1.0) == pytest.approx(3, abs=1e-9)
    assert np.array_equal(result.frame(1)[1], result.u[1])
    for history, exact in {"momentum": 12, "l2": 24, "energy": 7.2}.items():
        np.testing.assert_allclose(getattr(result, history), exact, rtol=1e-9)


def test_the_file_of_format_2_opens_and_holds_the_soliton_at_its_gauges():
    result = kdvrun.load_result(DATA / "format-2.h5")
    assert (result.status, result.scheme, result.label) == ("completed", "standard", "Format 2 ✓")
    assert (result.points, result.nodes, result.t.tolist()) == (2048, 128, [0, 0.5, 1])
    assert result.gauge_x.tolist() == [0, 1.5] and 0 <= result.momentum_range < 1e-9
    assert result.gauge_t == pytest.approx(np.linspace(0, 1, 1001), abs=1e-15)
    for x, t, u in [
        (result.x, result.t[:, None], result.u),
        (result.gauge_x[:, None], result.gauge_t, result.gauge_u),
    ]:
        assert np.abs(u - 3 / np.cosh((x - t) / 2) ** 2).max() < 1e-3  # Δx², at second order
    with h5py.File(shutil.copy(DATA / "format-2.h5", "edited.h5"), "r+") as stored:
        stored.attrs["note"] = stored["gauge_t"].attrs["units"]
    assert kdvrun.load_result("edited.h5").facts == result.facts


def test_the_warnings_of_release_1_0_are_unclassified_notices():
    result = kdvrun.load_result(DATA / "format-2-warning.h5")
    [text] = result.warnings
    assert result.kdvrun_version == "1.0.0" and "12 points are too few" in text
    assert result.notices == (Notice(UNCLASSIFIED, text),)


def test_a_warning_is_stored_as_a_notice_and_as_text_in_format_2():
    [record] = kdvrun.run(SOLITON | {"output": {"points": 12}}).records
    with h5py.File(record.file) as stored:
        notices, texts = (json.loads(stored.attrs[key]) for key in ("notices", "warnings"))
        assert stored.attrs["format_version"] == 2
    assert "few-stored-points" in [code for code, _, _ in notices]
    assert texts == [f"{cause}; {advice}" for _, cause, advice in notices]


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_opens_a_result(file, engine):
    result = kdvrun.load_result(file)
    with xarray.open_dataset(file, engine=engine) as data:
        assert dict(data.sizes) == {"time": 6, "node": 96}
        assert set(data.variables) == set(ARRAYS) and set(data.coords) == {"t", "x"}
        assert data.u.dims == data.x.dims == ("time", "node") and data.l2.dims == ("time",)
        for name in ARRAYS:
            assert np.array_equal(data[name], getattr(result, name))
        assert data.attrs["status"] == "completed" and data.attrs["format_version"] == 2
        assert data.attrs["kdvrun_version"] == kdvrun.__version__
        write_config(data.attrs["config"])
    assert np.array_equal(kdvrun.run("wave.yaml").records[0].load().u, result.u)


@pytest.fixture
def gauged():
    """A file with every array, written in blocks, and those arrays."""
    sizes, rng = {"time": 7, "node": 8, "gauge": 2, "sample": 5}, np.random.default_rng(0)
    arrays = {key: rng.normal(size=[*map(sizes.get, axes)]) for key, axes in DIMENSIONS.items()}
    frames = ({key: arrays[key][at : at + 3] for key in ARRAYS} for at in (0, 3, 6))
    t, u = arrays["gauge_t"], arrays["gauge_u"].T
    gauges = Gauges(arrays["gauge_x"], 5, ((t[at : at + 3], u[at : at + 3]) for at in (0, 3)))
    units = {"x": "µm", "t": "seconds", "u": "m"}
    facts = replace(kdvrun.load_result(FIXTURE).facts, config=json.dumps({"units": units}))
    write_result(Path("gauged.h5"), facts, 7, frames, gauges, units)
    return arrays


def holds(source, arrays):
    """Whether a result or a dataset has these arrays as its attributes."""
    return all(np.array_equal(getattr(source, key), array) for key, array in arrays.items())


def test_gauges_and_units_come_back_from_many_blocks(gauged):
    result = kdvrun.load_result("gauged.h5")
    assert holds(result, gauged) and (result.nodes, result.points) == (8, 256)
    t, u = map(np.concatenate, zip(*result.gauge_blocks(2), strict=True))
    assert np.array_equal(t, gauged["gauge_t"]) and np.array_equal(u.T, gauged["gauge_u"])
    with xarray.open_dataset("gauged.h5", decode_timedelta=True) as stored:
        for data in (stored, result.to_xarray()):
            assert holds(data, gauged) and set(data.coords) == {"t", "x", "gauge_t", "gauge_x"}
            assert data.gauge_u.dims == ("gauge", "sample") and data.attrs["steps"] == 1000
            assert (data.gauge_x.units, data.u.units, data.t.long_name) == (
                "µm",
                "m",
                "t [seconds]",
            )


def test_a_result_in_memory_becomes_a_dataset(monkeypatch):
    result = kdvrun.solve("cos(x)", domain=(0, "2*pi"), time=0.01, points=16, step=0.005)
    assert set(result.to_xarray().variables) == set(ARRAYS) and result.gauge_u.shape == (0, 0)
    assert np.array_equal(result.to_xarray().u, result.u)
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="pip install xarray"):
        result.to_xarray()


def test_long_text_comes_back():
    old = kdvrun.load_result(FIXTURE)
    notices = (Notice("one", "a cause", "its advice"), Notice("other", "b"))
    facts = replace(old.facts, config="é" * 100_000, notices=notices)
    write_result(Path("long.h5"), facts, 3, [{key: getattr(old, key) for key in ARRAYS}])
    assert kdvrun.load_result("long.h5").facts == facts


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_a_result_opens_while_open_elsewhere_and_after_repacking(gauged, engine):
    facts = kdvrun.load_result("gauged.h5").facts
    with xarray.open_dataset("gauged.h5", engine=engine) as data:
        assert holds(kdvrun.load_result("gauged.h5"), gauged)
        packing = {"zlib": True, "chunksizes": (2, 3)}
        data.to_netcdf("packed.nc", engine=engine, encoding={"u": packing, "gauge_u": packing})
    packed = kdvrun.load_result("packed.nc")
    assert holds(packed, gauged) and packed.facts == facts
    assert np.array_equal(packed.frame(2)[1], gauged["u"][2])


def test_what_a_user_adds_is_ignored(gauged):
    before = kdvrun.load_result("gauged.h5")
    with netCDF4.Dataset("gauged.h5", "a") as stored:
        stored.note = "mine"
        stored.createVariable("twice", "f8", ("time", "node"))[:] = 2 * stored["u"][:]
    with h5py.File("gauged.h5", "r+") as stored:
        stored.attrs["accuracy"], stored["extra"] = "good", np.ones(3)
        stored.flush()
        after = kdvrun.load_result("gauged.h5")
    assert after.facts == before.facts and holds(after, gauged) and holds(before, gauged)


@pytest.mark.parametrize("key", ["t", "u", "gauge_u", "step", "status", "period"])
def test_a_changed_value_is_named(gauged, key):
    with h5py.File("gauged.h5", "r+") as stored:
        if key in gauged:
            last = (-1,) * gauged[key].ndim
            stored[key][last] = np.nextafter(gauged[key][last], 9)
        elif key == "period":
            del stored.attrs[key]
        else:
            stored.attrs[key] *= 2
    with pytest.raises(BadResultFile, match=f"'{key}' does not match its checksum"):
        kdvrun.load_result("gauged.h5")


def test_format_1_opens_while_open_elsewhere_but_not_after_an_edit():
    with h5py.File(shutil.copy(FIXTURE, "old.h5")):
        assert kdvrun.load_result("old.h5").ok
    with h5py.File("old.h5", "r+") as stored:
        stored.attrs["note"] = "mine"
    with pytest.raises(BadResultFile, match="format 1 cannot tell which"):
        kdvrun.load_result("old.h5")


def test_the_checksums_are_the_documented_ones(gauged):
    with h5py.File("gauged.h5", "r+") as stored:
        stated, contents = stored.attrs["checksum"], json.loads(stored.attrs["contents"])
    data = Path("gauged.h5").read_bytes()
    digits = stated.removeprefix("kdvrun-sha256:").encode()
    assert hashlib.sha256(data.replace(digits, b"0" * 64, 1)).hexdigest().encode() == digits
    assert contents["u"] == [f"{zlib.crc32(gauged['u']):08x}", 7, 8]
    assert contents["gauge_u"] == [f"{zlib.crc32(gauged['gauge_u'].T.copy()):08x}", 2, 5]
    assert contents["steps"] == [f"{zlib.crc32(np.float64(1000)):08x}"]
    assert contents["status"] == [f"{zlib.crc32(b'completed'):08x}"]


def test_a_later_release_with_more_facts_opens_format_1(monkeypatch):
    @dataclass(frozen=True)
    class LaterFacts(Facts):
        novelty: int = 7

    monkeypatch.setattr(resultfile, "Facts", LaterFacts)
    assert kdvrun.load_result(FIXTURE).facts.novelty == 7


@pytest.mark.slow
def test_a_byte_flipped_or_cut_is_named_as_damage_or_changes_no_value(gauged):
    """In a process of its own, since HDF5 can hang or crash on damage."""
    command = [sys.executable, "-c", HARM, "gauged.h5", *gauged]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and done.stderr == ""
    assert {line[:20] for line in done.stdout.splitlines()} == {"harmed.h5 is damaged", "the same"}


def test_a_newer_format_asks_for_an_upgrade(gauged):
    with h5py.File("gauged.h5", "r+") as stored:
        stored.attrs["format_version"] = 3
    with pytest.raises(kdvrun.InputError, match="format 3, which is newer.*upgrade kdvrun"):
        kdvrun.load_result("gauged.h5")


def test_foreign_files_are_named_as_such():
    with h5py.File("other.h5", "w") as other:
        other["u"] = np.ones(3)
    Path("text.h5").write_text("x,u\n")
    expected = {
        "other.h5": "is HDF5 but not a kdvrun result",
        "text.h5": "it is not HDF5",
        "none.h5": "No such file",
        ".": "Is a directory",
    }
    for name, words in expected.items():
        with pytest.raises(kdvrun.InputError, match=words):
            kdvrun.load_result(name)


def test_a_file_replaced_after_loading_is_not_mixed_with_the_old(gauged):
    result = kdvrun.load_result("gauged.h5")
    shutil.copy(FIXTURE, "gauged.h5")
    with pytest.raises(BadResultFile, match="changed since it was loaded"):
        result.frame()


@pytest.mark.parametrize("fault", ["is damaged", "is the result of another case"])
def test_a_file_that_cannot_be_trusted_is_kept_aside_and_computed_again(file, fault):
    expected = contents("out")
    wrong = file.read_bytes()[:-1] if "damaged" in fault else FIXTURE.read_bytes()
    for _ in range(2):
        file.write_bytes(wrong)
        done = cli("run", write_config(SOLITON), "--out", "out")
        assert done.returncode == 0 and f"{file.name} {fault}" in done.stderr
        assert contents("out") == expected
    assert [path.read_bytes() for path in Path("out").glob("*.damaged")] == [wrong] * 2


def _without_roots_rights():
    """Permission bits do not bind root until it gives up the capability to override them."""
    if os.geteuid() == 0:
        drop_from_bounding_set, override = 24, 1
        assert ctypes.CDLL(None).prctl(drop_from_bounding_set, override, 0, 0, 0) == 0


@pytest.mark.slow
def test_a_folder_without_write_permission_is_found_before_computing():
    Path("out").mkdir()
    Path("out/.lock").touch()
    Path("out").chmod(0o555)
    done = process(*gated(), "--out", "out", preexec_fn=_without_roots_rights)
    assert done.returncode == 2 and "cannot write to the folder out: Permission" in done.stderr
    assert take_steps() == []


def test_a_folder_that_takes_no_byte_is_found_before_computing():
    arguments, before = gated(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        done = cli(*arguments)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert done.returncode == 2 and "cannot write to the folder" in done.stderr


@pytest.mark.parametrize("obstacle", ["out", "out/.partial", "out/support"])
def test_a_file_in_the_place_of_a_folder_is_found_before_computing(obstacle):
    Path(obstacle).parent.mkdir(exist_ok=True)
    Path(obstacle).touch()
    reference = "reference={scheme: gated, points: 128, step: 0.1}"
    done = cli(*gated(), "--out", "out", "--set", reference)
    assert done.returncode == 2 and f"folder {obstacle}: it is a file" in done.stderr
    assert take_steps() == []


def test_the_room_check_allows_for_the_unfinished_frames(monkeypatch):
    arguments = ["run", write_config(SOLITON | {"output": {"frames": 1001}}), "--out", "out"]
    arrays, usage = 16 * 96 * 1001, shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=2 * arrays))
    done = cli(*arguments)
    assert done.returncode == 2 and "3.1 MB free; make room" in done.stderr
    assert contents("out") == {} and leftovers("out") == []
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=2.1 * arrays))
    assert cli(*arguments).returncode == 0
    [written] = Path("out").glob("*.h5")
    assert written.stat().st_size <= arrays + 32 * 1001 + batch._FILE_BYTES
