"""The channel's misfits on three public sets of measurements, which docs/channel.md credits."""

import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.errors import InputError
from kdvrun.experiment.load import load_experiment
from kdvrun.report.tables.table import Column, Table

BAR = [[11.01, 0.8], [23.04, 0.2], [27.04, 0.2], [33.07, 0.8]]
"""The corners of Dingemans's bed: x and the depth, in metres."""
BAR_GAUGES = (3.04, 9.44, 20.04, 26.04, 30.44, 37.04)
TOLERANCE = 0.025

_BEACH = [[0, 0.47], [6.4, 0.15]]
_BEACH_FILES = {2.4: "r2d350.dat", 4.4: "r2d250.dat", 5.4: "r2d200.dat", 6.4: "r2d150.dat"}
_FRICTION = {"viscosity": 1e-6}
_EXPECTED = {
    "Dingemans's bar": [
        ({"model": "kdv"}, (0.10, 0.12, 0.61, 0.85, 0.98)),
        ({"model": "whitham"}, (0.11, 0.09, 0.32, 0.29, 0.26)),
        ({"model": "whitham", **_FRICTION}, (0.11, 0.09, 0.30, 0.26, 0.23)),
    ],
    "Hammack and Segur's trough": [
        ({"model": "kdv"}, (0.15, 0.24, 0.47, 0.49)),
        ({"model": "whitham"}, (0.16, 0.19, 0.37, 0.40)),
        ({"model": "whitham", **_FRICTION, "width": 0.394}, (0.17, 0.15, 0.18, 0.24)),
    ],
}
"""Settings of the channel, each with the misfits that an independent solver has at the gauges."""


def _find(folder: Path, name: str) -> Path:
    found = sorted(folder.rglob(name))
    if not found:
        raise InputError(f"{folder} holds no {name}; docs/channel.md says where to get it")
    return found[0]


def dingemans(folder: Path) -> dict[str, Any]:
    """The config for the waves over a bar. The file's columns x1 to x6 are the gauges."""
    file = _find(folder, "Dingemans.csv")
    return {
        "channel": {"depth": BAR},
        "record": {"file": file, "t": "time", "u": "x1", "at": BAR_GAUGES[0], "offset": 0.8},
        "gauges": [{"at": x, "measured": f"x{n}"} for n, x in enumerate(BAR_GAUGES[1:], 2)],
    }


def hammack_segur(folder: Path, scratch: Path) -> dict[str, Any]:
    """The config for the trough.

    The files are without dimensions and in a moving frame, so copies in SI units go to `scratch`.
    """
    depth = 0.1
    files = {}
    for x, letter in zip(range(0, 25, 5), "abcde", strict=True):
        time, height = np.loadtxt(_find(folder, f"Fig2{letter}Fixed.out")).T
        seconds = (time + x / depth) * math.sqrt(depth / 9.81)
        files[x] = scratch / f"{letter}.txt"
        np.savetxt(files[x], np.column_stack([seconds, height * 2 * depth / 3]))
    return {
        "channel": {"depth": depth},
        "record": {"file": files.pop(0)},
        "gauges": [{"at": x, "measured": {"file": file}} for x, file in files.items()],
    }


def mase_kirby(folder: Path, scratch: Path) -> dict[str, Any]:
    """The config for a random sea on a beach, as the release that it is raced with can read it.

    That has no `rate`, so a copy of the record with its times goes to `scratch`.
    """
    height = np.loadtxt(_find(folder, "r2d470.dat"))
    file = scratch / "sea.txt"
    np.savetxt(file, np.column_stack([np.arange(len(height)) / 20, height / 100]))
    return {
        "channel": {"depth": _BEACH},
        "record": {"file": str(file)},
        "gauges": list(_BEACH_FILES),
    }


def _gauges(config: dict[str, Any], water: dict[str, Any]) -> list[dict[str, Any]]:
    """The figures of each gauge, with `water` added to the config's `channel` block."""
    config = config | {"channel": config["channel"] | water, "output": {"points": 2}}
    model = load_experiment(config).cases[0].model
    result = model.solve_in_memory()
    if not result.ok:
        raise RuntimeError(f"{water}: {result.message}")
    return model.measure(result)["gauges"]


def random_sea(folder: Path) -> Table:
    """The statistics of Mase and Kirby's sea, whose files hold centimetres at 20 Hz."""
    record = {"file": _find(folder, "r2d470.dat"), "rate": 20, "scale": 0.01}
    gauges = [
        {"at": x, "measured": {"file": _find(folder, name), "scale": 0.01}}
        for x, name in _BEACH_FILES.items()
    ]
    rows = []
    for one in _gauges(
        {"channel": {"depth": _BEACH}, "record": record, "gauges": gauges}, _FRICTION
    ):
        pairs = [both[key] for key in ("hm0", "skewness") for both in (one, one["measured"])]
        rows.append([one["x"], *pairs, one["misfit"]])
    columns = [
        Column("x", "g"),
        *(Column(title, ".4f") for title in ("Hm0", "measured")),
        *(Column(title, ".2f") for title in ("Skewness", "measured", "Misfit")),
    ]
    return Table("Mase and Kirby's sea", columns, rows)


def _describe(water: dict[str, Any]) -> str:
    """Settings as a row shows them, as in "whitham, viscosity 1e-06"."""
    others = [f"{key} {value}" for key, value in water.items() if key != "model"]
    return ", ".join([water["model"], *others])


def compare(folder: Path) -> tuple[Table, float]:
    """The misfits, and the most by which one differs from the independent solver's."""
    rows = []
    worst = 0.0
    with tempfile.TemporaryDirectory() as scratch:
        configs = dingemans(folder), hammack_segur(folder, Path(scratch))
        for (name, models), config in zip(_EXPECTED.items(), configs, strict=True):
            for water, expected in models:
                misfits = [gauge["misfit"] for gauge in _gauges(config, water)]
                off_by = float(np.abs(np.subtract(misfits, expected)).max())
                worst = max(worst, off_by)
                listed = ", ".join(f"{misfit:.3f}" for misfit in misfits)
                rows.append((name, _describe(water), listed, off_by))
    columns = [
        Column("Data"),
        Column("Model"),
        Column("Misfit at each gauge"),
        Column("Off by", ".3f"),
    ]
    note = f"Off by: the most from an independent solver, which should be below {TOLERANCE}."
    return Table("laboratory", columns, rows, [note]), worst
