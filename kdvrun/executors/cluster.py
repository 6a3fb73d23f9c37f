"""Tasks as futures on a Dask cluster. docs/clusters.md describes its use."""

import pickle
import queue
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import cloudpickle

from kdvrun.executors import link, remote
from kdvrun.executors.base import Task
from kdvrun.executors.cluster_workers import ClusterWorkers
from kdvrun.executors.dispatch import POLL_SECONDS, Workers, WorkersUnavailable
from kdvrun.executors.events import Event, Finished, Lost, Progress, Saved
from kdvrun.executors.failures import GO_ON, NO_ANSWER, UNDELIVERED, WORKER_LOST, Failure, attempt
from kdvrun.executors.link import Link, remote_call, result_of
from kdvrun.executors.remote import Answer, Began, Checkpoint, Message
from kdvrun.executors.submissions import Submission, rebalance
from kdvrun.executors.transfer import RemoteFile, Transfers
from kdvrun.notices import Notice
from kdvrun.solver.case import partial_folder
from kdvrun.solver.control import GRACE
from kdvrun.solver.fingerprint import is_users_module

FIRST_SAVE_SECONDS = 4.0
"""When a task first offers a checkpoint. The waits grow from there. Shorter tasks send none."""
REFRESH_SECONDS = 0.5
"""How often the scheduler is asked for its workers. Their heartbeats come no faster."""

_QUEUED = 64  # tasks sent beyond those that can run, which bounds the memory that answers take

_LOST_WITHOUT_SAVING = Failure(
    WORKER_LOST,
    "one worker after another ended before it had saved more; give them more time or memory",
)


@contextmanager
def _users_modules_by_value() -> Iterator[None]:
    """Have pickles include the user's own modules, since workers have only installed packages."""
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            is_source = str(getattr(module, "__file__", "")).endswith(".py")
            if not is_source or module.__name__ != name or name in registered:
                continue
            if is_users_module(name):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


class _FutureDone:
    """The message that a submission's future has its answer, or has failed."""


