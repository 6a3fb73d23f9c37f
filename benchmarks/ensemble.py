"""`kdvrun ensemble` on the bundled recipe `lpsda`, beside the last release and two other solvers.

kdvrun is a whole process by the wall clock. SciPy's Radau and a batched ETDRK4 are timed on a
sample and scaled up, and are charged for neither starting nor writing.
"""

import json
import math
import shutil
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from benchmarks.peers import etdrk4_stepper
from benchmarks.released import COMMIT, race_command
from benchmarks.rows import Row
from benchmarks.scale import weigh
from kdvrun.experiment.ensembles.load import load_ensemble
from kdvrun.interpolation import resample_evenly
from kdvrun.options import Array

SIZE, ACCURACY = 512, 1e-4
END, FRAMES, POINTS = 100.0, 250, 256
TURNS = 3
RADAU_SAMPLE = 4  # members on which Radau is timed
HARD_SAMPLE = 4  # members with the highest crests, and as many with the largest estimates
TIMED_FRAMES = 4  # over which ETDRK4 is timed on all the members
TRUTH_ACCURACY = ACCURACY / 1e4

FIRST_SUBSTEPS, MOST_SUBSTEPS = 4, 400  # of ETDRK4 in a frame
UNSTABLE_ERROR = 0.1  # above it the error follows no order, so the steps are simply doubled
SMALL_ERROR = 1e-3  # below it, an error that falls slower than the step is due to the points


def _command(size: int, workers: int) -> list[str]:
    words = ["ensemble", "lpsda", "--json", "--workers", str(workers), "--out", f"{size}-{workers}"]
    return [*words, "--set", f"ensemble.size={size}", "--set", f"accuracy={ACCURACY}"]


def _ours(folder: Path, size: int, workers: int = 1) -> tuple[float, float]:
    """The seconds and the peak megabytes of a whole `kdvrun ensemble` process."""
    shutil.rmtree(folder / f"{size}-{workers}", ignore_errors=True)  # or its file would be reused
    seconds, megabytes, printed = weigh(_command(size, workers), folder)
    assert json.loads(printed)["completed"] == size
    return seconds, megabytes


def _radau(start: Array, length: float) -> float:
    """Seconds for one member, by the method of lines as the recipe's authors solve it."""
    from scipy.fftpack import diff
    from scipy.integrate import solve_ivp

    def rate(t: float, u: Array) -> Array:
        return -u * diff(u, period=length) - diff(u, order=3, period=length)

    times = np.linspace(0, END, FRAMES)
    began = time.process_time()
    solved = solve_ivp(rate, (0, END), start, "Radau", times, rtol=1e-9, atol=1e-9)
    assert solved.success
    return time.process_time() - began


def _batched(
    starts: Array, lengths: Array, points: int, substeps: int, frames: int
) -> tuple[Array, float]:
    """u by member, frame and node, and the seconds for a frame. The rows are stepped together."""
    k = 2 * np.pi / lengths[:, None] * np.arange(points // 2 + 1)
    k[:, -1] = 0
    slope = -0.5j * k

    def nonlinear(v: Array) -> Array:
        return slope * np.fft.rfft(np.fft.irfft(v, points) ** 2)

    step = etdrk4_stepper(1j * k**3, nonlinear, END / (FRAMES - 1) / substeps)
    x = np.broadcast_to(np.arange(points) / points, (len(starts), points))
    v = np.zeros(k.shape, complex)
    v[:, :3] = np.fft.rfft(starts)[:, :3] * points / POINTS  # the recipe has two modes
    u = [starts]
    began = time.process_time()
    for _ in range(frames - 1):
        for _ in range(substeps):
            v = step(v)
        values = np.fft.irfft(v, points)
        u.append(values if points == POINTS else resample_evenly(x, values, 0.0, 1.0, 5, POINTS)[1])
    return np.stack(u, axis=1), (time.process_time() - began) / (frames - 1)


def _worst(u: Array, truth: Array) -> float:
    """The largest RMS error of any frame of any member."""
    return float(np.sqrt(np.square(u - truth).mean(axis=2)).max())


def _substeps(error: Callable[[int], float], allowed: float, count: int) -> int:
    """About the fewest steps a frame that are enough; 0 if the points limit the error."""
    found = error(count)
    while not found <= allowed:
        if found < UNSTABLE_ERROR:
            # A fifth root, at fourth order, approaches the count from below.
            more = math.ceil(count * min((found / allowed) ** 0.2, 2))
        else:
            more = 2 * count
        after = error(more)
        stalled = found < SMALL_ERROR and after > found * count / more
        if more > MOST_SUBSTEPS or stalled:
            return 0
        count, found = more, after
    return count


def _etdrk4(file: h5py.File) -> tuple[float, str]:
    """Seconds for all members, on the cheapest grid that errs no more than ours on the hardest."""
    starts, lengths = file["u"][:, 0], file["parameter_L"][:]
    peaks = np.array([u.max() for u in file["u"]])
    highest = np.argsort(peaks)[-HARD_SAMPLE:]
    least_accurate = np.argsort(file["estimated_error"])[-HARD_SAMPLE:]
    hard = np.union1d(highest, least_accurate)

    fine = load_ensemble("lpsda", {"accuracy": TRUTH_ACCURACY})
    truth = np.array([fine.member(int(i))[0].model.solve_in_memory().u for i in hard])

    def error(points: int, substeps: int) -> float:
        with np.errstate(all="ignore"):
            u = _batched(starts[hard], lengths[hard], points, substeps, FRAMES)[0]
            return _worst(u, truth)

    allowed = _worst(file["u"][hard], truth)
    if not allowed <= ACCURACY:
        raise RuntimeError(f"a member has RMSE {allowed:.2g}, not {ACCURACY:g}")
    found = []
    substeps = FIRST_SUBSTEPS
    for points in (512, 384, 320, 288, 256):  # each starts from the steps that the last needed
        substeps = _substeps(partial(error, points), allowed, substeps)
        if substeps == 0:
            break
        seconds = (FRAMES - 1) * _batched(starts, lengths, points, substeps, TIMED_FRAMES)[1]
        steps = substeps * (FRAMES - 1)
        found.append((seconds, f"{points} points, {steps} steps, RMSE {allowed:.1e}"))
    return min(found)


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder, few = Path(scratch), SIZE // 10
        ours, released = race_command(_command(SIZE, workers=1), turns=TURNS)
        alone, paired = [], []
        for _ in range(TURNS):
            alone.append(_ours(folder, SIZE))
            paired.append(_ours(folder, SIZE, workers=2)[0])
        seconds, megabytes = min(alone)
        few_seconds, few_megabytes = _ours(folder, few)
        with h5py.File(folder / f"{SIZE}-1" / "ensemble.h5") as file:
            sample = zip(file["u"][:RADAU_SAMPLE, 0], file["parameter_L"], strict=False)
            radau = SIZE * float(np.mean([_radau(start, length) for start, length in sample]))
            batched, grid = _etdrk4(file)
    task = f"{SIZE} members at {ACCURACY:g}"
    scaled = few_seconds * SIZE / few
    return [
        Row(task, COMMIT, ours, released, "s", 3),
        Row(task, "SciPy's Radau at 1e-9", seconds, radau, "s"),
        Row(task, f"batched NumPy ETDRK4: {grid}", seconds, batched, "s"),
        Row(task, f"{few} members, scaled up", seconds, scaled, "s", 10 / 11),
        Row(f"{task}, memory", f"{few} members", megabytes, few_megabytes, "MB", 0.9),
        Row(f"{task}, 2 workers", "1 worker", min(paired), seconds, "s", 1.7),
    ]
