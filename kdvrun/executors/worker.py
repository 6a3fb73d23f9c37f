"""A worker process of the local pool. It ends when its parent does, however that happens.

The parent sends pickled tasks, and nothing to ask for a stop. The worker answers with pairs:
("share", number), ("compiling", None) and ("finished", error text).
"""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from kdvrun.executors.base import perform, seldom
from kdvrun.solver.control import GRACE, Control, Stopped


def _listen(connection: Connection, tasks: "queue.Queue[bytes]", stop: threading.Event) -> None:
    with suppress(EOFError, OSError):
        while message := connection.recv_bytes():
            tasks.put(message)
    stop.set()
    tasks.put(b"")
    time.sleep(GRACE)
    os._exit(1)


def main() -> None:
    connection = Connection(int(sys.argv[1]))
    stop = threading.Event()
    tasks: queue.Queue[bytes] = queue.Queue()
    signal.signal(signal.SIGTERM, lambda number, frame: stop.set())
    threading.Thread(target=_listen, args=(connection, tasks, stop), daemon=True).start()

    def send(kind: str, value: Any = None) -> None:
        with suppress(OSError):
            connection.send((kind, value))

    control = Control(stop, seldom(partial(send, "share"), 0.05), partial(send, "compiling"))
    with suppress(Stopped):
        while not stop.is_set() and (message := tasks.get()):
            try:
                task = pickle.loads(message)
            except Exception as error:
                send("finished", f"a worker could not load the scheme ({error}); try --workers 1")
                continue
            send("finished", perform(task, control))
    os._exit(0)