class DaskFutures(Workers):
    """Runs each task as a future, which Dask places, and downloads its file.

    Checkpoints are downloaded too, so that a task can go on from there on another worker.
    """

    tries = 5  # more than the pool gives, since batch jobs end through no fault of the task's
    unpicklable_advice = "run it here"

    _tasks: Sequence[Task[Any]]
    _warn: Callable[[Notice], None]
    _workers: ClusterWorkers

    def __init__(self, client: Any) -> None:
        self._client = client
        self._link = Link(client)
        self._prefix = f"kdvrun-{uuid.uuid4().hex}"
        self._serials = count()
        self._submissions: dict[str, Submission] = {}
        """The tries that are out, by their keys, in the order of their sending."""
        self._messages: queue.SimpleQueue[tuple[str, Message | _FutureDone]] = queue.SimpleQueue()
        """Filled by the client's threads, with the key of the submission that each is about."""
        self._saved_shares: dict[int, float] = {}
        """For each task, the furthest that a downloaded checkpoint has reached."""
        self._refreshed_at = 0.0
        self._stopping = False
        self._cleanup = ExitStack()

    def start(self, tasks: Sequence[Task[Any]], warn: Callable[[Notice], None]) -> None:
        self._tasks = tasks
        self._warn = warn
        self._workers = ClusterWorkers(self._link, warn)
        self._link.check_scheduler()
        with self._link.needing_scheduler():
            self._client.subscribe_topic(remote.TOPIC, self._queue_message)
        self._workers.refresh()
        self._check_workers()
        self._cleanup.enter_context(_users_modules_by_value())

    def has_room(self) -> bool:
        return len(self._submissions) < self._workers.threads + _QUEUED

    def is_busy(self) -> bool:
        return bool(self._submissions)

    def send(self, index: int, pickled: bytes) -> None:
        key = f"{self._prefix}-{next(self._serials)}"
        resumes = self._partial_folder(index).exists()
        allowed = set(self._workers.live) if self._workers.silent else set()
        call = remote_call(remote.run_task, pickled, resumes, FIRST_SAVE_SECONDS)
        with self._link.needing_scheduler():
            future = self._client.submit(call, key=key, priority=-index, workers=allowed or None)
            future.add_done_callback(lambda _: self._messages.put((key, _FutureDone())))
        self._submissions[key] = Submission(key, index, pickled, future, resumes, allowed)

    def poll(self, check: Callable[[], None]) -> Iterator[tuple[int, Event]]:
        if not self._stopping and time.monotonic() - self._refreshed_at > REFRESH_SECONDS:
            self._workers.refresh()
            self._pass_over_silent_workers()
            self._refreshed_at = time.monotonic()
        try:
            key, message = self._messages.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return
        submission = self._submissions.get(key)
        if submission is None:  # it has been released since
            return
        for event in self._events(submission, message, Transfers(self._link, check)):
            if isinstance(event, Progress):
                submission.share = event.share
            elif isinstance(event, Finished):
                for one in self._tries_at(submission.index):
                    self._release(one)
            elif isinstance(event, Lost):
                self._release(submission)
                if self._tries_at(submission.index):
                    continue
            yield submission.index, event

    def ask_to_stop(self) -> None:
        self._stopping = True
        for submission in list(self._submissions.values()):
            if not submission.worker or submission.worker in self._workers.silent:
                self._release(submission)
        call = remote_call(remote.stop_tasks, self._prefix)
        # A frozen worker must leave some of the grace for the checkpoints of the others.
        self._link.ask_workers(list(self._workers.live), call, seconds=GRACE / 2)

    def close(self) -> None:
        self._cleanup.close()
        with suppress(Exception):  # the scheduler may be gone
            for submission in self._submissions.values():
                submission.future.release()
            self._client.unsubscribe_topic(remote.TOPIC)

    def _partial_folder(self, index: int) -> Path:
        return partial_folder(self._tasks[index].file)

    def _tries_at(self, index: int) -> list[Submission]:
        return [one for one in self._submissions.values() if one.index == index]

    def _release(self, submission: Submission) -> None:
        """Forget a submission. Dask cancels it if it still runs."""
        del self._submissions[submission.key]
        submission.future.release()

    def _queue_message(self, logged: tuple[float, tuple[str, bytes]]) -> None:
        """Take an entry of Dask's event log. Other commands may be using the same topic."""
        _, (key, pickled) = logged
        if key.startswith(self._prefix):
            self._messages.put((key, pickle.loads(pickled)))

    def _check_workers(self) -> None:
        """Raise `WorkersUnavailable` if a worker has another Python or kdvrun.

        Every task checks its worker too, so one that is slow to reply is not awaited for long.
        """
        replies = self._link.ask_workers(
            list(self._workers.live), remote_call(remote.ping), seconds=link.SILENT_SECONDS / 4
        )
        for address, reply in (replies or {}).items():
            result_of(reply, f"the worker {address}")

    def _pass_over_silent_workers(self) -> None:
        """Give their tasks to the other workers too, and cancel the tries that are not needed."""
        to_repeat, not_needed = rebalance(self._submissions.values(), self._stuck_keys())
        for submission in not_needed:
            self._release(submission)
        for submission in to_repeat:
            self.send(submission.index, submission.pickled)

    def _stuck_keys(self) -> set[str]:
        """Find the tries that only a silent or lost worker can end. Dask would wait minutes."""
        on_silent_workers: set[str] = set()
        if self._workers.silent:
            with suppress(WorkersUnavailable):  # one of them has just left
                keys = self._link.ask_scheduler("processing", workers=list(self._workers.silent))
                on_silent_workers.update(*keys.values())
        stuck = set()
        for key, submission in self._submissions.items():
            allowed = submission.allowed
            if key in on_silent_workers or (allowed and allowed.isdisjoint(self._workers.live)):
                stuck.add(key)
        return stuck

    def _events(
        self, submission: Submission, message: Message | _FutureDone, transfers: Transfers
    ) -> Iterator[Event]:
        """Act on a message about a submission, and yield what the dispatcher should hear."""
        if isinstance(message, Began):
            yield from self._on_began(submission, message, transfers)
        elif isinstance(message, Checkpoint):
            yield from self._on_checkpoint(submission, message, transfers)
        elif isinstance(message, _FutureDone):
            yield from self._on_done(submission, transfers)
        else:
            yield message

    def _on_began(
        self, submission: Submission, began: Began, transfers: Transfers
    ) -> Iterator[Event]:
        """Upload the checkpoint that the task waits for, if it resumes."""
        if submission.worker:
            # Dask has moved it from a lost worker. A new submission takes the latest checkpoint.
            yield Lost(_LOST_WITHOUT_SAVING)
            return
        submission.worker = began.worker
        if submission.resumes:
            folder = self._partial_folder(submission.index)
            failure = attempt(lambda: transfers.upload_folder(folder, began.worker, began.inbox))
            if failure:
                yield Lost(failure)

    def _on_checkpoint(
        self, submission: Submission, checkpoint: Checkpoint, transfers: Transfers
    ) -> Iterator[Event]:
        """Download a checkpoint in place of the task's last one."""
        yield Progress(checkpoint.share)
        if any(one.share > checkpoint.share for one in self._tries_at(submission.index)):
            return  # another try is further on
        folder = self._partial_folder(submission.index)
        failure = attempt(lambda: transfers.download_folder(checkpoint.file, folder))
        if failure is None:
            if checkpoint.share > self._saved_shares.get(submission.index, 0):
                self._saved_shares[submission.index] = checkpoint.share
                submission.saved_progress = True
                yield Saved()
        elif failure.code != UNDELIVERED:  # that is routine: the worker may have a newer by now
            self._warn(Notice("checkpoint-lost", f"a checkpoint was not kept, since {failure}"))

    def _on_done(self, submission: Submission, transfers: Transfers) -> Iterator[Event]:
        """Act on a task's answer. The last event is `Finished` or `Lost`, unless it is late."""
        if submission.answer_is_late and submission.worker not in self._workers.live:
            yield Lost(_LOST_WITHOUT_SAVING)
            return
        answer = self._answer(submission)
        if answer is None or isinstance(answer, Checkpoint):
            if answer is not None:
                yield from self._on_checkpoint(submission, answer, transfers)
            yield Lost(_LOST_WITHOUT_SAVING)
            return

        file = self._tasks[submission.index].file
        if isinstance(answer, RemoteFile):
            failure = attempt(partial(transfers.download, answer, file))
        else:
            failure = answer
        if failure == NO_ANSWER:  # its worker may be busy with the next task
            submission.answer_is_late = True
            self._messages.put((submission.key, _FutureDone()))
        elif failure and failure.code == UNDELIVERED:
            yield Lost(failure)
        else:
            yield Finished(failure)

    def _answer(self, submission: Submission) -> Answer:
        """Fetch the answer of a future that is done. None means that it is worth another try."""
        from distributed import KilledWorker

        with self._link.needing_scheduler():
            try:
                reply = submission.future.result(timeout=link.SILENT_SECONDS)
            except TimeoutError:
                return NO_ANSWER
            except KilledWorker:
                if submission.saved_progress:
                    return None
                return Failure(
                    WORKER_LOST, "each worker that ran it died, perhaps for lack of memory"
                )
            except Exception as error:
                if submission.future.status != "error":  # the fetching failed, not the task
                    raise
                message = f"a worker raised {type(error).__name__}: {error}; {GO_ON}"
                return Failure("worker-error", message)
        return result_of(reply, "a worker")
