"""A real Dask scheduler and worker processes, on loopback and with no folder in common."""

import json
import os
import shutil
import signal
import threading
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from dask_cluster import LOOPBACK, Dask
from dask_jobqueue import SLURMCluster
from processes import (
    GATE,
    SOLITON,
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

import kdvrun
from kdvrun.executors import cluster, cluster_workers, link
from kdvrun.schemes import SCHEMES
from kdvrun.schemes.plugins import load_plugin
from kdvrun.solver import loop

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

SAVES_OFTEN = """
    def stepper(self, problem, state):
        from kdvrun.solver import loop

        loop.CHECKPOINT_SECONDS = 0.1
        return kdvrun.Scheme.stepper(self, problem, state)
"""


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Dask(tmp_path_factory.mktemp("dask")) as dask:
        yield dask


@pytest.fixture
def dask(shared):
    return shared.with_workers(2)


def test_every_scheme_and_a_data_file_give_what_they_give_locally(dask):
    x = np.arange(-20, 20, 0.25)
    np.savetxt("data.csv", np.column_stack((x, 3 / np.cosh(x / 2) ** 2)), delimiter=",")
    reference = {"scheme": "standard", "points": 192, "step": 1e-4}
    config = SOLITON | {"initial": {"file": "data.csv"}, "schemes": [*SCHEMES]}
    arguments = ["run", write_config(config | {"reference": reference}), "--json"]
    here = cli(*arguments, "--out", "here", "--workers", 1)
    there = cli(*arguments, "--out", "there", "--cluster", dask.address)
    assert there.returncode == 0, there.stderr
    assert contents("there") == contents("here") and len(contents("here")) == len(SCHEMES)
    errors = [[record["rmse"] for record in json.loads(done.stdout)] for done in (here, there)]
    assert errors[0] == errors[1] and all(errors[0])
    assert leftovers("there") == [] and list(dask.folder.rglob("*.h5")) == []
    needed_kdvrun = "'kdvrun' in __import__('sys').modules"
    assert not dask.client.run_on_scheduler(eval, needed_kdvrun, {})


def test_symmetry_runs_on_a_cluster_as_it_does_here(dask):
    arguments = ["symmetry", write_config(SOLITON | {"time": {"end": 0.01, "step": 1e-3}})]
    there = cli(*arguments, "--cluster", dask.address)
    assert "BROKEN" in there.stdout and there.stdout == cli(*arguments).stdout


def test_a_client_is_left_open_and_a_large_file_comes_in_pieces(dask):
    config = SOLITON | {"output": {"frames": 1025}, "domain": SOLITON["domain"] | {"points": 600}}
    [record] = kdvrun.run(config, out="there", cluster=dask.client).records
    kdvrun.run(config, out="here")
    assert record.file.stat().st_size > 2 * kdvrun.storage.seal.BLOCK_BYTES
    assert contents("there") == contents("here")
    assert dask.client.submit(abs, -1).result() == 1 and list(dask.folder.rglob("*.h5")) == []


def test_a_users_scheme_travels_with_the_modules_that_it_imports(dask):
    Path("only_here.py").write_text("def halve(u):\n    return u / 2\n")
    Path("halving.py").write_text(
        "import kdvrun, only_here\nclass Halving(kdvrun.Scheme):\n    name = 'halving'\n"
        "    fail: bool = False\n    def step(self, problem, state, t, dt):\n"
        "        state['u'] = only_here.halve(state['u']) + 0 / (not self.fail)\n"
    )
    schemes = ["halving", {"name": "halving", "fail": True}]
    config = write_config(SOLITON | {"schemes": schemes, "time": {"end": 1, "step": 0.25}})
    done = cli("run", config, "--plugin", "halving.py", "--cluster", dask.address, "--json")
    good, bad = json.loads(done.stdout)
    assert kdvrun.load_result(good["file"]).u[-1].max() == 3 / 16
    assert done.returncode == 1 and not bad["file"]
    assert bad["message"].startswith("on the worker tcp://127.0.0.1:")
    assert "the scheme 'halving' raised ZeroDivisionError" in bad["message"]


def test_a_scheme_that_a_worker_cannot_load_fails_alone(dask):
    Path("needy.py").write_text(
        "import kdvrun\n"
        "class Absent:\n    def __reduce__(self):\n        return __import__, ('not_installed',)\n"
        "ABSENT = Absent()\n"
        "class Needy(kdvrun.Scheme):\n    name = 'needy'\n"
        "    def step(self, *_):\n        print(ABSENT)\n"
    )
    config = write_config(SOLITON | {"schemes": ["needy", "standard"]})
    done = cli("run", config, "--plugin", "needy.py", "--cluster", dask.address, "--json")
    needy, standard = json.loads(done.stdout)
    assert needy["message"].startswith("a worker could not load the scheme 'needy'")
    assert standard["status"] == "completed"


def test_after_ctrl_c_the_checkpoints_come_back_and_go_on_anywhere(dask):
    arguments = [*gated(cases=3), "--out", "there"]
    on_cluster = ["--cluster", dask.address]
    with holding(), start(*arguments, *on_cluster) as command:
        command.until(lambda: len(held()) == 2)
        command.send_signal(signal.SIGINT)
        assert command.wait(120) == 130 and "Run the same command again" in command.err
        assert "Traceback" not in command.err
        until(dask.idle)
    assert list(dask.folder.rglob("kdvrun-*")) == []
    shutil.copytree("there", "here")
    for place in (on_cluster, ["--out", "here", "--workers", 1]):
        take_steps()
        assert "Resuming 2" in cli(*arguments, *place).stderr
        assert take_steps().count(GATE) == 1  # only the case that had not begun
    cli(*arguments, "--out", "whole", "--workers", 1)
    assert contents("there") == contents("here") == contents("whole") and not leftovers("there")


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("version.__version__ = '0.9'", f"has kdvrun 0.9, not {kdvrun.__version__}"),
        ("identity.solver_digest = str", "whose solver code differs"),
        ("sys.modules['kdvrun.version'] = None", "cannot import kdvrun"),
        ("sys.version_info = (3, 99, *sys.version_info[2:])", "runs Python 3.99, not 3."),
    ],
)
def test_a_worker_with_another_kdvrun_or_python_is_refused(dask, statement, words):
    with dask.altered(statement):
        done = cli(*gated(), "--out", "out", "--cluster", dask.address)
    assert words in done.stderr and "for every worker" in done.stderr
    assert done.returncode == 2 and take_steps() == []


