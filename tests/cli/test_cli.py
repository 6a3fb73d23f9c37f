import csv
import json
import os
import pty
import re
import subprocess
from pathlib import Path

import pytest
from ensembles import first_member
from support import CNOIDAL, KDVRUN, ROOT, ZK, cli, on_grid, process, write_config

import kdvrun
from kdvrun.cli import app
from kdvrun.config.bundled import bundled_configs
from kdvrun.equations.terms import TERMS
from kdvrun.paper.printed import TABLES
from kdvrun.schemes import SCHEMES
from kdvrun.solutions import SOLUTIONS

SMALL = on_grid(CNOIDAL, 48, 1e-3, schemes=["standard", "spectral"])
ERRORS = ["rmse", "linf", "momentum_change", "l2_change", "energy_change"]
FIELDS = [
    "label",
    "scheme",
    "points",
    "step",
    "steps",
    "time",
    "sweep",
    "file",
    "seconds",
    "warnings",
    "status",
    "message",
    *ERRORS,
]


@pytest.mark.slow
def test_version():
    assert process("--version").stdout == f"kdvrun {kdvrun.__version__}\n"


@pytest.mark.parametrize("command", [item.name for item in app.registered_commands])
def test_help_has_examples(command):
    ended = cli(command, "--help")
    assert ended.returncode == 0 and re.search(rf"Examples:\n +kdvrun {command}", ended.stdout)


def test_json_records_and_their_order():
    ended = cli("run", write_config(SMALL | {"sweep": {"domain.points": [24, 48]}}), "--json")
    records = json.loads(ended.stdout)
    assert [(item["sweep"], item["scheme"]) for item in records] == [
        ({"domain.points": points}, scheme) for points in (24, 48) for scheme in SMALL["schemes"]
    ]
    for record in records:
        assert set(FIELDS) <= set(record) and Path(record["file"]).parent == Path("results/wave")
        assert (record["status"], record["message"], record["warnings"]) == ("completed", None, [])
        assert (record["step"], record["steps"], record["time"]) == (1e-3, 200, 0.2)
    assert records[2]["rmse"] == pytest.approx(3.980e-3, rel=1e-2)
    assert records[0]["order"] == pytest.approx(2, abs=0.05)
    with open("results/wave/summary.csv", encoding="utf-8") as summary:
        written = [float(row["rmse"]) for row in csv.DictReader(summary)]
    assert written == [record["rmse"] for record in records]


def test_a_sweep_over_the_step_fits_its_order():
    config = on_grid(CNOIDAL, 32, 1, sweep={"time.step": [4e-3, 2e-3, 1e-3]})
    ended = cli("run", write_config(config))
    assert "Δt^p" in ended.stdout
    assert float(ended.stdout.splitlines()[-1].split()[1]) == pytest.approx(4, abs=0.1)


def test_a_sweep_over_boosts_needs_no_zero_of_its_own():
    config = on_grid(CNOIDAL, 48, 1e-3, schemes=["standard", "adaptive"], sweep={"boost": [3.3]})
    fixed, moving = json.loads(cli("run", write_config(config), "--json").stdout)
    assert fixed["rest_difference"] > 1e-3 and moving["rest_difference"] < 1e-12
    assert len(list(Path("results/wave").glob("*.h5"))) == 2


def test_a_breakdown_keeps_its_frames_and_spares_the_others():
    reference = {"scheme": "spectral", "points": 192, "step": 5e-4}
    name = write_config(
        on_grid(ZK, 128, 5e-4, schemes=["lagrangian", "spectral"], reference=reference)
    )
    for _ in ("computed", "reused"):
        ended = cli("run", name, "--json")
        failed, fine = json.loads(ended.stdout)
        assert ended.returncode == 1 and fine["status"] == "completed" and fine["rmse"] < 1e-4
        assert failed["status"] in ("tangled", "diverged") and 0.5 < failed["time"] < 0.65
        assert re.search(r"at t = 0\.\d+, near x = [\d.]+; .*try", failed["message"])
        assert failed["message"] in ended.stderr
        assert [failed[key] for key in ERRORS] == [None] * len(ERRORS)
    frames = kdvrun.load_result(failed["file"]).t
    assert failed["time"] - 0.012 < frames[-1] <= failed["time"]


