"""Whole processes by the wall clock: `kdvrun run` beside a script that uses rkstiff."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import kdvrun
from benchmarks.peers import rmse
from benchmarks.rows import Row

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


def measure() -> list[Row]:
    """Each run of ours computes afresh, and writes its 101 frames and its summaries."""
    script = str(Path(__file__).with_name("rkstiff_script.py"))
    commands = {name: ["-m", "kdvrun", "run", f"{name}.yaml", "--force"] for name in _CONFIGS}
    commands |= {"rkstiff": [script, "u.npy"], "help": ["-m", "kdvrun", "--help"]}
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # as for any installed package
    best = dict.fromkeys(commands, np.inf)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, text in _CONFIGS.items():
            (folder / f"{name}.yaml").write_text(_PROBLEM + text)
        for _ in range(REPEATS):
            for name, arguments in commands.items():
                began = time.perf_counter()
                command = [sys.executable, *arguments]
                subprocess.run(
                    command, cwd=folder, env=environment, check=True, capture_output=True
                )
                best[name] = min(best[name], time.perf_counter() - began)
        ours = [kdvrun.load_result(file).u[-1] for file in folder.glob("results/*/*.h5")]
        errors = [rmse(u) for u in (*ours, np.load(folder / "u.npy"))]
    if len(errors) != 3 or not max(errors) <= 1e-9:
        raise RuntimeError(f"the runs have RMSE {errors}, not 1e-9")
    beside = "the rkstiff script"
    return [
        Row(
            "kdvrun run to RMSE 1e-9, whole process", beside, best["tuned"], best["rkstiff"], "s", 2
        ),
        Row("the same, finding its own grid", beside, best["searched"], best["rkstiff"], "s", 1.2),
        Row("kdvrun --help", beside, best["help"], best["rkstiff"], "s"),
    ]
