"""Compiling, caching and loading machine code."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kdvrun
from kdvrun.schemes.native import cache
from kdvrun.schemes.native.abi import GAP, aligned_zeros
from kdvrun.schemes.native.sources import sources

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

@kernel
def fill(work, t0, dt, first, count):
    row = work.inner.table[work.row]
    for j in range(len(row)):
        work.out[0, j] = work.inner.scale * row[j] + t0
        work.out[1, j] = reciprocal(row[j])
        work.out[2, j] = root(row[j])
        work.out[3, j] = j
    running_sum(work.out[3], 0, len(row), 1.0, dt)
    return first + count

ENTRIES = (fill,)
"""
PROGRAM = """
import subprocess, sys
import numpy as np
from toy.workspace import Inner, Work
from kdvrun.schemes.native.loader import Kernels

sys.addaudithook(lambda event, _: event == "subprocess.Popen" and print("compiled"))
x = np.geomspace(1e-36, 1e36, 1003)
work = Work(1, Inner(np.array([0 * x, x]), 2.0), np.zeros((4, len(x))))
assert Kernels("toy.kernels", work).call("fill", 0.5, 7.0, 3, 4) == 7
assert (work.out[0] == 2 * x + 0.5).all()
np.testing.assert_array_max_ulp(work.out[1], 1 / x, 1)
np.testing.assert_array_max_ulp(work.out[2], np.sqrt(x), 1)
j = np.arange(len(x))
assert (work.out[3] == 7 + j * (j - 1) / 2 - j).all()
assert "numba" not in sys.modules
"""


@pytest.fixture
def toy(tmp_path):
    """Runs copies of a program with a small kernel at once, and counts their compilers."""
    (tmp_path / "toy").mkdir()
    for name, text in ("__init__", ""), ("workspace", WORKSPACE), ("kernels", KERNELS):
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    environment = os.environ | {
        "KDVRUN_CACHE_DIR": str(tmp_path / "cache"),
        "PYTHONPATH": os.pathsep.join([str(tmp_path), str(Path(kdvrun.__file__).parent.parent)]),
    }

    def compilations(copies=1):
        command, pipe = [sys.executable, "-c", PROGRAM], subprocess.PIPE
        programs = [
            subprocess.Popen(
                command, cwd=tmp_path, env=environment, stdout=pipe, stderr=pipe, text=True
            )
            for _ in range(copies)
        ]
        outputs = [program.communicate(timeout=300) for program in programs]
        if any(program.returncode for program in programs):
            raise RuntimeError("".join(error for _, error in outputs))
        return sum(out.count("compiled") for out, _ in outputs)

    return compilations


def test_parallel_processes_compile_once_and_again_only_for_cause(toy, tmp_path):
    assert toy(copies=3) == 1
    (tmp_path / "toy" / "unrelated.py").write_text("x = 1")
    assert toy() == 0
    (stored,) = (tmp_path / "cache").glob("*.bin")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert toy() == 1
    (tmp_path / "toy" / "kernels.py").write_text(KERNELS.replace("work.row", "work.column"))
    with pytest.raises(RuntimeError, match="(?s)could not compile.*column"):
        toy()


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
