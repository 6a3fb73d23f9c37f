"""The tries at tasks that are out on a cluster, of which one task may have several.

A worker that holds the GIL is as silent as a frozen one. So its task is given to another worker
too, and whichever try ends first counts.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(eq=False)
class Submission:
    """One try at a task, as a Dask future."""

    key: str
    index: int
    pickled: bytes
    future: Any
    resumes: bool
    """Whether it waits to be sent its checkpoint."""
    allowed: set[str]
    """The workers that may take it. Empty for any."""
    worker: str = ""
    """The address of the worker on which it has begun."""
    share: float = 0.0
    saved_progress: bool = False
    answer_is_late: bool = False
    """Whether it has ended, but its worker was too busy to hand over the answer."""


def rebalance(
    submissions: Iterable[Submission], stuck: set[str]
) -> tuple[list[Submission], list[Submission]]:
    """One try of each task whose tries are all stuck, and the tries that are not needed.

    `stuck` holds their keys. Of a task's other tries only the furthest is needed, or the earliest.
    """
    by_task = defaultdict(list)
    for submission in submissions:
        by_task[submission.index].append(submission)
    to_repeat, not_needed = [], []
    for tries in by_task.values():
        moving = [one for one in tries if one.key not in stuck]
        if moving:
            furthest = max(moving, key=lambda one: one.share)
            not_needed += [one for one in moving if one is not furthest]
        else:
            to_repeat.append(tries[0])
    return to_repeat, not_needed
