"""What is reported of each case, and of a whole experiment."""

import json
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from kdvrun.errors import InputError
from kdvrun.notices import Notice, as_notice, texts
from kdvrun.storage.locking import write_text
from kdvrun.storage.result import COMPLETED, Result
from kdvrun.storage.resultfile import load_result
from kdvrun.version import __version__

MANIFEST = "experiment.json"
_PATHS = ("file", "reference_file")


@dataclass
class Record:
    """What is reported of one case. A figure that is unknown, as after a failure, is None."""

    label: str
    scheme: str
    points: int | None = None
    step: float | None = None
    steps: int | None = None
    time: float | None = None
    sweep: dict[str, Any] = field(default_factory=dict)
    file: Path | None = None
    seconds: float | None = None
    warnings: list[str] = field(default_factory=list)
    status: str = COMPLETED
    message: str | None = None
    rmse: float | None = None
    linf: float | None = None
    momentum_change: float | None = None
    l2_change: float | None = None
    energy_change: float | None = None
    order: float | None = None
    """The order fitted to the RMSE, where the sweep is over points or step."""
    rest_difference: float | None = None
    """The RMS difference from the run at rest, where the sweep is over `boost`."""
    accuracy: float | None = None
    estimated_error: float | None = None
    reference_file: Path | None = None
    position: int = 0
    """The place of its scheme in the config's list."""
    reused: bool = False
    unmeasured: bool = False
    """Whether a run that this one should be compared with has failed."""
    momentum_range: float | None = None
    stall: str | None = None
    """Why its error is left out of the fit of `order`."""
    gauges: list[dict[str, Any]] | None = None
    """For each gauge of a channel: its extremes, statistics and misfit, and the times `reached`."""
    speed: float | None = None
    """That of the `travelling_wave` from which it starts."""
    notices: list[Notice] = field(default_factory=list, repr=False, compare=False)
    """The `warnings` as values. JSON holds only their text, so those read from it have no code."""

    def __post_init__(self) -> None:
        if texts(self.notices) != self.warnings:
            self.notices = [as_notice(text) for text in self.warnings]

    def warn(self, *notices: Notice) -> None:
        """Add warnings."""
        self.notices += notices
        self.warnings += texts(notices)

    @property
    def ok(self) -> bool:
        return self.status == COMPLETED

    def load(self) -> Result:
        """Open the case's result file."""
        if self.file is None:
            raise InputError(f"{self.label} has no result file: {self.message}")
        return load_result(self.file)

    def to_json(self, relative_to: Path | None = None) -> dict[str, Any]:
        """The record as plain data. Its paths start at `relative_to`, if that is given."""
        values = {key: getattr(self, key) for key in _JSON_KEYS}
        for key in _PATHS:
            if (path := values[key]) is not None:
                values[key] = str(path.relative_to(relative_to) if relative_to else path)
        return values


_JSON_KEYS = [item.name for item in fields(Record) if item.name != "notices"]


@dataclass
class Outcome:
    """The records of an experiment: schemes in the config's order within each sweep point."""

    name: str
    folder: Path
    records: list[Record]
    configs: list[dict[str, Any]]
    """The settings of each record's case."""
    interrupted: bool = False
    command: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    fault: str = ""
    """A failure that belongs to no one case."""

    @property
    def ok(self) -> bool:
        return not self.fault and all(item.ok and not item.unmeasured for item in self.records)


def write_manifest(outcome: Outcome) -> None:
    """Write the outcome as JSON, so that a folder can be plotted with no config and no plugin."""
    contents = {
        "name": outcome.name,
        "kdvrun_version": __version__,
        "command": outcome.command,
        "versions": outcome.versions,
        "interrupted": outcome.interrupted,
        "records": [record.to_json(outcome.folder) for record in outcome.records],
        "configs": outcome.configs,
    }
    write_text(outcome.folder / MANIFEST, json.dumps(contents) + "\n")


def read_manifest(folder: Path) -> Outcome:
    """The outcome of the last `run` in a folder."""
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} has no {MANIFEST}; give a folder that `kdvrun run` wrote to")
    try:
        contents = json.loads(path.read_text(encoding="utf-8"))
        return Outcome(
            name=contents["name"],
            folder=folder,
            records=[_read_record(stored, folder) for stored in contents["records"]],
            configs=contents["configs"],
            interrupted=contents["interrupted"],
            command=contents["command"],
            versions=contents["versions"],
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged; run the experiment again to write it anew") from None


def _read_record(stored: dict[str, Any], folder: Path) -> Record:
    """The reverse of `Record.to_json`. Keys that a later version may add are left out."""
    values = {key: value for key, value in stored.items() if key in _JSON_KEYS}
    for key in _PATHS:
        if stored[key] is not None:
            values[key] = folder / stored[key]
    return Record(**values)
