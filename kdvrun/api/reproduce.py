"""The paper's tables and figures, from runs that are made where they are missing."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from kdvrun.api.running import run_options, run_together
from kdvrun.config.bundled import bundled_configs
from kdvrun.config.source import Overrides
from kdvrun.errors import InputError, RunError, unknown
from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.cases import Case, Experiment
from kdvrun.experiment.folder import default_folder, open_folder
from kdvrun.experiment.load import load_experiment
from kdvrun.experiment.records import Outcome
from kdvrun.notices import Notice, texts
from kdvrun.paper import layout
from kdvrun.paper.compare import Comparison
from kdvrun.paper.figures import FIGURES
from kdvrun.paper.printed import TABLES
from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import MOST_RUNS, Collection
from kdvrun.report.plots.runs import Run
from kdvrun.report.tables.summary import failures, gathered
from kdvrun.storage.locking import write_text

_SUFFIXES = {"md": "md", "csv": "csv", "latex": "tex"}


@dataclass(frozen=True)
class _Request:
    """A bundled experiment as the paper has it, and as the user has changed it."""

    original: Experiment
    wanted: Experiment

    def foresees(self, case: Case, notice: Notice) -> bool:
        """Whether a warning is due to the paper's settings, and not to the user's."""
        cases = self.original.cases
        namesakes = [item for item in cases if item.settings.label == case.settings.label]
        return (
            any(notice in item.notices for item in namesakes)
            or all(notice in item.notices for item in cases)
            or any(item.settings.to_config() == case.settings.to_config() for item in namesakes)
        )

    def notes(self, outcome: Outcome) -> list[str]:
        """Those warnings, less their advice. What the runs found as they ended takes one line."""
        early, late = [], []
        for case, record in zip(self.wanted.cases, outcome.records, strict=True):
            foreseen = [notice for notice in record.notices if self.foresees(case, notice)]
            known = [replace(notice, advice="") for notice in foreseen if notice in case.notices]
            early.append((record.label, known))
            late += [notice.cause for notice in foreseen if notice not in case.notices][:1]
        found = f"{len(late)} of {len(early)} runs end with warnings, which their summary.md lists"
        return texts(gathered(early)) + [f"{found}, such as that {cause}" for cause in late[:1]]


def _request(config: str, overrides: Overrides = (), undo: Mapping[str, Any] = {}) -> _Request:
    path = bundled_configs()[config]
    original = load_experiment(path, undo)
    if not overrides:
        return _Request(original, original)
    if isinstance(overrides, Mapping):
        overrides = {**{key: undo[key] for key in undo if key not in overrides}, **overrides}
    else:
        texts = [overrides] if isinstance(overrides, str) else overrides
        overrides = [*(f"{key}={json.dumps(value)}" for key, value in undo.items()), *texts]
    return _Request(original, load_experiment(path, overrides))


def _run(
    requests: dict[str, _Request], runs: Path | None, options: RunOptions
) -> dict[str, Outcome]:
    """One batch, with a folder for each config under `runs`."""
    owners = {id(case): request for request in requests.values() for case in request.wanted.cases}
    outcomes = run_together(
        [(request.wanted, runs and runs / name) for name, request in requests.items()],
        options,
        lambda case, notice: owners[id(case)].foresees(case, notice),
    )
    return dict(zip(requests, outcomes, strict=True))


def table(
    number: int,
    *,
    as_written: bool = False,
    out: str | PathLike[str] | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    cluster: Any = None,
    force: bool = False,
    progress: bool = False,
) -> list[dict[str, Any]]:
    """Table 1 to 5 of the paper beside our values, as `kdvrun table --json` gives it.

    Each cell is a dict of `table`, `scheme`, `quantity`, `value`, `paper`, `independent`,
    `verdict`, `within_tolerance` and `reason`. `as_written` uses the schemes as the paper's text
    describes them. Runs are kept in `out`/NAME, and the other arguments are those of `run`. A
    failed run raises nothing: it warns, and its cells have no value.
    """
    options = run_options(workers, cluster, force, progress)
    comparison = compare(number, None if out is None else Path(out), options, overrides, as_written)
    for outcome in comparison.outcomes:
        for text in failures(outcome):
            warnings.warn(text, stacklevel=2)
    return layout.records(comparison)


def compare(
    number: int, runs: Path | None, options: RunOptions, overrides: Overrides, as_written: bool
) -> Comparison:
    if number not in TABLES:
        raise InputError(f"the paper has no Table {number!r}; choose one from 1 to {len(TABLES)}")
    if not isinstance(overrides, Mapping | str):
        overrides = list(overrides)  # each part reads them
    requests = {
        part.config: _request(part.config, overrides, part.undo if as_written else {})
        for part in TABLES[number]
    }
    return _comparison(number, as_written, requests, _run(requests, runs, options))


def _comparison(
    number: int, as_written: bool, requests: dict[str, _Request], outcomes: dict[str, Outcome]
) -> Comparison:
    parts = [part.as_written() if as_written else part for part in TABLES[number]]
    notes = [requests[part.config].notes(outcomes[part.config]) for part in parts]
    return Comparison(number, as_written, parts, [outcomes[part.config] for part in parts], notes)


def write_figure(
    number: int,
    folder: Path,
    options: RunOptions,
    file_format: str = "png",
    overrides: Overrides = (),
) -> Path:
    """Write folder/figureN, computing what is missing in folder/NAME.

    If a run that the figure needs fails, it raises `RunError` and writes no figure.
    """
    if number not in FIGURES:
        raise InputError(f"the paper has no Figure {number}; choose 1 to {len(FIGURES)}")
    if file_format not in canvas.FORMATS:
        raise InputError(unknown("format", file_format, canvas.FORMATS))
    figure = FIGURES[number]
    if figure.config is None:
        if overrides:
            raise InputError(f"Figure {number} is a diagram and has no settings; leave out --set")
        return _draw(number, None, folder, file_format)
    request = _request(figure.config, overrides)
    count = sum(case.position < figure.schemes for case in request.wanted.cases)
    if count > MOST_RUNS:
        raise InputError(
            f"a figure holds at most {MOST_RUNS} cases, not {count}; sweep over fewer values, "
            "or use `kdvrun run` and `kdvrun plot`"
        )
    [outcome] = _run({figure.config: request}, folder, options).values()
    return _draw(number, outcome, folder, file_format)


def _draw(number: int, outcome: Outcome | None, folder: Path, file_format: str) -> Path:
    figure = FIGURES[number]
    shown = _completed_runs(outcome, figure.schemes) if outcome else []
    with canvas.house_style():
        contents = canvas.rendered(figure.draw(shown), file_format)
    return canvas.write_file(folder / f"figure{number}.{file_format}", contents)


def _completed_runs(outcome: Outcome, schemes: int) -> list[Run]:
    records = [record for record in outcome.records if record.position < schemes]
    collection = Collection(outcome, chosen=records)
    faults = failures(replace(outcome, records=records))
    if faults or len(collection.runs) < len(records):
        faults += texts(collection.problems)
        raise RunError(
            "\n  ".join(["the figure is not drawn, since a run failed:", *faults])
            + f"\nTo see how far the runs got: kdvrun plot {outcome.folder}"
        )
    return collection.runs


def reproduce(out: Path | None, options: RunOptions) -> tuple[Path, list[Comparison]]:
    """Returns the page that shows everything. Runs go to results/NAME, or to `out`/runs/NAME."""
    tabled = [part.config for parts in TABLES.values() for part in parts]
    drawn = [figure.config for figure in FIGURES.values() if figure.config]
    requests = {name: _request(name) for name in dict.fromkeys(tabled + drawn)}
    with open_folder(out or default_folder("paper")) as folder:
        outcomes = _run(requests, out and out / "runs", options)
        comparisons = [_comparison(number, False, requests, outcomes) for number in TABLES]
        for comparison in comparisons:
            for form, suffix in _SUFFIXES.items():
                text = layout.FORMATS[form](comparison)
                write_text(folder.path / f"table{comparison.number}.{suffix}", text)
        figures = {}
        for number, figure in FIGURES.items():
            outcome = outcomes[figure.config] if figure.config else None
            if outcome is None or outcome.ok or outcome.name not in tabled:  # a table reports it
                figures[number] = _draw(number, outcome, folder.path, "png").name
        page = folder.path / "README.md"
        write_text(page, layout.page(comparisons, figures))
    return page, comparisons
