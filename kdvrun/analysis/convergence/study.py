"""The findings of a convergence study, and their file."""

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from kdvrun.errors import InputError
from kdvrun.storage.locking import write_text

STUDY = "convergence.json"

STALLS = {
    "time step": "the error in time is a large share of it; lower time.step",
    "mesh": "it changes with the mesh, so it is not the step's alone; raise domain.points",
    "round-off": "it has reached double precision",
    "tails": "the box cuts the solution's tails at this level; widen the domain",
    "reference": "the converged reference is no better than this",
    "too coarse": "it is over 5% of the wave's range, or its order has not settled",
}
"""Why a row's error is left out of the fit."""


def explain(stalls: Collection[str | None]) -> list[str]:
    return [f"Left out, {name}: {why}." for name, why in STALLS.items() if name in stalls]


@dataclass
class Row:
    points: int
    step: float
    error: float | None = None
    """In space: the RMSE. In time: the RMS difference from the run with half the step."""
    rmse: float | None = None
    """Against the exact or the converged solution."""
    seconds: float | None = None
    order: float | None = None
    """From this row and the one above."""
    stall: str | None = None
    status: str = "completed"
    message: str | None = None


@dataclass
class Series:
    label: str
    scheme: str
    refined: str
    """Either "space" or "time"."""
    declared: float | None
    """None for spectral accuracy."""
    fitted: float | None
    rows: list[Row] = field(repr=False)
    sweep: dict[str, Any] = field(default_factory=dict)


@dataclass
class Study:
    name: str
    folder: Path
    series: list[Series]
    failures: list[str] = field(default_factory=list)
    """Those that matter: a coarse trial that breaks down is only a row with no error."""
    warnings: list[str] = field(default_factory=list)
    command: str = field(default="", repr=False)
    versions: dict[str, str] = field(default_factory=dict, repr=False)
    configs: list[dict[str, Any]] = field(default_factory=list, repr=False)

    @property
    def ok(self) -> bool:
        return not self.failures


def write_study(study: Study, folder: Path) -> None:
    stored = {key: value for key, value in asdict(study).items() if key != "folder"}
    write_text(folder / STUDY, json.dumps(stored) + "\n")


def read_study(folder: Path) -> Study | None:
    """None if the folder has none."""
    path = folder / STUDY
    if not path.is_file():
        return None
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        stored["series"] = [
            Series(**series | {"rows": [Row(**row) for row in series["rows"]]})
            for series in stored["series"]
        ]
        return Study(folder=folder, **stored)
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; run `kdvrun converge` again to write it") from None
