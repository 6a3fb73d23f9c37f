"""Why a task failed: exceptions turned into a code and a message that names the true cause."""

import errno
import os
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import FrameType

from kdvrun.errors import InputError, RunError
from kdvrun.schemes.plugins import describe, users_scheme_name
from kdvrun.solver.control import Stopped
from kdvrun.solver.fingerprint import is_users_module

GO_ON = "run the same command again to go on"

DISK = "disk"
REFUSED = "refused"
UNDELIVERED = "undelivered"
UNLOADABLE = "unloadable"
WORKER_LOST = "worker-lost"

_PACKAGE = Path(__file__).parent.parent
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Failure:
    """Why some work could not be done. The code is for programs, and the message for the user.

    refused        an `InputError`
    run-error      a `RunError`
    memory         the memory ran out
    disk           a file could not be written or read
    scheme         a user's scheme raised an exception
    user-code      other code of the user's raised one
    internal       kdvrun raised one that it did not mean to
    unpicklable    the task could not be pickled for a worker
    unloadable     a worker could not unpickle it
    undelivered    a file did not arrive whole from a worker, or at one
    worker-lost    its workers died or were lost, too many times
    worker-error   a Dask worker raised an exception outside the task's own work
    no-workers     no task can run any longer, as when the scheduler is lost
    """

    code: str
    message: str

    def __str__(self) -> str:
        return self.message


class TransferError(Exception):
    """A file did not arrive whole on its way to or from a worker."""


class TransferTimeout(TransferError):
    """A worker did not answer in time, and may be only busy."""


NO_ANSWER = Failure(UNDELIVERED, f"a worker did not answer in time; {GO_ON}")


def attempt(work: Callable[[], None]) -> Failure | None:
    """Call `work`, and return why it failed, if it did. `Stopped` and Ctrl-C pass through."""
    try:
        work()
    except Stopped:
        raise
    except (Exception, SystemExit) as error:  # a user's scheme may even call sys.exit
        return _failure_from(error)
    return None


def _failure_from(error: BaseException) -> Failure:
    if isinstance(error, InputError):
        return Failure(REFUSED, str(error))
    if isinstance(error, RunError):
        return Failure("run-error", str(error))
    if isinstance(error, TransferTimeout):
        return NO_ANSWER
    if isinstance(error, TransferError):
        return Failure(
            UNDELIVERED, f"a file did not arrive whole on its way to or from a worker; {GO_ON}"
        )
    if isinstance(error, MemoryError):
        return Failure("memory", "the memory ran out; use fewer domain.points or fewer --workers")
    if isinstance(error, OSError) and error.errno is not None:
        return Failure(DISK, _file_message(error.errno, error.filename))
    return _unexpected_failure(error)


def _unexpected_failure(error: BaseException) -> Failure:
    """Trace an exception to a user's scheme, to other code of the user's, or to kdvrun."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    for frame in frames:
        scheme = _users_scheme_of(frame)
        if scheme is not None:
            return Failure("scheme", f"the scheme '{scheme}' raised {describe(error)}")
    if any(_is_users_code(frame) for frame in frames):
        return Failure("user-code", f"your own code raised {describe(error)}")
    if isinstance(error, OSError):  # h5py raises some without an errno
        return Failure(DISK, describe(error))
    return Failure("internal", _bug_message(error))


def _file_message(number: int, filename: str | None) -> str:
    reason = os.strerror(number)
    if filename:
        reason += f": {filename}"
    remedy = "make room" if number in _NO_ROOM else "put that right"
    return f"a file could not be written or read ({reason}); {remedy} and {GO_ON}"


def _users_scheme_of(frame: FrameType) -> str | None:
    """The name of the user's scheme that a frame belongs to, if any.

    Going by classes, not by file names, finds installed plugins too. Inherited methods count,
    since `Scheme.stepper` checks what a user's `step` has done.
    """
    name = users_scheme_name(type(frame.f_locals.get("self")))
    if name is not None:
        return name
    # A static method, or a function made in a method, may have no `self`.
    outermost = frame.f_globals.get(frame.f_code.co_qualname.partition(".")[0])
    return users_scheme_name(outermost) if isinstance(outermost, type) else None


def _is_users_code(frame: FrameType) -> bool:
    """Whether a frame is in a script, a notebook or a module that no installer put in place."""
    module = frame.f_globals.get("__name__")
    if module != "__main__" and frame.f_code.co_filename.startswith("<"):
        return False  # code that a library has generated, which belongs to no real module
    return is_users_module(module)


def _bug_message(error: BaseException) -> str:
    """The exception, with the last line of kdvrun that it passed. `attempt` is always one."""
    frames = traceback.extract_tb(error.__traceback__)
    last = [frame for frame in frames if Path(frame.filename).is_relative_to(_PACKAGE)][-1]
    file = Path(last.filename).relative_to(_PACKAGE.parent)
    return (
        f"kdvrun itself failed with {type(error).__name__}: {error} ({file}, line {last.lineno}); "
        "this is a bug, please report it"
    )
