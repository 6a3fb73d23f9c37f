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
POINTS_PER_WAVE = 64
CASE_BUDGET = 30.0  # ms that a case may cost besides its steps
LONG_CASE = 8.0  # seconds of each case in the trial of workers
WORK_AT_RISK = 5000  # ms of work that a kill may cost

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
    """A config of whole sines on one spacing, so that every size is equally stiff."""
    length = points * SPACING
    return {
        "domain": {"start": 0, "end": length, "points": points},
        "time": {"end": steps * STEP, "step": STEP},
        "initial": {"expression": f"sin(2*pi*{points // POINTS_PER_WAVE}*x/{length})"},
        "schemes": ["standard"],
        "output": {"frames": frames},
        "sweep": {"equation.dispersion": [1 + case / 1e6 for case in range(cases)]},
    } | more


def weigh(arguments: list[str], folder: Path) -> tuple[float, float, str]:
    """A command's seconds, its peak megabytes, and what it printed."""
    command = [sys.executable, "-c", _WEIGH, *arguments]
    began = time.perf_counter()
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
    """The mean time to write a scheme's checkpoint. Each replaces the last, as in a run."""
    settings = load_experiment(_config(points, 10, schemes=[name]), ()).cases[0].settings
    problem = pose(settings, Plan(settings.time, settings.output).longest_step)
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
    """The schemes whose checkpoints are slowest. At the target, these take 2% of a run's time."""
    rows = []
    beside = "the work that a kill may cost"
    for points, shown in ((100_000, 1), (1_000_000, 2)):
        seconds = {name: _checkpoint_seconds(name, points) for name in SCHEMES}
        for name in sorted(seconds, key=seconds.get)[-shown:]:
            work = f"A checkpoint at N = {points}, `{name}`"
            rows.append(Row(work, beside, 1e3 * seconds[name], WORK_AT_RISK, "ms", 50))
    return rows


def _growth(large: str, small: str, ours: Cost, theirs: Cost) -> tuple[Row, Row]:
    """The time and the memory of a large job, beside ten times those of a tenth of the work."""
    beside = f"ten times that of {small}"
    return (
        Row(f"Time of {large}", beside, ours.seconds, 10 * theirs.seconds, "s", 1),
        Row(f"Memory of {large}", beside, ours.megabytes, 10 * theirs.megabytes, "MB", 1),
    )


def _sizes() -> list[Row]:
    small = _run(_config(100_000, 200))
    large = _run(_config(1_000_000, 200))
    two_frames = _run(_config(1_000_000, 200, frames=2))
    work = "Memory of N = 1e6 with 101 frames, 1.6 GB"
    return [
        *_growth("N = 1e6", "N = 1e5", large, small),
        Row(work, "2 frames", large.megabytes, two_frames.megabytes, "MB"),
    ]


def _frames() -> list[Row]:
    few = _run(_config(2048, steps=1_000, frames=1_000))
    many = _run(_config(2048, steps=10_000, frames=10_000))
    time_row, _ = _growth("1e4 frames at N = 2048", "1e3 frames", many, few)
    work = "Memory of 1e4 frames at N = 2048"
    return [time_row, Row(work, "1e3 frames", many.megabytes, few.megabytes, "MB", 0.95)]


def _sweeps() -> list[Row]:
    few = _run(_config(128, 200, cases=100))
    many = _run(_config(128, 200, cases=1000))
    spectral = _run(_config(128, 200, cases=1000, schemes=["spectral"]))
    rows = list(_growth("1000 small cases", "100 cases", many, few))
    for name, cost in (("standard", many), ("spectral", spectral)):
        overhead = cost.seconds - cost.stepping  # seconds per thousand cases are ms per case
        work = f"Overhead per case, of 1000 with 101 frames, `{name}`"
        rows.append(Row(work, "the budget", overhead, CASE_BUDGET, "ms", 1))
    return rows


def _workers() -> list[Row]:
    """Two workers beside one. Two independent processes show the most that the machine can gain."""
    trial_steps = 200_000
    trial = _run(_config(512, trial_steps))
    steps = round(trial_steps * LONG_CASE / trial.stepping)
    one = _run(_config(512, steps, cases=4), workers=1).seconds
    two = _run(_config(512, steps, cases=4), workers=2).seconds
    half = _config(512, steps, cases=2)
    with ThreadPoolExecutor(2) as threads:
        apart = max(cost.seconds for cost in threads.map(_run, [half, half]))
    work = "Four equal long cases"
    return [
        Row(f"{work} on 2 workers", "1 worker", two, one, "s", min(1.8, one / apart)),
        Row(f"{work} in two independent processes", "1 worker", apart, one, "s"),
    ]


def measure() -> list[Row]:
    _run(_config(128, 10, schemes=list(SCHEMES)))  # compiles the kernels
    return [*_checkpoints(), *_sizes(), *_frames(), *_sweeps(), *_workers()]
