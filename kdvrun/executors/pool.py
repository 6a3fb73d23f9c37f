"""Worker processes on this machine.

They are fresh interpreters that never import the caller's script, so a script needs no
`__main__` guard. Schemes defined in a script or a notebook travel to them by value.
"""

import os
import signal
import socket
import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from kdvrun.executors.base import Task
from kdvrun.executors.dispatch import POLL_SECONDS, Workers
from kdvrun.executors.events import Event, Finished, Lost
from kdvrun.executors.failures import GO_ON, WORKER_LOST, Failure
from kdvrun.executors.worker import STOP
from kdvrun.notices import Notice
from kdvrun.schemes.native.child import python_command

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_STDERR = 2


class _WorkerProcess:
    """A process that runs `worker.main`, and the socket to it."""

    def __init__(self, locks: tuple[int, ...]) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                python_command("kdvrun.executors.worker", theirs.fileno()),
                stdin=subprocess.DEVNULL,
                stdout=_STDERR,  # what a user's scheme prints must not mix with the results
                pass_fds=(theirs.fileno(), *locks),
                env=_ONE_THREAD | os.environ,
                process_group=0,  # Ctrl-C reaches the parent alone, which stops the workers
            )
        self.connection = Connection(ours.detach())

    def send(self, message: bytes) -> None:
        with suppress(OSError):  # a dead worker is noticed when its answer is awaited
            self.connection.send_bytes(message)

    def end(self) -> int:
        """Kill the process if it still lives, and return its exit status."""
        self.process.kill()
        status = self.process.wait()
        self.connection.close()
        return status


def _how_it_ended(status: int) -> str:
    """An exit status in words. A negative one is the number of a signal."""
    if status == -signal.SIGKILL:
        return "was killed, perhaps for lack of memory"
    if status < 0:
        return f"ended ({signal.strsignal(-status)})"
    return f"ended (status {status})"


class LocalWorkers(Workers):
    """Up to `size` processes, each with one task at a time.

    They write straight into the results folder. So they inherit the descriptors `locks`, which
    keep it locked until the last of them has ended.
    """

    tries = 2  # one death may be chance, but a second is probably the task's own doing
    unpicklable_advice = "use --workers 1"

    def __init__(self, size: int, locks: tuple[int, ...]) -> None:
        self._size = size
        self._locks = locks
        self._processes: list[_WorkerProcess] = []
        self._task_of: dict[_WorkerProcess, int] = {}
        """The index of the task that each busy process has."""

    def start(self, tasks: Sequence[Task[Any]], warn: Callable[[Notice], None]) -> None:
        """Start all the processes at once, since sending a large task waits for its reader."""
        for _ in range(min(self._size, len(tasks))):
            self._start_process()

    def has_room(self) -> bool:
        return len(self._task_of) < self._size

    def is_busy(self) -> bool:
        return bool(self._task_of)

    def send(self, index: int, pickled: bytes) -> None:
        idle = [process for process in self._processes if process not in self._task_of]
        process = idle[0] if idle else self._start_process()
        self._task_of[process] = index
        process.send(pickled)

    def poll(self, check: Callable[[], None]) -> Iterator[tuple[int, Event]]:
        if not self._task_of:
            return
        ready = wait([process.connection for process in self._task_of], POLL_SECONDS)
        for process, index in list(self._task_of.items()):
            if process.connection in ready:
                yield index, self._receive(process)

    def ask_to_stop(self) -> None:
        for process in self._processes:
            process.send(STOP)

    def close(self) -> None:
        for process in self._processes:
            process.end()

    def _start_process(self) -> _WorkerProcess:
        process = _WorkerProcess(self._locks)
        self._processes.append(process)
        return process

    def _receive(self, process: _WorkerProcess) -> Event:
        """The next event from a busy process. A closed socket means that it has died."""
        try:
            event = process.connection.recv()
        except (EOFError, OSError):
            return self._remove_dead(process)
        if isinstance(event, Finished):
            del self._task_of[process]
        return event

    def _remove_dead(self, process: _WorkerProcess) -> Lost:
        del self._task_of[process]
        self._processes.remove(process)
        ending = _how_it_ended(process.end())
        return Lost(Failure(WORKER_LOST, f"its worker {ending}; {GO_ON}"))
