"""Compiling, caching and loading machine code."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kdvrun
from kdvrun.schemes.native import cache, loader, objects
from kdvrun.schemes.native.abi import GAP, aligned_zeros
from kdvrun.schemes.native.sources import release, sources

WORKSPACE = """
from typing import Any, NamedTuple

class Inner(NamedTuple):
    table: Any
    scale: float

class Work(NamedTuple):
    row: int
    inner: Inner
    out: Any
"""
KERNELS = """
from kdvrun.schemes.stencil.arithmetic import reciprocal, root
from kdvrun.schemes.kernels.jit import kernel
from kdvrun.schemes.kernels.vectors import running_sum
from toy.constants import ROW

@kernel
def fill(work, t0, dt, first, count):
    row = work.inner.table[work.row]
    for j in range(len(row)):
        work.out[ROW, j] = work.inner.scale * row[j] + t0
        work.out[1, j] = reciprocal(row[j])
        work.out[2, j] = root(row[j])
        work.out[3, j] = j
    running_sum(work.out[3], 0, len(row), 1.0, dt)
    return first + count

ENTRIES = (fill,)
"""
PROGRAM = """
import subprocess, sys, time
import numpy as np
from toy.workspace import Inner, Work
from kdvrun.schemes.native.loader import Kernels

sys.path.append("backports")
subprocess._time = lambda: time.sleep(0.15) or time.monotonic()  # every short timeout passes
sys.addaudithook(lambda event, _: event == "subprocess.Popen" and print("started a compiler"))
x = np.geomspace(1e-36, 1e36, 1003)
work = Work(True, Inner(np.array([0 * x, x]), 2.0), np.zeros((5, len(x))))
assert Kernels("toy.kernels", work).call("fill", 0.5, 7.0, 3, 4) == 7
assert (work.out[0] == 2 * x + 0.5).all()
np.testing.assert_array_max_ulp(work.out[1], 1 / x, 1)
np.testing.assert_array_max_ulp(work.out[2], np.sqrt(x), 1)
j = np.arange(len(x))
assert (work.out[3] == 7 + j * (j - 1) / 2 - j).all()
assert "numba" not in sys.modules
"""
where_tested = pytest.mark.skipif(
    not loader.releases_are_tested(), reason="this Numba is used through njit alone"
)


@pytest.fixture
def toy(tmp_path):
    """Runs copies of a program with a small kernel at once, and returns all that they print."""
    files = {"__init__": "", "workspace": WORKSPACE, "kernels": KERNELS, "constants": "ROW = 0"}
    for folder in ("toy", "backports"):
        Path(folder).mkdir()
    for name, text in files.items():
        Path("toy", f"{name}.py").write_text(text)
    Path("backports/pathlib.py").write_text("raise ImportError('made for Python 2')")
    environment = os.environ | {
        "KDVRUN_CACHE_DIR": str(tmp_path / "cache"),
        "KDVRUN_NATIVE": "1",
        "PYTHONPATH": os.pathsep.join([str(tmp_path), str(Path(kdvrun.__file__).parent.parent)]),
    }

    def run(copies=1, **settings):
        command = [sys.executable, "-c", PROGRAM]
        programs = [
            subprocess.Popen(command, env=environment | settings, text=True, stdout=subprocess.PIPE)
            for _ in range(copies)
        ]
        printed = "".join(program.communicate(timeout=300)[0] for program in programs)
        assert not any(program.returncode for program in programs)
        return printed

    return run


@pytest.mark.slow
@where_tested
def test_parallel_processes_compile_once_and_no_setting_or_noise_changes_the_code(toy):
    printed = toy(copies=2)
    assert printed.count("started a compiler") == 1
    (stored,) = Path("cache").glob("*.bin")
    code = stored.read_bytes()
    stored.write_bytes(code[:-100])
    Path("sitecustomize.py").write_text("print('Welcome to the cluster')")
    Path(".numba_config.yaml").write_text("boundscheck: 1")
    printed = toy(NUMBA_DUMP_BYTECODE="1", NUMBA_BOUNDSCHECK="1")
    assert "started a compiler" in printed
    assert stored.read_bytes() == code


@pytest.fixture
def fill(toy, folder, tmp_path, monkeypatch):
    """Loads the toy kernel afresh in this process, and returns the row that it fills."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("KDVRUN_NATIVE", raising=False)
    Path("spare/tmp").mkdir(parents=True)

    def call():
        monkeypatch.setattr(loader, "_binders", {})
        try:
            shapes = importlib.import_module("toy.workspace")
            work = shapes.Work(0, shapes.Inner(np.ones((1, 3)), 2.0), np.zeros((5, 3)))
            loader.Kernels("toy.kernels", work).call("fill", 0.5, 0.0, 0, 0)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
                del sys.modules[name]
        return (work.out == 2.5).all(axis=1).tolist().index(True)

    return call


