"""What the benchmarks share in taking a measurement."""

import time
import tracemalloc
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

Timer: TypeAlias = Callable[[], float]
"""Does some work, or the next piece of it, and returns what that cost."""

SIZES = [10**power for power in range(2, 7)]
"""The numbers of points over which a scheme's cost is followed."""


def processor_seconds(work: Callable[[], Any]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def peak_megabytes(work: Callable[[], Any]) -> float:
    """The most memory that Python and NumPy allocate at one time during the work."""
    tracemalloc.start()
    try:
        work()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    return peak / 1e6


def best_of(repeats: int, timers: Mapping[Any, Timer]) -> dict[Any, float]:
    """The least cost of each timer. They take turns, so that a busy machine slows them alike."""
    costs: dict[Any, list[float]] = {name: [] for name in timers}
    for _ in range(repeats):
        for name, timer in timers.items():
            costs[name].append(timer())
    return {name: min(values) for name, values in costs.items()}


def check_error(contender: str, error: float, allowed: float) -> None:
    """Raise unless the error is small enough, since a time counts only then. NaN raises too."""
    if not error <= allowed:
        raise RuntimeError(f"{contender} errs by {error:.2e}, which is more than {allowed:g}")
