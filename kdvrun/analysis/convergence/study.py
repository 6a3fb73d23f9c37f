"""The results of a convergence study, and their file."""

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from kdvrun.errors import InputError
from kdvrun.storage.locking import write_text

STUDY = "convergence.json"

CHOSEN_STEP_DIVISOR = 4
"""A study shortens a step that a search chose, so that it does not hide the error in space."""

STALLS = {
    "time step": "the error in time is a large share of it; lower time.step",
    "mesh": "it changes with the mesh, so it is not the step's alone; raise domain.points",
    "round-off": "it has reached double precision",
    "tails": "the box cuts the solution's tails at this level; widen the domain",
    "reference": "the reference is no better than this",
    "too coarse": "it is over 5% of the wave's range, or its order has not settled",
}
"""Why a row's error is left out of the fit."""


def explain(stalls: Collection[str | None]) -> list[str]:
    """A note for each of these marks, which says what it means."""
    return [f"Left out, {name}: {why}." for name, why in STALLS.items() if name in stalls]


@dataclass
class Row:
    """One run of a refinement."""

    points: int
    step: float
    error: float | None = None
    """In space: the RMSE. In time: the RMS difference from the run with half the step."""
    rmse: float | None = None
    """The error against the exact or the converged solution."""
    seconds: float | None = None
    order: float | None = None
    """The order between this row and the one above."""
    stall: str | None = None
    """Its mark, a key of `STALLS`, if it is left out of the fit."""
    status: str = "completed"
    message: str | None = None


@dataclass
class Series:
    """The refinement of one scheme in space or in time, from coarse to fine."""

    label: str
    scheme: str
    refined: str
    """Either "space" or "time"."""
    declared: float | None
    """The order that the scheme claims; None for spectral accuracy."""
    fitted: float | None
    """The order that the rows show; None if too few of them are usable."""
    rows: list[Row] = field(repr=False)
    sweep: dict[str, Any] = field(default_factory=dict)


@dataclass
class Search:
    """The result of a search for a grid that a study ran for one scheme."""

    kind: Literal["grid", "tails", "own", "reference"]
    """What was sought: the grid that the config leaves open, the floor of cut tails or of the
    user's own reference, or the converged solution that errors are measured against."""
    label: str
    sweep: dict[str, Any]
    points: int | None = None
    """The points that it chose; None if the config gives them, or if it failed."""
    step: float | None = None
    """The step that it chose, before the study shortens it; None if given, or if it failed."""
    level: float | None = None
    """The floor, if that was sought, or else the chosen run's estimated error; None if unknown."""


@dataclass
class Study:
    """What `kdvrun.converge` found."""

    name: str
    folder: Path
    series: list[Series]
    """For each scheme and sweep point, the one in space and then the one in time."""
    failures: list[str] = field(default_factory=list)
    """What failed on the config's own grid, or crashed. A trial that breaks down is only a row."""
    warnings: list[str] = field(default_factory=list)
    command: str = field(default="", repr=False)
    versions: dict[str, str] = field(default_factory=dict, repr=False)
    configs: list[dict[str, Any]] = field(default_factory=list, repr=False)
    searches: list[Search] = field(default_factory=list, repr=False)

    @property
    def ok(self) -> bool:
        """Whether nothing failed."""
        return not self.failures


def write_study(study: Study, folder: Path) -> None:
    """Store the study as JSON, so that it can be reported and plotted with no config."""
    stored = {key: value for key, value in asdict(study).items() if key != "folder"}
    write_text(folder / STUDY, json.dumps(stored) + "\n")


def read_study(folder: Path) -> Study | None:
    """The study that is stored in a folder, or None if there is none."""
    path = folder / STUDY
    if not path.is_file():
        return None
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        stored["series"] = [_read_series(series) for series in stored["series"]]
        # The files of earlier releases list no searches.
        stored["searches"] = [Search(**search) for search in stored.get("searches", [])]
        return Study(folder=folder, **stored)
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; run `kdvrun converge` again to write it") from None


def _read_series(stored: dict[str, Any]) -> Series:
    stored["rows"] = [Row(**row) for row in stored["rows"]]
    return Series(**stored)