@pytest.mark.slow
def test_njit_caches_in_our_folder_and_sees_an_edit_of_an_imported_file(fill, monkeypatch):
    monkeypatch.setenv("KDVRUN_NATIVE", "0")
    assert fill() == 0 and not list(Path().rglob("*.bin"))
    (stored,) = Path().rglob("*.nbc")
    written = stored.stat().st_mtime_ns
    assert fill() == 0 and stored.stat().st_mtime_ns == written and stored.parts[0] == "cache"
    Path("toy/constants.py").write_text("ROW = 2 + 2")
    assert fill() == 4


@pytest.mark.slow
@where_tested
def test_njit_takes_over_by_itself_and_mends_its_cache(fill, monkeypatch, caplog):
    def compile_with(program):
        monkeypatch.setattr(objects, "python_command", lambda *_: [sys.executable, "-c", program])

    compile_with("raise AttributeError('no such private name')")
    assert fill() == 0 and "no such private name" in caplog.text
    compile_with("pass")  # so that what is stored cannot be linked
    assert fill() == 0 and caplog.text.count("set KDVRUN_NATIVE=0") == 2
    (stored,) = Path("cache").rglob("*.nbc")
    stored.write_bytes(b"torn")
    monkeypatch.setitem(loader.TESTED, "rocket_fft", ("0.0",))
    assert fill() == 0 and len(caplog.records) == 2
    assert stored.read_bytes() != b"torn"


def test_a_kernel_with_a_mistake_is_an_error(fill, monkeypatch):
    monkeypatch.setenv("KDVRUN_NATIVE", "0")
    Path("toy/kernels.py").write_text(KERNELS.replace("work.row", "work.column"))
    with pytest.raises(kdvrun.RunError, match="(?s)could not compile.*column"):
        fill()


@pytest.mark.parametrize("package", loader.TESTED)
def test_a_release_is_read_without_an_import(package):
    assert importlib.import_module(package).__version__.startswith(f"{release(package)}.")


def test_the_key_follows_imports_and_nothing_else():
    def names(module):
        files = sources(f"kdvrun.schemes.{module}")
        return {file.stem for file in files if file.parent.name in ("kernels", "stencil")}

    assert names("kernels.banded") == {"banded", "jit", "workspace"}
    assert names("kernels.implicit") == names("kernels.banded") | {"implicit", "vectors"}
    assert names("stencil.loop") > names("kernels.implicit") | {"forms", "meshes", "arithmetic"}
    files = {(file.parent.name, file.stem) for file in sources("kdvrun.schemes.stencil.loop")}
    assert files > {("numba", "_version"), ("native", "compiler")}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A cache folder. Every fallback is under `tmp_path` too."""
    monkeypatch.setenv("KDVRUN_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "spare" / "xdg"))
    monkeypatch.setenv("HOME", str(tmp_path / "spare" / "home"))
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path / "spare" / "tmp"))
    cache.cache_folder.cache_clear()
    yield tmp_path / "cache"
    cache.cache_folder.cache_clear()


def fetch(built):
    """What the cache gives for one name, if building would give `built`."""
    return cache.cached("code.bin", lambda: built, lambda: None)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:-1] + b"?"])
def test_a_damaged_file_is_rebuilt(folder, damage):
    assert (fetch(b"first"), fetch(b"second")) == (b"first", b"first")
    (folder / "code.bin").write_bytes(damage((folder / "code.bin").read_bytes()))
    assert (fetch(b"third"), fetch(b"fourth")) == (b"third", b"third")


def test_an_unusable_folder_gives_way_to_the_next(folder, tmp_path):
    folder.write_text("a file in the way")
    assert (fetch(b"first"), fetch(b"second")) == (b"first", b"first")
    assert (tmp_path / "spare" / "xdg" / "kdvrun" / "code.bin").exists()


def test_without_any_folder_code_is_built_each_time(folder, tmp_path):
    for path in folder, tmp_path / "spare":
        path.write_text("a file in the way")
    assert (fetch(b"first"), fetch(b"second")) == (b"first", b"second")


def test_a_full_disk_only_costs_time(folder, monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert (fetch(b"first"), fetch(b"second")) == (b"first", b"second")


def test_a_lock_that_cannot_be_made_only_costs_time(folder):
    (folder / "code.lock").mkdir(parents=True)
    assert (fetch(b"first"), fetch(b"second")) == (b"first", b"first")


def test_vectors_are_aligned_and_apart():
    vectors = [aligned_zeros(9, first=2) for _ in range(50)]
    addresses = np.sort([vector[2:].ctypes.data for vector in vectors])
    assert not (addresses % 64).any()
    assert np.diff(addresses).min() >= 8 * GAP
