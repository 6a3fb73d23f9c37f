"""The executor that sends cases to a Dask scheduler. docs/clusters.md describes its use."""

import queue
import sys
import time
import uuid
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import cloudpickle

from kdvrun.errors import InputError
from kdvrun.executors.base import Tracker, attempt
from kdvrun.executors.remote import TOPIC, checksum, doorway
from kdvrun.solver.control import Control
from kdvrun.solver.fingerprint import is_users
from kdvrun.storage.locking import replacing
from kdvrun.version import __version__

FIRST_WORKER_SECONDS = 5.0
NEXT_WORKER_SECONDS = 60.0
"""How long a cluster that starts no workers of its own may be without any."""

_CALL_SECONDS = 60.0
_QUEUED = 64  # cases sent beyond those that can run, which bounds the memory that answers take
_FETCHES = 3
_GO_ON = "run the same command again to go on"


class _Broken(Exception):
    """The cluster can run no more cases. The text names the cause and the fix."""


class _Undelivered(Exception):
    """A file did not arrive whole."""


@contextmanager
def _users_modules_by_value() -> Iterator[None]:
    """Workers have the installed packages, but not the user's own files."""
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            in_python = str(getattr(module, "__file__", "")).endswith(".py")
            if in_python and module.__name__ == name and name not in registered and is_users(name):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


