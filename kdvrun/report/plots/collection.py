"""What a file or a folder holds, and which of its cases one picture shows."""

import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from kdvrun.analysis.convergence.study import STUDY, Series, Study, read_study
from kdvrun.config.settings import Units
from kdvrun.errors import InputError, unknown
from kdvrun.experiment.folder import default_folder
from kdvrun.experiment.orders import refinements
from kdvrun.experiment.records import MANIFEST, Outcome, Record, read_manifest
from kdvrun.models import pick_model, presentation_of
from kdvrun.models.base import Presentation
from kdvrun.report.plots.curves import Limits, spread
from kdvrun.report.plots.looks import Look, looks, shaded
from kdvrun.report.plots.runs import Run
from kdvrun.report.tables.summary import describe_case, name_at
from kdvrun.report.units import shared_units
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import load_result

MOST_RUNS = 16
"""In one picture."""


@dataclass
class Collection:
    outcome: Outcome
    """With no records, if the folder holds only a study."""
    study: Study | None = None
    chosen: list[Record] | None = None
    """The cases asked for; None for all."""
    prefix: str = ""
    """For the names of its pictures."""
    listed: bool = True
    """Whether an experiment's manifest lists its results."""
    chosen_series: list[Series] | None = None
    study_is_newer: bool = False
    limits: Limits = field(default_factory=Limits)
    held: Result | None = None
    """The result of its one case, if that has no file."""
    problems: list[str] = field(default_factory=list)
    """Files that could not be read, as far as they have been tried."""
    notes: list[str] = field(default_factory=list)
    """What is wrong with the pictures drawn so far."""

    @property
    def records(self) -> list[Record]:
        return self.outcome.records if self.chosen is None else self.chosen

    @property
    def series(self) -> list[Series]:
        every = self.study.series if self.study else []
        return every if self.chosen_series is None else self.chosen_series

    @property
    def units(self) -> Units:
        return shared_units(self.outcome.configs + (self.study.configs if self.study else []))

    @property
    def presentation(self) -> Presentation:
        """Which pictures suit its cases."""
        return presentation_of(self.config_of(record) for record in self.records)

    @cached_property
    def _configs(self) -> dict[int, dict[str, Any]]:
        pairs = zip(self.outcome.records, self.outcome.configs, strict=True)
        return {id(record): config for record, config in pairs}

    def config_of(self, record: Record) -> dict[str, Any]:
        return self._configs[id(record)]

    def _look_key(self, record: Record) -> tuple[int, str]:
        config = self.config_of(record)
        return record.position, pick_model(config).method(config)

    @cached_property
    def _looks(self) -> dict[Hashable, Look]:
        return looks((key, key[1]) for key in map(self._look_key, self.outcome.records))

    def looks_of(self, records: Sequence[Record]) -> list[Look]:
        """The looks of these cases in one picture."""
        keys = list(map(self._look_key, records))
        return shaded(self._looks, keys)

    @cached_property
    def runs(self) -> list[Run]:
        """The cases that are drawn: all of them, or a sample of a large sweep."""
        loaded = []
        sample = _sample([record for record in self.records if record.file or self.held])
        for record in sorted(sample, key=lambda record: record.position):
            try:
                loaded.append((record, self.held or record.load()))
            except InputError as error:
                self.problems.append(f"{describe_case(record)} is not drawn: {error}")
        at_rest = len({self.config_of(record).get("boost") for record, _ in loaded}) > 1
        shades = self.looks_of([record for record, _ in loaded])
        runs = [
            Run(
                record,
                self.config_of(record),
                result,
                case_name(record),
                look,
                at_rest,
                self.limits,
            )
            for (record, result), look in zip(loaded, shades, strict=True)
        ]
        lost = {run.record.reference_file for run in runs if run.reference_lost}
        self.problems += [
            f"the reference {file} cannot be read; run the experiment again" for file in lost
        ]
        for run in runs:
            self.problems += run.stored.problems
        return runs

    def remarks(self) -> list[str]:
        """What a picture of the runs leaves out."""
        shown = {id(run.record) for run in self.runs}
        hidden = [record for record in self.records if id(record) not in shown]
        if not hidden:
            return []
        text = f"{len(shown)} of {len(self.records)} cases are shown"
        failed = [record for record in hidden if not record.ok]
        if len(failed) == 1:
            return [f"{text}; {case_name(failed[0])} is not ({failed[0].status})"]
        return [text + f"; of the others, {len(failed)} did not complete" * bool(failed)]

    def only(self, words: Sequence[str]) -> "Collection":
        """The cases with one of these labels or names, or else whose names hold one of them."""
        if not words:
            return self
        cases = {id(series): series_case(series) for series in self.series}
        cases |= {id(record): record for record in self.records}
        names = {
            key: [case.label, case_name(case), describe_case(case), *_point(case)]
            for key, case in cases.items()
        }
        kept = set()
        for word in words:
            matches = (
                {key for key, texts in names.items() if any(test(word, text) for text in texts)}
                for test in _MATCHES
            )
            found = next(filter(None, matches), None)
            if not found:
                labels = list(dict.fromkeys(texts[0] for texts in names.values()))
                raise InputError(f"--only: {unknown('case', word, labels[:MOST_RUNS])}")
            kept |= found
        chosen = [record for record in self.records if id(record) in kept]
        series = [series for series in self.series if id(series) in kept]
        return replace(self, chosen=chosen, chosen_series=series)


