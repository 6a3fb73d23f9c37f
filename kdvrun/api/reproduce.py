"""The paper's tables and figures, from runs that are made where they are missing."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Number
from os import PathLike
from pathlib import Path
from typing import Any

from kdvrun.api.running import run_options, run_together
from kdvrun.api.warning import warn_caller
from kdvrun.arguments import FLAG, PATH, instance_of, optional, require
from kdvrun.config.bundled import bundled_configs
from kdvrun.config.source import Overrides, checked_overrides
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
from kdvrun.report.tables.summary import distinct_notices, failures
from kdvrun.storage.locking import write_text

_SUFFIXES = {"md": "md", "csv": "csv", "latex": "tex"}
"""The formats in which `reproduce` writes each table, with the suffixes of their files."""

_TABLE_NUMBER = instance_of(f"a table's number, from 1 to {len(TABLES)}", Number)


@dataclass(frozen=True)
class _PaperExperiment:
    """One of the paper's experiments, with and without the user's overrides.

    The paper's own settings cause some warnings, which the user can do nothing about. These become
    notes under a table. Only the warnings that the overrides cause are issued as usual.
    """

    unchanged: Experiment
    to_run: Experiment
    """With the user's overrides, if there are any."""

    def is_due_to_paper(self, case: Case, notice: Notice) -> bool:
        """Whether a case would have this warning without the user's overrides."""
        if all(notice in original.notices for original in self.unchanged.cases):
            return True  # this also covers a scheme that the user has added
        for original in self.unchanged.cases:
            if original.settings.label != case.settings.label:
                continue
            if notice in original.notices:
                return True
            if original.settings.to_config() == case.settings.to_config():
                return True  # the same run, so whatever it warns of is the paper's
        return False

    def table_notes(self, outcome: Outcome) -> list[str]:
        """The warnings that are due to the paper, as notes for its table.

        Each one that is known from the config is given without its advice. Those that arose in the
        runs are many and alike, so one note counts the runs and gives an example.
        """
        from_config = []  # each case's label, with its notices
        from_runs = []  # the first notice of each run that has any
        for case, record in zip(self.to_run.cases, outcome.records, strict=True):
            notices = [notice for notice in record.notices if self.is_due_to_paper(case, notice)]
            known = [replace(notice, advice="") for notice in notices if notice in case.notices]
            from_config.append((record.label, known))
            arisen = [notice for notice in notices if notice not in case.notices]
            if arisen:
                from_runs.append(arisen[0])
        notes = texts(distinct_notices(from_config))
        if from_runs:
            notes.append(
                f"{len(from_runs)} of {len(outcome.records)} runs end with warnings, which their "
                f"summary.md lists, such as that {from_runs[0].cause}"
            )
        return notes


def _load(
    name: str, overrides: Overrides = (), paper_overrides: Mapping[str, Any] | None = None
) -> _PaperExperiment:
    """Load a bundled config. `paper_overrides` count as the paper's settings, not the user's."""
    path = bundled_configs()[name]
    paper_overrides = paper_overrides or {}
    unchanged = load_experiment(path, paper_overrides)
    if not overrides:
        return _PaperExperiment(unchanged, unchanged)
    return _PaperExperiment(unchanged, load_experiment(path, _chained(paper_overrides, overrides)))


def _chained(first: Mapping[str, Any], then: Overrides) -> Overrides:
    """Two sets of overrides as one, in which the second has the last word."""
    if isinstance(then, Mapping):
        kept = {key: value for key, value in first.items() if key not in then}
        return {**kept, **then}
    first_as_texts = [f"{key}={json.dumps(value)}" for key, value in first.items()]
    return [*first_as_texts, *then]


def _run(
    experiments: dict[str, _PaperExperiment], runs: Path | None, options: RunOptions
) -> dict[str, Outcome]:
    """Run the experiments as one batch, each in the folder `runs`/NAME or else in its default."""
    work = []
    experiment_of_case = {}
    for name, experiment in experiments.items():
        work.append((experiment.to_run, None if runs is None else runs / name))
        for case in experiment.to_run.cases:
            experiment_of_case[id(case)] = experiment

    def is_due_to_paper(case: Case, notice: Notice) -> bool:
        return experiment_of_case[id(case)].is_due_to_paper(case, notice)

    outcomes = run_together(work, options, is_expected=is_due_to_paper)
    return dict(zip(experiments, outcomes, strict=True))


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
    require(_TABLE_NUMBER, number=number)
    require(FLAG, as_written=as_written)
    require(optional(PATH), out=out)
    options = run_options(workers, cluster, force, progress)

    runs = None if out is None else Path(out)
    comparison = compare(number, runs, options, overrides, as_written)
    for outcome in comparison.outcomes:
        warn_caller(*failures(outcome))
    return layout.records(comparison)