def test_a_worker_that_joins_late_is_checked_too(dask, monkeypatch):
    monkeypatch.setattr(link.Link, "ask_workers", lambda *_, **__: {})
    monkeypatch.setattr(link, "__version__", "0.9")
    with pytest.raises(kdvrun.InputError, match="a worker has kdvrun .*, not 0.9"):
        kdvrun.run(SOLITON, cluster=dask.client)


def test_a_scheduler_on_another_python_is_refused(dask, monkeypatch):
    theirs = link.PYTHON
    monkeypatch.setattr(link, "PYTHON", "3.99")
    with pytest.raises(kdvrun.InputError, match=f"scheduler .* Python {theirs}, not 3.99"):
        kdvrun.run(SOLITON, cluster=dask.client)


def test_a_file_damaged_on_its_way_never_takes_its_name(dask):
    spoil = (
        "def spoiled(*arguments, read_piece=transfer.read_piece):\n"
        "    piece = read_piece(*arguments)\n"
        "    return transfer.Piece(piece.data[:-1] + b'?', piece.is_last)\n"
        "transfer.read_piece = spoiled"
    )
    with dask.altered(spoil, count=len(dask.workers)):
        [record] = kdvrun.run(SOLITON, out="out", cluster=dask.client).records
    assert record.status == "error" and "did not arrive whole" in record.message
    assert contents("out") == {} and leftovers("out") == []


@contextmanager
def once(condition, action):
    """Act as soon as the condition holds, while the block runs a command in this process."""

    def wait_and_act():
        until(condition)
        action()

    thread = threading.Thread(target=wait_and_act, daemon=True)
    thread.start()
    yield
    thread.join()


def saved(cases):
    """Whether so many cases have a checkpoint in the results folder."""
    return len(list(Path("there/.partial").glob("gated*/checkpoint.bin"))) == cases


@pytest.fixture
def eager(monkeypatch):
    """The arguments of two cases that save often, and offer their checkpoints at once."""
    monkeypatch.setattr(cluster, "FIRST_SAVE_SECONDS", 0.3)
    monkeypatch.setattr(loop, "CHECKPOINT_SECONDS", loop.CHECKPOINT_SECONDS)
    arguments = gated(cases=2)
    with open("gated.py", "a") as plugin:
        plugin.write(SAVES_OFTEN)
    yield arguments
    Path("hold").unlink(missing_ok=True)


def assert_went_on(arguments):
    """Neither case began twice, and both gave what an unbroken local run gives."""
    assert take_steps().count(0) == 2
    cli(*arguments, "--out", "here", "--workers", 1)
    assert contents("there") == contents("here") and len(contents("here")) == 2


def test_a_frozen_worker_is_passed_over_and_its_case_goes_on(dask, eager, monkeypatch):
    monkeypatch.setattr(link, "SILENT_SECONDS", 2)
    frozen = dask.workers[0]

    def freeze():
        frozen.send_signal(signal.SIGSTOP)
        Path("hold").unlink()

    Path("hold").touch()
    try:
        with once(lambda: saved(2), freeze):
            done = cli(*eager, "--out", "there", "--cluster", dask.address)
        assert done.returncode == 0 and "does not answer; its work goes" in done.stderr
        assert_went_on(eager)
        assert kdvrun.run(SOLITON, cluster=dask.client).ok
    finally:
        frozen.kill()
        frozen.wait()


