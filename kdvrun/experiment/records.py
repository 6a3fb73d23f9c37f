"""What is reported of each case, and of a whole experiment."""

import json
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from kdvrun.errors import InputError
from kdvrun.storage.locking import write_text
from kdvrun.storage.result import COMPLETED, Result
from kdvrun.storage.resultfile import load_result
from kdvrun.version import __version__

MANIFEST = "experiment.json"
_PATHS = ("file", "reference_file")


@dataclass
class Record:
    """One case. A measure that is unknown, as all are for a failed run, is None."""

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
    """Fitted to the RMSE, where the sweep is over points or step."""
    rest_difference: float | None = None
    """RMS, from the run at rest, where the sweep is over `boost`."""
    accuracy: float | None = None
    estimated_error: float | None = None
    reference_file: Path | None = None
    position: int = 0
    """Of its scheme in the config's list."""
    reused: bool = False
    unmeasured: bool = False
    """A run that this one should be compared with has failed."""
    momentum_range: float | None = None
    stall: str | None = None
    """Why its error is left out of the fit of `order`."""
    gauges: list[dict[str, Any]] | None = None
    """Of a channel: each one's x, crest, crest_time, misfit, and the times `reached`."""

    @property
    def ok(self) -> bool:
        return self.status == COMPLETED

    def load(self) -> Result:
        if self.file is None:
            raise InputError(f"{self.label} has no result file: {self.message}")
        return load_result(self.file)

    def to_json(self, relative_to: Path | None = None) -> dict[str, Any]:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        for key in _PATHS:
            if (path := values[key]) is not None:
                values[key] = str(path.relative_to(relative_to) if relative_to else path)
        return values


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
    """The outcome as JSON, so that a folder can be plotted with no config and no plugin."""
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
        names = {item.name for item in fields(Record)}
        records = [
            Record(
                **{key: value for key, value in stored.items() if key in names}
                | {key: stored[key] and folder / stored[key] for key in _PATHS}
            )
            for stored in contents["records"]
        ]
        rest = (contents[key] for key in ("configs", "interrupted", "command", "versions"))
        return Outcome(contents["name"], folder, records, *rest)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged; run the experiment again to write it anew") from None
