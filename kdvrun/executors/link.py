"""Calls to a Dask scheduler and its workers.

The scheduler need not have kdvrun, so whatever passes through it is plain data. kdvrun's own
functions and values pass as pickled bytes, which only the two ends unpickle.
"""

import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias

from kdvrun.executors.dispatch import WorkersUnavailable
from kdvrun.executors.failures import GO_ON
from kdvrun.solver.identity import solver_digest
from kdvrun.version import __version__

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"

SILENT_SECONDS = 20.0
"""A worker that gives no sign for so long may be frozen, so its tasks go to the others too."""

_SCHEDULER_SECONDS = 60.0  # to wait for the scheduler: long, since giving up ends the whole run

Reply: TypeAlias = dict[str, Any]
"""A worker's reply to a `RemoteCall`: the pickled "result", or else its "mismatch" in words."""
RemoteCall: TypeAlias = Callable[[], Reply]

_CHECKED_CALL_SOURCE = """
import pickle, sys
def checked_call():
    if (theirs := "%d.%d" % sys.version_info[:2]) != python:
        return {"mismatch": f"runs Python {theirs}, not {python}"}
    try:
        from kdvrun.version import __version__ as theirs
        if theirs != version:
            return {"mismatch": f"has kdvrun {theirs}, not {version}"}
        from kdvrun.executors import remote
        from kdvrun.solver import identity
    except ImportError as error:
        return {"mismatch": f"cannot import kdvrun ({error})"}
    if identity.solver_digest() != digest:
        return {"mismatch": f"has a kdvrun {version} whose solver code differs from this one's"}
    return {"result": pickle.dumps(pickle.loads(pickled_call)())}
"""


def remote_call(function: Callable[..., Any], *arguments: Any) -> RemoteCall:
    """A call of one of kdvrun's functions, for a worker with the same Python and kdvrun.

    Any other worker replies with what differs. That check travels as source text, since a pickled
    function can crash another Python.
    """
    scope = {
        "source": _CHECKED_CALL_SOURCE,
        "python": PYTHON,
        "version": __version__,
        "digest": solver_digest(),
        "pickled_call": pickle.dumps(partial(function, *arguments)),
    }
    # `exec` defines the function and gives None, so the expression's value is the reply.
    return partial(eval, "exec(source, globals()) or checked_call()", scope)


def result_of(reply: Reply, who: str) -> Any:
    """What a remote call returned. Raises `WorkersUnavailable` if the worker `who` differs."""
    if "mismatch" in reply:
        raise WorkersUnavailable(
            f"{who} {reply['mismatch']}; install Python {PYTHON} and this same kdvrun "
            f"{__version__} for every worker, and restart them"
        )
    return pickle.loads(reply["result"])


class Link:
    """A Dask client, with time limits on its calls and one error for a lost scheduler."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.address = client.scheduler.address

    @contextmanager
    def needing_scheduler(self) -> Iterator[None]:
        """Raise `WorkersUnavailable` for any error: the client has many for a lost connection."""
        try:
            if self.client.status != "running":
                raise ConnectionError("the connection closed")
            yield
        except Exception as error:
            reason = str(error) or "no answer"
            raise WorkersUnavailable(
                f"the scheduler at {self.address} was lost ({reason}); start it anew and {GO_ON}"
            ) from None

    def ask_scheduler(self, operation: str, **arguments: Any) -> Any:
        """Call one of the scheduler's own operations, which wait for no worker."""
        with self.needing_scheduler():
            call = getattr(self.client.scheduler, operation)
            return self.client.sync(call, callback_timeout=_SCHEDULER_SECONDS, **arguments)

    def check_scheduler(self) -> None:
        """Raise `WorkersUnavailable` if the scheduler runs another minor version of Python."""
        full_version = self.ask_scheduler("versions")["host"]["python"]
        theirs = ".".join(full_version.split(".")[:2])
        if theirs != PYTHON:
            raise WorkersUnavailable(
                f"the scheduler at {self.address} runs Python {theirs}, not {PYTHON}; start it "
                f"and its workers with Python {PYTHON}"
            )

    def ask_workers(
        self, workers: list[str], call: RemoteCall, seconds: float | None = None
    ) -> dict[str, Reply] | None:
        """Run a call on workers, beside their tasks, and return the replies by their addresses.

        A worker on which the call fails is left out. So are all if the scheduler is lost, which
        `ask_scheduler` reports. Returns None if any takes longer than `seconds`.
        """
        if seconds is None:
            seconds = SILENT_SECONDS
        try:
            return self.client.run(
                call, workers=workers, on_error="ignore", callback_timeout=seconds
            )
        except TimeoutError:
            return None
        except Exception:
            return {}
