"""The dispatcher's queue, retries and stopping, with workers that follow a script."""

import threading
from collections import deque
from types import SimpleNamespace

import pytest

from kdvrun.errors import InputError
from kdvrun.executors import base, dispatch
from kdvrun.executors.base import Missing, Tracker, throttled
from kdvrun.executors.cluster import DaskFutures
from kdvrun.executors.dispatch import Dispatcher, Workers, WorkersUnavailable
from kdvrun.executors.events import Compiling, Finished, Lost, Progress, Saved
from kdvrun.executors.failures import Failure
from kdvrun.executors.pool import LocalWorkers
from kdvrun.notices import Notice
from kdvrun.solver.control import Stopped, Watcher

LOST = Lost(Failure("worker-lost", "its worker died"))
MISSING = Missing("error", "its worker died", "worker-lost")


class ScriptedWorkers(Workers):
    """One worker. Each poll yields the script's next event, or calls its next function."""

    tries = 2
    unpicklable_advice = "run it here"

    def __init__(self, script):
        self.script = deque(script)
        self.sent = []
        self.current = None
        self.asked_to_stop = False
        self.closed = False

    def start(self, tasks, warn):
        self.warn = warn

    def has_room(self):
        return self.current is None

    def is_busy(self):
        return self.current is not None

    def send(self, index, pickled):
        self.sent.append(index)
        self.current = index

    def poll(self, check):
        if not self.is_busy():
            return
        if not self.script:
            assert self.asked_to_stop, "the dispatcher waits for more than the script has"
            return
        event = self.script.popleft()
        if callable(event):
            event()
            return
        index = self.current
        if isinstance(event, Finished | Lost):
            self.current = None
        yield index, event

    def ask_to_stop(self):
        self.asked_to_stop = True

    def close(self):
        self.closed = True


class RecordingWatcher(Watcher):
    def __init__(self):
        self.heard = []

    def progress(self, share, finished, total):
        self.heard.append((share, finished, total))

    def compiling(self):
        self.heard.append("compiling")

    def warn(self, notice):
        self.heard.append(str(notice))


class Trial:
    """Two tasks of equal cost, and what becomes of them. The product of each is "product"."""

    def __init__(self):
        self.tasks = [SimpleNamespace(cost=1.0, open=lambda: "product") for _ in range(2)]
        self.stop = threading.Event()
        self.watcher = RecordingWatcher()
        self.received = {}

    def run(self, *script, tries=2):
        self.workers = ScriptedWorkers(script)
        self.workers.tries = tries
        tracker = Tracker(self.tasks, self.received.__setitem__, self.watcher, self.stop)
        Dispatcher(self.workers).run(tracker)


@pytest.fixture
def trial():
    return Trial()


def lose_the_scheduler():
    raise WorkersUnavailable("the scheduler was lost")


def test_tasks_go_out_in_order_and_the_watcher_hears_of_them(trial):
    def warn():
        trial.workers.warn(Notice("slow", "a worker is slow", "wait"))

    trial.run(Compiling(), Progress(0.5), warn, Finished(), Finished())
    assert trial.workers.sent == [0, 1] and trial.workers.closed
    assert trial.received == {0: "product", 1: "product"}
    assert trial.watcher.heard == [
        "compiling",
        (0.25, 0, 2),
        "a worker is slow; wait",
        (0.5, 1, 2),
        (1.0, 2, 2),
    ]


def test_a_task_that_fails_is_not_tried_again(trial):
    trial.run(Finished(Failure("memory", "the memory ran out")), Finished())
    assert trial.received == {0: Missing("error", "the memory ran out", "memory"), 1: "product"}


@pytest.mark.parametrize(("kind", "tries"), [(LocalWorkers, 2), (DaskFutures, 5)])
def test_a_lost_task_goes_first_until_its_tries_are_spent(trial, kind, tries):
    trial.run(*[LOST] * tries, Finished(), tries=kind.tries)
    assert trial.workers.sent == [0] * tries + [1]
    assert trial.received == {0: MISSING, 1: "product"}


def test_saved_progress_renews_the_tries(trial):
    trial.run(LOST, Saved(), LOST, Saved(), LOST, LOST, Finished())
    assert trial.workers.sent == [0, 0, 0, 0, 1]
    assert trial.received == {0: MISSING, 1: "product"}


def test_a_task_that_cannot_be_pickled_fails_alone(trial):
    trial.tasks[0].lock = threading.Lock()
    trial.run(Finished())
    assert trial.received[0].code == "unpicklable" and trial.received[1] == "product"
    assert trial.received[0].message.startswith("the case cannot go to a worker")


@pytest.mark.parametrize(
    ("last_events", "received"),
    [([Finished()], {0: "product"}), ([LOST], {}), ([], {})],
    ids=["finishes", "ends unfinished", "never ends"],
)
def test_after_a_stop_only_the_running_task_is_awaited(trial, monkeypatch, last_events, received):
    monkeypatch.setattr(dispatch, "GRACE", 0.3)
    with pytest.raises(Stopped):
        trial.run(trial.stop.set, *last_events, tries=1)
    assert trial.workers.sent == [0] and trial.received == received
    assert trial.workers.asked_to_stop and trial.workers.closed


def test_workers_that_fail_before_any_progress_are_bad_input(trial):
    with pytest.raises(InputError, match="the scheduler was lost"):
        trial.run(lose_the_scheduler)
    assert trial.received == {} and trial.workers.closed


def test_workers_that_fail_later_cost_only_the_unfinished_tasks(trial):
    trial.run(Finished(), lose_the_scheduler)
    unfinished = Missing("error", "the scheduler was lost", "no-workers")
    assert trial.received == {0: "product", 1: unfinished}


def test_throttled_drops_the_calls_that_come_too_soon(monkeypatch):
    now = 0
    monkeypatch.setattr(base, "time", SimpleNamespace(monotonic=lambda: now))
    passed = []
    report = throttled(passed.append, seconds=2.5)
    for now in range(8):
        report(now)
    assert passed == [3, 6]
