"""Worker processes on this machine.

They are fresh interpreters that never import the caller's script, so a script needs no
`__main__` guard. Schemes defined in a script or a notebook travel to them by value.
"""

import os
import signal
import socket
import subprocess
import time
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Connection, wait

import cloudpickle

from kdvrun.executors.base import Tracker
from kdvrun.schemes.native.child import python_command
from kdvrun.solver.control import GRACE

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Worker:
    def __init__(self, locks: tuple[int, ...]) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                python_command("kdvrun.executors.worker", theirs.fileno()),
                stdin=subprocess.DEVNULL,
                stdout=2,  # what a user's scheme prints must not mix with the results
                pass_fds=(theirs.fileno(), *locks),
                env=_ONE_THREAD | os.environ,
                process_group=0,  # Ctrl-C reaches the parent alone, which stops the workers
            )
        self.connection = Connection(ours.detach())
        self.index: int | None = None
        """Of the task that it has."""

    def send(self, message: bytes) -> None:
        with suppress(OSError):  # a dead worker is noticed when its answer is awaited
            self.connection.send_bytes(message)

    def end(self) -> str:
        """Returns how it ended."""
        self.process.kill()
        status = self.process.wait()
        self.connection.close()
        if status == -signal.SIGKILL:
            return "was killed, perhaps for lack of memory"
        return f"ended ({signal.strsignal(-status) if status < 0 else f'status {status}'})"


class LocalPool:
    """A task whose worker dies is given to one more, which goes on from its checkpoint."""

    def __init__(self, size: int, locks: tuple[int, ...]) -> None:
        self.size, self.locks = size, locks
        self._workers: list[_Worker] = []
        self._waiting: deque[int] = deque()
        self._lost: set[int] = set()

    def run(self, tracker: Tracker) -> None:
        self._waiting.extend(range(len(tracker.tasks)))
        try:
            while (self._waiting or self._busy()) and not tracker.stop.is_set():
                wanted = min(self.size, len(self._waiting) + len(self._busy()))
                while len(self._workers) < wanted:
                    self._workers.append(_Worker(self.locks))
                for worker in self._workers:
                    if worker.index is None and self._waiting:
                        self._assign(worker, self._waiting.popleft(), tracker)
                self._listen(tracker)
        finally:
            self._wind_down(tracker)

    def _busy(self) -> list[_Worker]:
        return [worker for worker in self._workers if worker.index is not None]

    def _wind_down(self, tracker: Tracker) -> None:
        try:
            for worker in self._workers:
                worker.send(b"")
            deadline = time.monotonic() + GRACE
            while self._busy() and time.monotonic() < deadline:
                self._listen(tracker)
        finally:
            for worker in self._workers:
                worker.end()

    def _assign(self, worker: _Worker, index: int, tracker: Tracker) -> None:
        try:
            message = cloudpickle.dumps(tracker.tasks[index])
        except Exception as error:  # whatever a user's scheme refers to may refuse
            tracker.finish(index, f"the scheme cannot go to a worker ({error}); use --workers 1")
            return
        worker.index = index
        worker.send(message)

    def _listen(self, tracker: Tracker) -> None:
        busy = self._busy()
        ready = wait([worker.connection for worker in busy], 0.1) if busy else []
        for worker in busy:
            if worker.connection not in ready:
                continue
            index = worker.index
            assert index is not None
            try:
                kind, value = worker.connection.recv()
            except (EOFError, OSError):
                self._bury(worker, index, tracker)
                continue
            if kind == "share":
                tracker.report(index, value)
            elif kind == "compiling":
                tracker.watcher.compiling()
            else:
                worker.index = None
                tracker.finish(index, value)

    def _bury(self, worker: _Worker, index: int, tracker: Tracker) -> None:
        self._workers.remove(worker)
        fate = worker.end()
        if index not in self._lost:
            self._lost.add(index)
            self._waiting.appendleft(index)
        elif not tracker.stop.is_set():
            tracker.finish(index, f"its worker {fate}; run the same command again to go on")
