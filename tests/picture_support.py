"""What the tests of plots and reports share."""

import json
import re
import warnings
from base64 import b64decode
from pathlib import Path

import numpy as np

import kdvrun

HOSTILE = [
    r"_hidden $\frac{a$ 波",
    "</script><img src=x onerror=\"document.title='ran'\"> &amp; <!--",
]
"""Labels that Matplotlib or a browser would take for markup."""
SOLITON = {
    "initial": {"solution": "soliton", "v": 2},
    "domain": {"start": -12, "end": 12, "points": 96},
    "time": {"end": 0.5, "step": 2e-3},
    "schemes": ["standard", "lagrangian"],
    "output": {"frames": 6},
}
TANGLING = {
    "equation": {"dispersion": 0.022**2},
    "initial": {"expression": "cos(pi*x)"},
    "domain": {"start": 0, "end": 2, "points": 128},
    "time": {"end": 1, "step": 5e-4},
    "schemes": ["lagrangian", "standard"],
    "output": {"frames": 11},
}


def soliton(t, x):
    """What SOLITON solves, in its periodic box."""
    return 6 / np.cosh(((x - 2 * t + 12) % 24 - 12) / np.sqrt(2)) ** 2


def ran(config, folder="out", **changes):
    """Run a config with some blocks replaced, and return its folder."""
    kdvrun.run(config | changes, out=folder, workers=1, progress=True)  # warnings go to stderr
    return Path(folder)


def drawn(kind, path, **options):
    """The figure, laid out but not saved."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(beads|is not drawn)")
        return kdvrun.plot(path, kind, **options)


def legend(figure):
    """The colour of each entry, by its text."""
    (box,) = figure.legends
    pairs = zip(box.get_texts(), box.legend_handles, strict=True)
    return {" ".join(text.get_text().split()): sample.get_color() for text, sample in pairs}


def curve(figure, axes, name):
    """x and y of the first line in a panel that has the colour of this legend entry."""
    colour = legend(figure)[name]
    return next(line for line in axes.lines if line.get_color() == colour).get_xydata().T


def slider_waves(page):
    """The slider's times and places, and u by time and place for each name."""
    data = json.loads(re.search('<script id="film"[^>]*>(.*?)</script>', page)[1])
    low, high = data["u"]
    waves = {}
    for track in data["tracks"]:
        levels = np.frombuffer(b64decode(track["values"]), "<u2").reshape(-1, data["columns"])
        # The levels span three times the range of u, and the highest marks a missing value.
        share = np.where(levels == 0xFFFF, np.nan, 3 * (levels / 0xFFFE) - 1)
        waves[track["name"]] = low + (high - low) * share
    return np.array(data["times"]), np.linspace(*data["x"], data["columns"]), waves
