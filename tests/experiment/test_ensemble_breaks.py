"""An ensemble that is stopped, killed, or loses a worker."""

import itertools
import re
import shutil
import signal
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from crashes import OPERATIONS
from ensembles import SINES, arrays, make, same
from processes import leftovers
from support import cli, write_config

import kdvrun
from kdvrun.experiment.ensembles import batches
from kdvrun.storage.ensemblefile import EnsembleDraft


def snapshots(run):
    """The folder `out` as a kill before each kind of operation on a file would leave it."""
    seen, numbers, taken = set(), itertools.count(), []

    def watch(frame, event, function):
        if event == "c_call" and function.__name__ in OPERATIONS and Path("out").exists():
            files = [path for path in Path("out").rglob("*") if path.is_file()]
            state = hash(frozenset((file, file.read_bytes()) for file in files))
            if state not in seen:
                seen.add(state)
                taken.append(shutil.copytree("out", f"killed-{next(numbers)}"))

    sys.setprofile(watch)
    try:
        run()
    finally:
        sys.setprofile(None)
    return taken


@pytest.mark.slow
def test_a_kill_at_any_moment_leaves_the_old_file_or_the_new():
    config = SINES | {
        "parameters": {"c": {"uniform": [0, 1]}},
        "initial": {"expression": "c*sin(x)"},
    }
    old, new = make(config, "old", size=1), make(config, "new", size=2)
    shutil.copytree("old", "out")
    folders = snapshots(lambda: make(config, size=2))
    kept, readable_drafts = [], 0
    for folder in folders:
        file = Path(folder, "ensemble.h5")
        assert same(file, old) or same(file, new)
        for draft in Path(folder).rglob("*.draft"):
            if h5py.is_hdf5(draft):
                readable_drafts += 1
                assert draft.read_bytes().count(arrays(new)["u"].tobytes())
        outcome = make(config, folder, size=2)
        assert same(outcome, new) and leftovers(folder) == []
        kept.append(outcome.reused)
    assert len(folders) > 20 and readable_drafts > 0
    assert kept == sorted(kept) and kept[0] == 1 and kept[len(kept) // 2] == 2


@pytest.mark.parametrize("size", [2, 9])
def test_unfinished_work_serves_another_size(size, monkeypatch):
    write = EnsembleDraft.write_record

    def interrupt(draft, record):
        if record["member"] == 4:
            raise KeyboardInterrupt
        write(draft, record)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(batches, "_FEWEST_BATCHES", 2)
        patch.setattr(EnsembleDraft, "write_record", interrupt)
        make(size=6)
    assert not Path("out/ensemble.h5").exists() and "unfinished" in cli("plot", "out").stderr
    outcome = make(size=size)
    assert outcome.reused == min(size, 6) and same(outcome, make(size=size, out="fresh"))
    assert make(size=9).reused == max(size, 6) and leftovers("out") == []


def test_a_long_member_resumes_from_its_checkpoint_in_another_batch():
    class Stopping(kdvrun.Scheme):
        name = "stopping"

        def step(self, problem, state, t, dt):
            state["u"] = np.roll(state["u"], 1)
            print(round(t / dt))
            if round(t / dt) == 3:
                signal.raise_signal(signal.SIGINT)

    kdvrun.register_scheme(Stopping)
    name = write_config(SINES | {"schemes": ["stopping"], "time": {"end": 1, "step": 0.01}})
    first, second = (
        cli("ensemble", name, "--workers", 1, "--set", f"ensemble.size={size}") for size in (200, 1)
    )
    steps = [re.findall(r"^\d+$", ended.stderr, re.M) for ended in (first, second)]
    assert (first.returncode, second.returncode) == (130, 0) and all(steps)
    assert "Resuming 1 unfinished run" in second.stderr
    assert list(map(int, steps[0] + steps[1])) == list(range(100))


@pytest.mark.slow
def test_a_member_that_kills_its_worker_fails_alone(monkeypatch):
    class Fatal(kdvrun.Scheme):
        name = "fatal"

        def step(self, problem, state, t, dt):
            if abs(state["u"].mean() - fatal) < 1e-9:
                signal.raise_signal(signal.SIGKILL)

    kdvrun.register_scheme(Fatal)
    unharmed = arrays(make(out="unharmed", schemes=["standard"]))
    fatal = unharmed["parameter_c"][2]
    monkeypatch.setattr(batches, "_FEWEST_BATCHES", 2)
    with pytest.warns(UserWarning) as said:
        stored = arrays(make(schemes=["fatal"], workers=2))
    assert "member 2: its worker was killed" in str(said[-1].message)
    assert stored["completed"].tolist() == [True, True, False, True]
    assert np.array_equal(stored["u"][[0, 1, 3], 0], unharmed["u"][[0, 1, 3], 0])


@pytest.mark.slow
def test_dask_gives_the_same_file():
    from distributed import Client, LocalCluster

    here = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=1, protocol="tcp", **here) as cluster, Client(cluster) as client:
        outcome = kdvrun.ensemble(SINES, out="dask", cluster=client)
    assert same(outcome, make()) and leftovers("dask") == []
