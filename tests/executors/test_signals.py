"""Signals and kills at each stage of a real command."""

import json
import os
import signal
import sys
from pathlib import Path

import pytest
from processes import (
    GATE,
    SOLITON,
    STEPS,
    Running,
    contents,
    gated,
    held,
    holding,
    leftovers,
    start,
    take_steps,
    until,
)
from support import cli, write_config

pytestmark = pytest.mark.slow

# The command, which sends itself SIGTERM at the first audit event with a given name and text.
SIGNAL_AT = """
import os, signal, sys
from kdvrun.launch import main
event, text = sys.argv.pop(1), sys.argv.pop(1)
def hook(name, arguments):
    global event
    if name == event and text in str(arguments[:2]):
        event = None
        os.kill(os.getpid(), signal.SIGTERM)
sys.addaudithook(hook)
main()
"""


def assert_interrupted(command):
    """The command ends with status 130 and its advice, and leaves no process behind."""
    assert command.wait(120) == 130, command.err
    assert "Run the same command again" in command.err and "Traceback" not in command.err
    until(lambda: command.live_processes() == [], seconds=10)


def assert_resumes(arguments, cases, not_begun=0):
    """The same command takes so many cases on from past the gate, to what an unbroken one gives."""
    take_steps()
    done = cli(*arguments, "--out", "out", "--workers", 1)
    assert done.returncode == 0 and f"Resuming {cases} unfinished run" in done.stderr
    early_steps = [step for step in take_steps() if step <= GATE]
    assert early_steps == list(range(GATE + 1)) * not_begun
    assert cli(*arguments, "--out", "whole", "--workers", 1).returncode == 0
    assert contents("out") == contents("whole") and leftovers("out") == []


@pytest.mark.parametrize(("number", "workers"), [(signal.SIGINT, 2), (signal.SIGTERM, 1)])
def test_a_signal_while_stepping_saves_and_says_how_to_go_on(number, workers):
    arguments = gated(cases=2)
    with holding(), start(*arguments, "--out", "out", "--workers", workers, "--json") as command:
        command.until(lambda: len(held()) == workers)
        os.killpg(command.pid, number)
        command.send_signal(number)  # `timeout` sends it twice
        assert_interrupted(command)
    assert [record["status"] for record in json.loads(command.out)] == ["interrupted"] * 2
    assert contents("out") == {}
    assert_resumes(arguments, cases=workers, not_begun=2 - workers)


@pytest.mark.parametrize("workers", [1, 2])
def test_one_signal_ends_a_step_that_never_returns(workers):
    arguments = gated(cases=2)
    Path("hang").touch()
    with holding(), start(*arguments, "--workers", workers) as command:
        command.until(lambda: len(held()) == workers)
        command.terminate()
        assert_interrupted(command)


def test_workers_save_and_end_when_their_parent_is_killed_and_its_lock_goes():
    arguments = gated(cases=2)
    with holding(), start(*arguments, "--out", "out", "--workers", 2) as command:
        command.until(lambda: len(held()) == 2)
        command.kill()
        until(lambda: command.live_processes() == [])
    assert_resumes(arguments, 2)


def test_the_case_of_a_killed_worker_is_run_again():
    arguments = gated(cases=2)
    with start(*arguments, "--out", "out", "--workers", 2) as command:
        with holding():
            command.until(lambda: len(held()) == 2)
            os.kill(held()[0], signal.SIGKILL)
        assert command.wait(120) == 0, command.err
    cli(*arguments, "--out", "whole", "--workers", 1)
    assert contents("out") == contents("whole") and len(contents("out")) == 2


def test_a_case_that_kills_every_worker_fails_alone_and_a_backport_kills_none():
    Path("backports").mkdir()
    Path("backports/pathlib.py").write_text("raise ImportError('made for Python 2')")
    Path("fatal.py").write_text(
        "import os, sys, kdvrun\nsys.path.append('backports')\n"
        "class Fatal(kdvrun.Scheme):\n    name = 'fatal'\n"
        "    def step(self, *_):\n        print('last words')\n        os._exit(7)\n"
    )
    config = write_config(SOLITON | {"schemes": ["fatal", "standard"]})
    with start("run", config, "--plugin", "fatal.py", "--workers", 2, "--json") as command:
        assert command.wait(120) == 1
    fatal, standard = json.loads(command.out)
    assert "its worker ended (status 7)" in fatal["message"] and fatal["file"] is None
    assert standard["status"] == "completed" and "last words" in command.err


@pytest.mark.parametrize(
    ("event", "text", "workers"),
    [
        ("import", "typer", 1),
        ("import", "h5py", 1),
        ("subprocess.Popen", "executors.worker", 2),
        ("subprocess.Popen", "native.compiler", 1),
        ("open", ".h5.", 1),
    ],
    ids=["start", "imports", "worker start-up", "compiling", "writing"],
)
def test_a_signal_at_any_stage_ends_cleanly(event, text, workers):
    config = write_config(SOLITON | {"output": {"frames": 1001}, "sweep": {"boost": [0, 1]}})
    cold = {"KDVRUN_CACHE_DIR": os.path.abspath("cache")} if "compiler" in text else {}
    arguments = ["run", config, "--out", "out", "--set", "domain.points=400"]
    program = [sys.executable, "-c", SIGNAL_AT, event, text]
    with Running([*program, *arguments, "--workers", workers], cold) as command:
        assert_interrupted(command)
    assert contents("out") == {}  # a file of several blocks is given up between them
    assert cli(*arguments, "--workers", 1).returncode == 0
    assert len(contents("out")) == 2 and leftovers("out") == []


def test_a_signal_inside_a_finaliser_is_not_lost():
    in_finaliser = SIGNAL_AT.replace("os.kill(", "weakref.finalize(set(), os.kill, ")
    program = [sys.executable, "-c", f"import weakref{in_finaliser}", "open", "wave.yaml"]
    with Running([*program, "run", write_config(SOLITON)]) as command:
        assert_interrupted(command)


def test_a_signal_while_old_results_are_checked_keeps_their_summary():
    arguments = ["run", write_config(SOLITON | {"sweep": {"boost": [0, 1]}}), "--out", "out"]
    cli(*arguments)
    summary = Path("out/summary.csv").read_text()
    with Running([sys.executable, "-c", SIGNAL_AT, "open", ".h5", *arguments]) as command:
        assert_interrupted(command)
    assert Path("out/summary.csv").read_text() == summary


def test_a_signal_while_a_worker_waits_for_the_compiler_leaves_neither():
    config = write_config(SOLITON | {"sweep": {"boost": [0, 1]}})
    cold = {"KDVRUN_CACHE_DIR": os.path.abspath("cache")}
    with start("run", config, "--workers", 2, env=cold) as command:
        command.until(lambda: "Compiling" in command.err)
        command.send_signal(signal.SIGINT)
        assert_interrupted(command)


def test_a_second_command_is_refused_while_the_first_writes(monkeypatch):
    monkeypatch.setattr("kdvrun.experiment.folder._LOCK_WAIT_SECONDS", 0.1)
    arguments = [*gated(), "--out", "out"]
    with start(*arguments) as first:
        with holding():
            first.until(held)
            second = cli(*arguments)
        assert second.returncode == 2 and "another kdvrun command is writing" in second.stderr
        assert first.wait(120) == 0
    assert take_steps() == list(range(STEPS))