def test_a_failed_reference_gives_no_errors():
    reference = {"scheme": "lagrangian", "points": 128, "step": 5e-4}
    ended = cli("run", write_config(on_grid(ZK, 128, 1e-3, reference=reference)), "--json")
    assert ended.returncode == 1 and "the reference run ended as" in ended.stderr
    assert json.loads(ended.stdout)[0]["rmse"] is None


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "nothing.yaml"],
        ["run", "zk", "--set", "time.step"],
        ["run", "zk", "--set", "time.stp=1"],
        ["run", "zk", "--workers", "0"],
        ["run", "zk", "--plugin", "none.py"],
        ["run", "zk", "--no-such-flag"],
        ["converge", "nothing.yaml"],
        ["table", "6"],
        ["table", "1", "--format", "doc"],
        ["new", "a.yaml", "--from", "zq"],
        ["list", "colours"],
    ],
    ids=" ".join,
)
def test_bad_input_exits_2_and_computes_nothing(arguments):
    ended = cli(*arguments)
    assert (ended.returncode, ended.stdout) == (2, "") and "rror" in ended.stderr
    assert not list(Path().iterdir())


def test_new_never_overwrites_unasked():
    assert cli("new", "wave.yaml").returncode == 0
    ran = cli("run", "wave.yaml")
    assert ran.returncode == 0 and "warning" not in ran.stderr
    assert cli("new", "wave.yaml", "--from", "zk").returncode == 2
    assert cli("new", "wave.yaml", "--from", "zk", "--force").returncode == 0
    assert Path("wave.yaml").read_bytes() == bundled_configs()["zk"].read_bytes()


def test_list_shows_the_registries():
    text = cli("list").stdout
    for name in (*SCHEMES, *TERMS, *SOLUTIONS, *bundled_configs()):
        assert re.search(rf"^  {name}\b", text, re.M)
    assert "alpha: 10000" in text and "sech²" in text and max(map(len, text.splitlines())) <= 80
    assert set(json.loads(cli("list", "--json").stdout)) == {
        "schemes",
        "terms",
        "solutions",
        "configs",
    }


def _run_by_no_other_test():
    """The bundled configs that neither a table of the paper nor a test of examples runs."""
    tabled = {part.config for parts in TABLES.values() for part in parts}
    examples = re.findall(r'run\("(\w+)"', (ROOT / "tests/config/test_examples.py").read_text())
    return sorted(set(bundled_configs()) - tabled - set(examples))


@pytest.mark.slow
@pytest.mark.parametrize("name", _run_by_no_other_test())
def test_every_bundled_config_runs_and_fits_the_terminal(name):
    command = ["run"] if first_member(name) is None else ["ensemble", "--set", "ensemble.size=1"]
    if name == "geometric_recurrence":  # a long run
        command += ["--set", "time.end=0.5"]
    ended = cli(*command, name, "--workers", 1)
    assert ended.returncode == 0, ended.stderr
    assert max(map(len, ended.stdout.splitlines())) <= 80
    assert f" results/{name}" in ended.stderr and "Next: kdvrun plot" in ended.stderr


@pytest.mark.slow
def test_piped_output_is_plain_in_any_encoding():
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "FORCE_COLOR": "1"}
    ended = process("run", write_config(SMALL), env=environment)
    assert ended.returncode == 0 and "3.98e-03" in ended.stdout
    assert not re.search(r"[\x1b\r]", ended.stdout + ended.stderr)


@pytest.mark.slow
def test_a_terminal_is_shown_the_time_left():
    Path("slow.py").write_text(
        "import time, kdvrun\n"
        "class Slow(kdvrun.Scheme):\n"
        "    name = 'slow'\n"
        "    def step(self, problem, state, t, dt): time.sleep(0.02)\n"
    )
    name = write_config(on_grid(CNOIDAL, 16, 2e-3, schemes=["slow"]))
    ours, theirs = pty.openpty()
    command = [*KDVRUN, "run", name, "--plugin", "slow.py"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as child:
        os.close(theirs)
        shown = b""
        with open(ours, "rb", buffering=0) as terminal:
            while b"Next:" not in shown:
                shown += terminal.read(4096)
            assert b"\x1b" not in child.stdout.read()
    assert re.search(rb"\d:\d\d left", shown)


@pytest.mark.parametrize("command", [["list"], ["run", "wave.yaml"], ["solitons", "wave.yaml"]])
def test_what_a_plugin_prints_stays_out_of_the_json(command):
    Path("chatty.py").write_text(
        "import kdvrun\n"
        "print('hello')\n"
        "class Chatty(kdvrun.Scheme):\n"
        "    name = 'chatty'\n"
        "    def step(self, problem, state, t, dt): print('stepping')\n"
    )
    write_config(on_grid(CNOIDAL, 16, 0.1, schemes=["chatty"]))
    ended = cli(*command, "--plugin", "chatty.py", "--json")
    json.loads(ended.stdout)
    assert ended.returncode == 0 and "hello" in ended.stderr


def test_swept_steps_that_round_alike_are_told_apart():
    ended = cli("run", write_config(SMALL | {"sweep": {"time.step": [0.06, 0.055]}}))
    assert " 0.06 " in ended.stdout and " 0.055 " in ended.stdout