def mock(command, script):
    """Write a shell script that stands in for a command of the batch system."""
    Path(command).write_text(f"#!/bin/sh\n{script}\n")
    Path(command).chmod(0o755)


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """A cluster whose batch jobs start at once, on this machine."""
    mock("sbatch", 'cp "$1" job-$$; sh job-$$ >>jobs.log 2>&1 & echo "Submitted batch job $!"')
    mock("squeue", 'kill -0 "$3" && echo running; true')
    mock("scancel", "")
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    with SLURMCluster(
        **{"cores": 2, "processes": 1, "memory": "2GB", "nanny": False, "death_timeout": 30},
        local_directory=str(tmp_path),
        worker_extra_args=LOOPBACK,
        scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
    ) as made:
        yield made


def test_a_queued_job_is_awaited_but_not_one_that_ended_without_a_worker(slurm, monkeypatch):
    monkeypatch.setattr(cluster_workers, "QUEUE_SECONDS", 0)
    mock("sbatch", "echo Submitted batch job 7; echo 7 >>submitted")
    mock("squeue", "test -e asked && exit; touch asked; echo 7 pending")
    slurm.scale(jobs=1)
    with pytest.raises(kdvrun.InputError, match="ended without giving a worker"):
        kdvrun.run(SOLITON, cluster=slurm)
    mock("squeue", "echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1")
    slurm.adapt(maximum_jobs=1, interval="50ms")
    with pytest.raises(kdvrun.InputError, match="ended without giving a worker"):
        kdvrun.run(SOLITON, cluster=slurm)
    assert len(Path("submitted").read_text().split()) in (4, 5)


def test_a_case_outlives_the_walltime_of_its_batch_jobs(slurm, eager, monkeypatch):
    """The first job's end is told. An adaptive cluster has the second replaced."""
    monkeypatch.setattr(cluster_workers, "ENDED_SECONDS", 0.2)

    def end_job():
        os.kill(held()[0], signal.SIGKILL)
        Path("hold").unlink()

    load_plugin(Path("gated.py"))
    slurm.scale(jobs=1)
    Path("hold").touch()
    with once(lambda: saved(2) and held(), end_job):
        first = kdvrun.run("gated.yaml", out="there", cluster=slurm)
    assert all("perhaps at their walltime" in record.message for record in first.records)
    slurm.adapt(maximum_jobs=1, interval="100ms")
    Path(f"held-{held()[0]}").unlink()
    Path("hold").touch()
    with once(held, end_job):
        assert kdvrun.run("gated.yaml", out="there", cluster=slurm).ok
    assert_went_on(eager)


def test_no_workers_and_then_a_lost_scheduler_are_told_plainly(monkeypatch):
    with Dask(Path.cwd()) as dask:
        monkeypatch.setattr(cluster_workers, "FIRST_WORKER_SECONDS", 0.1)
        done = cli(*gated(), "--cluster", dask.address)
        assert done.returncode == 2 and "has no workers; start some" in done.stderr
        monkeypatch.setattr(cluster_workers, "FIRST_WORKER_SECONDS", 60)
        tasks = partial(
            dask.client.run_on_scheduler, lambda dask_scheduler: [*dask_scheduler.tasks]
        )
        with once(tasks, dask.scheduler.kill):
            done = cli(*gated(), "--cluster", dask.address)
    assert done.returncode == 2 and f"the scheduler at {dask.address} was lost" in done.stderr


BUSY = """
import ctypes, kdvrun
class Busy(kdvrun.Scheme):
    name = "busy"
    seconds: int = 0
    def step(self, problem, state, t, dt):
        if t == 0:
            with open({log!r}, "a") as log:
                print(self.seconds, file=log)
            ctypes.PyDLL(None).sleep(self.seconds)  # which keeps the GIL
"""


def tries_of_a_busy_case(dask, seconds, points=64):
    """Run a case that holds the GIL for so long, and return how many times it was begun."""
    Path("busy.py").write_text(BUSY.format(log=str(Path("tries").absolute())))
    config = SOLITON | {
        "schemes": [{"name": "busy", "seconds": seconds}],
        "domain": SOLITON["domain"] | {"points": points},
        "time": {"end": 1, "step": 0.5},
        "output": {"frames": 3},
    }
    done = cli("run", write_config(config), "--plugin", "busy.py", "--cluster", dask.address)
    assert done.returncode == 0, done.stderr
    return len(Path("tries").read_text().split())


def test_a_worker_that_holds_the_gil_finishes_its_case(dask, monkeypatch):
    """It looks frozen, so each other worker may be given the case too, but only once."""
    monkeypatch.setattr(link, "SILENT_SECONDS", 1)
    assert 1 < tries_of_a_busy_case(dask, seconds=3) <= len(dask.workers)
    until(dask.idle)


def test_a_file_is_awaited_from_a_worker_that_is_busy_meanwhile(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "SILENT_SECONDS", 0.5)
    busy_once = (
        "import ctypes\n"
        "def late(path, offset, read_piece=transfer.read_piece, seconds=[1]):\n"
        "    if offset and seconds:\n"
        "        ctypes.PyDLL(None).sleep(seconds.pop())\n"
        "    return read_piece(path, offset)\n"
        "transfer.read_piece = late"
    )
    with Dask(tmp_path) as alone, alone.with_workers(1).altered(busy_once):
        assert tries_of_a_busy_case(alone, seconds=0, points=200_000) == 1
