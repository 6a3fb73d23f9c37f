"""Imports point one way and wait until they are needed, and each idea has one home."""

import ast
import re
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import pytest
from support import CNOIDAL, ROOT, on_grid, write_config

import kdvrun

LAYERS = [
    *("version", "errors", "arguments", "notices", "options", "interpolation", "series"),
    "wave_statistics",
    *("expressions", "equations", "solutions", "data", "storage", "schemes", "config", "solver"),
    *("models", "executors", "experiment", "analysis", "report", "paper", "api", "cli", "launch"),
    "__main__",
]
PACKAGE = ROOT / "kdvrun"


def _module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


SOURCES = {_module_name(path): path.read_text("utf-8") for path in sorted(PACKAGE.rglob("*.py"))}


def _import_graph(sources):
    """The modules that each one imports: at its top, in a function or under TYPE_CHECKING."""
    graph = {module: set() for module in sources}
    for module, text in sources.items():
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{module} has a relative import"
                for alias in node.names:
                    submodule = f"{node.module}.{alias.name}"
                    graph[module].add(submodule if submodule in sources else node.module)
    return {module: imported & sources.keys() for module, imported in graph.items()}


def _a_cycle(sources):
    try:
        TopologicalSorter(_import_graph(sources)).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_imports_point_up_and_never_at_the_root():
    def layer(module):
        return len(LAYERS) if module == "kdvrun" else LAYERS.index(module.split(".")[1])

    graph = _import_graph(SOURCES)
    assert [(a, b) for a in graph for b in graph[a] if layer(b) > layer(a)] == []


def test_no_import_goes_round_in_a_cycle():
    assert _a_cycle(SOURCES) is None


@pytest.mark.parametrize(
    "way_back",
    [
        "from p.a import thing",
        "import p.a",
        "from p import a",
        "def later():\n    from p.a import thing",
        "if TYPE_CHECKING:\n    from p.a import Thing",
    ],
)
def test_a_cycle_is_found_however_it_is_hidden(way_back):
    sources = {"p": "", "p.a": "import p.b", "p.b": "from p.c import thing", "p.c": ""}
    assert _a_cycle(sources) is None
    assert set(_a_cycle(sources | {"p.c": way_back})) == {"p.a", "p.b", "p.c"}


def test_each_code_of_a_notice_is_made_in_one_place():
    places = defaultdict(list)
    for module, text in SOURCES.items():
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Notice":
                code = node.args[0] if node.args else node.keywords[0].value
                if isinstance(code, ast.Constant):
                    places[code.value].append(f"{module}:{node.lineno}")
    assert "under-resolved" in places
    assert {code: found for code, found in places.items() if len(found) > 1} == {}


def test_no_general_code_asks_whether_a_case_is_a_channel():
    asking = re.compile(
        r"""["']channel["'] (not )?in |\.get\(["']channel["']|is_channel|\.setup\b"""
        r"|ChannelModel|MarchSettings|ChannelSettings|ChannelEquation"
    )
    general = [module for module in SOURCES if "channel" not in module.split(".")]
    assert [module for module in general if asking.search(SOURCES[module])] == ["kdvrun.models"]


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