class Cluster:
    """Dask itself gives the cases of a lost worker to another."""

    def __init__(self, client: Any, force: bool) -> None:
        self.client, self.force = client, force
        self.address = client.scheduler.address
        self._enter = doorway()
        self._waiting: deque[int] = deque()
        self._sent: dict[str, tuple[int, Any]] = {}
        self._news: queue.SimpleQueue[tuple[str, float | None, bool]] = queue.SimpleQueue()
        self._fetches: Counter[int] = Counter()
        self._holders: dict[str, str] = {}
        self._threads, self._counted, self._staffed = 0, 0.0, time.monotonic()
        self._patience, self._said_waiting = FIRST_WORKER_SECONDS, False

    def run(self, tracker: Tracker) -> None:
        self._waiting.extend(range(len(tracker.tasks)))
        try:
            with self._scheduler():
                self.client.subscribe_topic(TOPIC, self._hear)
            self._survey()
            with _users_modules_by_value():
                while (self._waiting or self._sent) and not tracker.stop.is_set():
                    self._count_workers(tracker)
                    while self._waiting and len(self._sent) < self._threads + _QUEUED:
                        self._submit(self._waiting.popleft(), tracker)
                    self._listen(tracker)
        except _Broken as error:
            if not tracker.begun:
                raise InputError(str(error)) from None
            for index in set(range(len(tracker.tasks))) - tracker.finished:
                tracker.finish(index, str(error))
        finally:
            with suppress(Exception):  # the scheduler may be gone
                for _, future in self._sent.values():
                    future.release()
                self.client.unsubscribe_topic(TOPIC)

    def _hear(self, event: tuple[float, Any]) -> None:
        key, share = event[1]
        self._news.put((key, share, False))

    @contextmanager
    def _scheduler(self) -> Iterator[None]:
        """Around each call to the client, which reports a lost connection in many ways."""
        try:
            if self.client.status != "running":
                raise ConnectionError("the connection closed")
            yield
        except _Broken:
            raise
        except Exception as error:
            raise _Broken(
                f"the scheduler at {self.address} was lost ({str(error) or 'no answer'}); start "
                f"it anew and {_GO_ON}"
            ) from None

    def _ask(self, action: str, *arguments: Any, workers: list[str] | None = None) -> Any:
        """The answers of the workers that gave one, by their addresses."""
        enter = self._enter

        def call(dask_worker: Any) -> Any:
            return enter(action, dask_worker, *arguments)

        with self._scheduler():
            return self.client.run(
                call, workers=workers, on_error="ignore", callback_timeout=_CALL_SECONDS
            )

    def _survey(self) -> None:
        for address, answer in self._ask("survey").items():
            _check_fit(answer, f"the worker {address}")
            self._holders |= dict.fromkeys(answer["holds"], address)

    def _count_workers(self, tracker: Tracker) -> None:
        now = time.monotonic()
        if now - self._counted < 0.5:
            return
        with self._scheduler():
            self._threads, self._counted = sum(self.client.nthreads().values()), now
        if self._threads:
            self._staffed, self._patience, self._said_waiting = now, NEXT_WORKER_SECONDS, False
            return
        manager = self.client.cluster  # such as dask-jobqueue's, whose jobs may queue for hours
        expected = getattr(manager, "plan", None) or getattr(manager, "_adaptive", None)
        if not expected and now - self._staffed > self._patience:
            raise _Broken(
                f"the scheduler at {self.address} has no workers; start some with `dask worker "
                f"{self.address}` and run the same command again"
            )
        if not self._said_waiting:
            self._said_waiting = True
            tracker.watcher.note(f"the scheduler at {self.address} has no workers; waiting for one")

    def _submit(self, index: int, tracker: Tracker) -> None:
        task = tracker.tasks[index]
        try:
            pickled = cloudpickle.dumps(task)
        except Exception as error:  # whatever a user's scheme refers to may refuse
            tracker.finish(index, f"the scheme cannot go to a worker ({error}); run it locally")
            return
        enter, order = self._enter, ("solve", task.file.name, pickled, self.force)
        key = f"kdvrun-{uuid.uuid4().hex}"
        holder = self._holders.get(task.file.stem)
        place = {"workers": [holder], "allow_other_workers": True} if holder else {}
        with self._scheduler():
            future = self.client.submit(enter, *order, key=key, priority=-index, **place)
            future.add_done_callback(lambda _: self._news.put((key, None, True)))
        self._sent[key] = index, future

    def _listen(self, tracker: Tracker) -> None:
        try:
            key, share, done = self._news.get(timeout=0.1)
        except queue.Empty:
            return
        if key not in self._sent:
            return
        index, future = self._sent[key]
        if done:
            answer = self._answer(future)
            if answer is None:
                future.add_done_callback(lambda _: self._news.put((key, None, True)))
                return
            del self._sent[key]
            future.release()
            self._receive(index, tracker.tasks[index].file, answer, tracker)
        elif share is None:
            tracker.watcher.compiling()
        else:
            tracker.report(index, share)

    def _answer(self, future: Any) -> dict[str, Any] | None:
        """None if it went with its worker, and is being computed again."""
        from distributed import KilledWorker

        with self._scheduler():
            if future.status == "error":
                error = future.exception()
                if isinstance(error, KilledWorker):
                    return {"error": "each worker that ran it died, perhaps for lack of memory"}
                return {"error": f"a worker raised {type(error).__name__}: {error}; {_GO_ON}"}
            try:
                answer = future.result(timeout=5)
            except TimeoutError:
                return None
        _check_fit(answer, "a worker")
        return answer

    def _receive(self, index: int, file: Path, answer: dict[str, Any], tracker: Tracker) -> None:
        whole = True

        def fetch() -> None:
            nonlocal whole
            whole = self._fetch(file, answer, Control(tracker.stop))

        error = answer.get("error") or attempt(fetch)
        self._fetches[index] += 1
        if whole:
            tracker.finish(index, error)
        elif self._fetches[index] < _FETCHES:
            self._waiting.appendleft(index)
        else:
            tracker.finish(index, f"its file did not arrive whole from the worker; {_GO_ON}")

    def _fetch(self, file: Path, answer: dict[str, Any], control: Control) -> bool:
        """Copy a file piece by piece. It takes its name only if it passes its checksum."""
        holder, digest = answer["holder"], answer["digest"]
        with (
            suppress(_Undelivered, _Broken),
            control.stopping_files(),
            replacing(file) as scratch,
            scratch.open("w+b") as stream,
        ):
            stream.write(answer["data"])
            while answer["more"]:
                control.check()
                answer = self._ask("piece", file.name, stream.tell(), workers=[holder]).get(holder)
                if not answer:
                    raise _Undelivered
                stream.write(answer["data"])
            if checksum(stream) != digest:
                raise _Undelivered
            return True
        return False


def _check_fit(answer: dict[str, Any], who: str) -> None:
    if "unfit" in answer:
        raise _Broken(
            f"{who} {answer['unfit']}; install this same kdvrun {__version__} for every worker, "
            "and restart them"
        )
