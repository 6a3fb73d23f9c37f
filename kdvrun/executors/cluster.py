"""The executor that sends tasks to a Dask scheduler. docs/clusters.md describes its use."""

import queue
import sys
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import cloudpickle

from kdvrun.errors import InputError
from kdvrun.executors import link
from kdvrun.executors.base import Tracker, attempt
from kdvrun.executors.crew import Crew
from kdvrun.executors.link import GO_ON, UNDELIVERED, Broken, Link, check_fit
from kdvrun.executors.remote import TOPIC, order
from kdvrun.solver.case import partial_folder
from kdvrun.solver.control import GRACE, Control, Stopped
from kdvrun.solver.fingerprint import is_users

FIRST_SAVE_SECONDS = 4.0
"""When a task first sends its unfinished work home. The waits grow from there."""

_QUEUED = 64  # tasks sent beyond those that can run, which bounds the memory that answers take
_TRIES = 5  # in a row, with no progress saved
_UNSAVED = "one worker after another ended before it had saved more; give them more time or memory"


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


@dataclass
class _Sent:
    index: int
    future: Any
    resumes: bool
    """It waits to be sent its unfinished work."""
    allowed: set[str]
    """The workers that may take it. Empty for any."""
    began: bool = False
    advanced: bool = False


class Cluster:
    """Dask places the tasks. Their unfinished work is kept here, for the next worker."""

    def __init__(self, client: Any) -> None:
        self.link, self.client = Link(client), client
        self._prefix, self._serial = f"kdvrun-{uuid.uuid4().hex}", count()
        self._waiting: deque[int] = deque()
        self._sent: dict[str, _Sent] = {}
        self._news: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._setbacks: Counter[int] = Counter()
        self._reached: dict[int, float] = {}

    def run(self, tracker: Tracker) -> None:
        self.tracker, self.crew = tracker, Crew(self.link, tracker.watcher.note)
        self._waiting.extend(range(len(tracker.tasks)))
        try:
            self._greet()
            with _users_modules_by_value(), suppress(Stopped):
                self._work()
            if self._sent:
                self._wind_down()
        except Broken as error:
            if not tracker.begun:
                raise InputError(str(error)) from None
            for index in set(range(len(tracker.tasks))) - tracker.finished:
                tracker.finish(index, str(error))
        finally:
            with suppress(Exception):  # the scheduler may be gone
                for sent in self._sent.values():
                    sent.future.release()
                self.client.unsubscribe_topic(TOPIC)

    def _greet(self) -> None:
        """Every task checks its worker too, so one that is slow to answer need not be awaited."""
        self.link.check_scheduler()
        with self.link.scheduler():
            self.client.subscribe_topic(TOPIC, lambda event: self._news.put(event[1]))
        self.crew.count()
        answers = self.link.ask(list(self.crew.live), order(""), link.SILENT_SECONDS / 4)
        for address, answer in answers.items():
            check_fit(answer, f"the worker {address}")

    def _work(self) -> None:
        counted = 0.0
        while (self._waiting or self._sent) and not self.tracker.stop.is_set():
            if time.monotonic() - counted > 0.5:
                self.crew.count()
                self._rescue()
                counted = time.monotonic()
            while self._waiting and len(self._sent) < sum(self.crew.live.values()) + _QUEUED:
                self._submit(self._waiting.popleft())
            self._listen(Control(self.tracker.stop).check)

    def _wind_down(self) -> None:
        """Collect the unfinished work of the tasks that are running."""
        deadline = time.monotonic() + GRACE

        def check() -> None:
            if time.monotonic() > deadline:
                raise Stopped

        for key in [key for key, sent in self._sent.items() if not sent.began]:
            self._sent.pop(key).future.release()
        self.link.ask(list(self.crew.live), order("halt", self._prefix), GRACE / 2)
        with suppress(Stopped, Broken):
            while self._sent:
                check()
                self._listen(check)

    def _rescue(self) -> None:
        """Take back the tasks of silent workers, which Dask would wait minutes for."""
        live = self.crew.live
        stuck = {
            key for key, sent in self._sent.items() if sent.allowed and not sent.allowed & {*live}
        }
        if self.crew.silent:
            with suppress(Broken):  # one of them has just left
                stuck.update(*self.link.query("processing", workers=[*self.crew.silent]).values())
        for key in stuck & self._sent.keys():
            sent = self._sent.pop(key)
            sent.future.release()
            self._waiting.appendleft(sent.index)

    def _submit(self, index: int) -> None:
        task = self.tracker.tasks[index]
        try:
            pickled = cloudpickle.dumps(task)
        except Exception as error:  # whatever a user's scheme refers to may refuse
            self.tracker.finish(index, f"the scheme cannot go to a worker ({error}); run it here")
            return
        key, resumes = f"{self._prefix}-{next(self._serial)}", partial_folder(task.file).exists()
        allowed = set(self.crew.live if self.crew.silent else ())
        call = order("solve", pickled, resumes, FIRST_SAVE_SECONDS)
        with self.link.scheduler():
            future = self.client.submit(call, key=key, priority=-index, workers=allowed or None)
            future.add_done_callback(lambda _: self._news.put((key, "done", None)))
        self._sent[key] = _Sent(index, future, resumes, allowed)

    def _listen(self, check: Callable[[], None]) -> None:
        try:
            key, kind, value = self._news.get(timeout=0.1)
        except queue.Empty:
            return
        if (sent := self._sent.get(key)) is None:
            return
        if kind == "share":
            self.tracker.report(sent.index, value)
        elif kind == "compiling":
            self.tracker.watcher.compiling()
        elif kind == "began":
            self._begin(key, value[0], value[1], check)
        elif kind == "saved":
            self._keep(sent, value, check)
        else:
            self._receive(key, self._answer(sent), check)

    def _begin(self, key: str, worker: str, inbox: str, check: Callable[[], None]) -> None:
        """A task begins a second time when Dask has moved it from a lost worker."""
        sent = self._sent[key]
        if sent.began:
            self._retry(key, _UNSAVED)
            return
        sent.began = True
        folder = partial_folder(self.tracker.tasks[sent.index].file)
        send = partial(self.link.send_folder, folder, worker, inbox, check)
        if sent.resumes and (error := attempt(send)):
            self._retry(key, error)

    def _keep(self, sent: _Sent, parcel: dict[str, Any], check: Callable[[], None]) -> None:
        folder = partial_folder(self.tracker.tasks[sent.index].file)
        self.tracker.report(sent.index, parcel["share"])
        error = attempt(partial(self.link.fetch_folder, parcel, folder, check))
        if error not in ("", UNDELIVERED):
            self.tracker.watcher.note(f"a checkpoint was not kept, since {error}")
        elif not error and parcel["share"] > self._reached.get(sent.index, 0):
            self._reached[sent.index], sent.advanced = parcel["share"], True
            del self._setbacks[sent.index]

    def _answer(self, sent: _Sent) -> dict[str, Any]:
        """Empty if the task is worth another try."""
        from distributed import KilledWorker

        with self.link.scheduler():
            try:
                answer = sent.future.result(timeout=link.SILENT_SECONDS)
            except TimeoutError:  # its worker is lost or frozen
                return {}
            except KilledWorker:
                fatal = {"error": "each worker that ran it died, perhaps for lack of memory"}
                return {} if sent.advanced else fatal
            except Exception as error:
                if sent.future.status != "error":
                    raise
                return {"error": f"a worker raised {type(error).__name__}: {error}; {GO_ON}"}
        check_fit(answer, "a worker")
        return answer

    def _receive(self, key: str, answer: dict[str, Any], check: Callable[[], None]) -> None:
        sent, error = self._sent[key], answer.get("error", _UNSAVED)
        if "file" in answer:
            file = self.tracker.tasks[sent.index].file
            error = attempt(partial(self.link.fetch, answer["file"], file, check))
        elif "saved" in answer:
            self._keep(sent, answer["saved"], check)
        if error in (_UNSAVED, UNDELIVERED):
            self._retry(key, error)
        else:
            self._sent.pop(key).future.release()
            self.tracker.finish(sent.index, error)

    def _retry(self, key: str, reason: str) -> None:
        """Send it again, with the work saved since, unless that has led nowhere too often."""
        sent = self._sent.pop(key)
        sent.future.release()
        self._setbacks[sent.index] += 1
        if self._setbacks[sent.index] < _TRIES:
            self._waiting.appendleft(sent.index)
        else:
            self.tracker.finish(sent.index, reason)
