"""A real Dask scheduler and worker processes, on loopback and with no folder in common."""

import json
import os
import shutil
import signal
import socket
import sys
import threading
from contextlib import ExitStack, chdir, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from dask_jobqueue import SLURMCluster
from distributed import Client
from processes import (
    GATE,
    SOLITON,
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

import kdvrun
from kdvrun.executors import cluster, connection, crew, link, remote
from kdvrun.schemes import SCHEMES
from kdvrun.schemes.plugins import load_plugin
from kdvrun.solver import loop

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
EAGER = """
    def grain(self, problem):
        from kdvrun.solver import loop

        loop.CHECKPOINT_SECONDS = 0.1
        return 1
"""


class Dask(ExitStack):
    """A scheduler with a client of the tests' own. Its processes work in `folder`."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.workers = folder, []
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", "contact.json")
        contact = folder / "contact.json"
        self.scheduler.until(lambda: contact.exists() and contact.read_text().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]
        self.client = Client(self.address, set_as_default=False, timeout=60)
        self.callback(self.client.close)

    def _start(self, *arguments):
        with chdir(self.folder):
            environment = {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
            return self.enter_context(Running([*DASK, *arguments, *LOOPBACK], environment))

    def staff(self, count):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        count = max(count, len(self.workers))
        while len(self.workers) < count:
            self.workers.append(self._start("worker", self.address, "--no-nanny", "--nthreads", 1))
        until(lambda: len(self.client.nthreads()) == count)
        return self

    def idle(self):
        return not any(self.client.run(lambda dask_worker: len(dask_worker.active_keys)).values())

    @contextmanager
    def altered(self, statement):
        """Run Python on one worker, and then put its kdvrun back as it was."""
        one = list(self.client.nthreads())[:1]
        prelude = "import sys; from kdvrun import version; from kdvrun.solver import identity; "
        keep = "sys.kept = [(d, dict(d)) for d in map(vars, (version, identity, sys))]; "
        self.client.run(exec, prelude + keep + "sys.root = version; " + statement, {}, workers=one)
        try:
            yield
        finally:
            restore = "root = sys.root; [d.update(old) for d, old in sys.kept]; "
            restore += "sys.modules['kdvrun.version'] = root"
            self.client.run(exec, f"import sys; {restore}", {}, workers=one)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Dask(tmp_path_factory.mktemp("dask")) as dask:
        yield dask


@pytest.fixture
def dask(shared):
    return shared.staff(2)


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
    assert done.returncode == 1 and "ZeroDivisionError" in bad["message"] and not bad["file"]


def test_after_ctrl_c_the_work_comes_home_and_goes_on_anywhere(dask):
    arguments, cluster = [*gated(cases=3), "--out", "there"], ["--cluster", dask.address]
    with holding(), start(*arguments, *cluster) as command:
        command.until(lambda: len(held()) == 2)
        command.send_signal(signal.SIGINT)
        assert command.wait(120) == 130 and "Run the same command again" in command.err
        assert "Traceback" not in command.err
        until(dask.idle)
    assert list(dask.folder.rglob("kdvrun-*")) == []
    shutil.copytree("there", "here")
    for place in (cluster, ["--out", "here", "--workers", 1]):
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
    monkeypatch.setattr(link.Link, "ask", lambda *_: {})
    monkeypatch.setattr(remote, "__version__", "0.9")
    with pytest.raises(kdvrun.InputError, match="a worker has kdvrun .*, not 0.9"):
        kdvrun.run(SOLITON, cluster=dask.client)


def test_a_scheduler_on_another_python_is_refused(dask, monkeypatch):
    monkeypatch.setattr(link, "PYTHON", "3.99")
    with pytest.raises(kdvrun.InputError, match=f"scheduler .* Python {remote.PYTHON}, not 3.99"):
        kdvrun.run(SOLITON, cluster=dask.client)


def test_a_file_damaged_on_its_way_never_takes_its_name(dask):
    spoil = (
        "from kdvrun.executors import remote; remote.whole = whole = remote.read\n"
        "remote.read = lambda *a: (p := whole(*a)) | {'data': p['data'][:-1] + b'?'}"
    )
    dask.client.run(exec, spoil, {})
    try:
        [record] = kdvrun.run(SOLITON, out="out", cluster=dask.client).records
    finally:
        mend = "from kdvrun.executors import remote; remote.read = remote.whole"
        dask.client.run(exec, mend, {})
    assert record.status == "error" and "did not arrive whole" in record.message
    assert contents("out") == {} and leftovers("out") == []


@contextmanager
def once(condition, action):
    """Act as soon as the condition holds, while the block runs a command in this process."""
    thread = threading.Thread(target=lambda: until(condition) and action(), daemon=True)
    thread.start()
    yield
    thread.join()


def saved(cases):
    return len(list(Path("there/.partial").glob("gated*/checkpoint.bin"))) == cases


@pytest.fixture
def eager(monkeypatch):
    """The arguments of two cases that save often, and send that home at once."""
    monkeypatch.setattr(cluster, "FIRST_SAVE_SECONDS", 0.3)
    monkeypatch.setattr(loop, "CHECKPOINT_SECONDS", loop.CHECKPOINT_SECONDS)
    arguments = gated(cases=2)
    with open("gated.py", "a") as plugin:
        plugin.write(EAGER)
    yield arguments
    Path("hold").unlink(missing_ok=True)


def assert_went_on(arguments):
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
    monkeypatch.setattr(crew, "QUEUE_SECONDS", 0)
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
    monkeypatch.setattr(crew, "ENDED_SECONDS", 0.2)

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
        monkeypatch.setattr(crew, "FIRST_WORKER_SECONDS", 0.1)
        done = cli(*gated(), "--cluster", dask.address)
        assert done.returncode == 2 and "has no workers; start some" in done.stderr
        monkeypatch.setattr(crew, "FIRST_WORKER_SECONDS", 60)
        tasks = partial(
            dask.client.run_on_scheduler, lambda dask_scheduler: [*dask_scheduler.tasks]
        )
        with once(tasks, dask.scheduler.kill):
            done = cli(*gated(), "--cluster", dask.address)
    assert done.returncode == 2 and f"the scheduler at {dask.address} was lost" in done.stderr


@pytest.mark.parametrize("listening", [False, True], ids=["refusing", "silent"])
def test_an_unreachable_scheduler_is_bad_input(listening, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:
            ours.listen()
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        done = cli(*gated(), "--cluster", address)
    assert done.returncode == 2 and f"cannot reach a Dask scheduler at {address}" in done.stderr
    assert take_steps() == []


@pytest.mark.parametrize("given", ["", 8786, "nonsense://127.0.0.1"])
def test_what_is_no_cluster_is_bad_input(given):
    with pytest.raises(kdvrun.InputError, match="is not a cluster|cannot reach a Dask scheduler"):
        kdvrun.run(SOLITON, cluster=given)


def test_the_address_of_a_worker_is_bad_input(shared):
    with pytest.raises(kdvrun.InputError, match="that is a Dask worker"):
        kdvrun.run(SOLITON, cluster=next(iter(shared.staff(1).client.nthreads())))


def test_a_closed_client_is_bad_input(shared):
    with Client(shared.address, set_as_default=False) as client:
        pass
    with pytest.raises(kdvrun.InputError, match="the Dask client is closed"):
        kdvrun.run(SOLITON, cluster=client)


def test_a_missing_extra_is_named(shared, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = cli("run", write_config(SOLITON), "--cluster", shared.address)
    assert done.returncode == 2 and "`cluster` extra" in done.stderr
