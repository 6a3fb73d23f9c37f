"""Imports point one way, and the heavy ones wait until they are needed."""

import ast
import subprocess
import sys

import pytest
from support import CNOIDAL, ROOT, on_grid, write_config

import kdvrun

LAYERS = [
    "solutions",
    "schemes",
    "config",
    "experiment",
    "analysis",
    "report",
    "paper",
    "api",
    "cli",
    "launch",
]
PACKAGE = ROOT / "kdvrun"


def _rank(part):
    return LAYERS.index(part) if part in LAYERS else -1


def test_imports_point_up():
    wrong = []
    for path in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("__*.py")):
        own = path.relative_to(PACKAGE).with_suffix("").parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("kdvrun"):
                parts = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                wrong += [(path.name, part) for part in parts if _rank(part) > _rank(own)]
    assert wrong == []


def _imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "kdvrun", *arguments]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=300)
    lines = [line for line in ended.stderr.splitlines() if line.startswith("import time")]
    return ended.returncode, {line.rpartition("|")[2].strip().split(".")[0] for line in lines}


def test_help_imports_nothing_heavy():
    status, modules = _imported_by("--help")
    assert status == 0 and "typer" in modules
    assert not modules & {"numba", "llvmlite", "matplotlib", "numpy", "pydantic"}


def test_a_refused_config_imports_no_compiler():
    status, modules = _imported_by("run", "zk", "--set", "domain.pionts=3")
    assert status == 2 and "pydantic" in modules
    assert not modules & {"numba", "llvmlite", "matplotlib", "scipy", "h5py"}


def test_a_run_imports_neither_numba_nor_matplotlib():
    status, modules = _imported_by("run", write_config(on_grid(CNOIDAL, 16, 0.01)))
    assert status == 0 and "llvmlite" in modules
    assert not modules & {"numba", "matplotlib", "distributed"}


@pytest.mark.parametrize("name", kdvrun.__all__)
def test_every_public_name_exists_and_is_in_the_manual(name):
    assert getattr(kdvrun, name)
    assert name == "__version__" or f"`{name}" in (ROOT / "docs" / "api.md").read_text("utf-8")
