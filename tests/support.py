"""What many tests need."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
KDVRUN = [sys.executable, "-m", "kdvrun"]

ZK = {
    "equation": {"dispersion": 0.022**2},
    "domain": {"start": 0, "end": 2},
    "time": {"end": 3.6 / np.pi},
    "initial": {"expression": "cos(pi*x)"},
}
CNOIDAL = {
    "domain": {"end": "period"},
    "time": {"end": 0.2},
    "initial": {"solution": "cnoidal", "a": 3.332, "v": 0.784},
}


def on_grid(problem, points, step, **more):
    """The config of a problem with its points and its step filled in."""
    domain = problem["domain"] | {"points": points}
    time = problem["time"] | {"step": step}
    return problem | {"domain": domain, "time": time} | more


def zk_reference():
    """x and u of Zabusky-Kruskal at t = 3.6/π from a separate program, good to about 1e-11."""
    return np.loadtxt(DATA / "zk-reference.csv", delimiter=",", skiprows=1, unpack=True)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def write_config(config, name="wave.yaml"):
    """Write a text, or a mapping as JSON (which is YAML), to a file, and return its name."""
    Path(name).write_text(config if isinstance(config, str) else json.dumps(config), "utf-8")
    return name


def process(*arguments, **options):
    """Run the command line as a process of its own."""
    command = [*KDVRUN, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def cli(*arguments):
    """Run the command line in this process, which is quicker. Same attributes as `process`."""
    from typer.testing import CliRunner

    from kdvrun.cli import app

    words = list(map(str, arguments))
    done = CliRunner().invoke(app, words, catch_exceptions=False, prog_name="kdvrun")
    return subprocess.CompletedProcess(words, done.exit_code, done.stdout, done.stderr)
