"""Whole processes by the wall clock: `kdvrun run` beside a script that uses rkstiff."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import kdvrun
from benchmarks.peers import rmse
from benchmarks.rows import Row
from benchmarks.timing import best_of, check_error

REPEATS = 9
_PROBLEM = """
equation: {dispersion: 0.022^2}
initial: {expression: cos(pi*x)}
"""
_CONFIGS = {
    "tuned": """
domain: {end: 2, points: 216}
time: {end: 3.6/pi, step: 3.6/pi/40}
schemes: [{name: spectral, time_order: 14, tolerance: 1e-10}]
""",
    "searched": """
domain: {end: 2}
time: {end: 3.6/pi}
accuracy: 1e-9
""",
}


def _wall_seconds(arguments: list[str], folder: Path) -> float:
    """How long Python takes with these arguments."""
    command = [sys.executable, *arguments]
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # as for any installed package
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def measure() -> list[Row]:
    """Each run of ours computes afresh, and writes its 101 frames and its summaries."""
    commands = {name: ["-m", "kdvrun", "run", f"{name}.yaml", "--force"] for name in _CONFIGS}
    commands["rkstiff"] = [str(Path(__file__).with_name("rkstiff_script.py")), "u.npy"]
    commands["help"] = ["-m", "kdvrun", "--help"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, text in _CONFIGS.items():
            (folder / f"{name}.yaml").write_text(_PROBLEM + text)
        timers = {name: partial(_wall_seconds, words, folder) for name, words in commands.items()}
        best = best_of(REPEATS, timers)
        for name in _CONFIGS:
            [file] = folder.glob(f"results/{name}/*.h5")
            check_error(name, rmse(kdvrun.load_result(file).u[-1]), 1e-9)
        check_error("rkstiff", rmse(np.load(folder / "u.npy")), 1e-9)

    def row(work: str, name: str, target: float | None = None) -> Row:
        return Row(work, "the rkstiff script", best[name], best["rkstiff"], "s", target)

    return [
        row("kdvrun run to RMSE 1e-9, whole process", "tuned", 2),
        row("the same, finding its own grid", "searched", 1.2),
        row("kdvrun --help", "help"),
    ]
