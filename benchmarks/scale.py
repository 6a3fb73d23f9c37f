"""How time and memory grow with the work, and what checkpoints and workers cost.

Run `python -m benchmarks scale` on an otherwise idle machine with two cores and 4 GB of free
disk. Times are of the wall clock and memory is the peak resident set, both of whole `kdvrun run`
processes.
"""

import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.rows import Row
from kdvrun.experiment.load import load_experiment
from kdvrun.schemes import SCHEMES
from kdvrun.schemes.base import Burst
from kdvrun.solver.checkpoint import write_checkpoint
from kdvrun.solver.integrate import pose
from kdvrun.solver.plan import Plan

STEP, SPACING = 1e-3, 0.25
CASE_BUDGET = 30.0  # ms
LONG_CASE = 8.0  # seconds

# A child's peak includes that of the process that started it, so a small one stands between.
_WEIGH = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "kdvrun", *sys.argv[1:]], check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    stepping: float
    """The seconds that all cases spent in their schemes."""


def _config(points: int, steps: int, frames: int = 101, cases: int = 1, **more: Any) -> dict:
    """Whole sines on one spacing, so that every size is equally stiff."""
    length = points * SPACING
    return {
        "domain": {"start": 0, "end": length, "points": points},
        "time": {"end": steps * STEP, "step": STEP},
        "initial": {"expression": f"sin(2*pi*{points // 64}*x/{length})"},
        "schemes": ["standard"],
        "output": {"frames": frames},
        "sweep": {"equation.dispersion": [1 + case / 1e6 for case in range(cases)]},
    } | more


def weigh(arguments: list[str], folder: Path) -> tuple[float, float, str]:
    """A command's seconds, its peak megabytes, and what it printed."""
    began, command = time.perf_counter(), [sys.executable, "-c", _WEIGH, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    seconds = time.perf_counter() - began
    if done.returncode:
        raise RuntimeError(done.stderr)
    printed, _, peak = done.stdout.strip().rpartition("\n")
    return seconds, float(peak), printed


def _run(config: dict, workers: int = 1) -> Cost:
    with tempfile.TemporaryDirectory(prefix="kdvrun-scale-") as folder:
        Path(folder, "case.yaml").write_text(json.dumps(config))
        arguments = ["run", "case.yaml", "--json", "--workers", str(workers)]
        seconds, peak, records = weigh(arguments, Path(folder))
    return Cost(seconds, peak, sum(record["seconds"] for record in json.loads(records)))


def _checkpoint_seconds(name: str, points: int) -> float:
    """The mean of several, each replacing the last as in a run."""
    settings = load_experiment(_config(points, 10, schemes=[name]), ()).cases[0].settings
    problem = pose(settings, Plan(settings.time, settings.output))
    state = settings.scheme.start(problem)
    settings.scheme.stepper(problem, state)(Burst(0.0, STEP, 0, 2))
    spent = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(5):
            began = time.perf_counter()
            write_checkpoint(Path(folder, "checkpoint"), {"state": state})
            spent.append(time.perf_counter() - began)
            time.sleep(0.2)
    return sum(spent) / len(spent)


def _checkpoints() -> list[Row]:
    """Of the slowest schemes. At the target, one in each five seconds takes 2% of the time."""
    rows = []
    for points, shown in ((100_000, 1), (1_000_000, 2)):
        slowest = sorted((_checkpoint_seconds(name, points), name) for name in SCHEMES)[-shown:]
        for seconds, name in slowest:
            work = f"A checkpoint at N = {points}, `{name}`"
            rows.append(Row(work, "the work that a kill may cost", 1e3 * seconds, 5000, "ms", 50))
    return rows


def _growth(large: str, small: str, ours: Cost, theirs: Cost) -> list[Row]:
    """Ten times the work, beside ten times the cost."""
    beside = f"ten times that of {small}"
    return [
        Row(f"Time of {large}", beside, ours.seconds, 10 * theirs.seconds, "s", 1),
        Row(f"Memory of {large}", beside, ours.megabytes, 10 * theirs.megabytes, "MB", 1),
    ]


def _sizes() -> list[Row]:
    small, large, ends = (
        _run(_config(points, 200, frames))
        for points, frames in ((100_000, 101), (1_000_000, 101), (1_000_000, 2))
    )
    work = "Memory of N = 1e6 with 101 frames, 1.6 GB"
    return [
        *_growth("N = 1e6", "N = 1e5", large, small),
        Row(work, "2 frames", large.megabytes, ends.megabytes, "MB"),
    ]


def _frames() -> list[Row]:
    few, many = (_run(_config(2048, frames, frames)) for frames in (1_000, 10_000))
    work = "Memory of 1e4 frames at N = 2048"
    return [
        _growth("1e4 frames at N = 2048", "1e3 frames", many, few)[0],
        Row(work, "1e3 frames", many.megabytes, few.megabytes, "MB", 0.95),
    ]


def _sweeps() -> list[Row]:
    few, many = (_run(_config(128, 200, cases=cases)) for cases in (100, 1000))
    spectral = _run(_config(128, 200, cases=1000, schemes=["spectral"]))
    return _growth("1000 small cases", "100 cases", many, few) + [
        Row(
            f"Overhead per case, of 1000 with 101 frames, `{name}`",
            "the budget",
            cost.seconds - cost.stepping,  # seconds per thousand cases are ms per case
            CASE_BUDGET,
            "ms",
            1,
        )
        for name, cost in (("standard", many), ("spectral", spectral))
    ]


def _workers() -> list[Row]:
    steps = round(200_000 * LONG_CASE / _run(_config(512, 200_000)).stepping)
    one, two = (_run(_config(512, steps, cases=4), workers).seconds for workers in (1, 2))
    with ThreadPoolExecutor(2) as threads:
        apart = max(cost.seconds for cost in threads.map(_run, [_config(512, steps, cases=2)] * 2))
    work = "Four equal long cases"
    return [
        Row(f"{work} on 2 workers", "1 worker", two, one, "s", min(1.8, one / apart)),
        Row(f"{work} in two independent processes", "1 worker", apart, one, "s"),
    ]


def measure() -> list[Row]:
    _run(_config(128, 10, schemes=list(SCHEMES)))  # compiles the kernels
    return [*_checkpoints(), *_sizes(), *_frames(), *_sweeps(), *_workers()]
