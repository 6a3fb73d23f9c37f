"""Worker processes on this machine.

They are fresh interpreters that never import the caller's script, so a script needs no
`__main__` guard. Schemes defined in a script or a notebook travel to them by value.
"""

import os
import socket
import subprocess
import sys
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path

import cloudpickle

from kdvrun.experiment.executor import Job, Tracker
from kdvrun.experiment.worker import GRACE

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Worker:
    def __init__(self, lock: int) -> None:
        ours, theirs = socket.socketpair()
        paths = [str(Path(__file__).parents[2]), *(os.path.abspath(path) for path in sys.path)]
        program = "from kdvrun.experiment.worker import main; main()"
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", program, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=2,  # what a user's scheme prints must not mix with the results
                pass_fds=(theirs.fileno(), lock),
                env=_ONE_THREAD | os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
                process_group=0,  # Ctrl-C reaches the parent alone, which stops the workers
            )
        self.connection = Connection(ours.detach())
        self.index: int | None = None

    def send(self, message: bytes) -> None:
        with suppress(OSError):  # a dead worker is noticed when its answer is awaited
            self.connection.send_bytes(message)

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self.connection.close()


class LocalPool:
    def __init__(self, size: int, lock: int) -> None:
        self.size, self.lock = size, lock

    def run(self, jobs: Sequence[Job], tracker: Tracker) -> None:
        waiting = deque(range(len(jobs)))
        workers: list[_Worker] = []
        try:
            while not tracker.stop.is_set():
                while len(workers) < self.size and len(waiting) > sum(
                    worker.index is None for worker in workers
                ):
                    workers.append(_Worker(self.lock))
                for worker in workers:
                    if worker.index is None and waiting:
                        self._assign(worker, waiting.popleft(), jobs, tracker)
                if not waiting and all(worker.index is None for worker in workers):
                    return
                self._listen(workers, tracker)
            for worker in workers:
                worker.send(b"")
            deadline = time.monotonic() + GRACE
            while any(w.index is not None for w in workers) and time.monotonic() < deadline:
                self._listen(workers, tracker)
        finally:
            for worker in workers:
                worker.end()

    def _assign(self, worker: _Worker, index: int, jobs: Sequence[Job], tracker: Tracker) -> None:
        try:
            message = cloudpickle.dumps(jobs[index])
        except Exception as error:  # whatever a user's scheme refers to may refuse
            tracker.finish(index, f"the scheme cannot go to a worker ({error}); use --workers 1")
            return
        worker.index = index
        worker.send(message)

    def _listen(self, workers: list[_Worker], tracker: Tracker) -> None:
        busy = {worker.connection: worker for worker in workers if worker.index is not None}
        ready = wait(list(busy), 0.1) if busy else []
        for worker in (busy[connection] for connection in busy if connection in ready):
            assert worker.index is not None
            try:
                kind, value = worker.connection.recv()
            except (EOFError, OSError):
                workers.remove(worker)
                worker.end()
                if not tracker.stop.is_set():
                    tracker.finish(
                        worker.index,
                        f"its worker ended with status {worker.process.returncode}, perhaps for "
                        "lack of memory; run the same command again to go on",
                    )
                continue
            if kind == "share":
                tracker.report(worker.index, value)
            elif kind == "compiling":
                tracker.watcher.compiling()
            else:
                tracker.finish(worker.index, value)
                worker.index = None
