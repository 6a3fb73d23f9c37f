"""Reaching a Dask scheduler, or saying promptly why that cannot be done."""

import asyncio
import logging
import threading
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from kdvrun.errors import InputError

CONNECT_SECONDS = 3.0


async def _knock(address: str) -> None:
    """A client would wait for ever on a server that accepts its call and never answers."""
    from distributed import Security, rpc

    options = Security().get_connection_args("client")
    async with (
        asyncio.timeout(2 * CONNECT_SECONDS),
        rpc(address, timeout=CONNECT_SECONDS, connection_args=options) as server,
    ):
        kind = (await server.identity())["type"]
    if "Scheduler" not in kind:
        raise ValueError(f"that is a Dask {kind.lower()}")


def _run_aside(work: Coroutine[Any, Any, None]) -> None:
    """A notebook's thread already runs an event loop, and Ctrl-C must not wait for this one."""
    ended: Future[None] = Future()

    def run() -> None:
        try:
            ended.set_result(asyncio.run(work))
        except BaseException as error:
            ended.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    ended.result()


def _reason(error: Exception) -> str:
    if isinstance(error, ValueError):
        return str(error)
    if "Refused" in str(error.__cause__):
        return "nothing listens there"
    if isinstance(error, OSError) and error.__cause__ and not isinstance(error, TimeoutError):
        return str(error.__cause__).rpartition(">: ")[2] or "no answer"
    return "no answer from a scheduler"


@contextmanager
def connected(cluster: Any) -> Iterator[Any]:
    """A client. `cluster` is an address, a Dask cluster object, or a client, which is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a cluster needs Dask's `distributed`, which is kdvrun's `cluster` extra; install it "
            "with `pip install distributed`"
        ) from None
    if isinstance(cluster, Client):
        if cluster.asynchronous or cluster.status != "running":
            state = "asynchronous" if cluster.asynchronous else cluster.status
            raise InputError(f"the Dask client is {state}; give an open, synchronous one")
        yield cluster
        return
    address = getattr(cluster, "scheduler_address", cluster)
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"{cluster!r} is not a cluster; give a scheduler's address, such as "
            "tcp://127.0.0.1:8786, or a Dask client"
        )
    try:
        if isinstance(cluster, str):
            _run_aside(_knock(address))
        client = Client(cluster, set_as_default=False)
    except Exception as error:  # what answers at a wrong address may send anything
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({_reason(error)}); check the address, "
            "which `dask scheduler` prints as it starts, or leave out --cluster to run here"
        ) from None
    log, silence = logging.getLogger("distributed.client"), logging.Filter("nothing passes")
    log.addFilter(silence)  # it would add a traceback to our own word of a lost scheduler
    try:
        yield client
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.close(timeout=0.5)
        log.removeFilter(silence)