def compare(
    number: int, runs: Path | None, options: RunOptions, overrides: Overrides, as_written: bool
) -> Comparison:
    """Run what one table needs, in `runs`/NAME, and set our values beside the paper's."""
    if number not in TABLES:
        raise InputError(f"the paper has no Table {number!r}; choose one from 1 to {len(TABLES)}")
    overrides = checked_overrides(overrides)
    experiments = {}
    for part in TABLES[number]:
        paper_overrides = part.as_written_overrides if as_written else None
        experiments[part.config] = _load(part.config, overrides, paper_overrides)
    return _comparison(number, as_written, experiments, _run(experiments, runs, options))


def _comparison(
    number: int,
    as_written: bool,
    experiments: dict[str, _PaperExperiment],
    outcomes: dict[str, Outcome],
) -> Comparison:
    """One table, from experiments that have run. Both mappings are by the config's name."""
    parts = [part.as_written() if as_written else part for part in TABLES[number]]
    notes = [experiments[part.config].table_notes(outcomes[part.config]) for part in parts]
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
    overrides = checked_overrides(overrides)
    figure = FIGURES[number]
    if figure.config is None:
        if overrides:
            raise InputError(f"Figure {number} is a diagram and has no settings; leave out --set")
        return _draw(number, None, folder, file_format)
    experiment = _load(figure.config, overrides)
    shown = [case for case in experiment.to_run.cases if case.position < figure.schemes]
    if len(shown) > MOST_RUNS:
        raise InputError(
            f"a figure holds at most {MOST_RUNS} cases, not {len(shown)}; sweep over fewer "
            "values, or use `kdvrun run` and `kdvrun plot`"
        )
    [outcome] = _run({figure.config: experiment}, folder, options).values()
    return _draw(number, outcome, folder, file_format)


def _draw(number: int, outcome: Outcome | None, folder: Path, file_format: str) -> Path:
    """Draw a figure from its runs, or with None a diagram, and return the path of its file."""
    figure = FIGURES[number]
    shown = _completed_runs(outcome, figure.schemes) if outcome else []
    with canvas.house_style():
        contents = canvas.rendered(figure.draw(shown), file_format)
    return canvas.write_file(folder / f"figure{number}.{file_format}", contents)


def _completed_runs(outcome: Outcome, schemes: int) -> list[Run]:
    """The runs of the first so many schemes. Raises `RunError` unless all of them can be drawn."""
    records = [record for record in outcome.records if record.position < schemes]
    collection = Collection(outcome, chosen=records)
    faults = failures(replace(outcome, records=records))
    if faults or len(collection.runs) < len(records):
        lines = ["the figure is not drawn, since a run failed:"]
        lines += [f"  {text}" for text in (*faults, *collection.problems)]
        lines.append(f"To see how far the runs got: kdvrun plot {outcome.folder}")
        raise RunError("\n".join(lines))
    return collection.runs


def reproduce(out: Path | None, options: RunOptions) -> tuple[Path, list[Comparison]]:
    """Write every table and figure. Return the path of the page that shows them, and the tables.

    Runs go to results/NAME, or to `out`/runs/NAME.
    """
    for_tables = [part.config for parts in TABLES.values() for part in parts]
    for_figures = [figure.config for figure in FIGURES.values() if figure.config]
    experiments = {name: _load(name) for name in dict.fromkeys(for_tables + for_figures)}
    runs = None if out is None else out / "runs"
    with open_folder(out or default_folder("paper")) as folder:
        outcomes = _run(experiments, runs, options)
        comparisons = [_comparison(number, False, experiments, outcomes) for number in TABLES]
        for comparison in comparisons:
            for form, suffix in _SUFFIXES.items():
                text = layout.FORMATS[form](comparison)
                write_text(folder.path / f"table{comparison.number}.{suffix}", text)
        figure_files = {}
        for number, figure in FIGURES.items():
            outcome = outcomes[figure.config] if figure.config else None
            if outcome is not None and not outcome.ok and outcome.name in for_tables:
                continue  # its table reports the failure
            figure_files[number] = _draw(number, outcome, folder.path, "png").name
        page = folder.path / "README.md"
        write_text(page, layout.page(comparisons, figure_files))
    return page, comparisons
