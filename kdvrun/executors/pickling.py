"""Tasks as bytes, for their way to a worker.

A user's scheme goes as a pickle of its own inside the task's, so that on either side a failure
can be traced to the scheme or to the rest of the task.
"""

import io
import pickle
from typing import Any

import cloudpickle

from kdvrun.executors.base import Task
from kdvrun.executors.failures import UNLOADABLE, Failure
from kdvrun.schemes.plugins import users_scheme_name


class _SchemePickleError(Exception):
    """A user's scheme could not be pickled or unpickled. The text is that of the cause."""

    def __init__(self, name: str, cause: Exception) -> None:
        super().__init__(str(cause))
        self.name = name


class _TaskPickler(cloudpickle.Pickler):
    """Pickles users' schemes, and their classes, apart from what holds them."""

    def reducer_override(self, value: Any) -> Any:
        name = users_scheme_name(value if isinstance(value, type) else type(value))
        if name is None:
            return super().reducer_override(value)
        try:
            return _unpickle_scheme, (name, cloudpickle.dumps(value))
        except Exception as error:  # whatever the scheme refers to may refuse
            raise _SchemePickleError(name, error) from error


def _unpickle_scheme(name: str, pickled: bytes) -> Any:
    try:
        return pickle.loads(pickled)
    except Exception as error:  # the scheme may need anything
        raise _SchemePickleError(name, error) from error


def _what_failed(error: Exception) -> str:
    if isinstance(error, _SchemePickleError):
        return f"the scheme '{error.name}'"
    return "the case"


def pickle_task(task: Task[Any], advice: str) -> bytes | Failure:
    """The task as bytes, or else a failure whose message ends with `advice`."""
    stream = io.BytesIO()
    try:
        _TaskPickler(stream).dump(task)
    except Exception as error:
        message = f"{_what_failed(error)} cannot go to a worker ({error}); {advice}"
        return Failure("unpicklable", message)
    return stream.getvalue()


def unpickle_task(pickled: bytes, advice: str) -> Task[Any] | Failure:
    """The task that was pickled, or else a failure whose message ends with `advice`."""
    try:
        return pickle.loads(pickled)
    except Exception as error:
        message = f"a worker could not load {_what_failed(error)} ({error}); {advice}"
        return Failure(UNLOADABLE, message)
