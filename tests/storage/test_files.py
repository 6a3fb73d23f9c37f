"""Result files: who can read them, and what is said of one that cannot be trusted."""

import ctypes
import hashlib
import os
import re
import resource
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
import yaml
from processes import ARRAYS, SOLITON, contents, gated, leftovers, take_steps
from support import DATA, cli, process, write_config

import kdvrun
from kdvrun.experiment import batch
from kdvrun.storage import resultfile
from kdvrun.storage.result import Facts
from kdvrun.storage.resultfile import BadResultFile, write_result

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FIXTURE = DATA / "format-1.h5"

HARM_EACH_BYTE = """
import os, sys, kdvrun
whole = open(sys.argv[1], "rb").read()
for at in range(0, len(whole), int(sys.argv[2])):
    flipped = whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1:]
    resized = [whole[:at], whole[:at] + whole[at + 1:], whole + b"0"]
    for harmed in [flipped] + resized * (at % 50 == 0):
        with open("harmed.h5", "wb") as stream:
            stream.write(harmed)
        try:
            print(kdvrun.load_result("harmed.h5"))
        except kdvrun.InputError as error:
            print(error)
        os.unlink("harmed.h5")
"""


@pytest.fixture
def file():
    return kdvrun.run(SOLITON, out="out").records[0].file


def documented_checksum(data):
    """docs/output.md's recipe: the digits, and the digest of the file with zeros for them."""
    digits = re.search(rb"kdvrun-sha256:([0-9a-f]{64})", data)[1]
    return digits, hashlib.sha256(data.replace(digits, b"0" * 64, 1)).hexdigest().encode()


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


@pytest.mark.parametrize("engine", [None, "h5netcdf", "netcdf4"])
def test_xarray_opens_a_result(file, engine):
    if engine == "netcdf4":
        pytest.importorskip("netCDF4")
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


def test_arrays_and_long_text_come_back_from_many_blocks(file):
    rng = np.random.default_rng(0)
    arrays = {name: rng.normal(size=(7, 96) if name in "xu" else 7) for name in ARRAYS}
    facts = replace(kdvrun.load_result(file).facts, config="é" * 3_000_000, warnings=("a", "b"))
    blocks = ({name: array[at : at + 3] for name, array in arrays.items()} for at in (0, 3, 6))
    write_result(Path("long.h5"), facts, 7, blocks)
    result = kdvrun.load_result("long.h5")
    assert result.facts == facts
    with h5py.File("long.h5") as stored:
        for name, array in arrays.items():
            assert np.array_equal(stored[name], array)
            assert np.array_equal(getattr(result, name), array)


def test_the_checksum_is_the_documented_one_and_survives_opening_to_write(file):
    with h5py.File(file, "r+") as stored:
        stated = stored.attrs["checksum"]
    digits, digest = documented_checksum(file.read_bytes())
    assert digits == digest and stated.endswith(digest.decode())


def test_attributes_and_arrays_of_a_later_release_are_ignored(file):
    before = kdvrun.load_result(file).facts
    with h5py.File(file, "r+") as stored:
        stored.attrs["novelty"], stored["extra"] = "text", np.ones(3)
    with pytest.raises(BadResultFile, match="damaged or was edited"):
        kdvrun.load_result(file)
    data = file.read_bytes()
    file.write_bytes(data.replace(*documented_checksum(data)))
    assert kdvrun.load_result(file).facts == before


def test_a_later_release_with_more_facts_opens_format_1(monkeypatch):
    @dataclass(frozen=True)
    class LaterFacts(Facts):
        novelty: int = 7

    monkeypatch.setattr(resultfile, "Facts", LaterFacts)
    assert kdvrun.load_result(FIXTURE).facts.novelty == 7


def test_a_byte_flipped_or_cut_anywhere_is_named_as_damage():
    """In a process of its own, since HDF5 can hang or crash on damage."""
    config = SOLITON | {"domain": {"end": 60, "points": 16}, "output": {"frames": 2}}
    small = (
        kdvrun.run(config | {"initial": {"expression": "0.1*cos(pi*x/30)"}}, out="out")
        .records[0]
        .file
    )
    command = [sys.executable, "-c", HARM_EACH_BYTE, small, "5"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and done.stderr == ""
    lines = done.stdout.splitlines()
    assert len(lines) > small.stat().st_size / 5
    assert [line for line in lines if not line.startswith("harmed.h5 is damaged")] == []


def test_a_newer_format_asks_for_an_upgrade(file):
    with h5py.File(file, "r+") as stored:
        stored.attrs["format_version"] = 3
    with pytest.raises(kdvrun.InputError, match="format 3, which is newer.*upgrade kdvrun"):
        kdvrun.load_result(file)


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


def test_a_file_replaced_after_loading_is_not_mixed_with_the_old(file):
    result = kdvrun.load_result(file)
    shutil.copy(FIXTURE, file)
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


def test_a_folder_without_write_permission_is_found_before_computing():
    Path("out").mkdir()
    Path("out/.lock").touch()
    Path("out").chmod(0o555)
    done = process(*gated(), "--out", "out", preexec_fn=_without_roots_rights)
    assert done.returncode == 2 and "cannot write to the folder out: Permission" in done.stderr
    assert take_steps() == []


def test_a_folder_that_takes_no_byte_is_found_before_computing():
    arguments = gated()
    done = process(*arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)))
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
    assert done.returncode == 2 and "MB free; make room" in done.stderr
    assert contents("out") == {} and leftovers("out") == []
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=2.1 * arrays))
    assert cli(*arguments).returncode == 0
    [written] = Path("out").glob("*.h5")
    assert written.stat().st_size <= arrays + 32 * 1001 + batch._FILE_BYTES
