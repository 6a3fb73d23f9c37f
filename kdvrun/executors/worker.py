"""A worker process of the local pool. It ends when its parent does, however that happens.

The parent sends pickled tasks, or `STOP`. For each task the worker sends `Progress` and
`Compiling` events, and then `Finished`. A worker that is stopped saves its work and exits.
"""

import os
import queue
import signal
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from kdvrun.executors.events import Event, Finished
from kdvrun.executors.performer import Performer
from kdvrun.solver.control import GRACE, Stopped

STOP = b""


class _PoolPerformer(Performer):
    """Performs tasks in their own folders, and reports through the socket to the parent."""

    report_seconds = 0.05  # a smooth progress bar, and little work for the parent
    unloadable_advice = "try --workers 1"

    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self._connection = connection

    def send(self, event: Event) -> None:
        with suppress(OSError):  # the parent has died, which `_listen` deals with
            self._connection.send(event)


def _listen(connection: Connection, tasks: "queue.Queue[bytes]", stop: threading.Event) -> None:
    """Queue the parent's tasks until it sends `STOP` or dies, and then end this process."""
    with suppress(EOFError, OSError):
        while (message := connection.recv_bytes()) != STOP:
            tasks.put(message)
    stop.set()
    tasks.put(STOP)
    time.sleep(GRACE)
    os._exit(1)  # the main thread has not exited by itself, as when a step never returns


def main() -> None:
    """Perform the tasks that come through the socket whose descriptor is the first argument."""
    connection = Connection(int(sys.argv[1]))
    performer = _PoolPerformer(connection)
    stop = performer.stop
    tasks: queue.Queue[bytes] = queue.Queue()
    signal.signal(signal.SIGTERM, lambda number, frame: stop.set())
    threading.Thread(target=_listen, args=(connection, tasks, stop), daemon=True).start()
    with suppress(Stopped):
        while not stop.is_set():
            pickled = tasks.get()
            if pickled == STOP:
                break
            performer.send(Finished(performer.perform(pickled)))
    os._exit(0)
