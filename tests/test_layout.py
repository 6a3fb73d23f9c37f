"""Imports point one way, and the heavy ones wait until they are needed."""

import ast
import subprocess
import sys

import pytest
from support import CNOIDAL, ROOT, on_grid, write_config

import kdvrun

LAYERS = [
    *("version", "errors", "notices", "options", "interpolation", "expressions", "equations"),
    *("solutions", "data", "storage", "schemes", "config", "solver", "models", "executors"),
    *("experiment", "analysis", "report", "paper", "api", "cli", "launch", "__main__"),
]
PACKAGE = ROOT / "kdvrun"


def _imports():
    """The file, its part, and each module of kdvrun that it imports."""
    for path in sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}):
        own = path.relative_to(PACKAGE).with_suffix("").parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for module in [node.module] if isinstance(node, ast.ImportFrom) else modules:
                if module.partition(".")[0] == "kdvrun":
                    yield path, own, module


def test_imports_point_up_and_never_at_the_root():
    wrong = [
        (path.name, module)
        for path, own, module in _imports()
        if module == "kdvrun" or LAYERS.index(module.split(".")[1]) > LAYERS.index(own)
    ]
    assert wrong == []


def test_each_package_says_what_belongs_in_it():
    folders = {path.parent for path in PACKAGE.rglob("*.py")}
    texts = {folder: (folder / "__init__.py").read_text("utf-8") for folder in folders}
    assert [folder for folder, text in texts.items() if not text.startswith('"""')] == []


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
