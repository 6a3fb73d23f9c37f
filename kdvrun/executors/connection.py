"""Reaching a Dask scheduler, or saying promptly why that cannot be done."""

import asyncio
import logging
import socket
import threading
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from kdvrun.errors import InputError

CONNECT_SECONDS = 3.0
"""How long to try an address, and as long again for its answer. Dask retries a refused connection
for all of this time, so a mistyped port costs as much."""

_REFUSAL_SECONDS = 0.5  # a refusal takes one round trip
_CLOSE_SECONDS = 0.5  # to take leave of the scheduler, so that a lost one does not delay the exit


async def _probe_scheduler(address: str) -> None:
    """Raise unless a scheduler answers at the address.

    A client would wait for ever on a server that accepts its call and never answers.
    """
    from distributed import Security, rpc

    options = Security().get_connection_args("client")
    async with (
        asyncio.timeout(2 * CONNECT_SECONDS),
        rpc(address, timeout=CONNECT_SECONDS, connection_args=options) as server,
    ):
        kind = (await server.identity())["type"]
    if "Scheduler" not in kind:
        raise ValueError(f"that is a Dask {kind.lower()}")


def _run_in_thread(work: Coroutine[Any, Any, None]) -> None:
    """Run a coroutine in a daemon thread, and wait for it.

    A notebook's own thread already runs an event loop, and Ctrl-C must not wait for this one.
    """
    ended: Future[None] = Future()

    def run() -> None:
        try:
            ended.set_result(asyncio.run(work))
        except BaseException as error:
            ended.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    ended.result()


def _is_refused(address: str) -> bool:
    """Whether the host at a Dask address refuses a connection to that port."""
    from distributed.comm import get_address_host_port

    try:
        socket.create_connection(get_address_host_port(address), _REFUSAL_SECONDS).close()
    except (OSError, ValueError) as error:
        return isinstance(error, ConnectionRefusedError)
    return False


def _why_unreachable(address: str, error: Exception) -> str:
    """A few words on why connecting failed.

    When Dask gives up, it raises an OSError from the error of its last try. If the socket failed,
    that is a CommClosedError, raised in turn from the socket's own error.
    """
    from distributed.comm import CommClosedError

    if isinstance(error, ValueError):
        return str(error)
    if _is_refused(address):  # Dask's error cannot tell, since its last try may run out of time
        return "nothing listens there"
    last_try = error.__cause__
    if last_try is None or not isinstance(error, OSError) or isinstance(error, TimeoutError):
        return "no answer from a scheduler"
    socket_error = last_try.__cause__
    if isinstance(last_try, CommClosedError) and socket_error is not None:
        return f"{type(socket_error).__name__}: {socket_error}"
    return str(last_try) or "no answer"


def _new_client(cluster: Any) -> Any:
    """Connect to an address or a Dask cluster object. Raises `InputError`."""
    from distributed import Client

    address = getattr(cluster, "scheduler_address", cluster)
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"{cluster!r} is not a cluster; give a scheduler's address, such as "
            "tcp://127.0.0.1:8786, or a Dask client"
        )
    try:
        if isinstance(cluster, str):
            _run_in_thread(_probe_scheduler(address))
        return Client(cluster, set_as_default=False)
    except Exception as error:  # what answers at a wrong address may send anything
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({_why_unreachable(address, error)}); "
            "check the address, which `dask scheduler` prints as it starts, or leave out "
            "--cluster to run here"
        ) from None


@contextmanager
def _client_log_silenced() -> Iterator[None]:
    """Drop the client's log, which would add a traceback to our message of a lost scheduler."""
    log = logging.getLogger("distributed.client")

    def drop(record: logging.LogRecord) -> bool:
        return False

    log.addFilter(drop)
    try:
        yield
    finally:
        log.removeFilter(drop)


@contextmanager
def connected(cluster: Any) -> Iterator[Any]:
    """Yield a Dask client for an address, a cluster object, or a client, which is left open."""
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
    client = _new_client(cluster)
    with _client_log_silenced():
        try:
            yield client
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.close(timeout=_CLOSE_SECONDS)
