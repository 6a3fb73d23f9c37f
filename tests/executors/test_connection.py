"""What is given as a cluster, and is none that can be used, is refused with the reason."""

import socket
import sys

import pytest
from dask_cluster import Dask
from distributed import Client
from processes import SOLITON, gated, take_steps
from support import cli, write_config

import kdvrun
from kdvrun.executors import connection


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with Dask(tmp_path_factory.mktemp("dask")) as started:
        yield started


@pytest.mark.parametrize(
    ("listening", "reason"),
    [(False, "nothing listens there"), (True, "no answer")],
    ids=["refusing", "silent"],
)
def test_an_unreachable_scheduler_is_bad_input(listening, reason, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:
            ours.listen()
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        done = cli(*gated(), "--cluster", address)
    assert f"cannot reach a Dask scheduler at {address} ({reason}" in done.stderr
    assert done.returncode == 2 and take_steps() == []


@pytest.mark.parametrize("given", ["", 8786, "nonsense://127.0.0.1"])
def test_what_is_no_cluster_is_bad_input(given):
    with pytest.raises(kdvrun.InputError, match="is not a cluster|cannot reach a Dask scheduler"):
        kdvrun.run(SOLITON, cluster=given)


@pytest.mark.slow
def test_the_address_of_a_worker_is_bad_input(dask):
    with pytest.raises(kdvrun.InputError, match="that is a Dask worker"):
        kdvrun.run(SOLITON, cluster=next(iter(dask.with_workers(1).client.nthreads())))


@pytest.mark.slow
def test_a_closed_client_is_bad_input(dask):
    with Client(dask.address, set_as_default=False) as client:
        pass
    with pytest.raises(kdvrun.InputError, match="the Dask client is closed"):
        kdvrun.run(SOLITON, cluster=client)


@pytest.mark.slow
def test_a_missing_extra_is_named(dask, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = cli("run", write_config(SOLITON), "--cluster", dask.address)
    assert done.returncode == 2 and "`cluster` extra" in done.stderr
