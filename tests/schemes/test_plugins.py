"""Users' own schemes, with the manual's leapfrog as the example."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from manual import saved_file
from support import CNOIDAL, ZK, cli, on_grid, process, write_config

import kdvrun

LEAPFROG = saved_file("own-schemes.md", "leapfrog.py")
CONFIG = on_grid(CNOIDAL | {"time": {"end": 0.05}}, 32, 2e-4, schemes=["leapfrog"])


@pytest.fixture
def plugin():
    Path("leapfrog.py").write_text(LEAPFROG)
    return ["--plugin", "leapfrog.py"]


def records(*arguments):
    """What a command, which must succeed, prints with --json."""
    ended = cli(*arguments, "--json")
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)


@pytest.mark.slow
def test_it_runs_on_workers_as_it_does_here(plugin):
    name = write_config(CONFIG | {"sweep": {"domain.points": [24, 32, 48]}})
    here = records("run", name, *plugin, "--workers", 1, "--out", "here")
    there = records("run", name, *plugin, "--workers", 2, "--out", "there")
    assert [item["rmse"] for item in here] == [item["rmse"] for item in there]
    assert here[0]["order"] == pytest.approx(2, abs=0.1)
    assert abs(here[0]["momentum_change"]) < 1e-12


@pytest.mark.slow
def test_converge_finds_its_orders(plugin):
    rows = records("converge", write_config(CONFIG), *plugin, "--workers", 1)
    fitted = {row["refined"]: row["fitted_order"] for row in rows}
    assert fitted == pytest.approx({"space": 2, "time": 2}, abs=0.15)


@pytest.mark.slow
def test_symmetry_finds_that_it_breaks_only_the_boost(plugin):
    found = records("symmetry", write_config(CONFIG), *plugin, "--workers", 2)
    assert [item["symmetry"] for item in found if not item["preserved"]] == ["galilean"]


def test_accuracy_finds_a_stable_step(plugin):
    config = CNOIDAL | {"schemes": ["leapfrog"], "accuracy": 1e-2}
    [record] = records("run", write_config(config), *plugin)
    assert record["rmse"] < 1e-2


def test_an_unstable_step_ends_as_diverged(plugin):
    ended = cli("run", write_config(on_grid(ZK, 256, 1e-2, schemes=["leapfrog"])), *plugin)
    assert ended.returncode == 1 and "diverged: the solution blew up at t = " in ended.stderr


@pytest.mark.slow
def test_an_entry_point(plugin):
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    Path("mine-1.dist-info/entry_points.txt").write_text(
        "[kdvrun.schemes]\nleapfrog = leapfrog:Leapfrog\nbroken = nowhere:Nothing\n"
    )
    paths = os.pathsep.join([os.getcwd(), os.environ.get("PYTHONPATH", "")])
    installed = {"env": os.environ | {"PYTHONPATH": paths}}
    name = write_config(CONFIG | {"schemes": ["leapfrog", "standard"]})
    assert process("run", name, "--workers", 2, **installed).returncode == 0
    refused = process("run", name, "--set", "schemes=[broken]", **installed)
    assert refused.returncode == 2 and "No module named 'nowhere'" in refused.stderr


@pytest.mark.slow
def test_a_scheme_defined_in_a_script_reaches_the_workers():
    config = CONFIG | {"sweep": {"boost": [0, 1]}}
    script = f"kdvrun.register_scheme(Leapfrog)\nprint(kdvrun.run({config!r}, workers=2).ok)\n"
    ended = subprocess.run(
        [sys.executable, "-c", LEAPFROG + script], capture_output=True, text=True, timeout=300
    )
    assert ended.stdout == "True\n", ended.stderr


def test_options_and_instances():
    class Decay(kdvrun.Scheme):
        name = "decay"
        rate: float = 1.0

        def step(self, problem, state, t, dt):
            state["u"] = state["u"] * (1 - self.rate * dt)

    grid = {"domain": (0, 1), "time": 1, "points": 8, "step": 0.25}
    assert kdvrun.solve("1", scheme=Decay(rate=1e-7), **grid).u[-1] == pytest.approx(
        1 - 1e-7, abs=1e-13
    )
    with pytest.raises(kdvrun.InputError, match="Did you mean 'rate'"):
        kdvrun.solve("1", scheme={"name": "decay", "rat": 2}, **grid)


@pytest.mark.parametrize("keys", [{}, {"plugin": "leapfrog.py"}, {"schemes": ["leapfrog.py"]}])
def test_a_config_cannot_load_one(plugin, keys):
    assert cli("run", write_config(CONFIG | keys)).returncode == 2


@pytest.mark.parametrize(
    "old, new, status, complaint",
    [
        ("import numpy as np", "import numpy as", 2, "SyntaxError"),
        ('name = "leapfrog"', "", 2, "needs a short name"),
        ('name = "leapfrog"', 'name = "standard"', 2, "built-in"),
        ("def step", "def stp", 2, "needs a method step"),
        ("(kdvrun.Scheme)", "", 2, "defines no scheme"),
        ("h = problem.spacing", "h = problem.dx", 1, "leapfrog.py, line 14"),
        ("u=new", "u=new[1:]", 1, "need 32 values"),
        (
            "state.update(",
            "return dict(state, ",
            1,
            "'leapfrog' raised ValueError: step must return",
        ),
        ("state.update(u=new, ", "state.update(", 0, "the solution never changed"),
        ('u = state["u"]', 'u = self.last = state["u"]', 1, 'keep state["last"] instead'),
    ],
)
def test_mistakes_in_a_plugin_are_named(plugin, old, new, status, complaint):
    Path("leapfrog.py").write_text(LEAPFROG.replace(old, new))
    ended = cli("run", write_config(CONFIG), *plugin)
    assert ended.returncode == status and complaint in ended.stderr


def test_what_it_prints_stays_out_of_the_results(plugin):
    Path("leapfrog.py").write_text(LEAPFROG.replace('u = state["u"]', 'u = state["u"]; print(t)'))
    assert records("run", write_config(CONFIG), *plugin)[0]["status"] == "completed"