def _bare(text: str) -> str:
    return "".join(text.split())


_MATCHES: tuple[Callable[[str, str], bool], ...] = (  # the closest kind of match wins
    lambda word, name: _bare(word) == _bare(name),
    lambda word, name: _bare(word).lower() == _bare(name).lower(),
    lambda word, name: _bare(word).lower() in _bare(name).lower(),
)


def _point(record: Record) -> list[str]:
    """Each swept value by itself, under its long and its short key."""
    alone = [replace(record, label="", sweep={key: value}) for key, value in record.sweep.items()]
    return [name(item)[2:] for item in alone for name in (describe_case, case_name)]


def series_case(series: Series) -> Record:
    return Record(series.label, series.scheme, sweep=series.sweep)


def case_name(record: Record, without: str = "") -> str:
    """The label and the point of the sweep, in few letters."""
    keys = [key for key in record.sweep if key != without]
    short = [
        {"domain.points": "N", "time.step": "Δt"}.get(key, key.rpartition(".")[2]) for key in keys
    ]
    names = short if len(set(short)) == len(short) else keys
    sweep = {name: record.sweep[key] for name, key in zip(names, keys, strict=True)}
    return name_at(record.label, sweep)


def _sample(records: list[Record]) -> list[Record]:
    """The finest case of each refinement, and then whole points of the sweep, evenly spread."""
    if len(records) <= MOST_RUNS:
        return records
    _, all_series = refinements(records)
    if len(all_series) > 1:
        records = [
            max(series, key=lambda item: (item.ok, item.points or 0, -(item.step or 0)))
            for series in all_series
        ]
    if len(records) <= MOST_RUNS:
        return records
    by_point = defaultdict(list)
    for record in records:
        by_point[json.dumps(record.sweep)].append(record)
    points = list(by_point.values())
    count = max(1, MOST_RUNS // 2 // max(map(len, points)))
    return [record for index in spread(len(points), count) for record in points[index]][:MOST_RUNS]


def open_collection(path: Path) -> Collection:
    """A result file, or the folder of an experiment or of a convergence study."""
    if path.is_dir():
        return _open_folder(path)
    if not path.exists():
        usual = default_folder(path.stem)
        hint = f"did you mean {usual}?" if usual.is_dir() else "give what `kdvrun run` wrote"
        raise InputError(f"there is no result file or folder {path}; {hint}")
    if path.name in (MANIFEST, STUDY):
        return _open_folder(path.parent)
    with suppress(InputError):  # its experiment knows its reference and its colour
        outcome = read_manifest(path.parent)
        if own := [record for record in outcome.records if record.file == path]:
            own[0].load()
            return Collection(outcome, chosen=own, prefix=f"{path.stem}-")
    return Collection(
        _loose(path.parent, [load_result(path)]), prefix=f"{path.stem}-", listed=False
    )


def hold(result: Result) -> Collection:
    """A result that is in memory."""
    return Collection(_loose(Path(), [result]), listed=False, held=result)


def _open_folder(folder: Path) -> Collection:
    study = read_study(folder)
    if (folder / MANIFEST).exists():
        newer = (
            bool(study) and (folder / STUDY).stat().st_mtime >= (folder / MANIFEST).stat().st_mtime
        )
        return Collection(read_manifest(folder), study, study_is_newer=newer)
    if study:
        outcome = Outcome(study.name, folder, [], [])
        return Collection(outcome, study, study_is_newer=True)
    if files := sorted(folder.glob("*.h5")):
        return Collection(_loose(folder, list(map(load_result, files))), listed=False)
    inner = sorted(path.parent for path in folder.glob(f"*/{MANIFEST}"))
    hint = f", such as {inner[0]}" if inner else ""
    raise InputError(f"{folder} holds no results; give a folder that `kdvrun run` wrote to{hint}")


def _loose(folder: Path, results: Sequence[Result]) -> Outcome:
    """Results that no experiment lists."""
    labels = list(dict.fromkeys(result.label for result in results))
    shared = ("label", "scheme", "points", "step", "file", "status", "message")
    records = [
        Record(
            **{key: getattr(result, key) for key in shared},
            position=labels.index(result.label),
            sweep={"file": result.file.name} if result.file and len(labels) < len(results) else {},
        )
        for result in results
    ]
    file = results[0].file
    name = folder.resolve().name if len(results) > 1 else file.stem if file else ""
    return Outcome(name, folder, records, [yaml.safe_load(result.config) for result in results])
