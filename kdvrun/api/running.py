"""An experiment, run in its folder."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

from kdvrun.config.load import Config, Overrides, load_experiment
from kdvrun.config.settings import Experiment
from kdvrun.errors import Interrupted
from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.folder import default_folder, open_folder
from kdvrun.experiment.records import Outcome
from kdvrun.experiment.runner import run_experiment
from kdvrun.report.progress import TerminalWatcher
from kdvrun.report.tables.summary import config_warnings, failures, gathered, write_summary
from kdvrun.solver.control import Watcher


class _Warner(Watcher):
    def note(self, text: str) -> None:
        warnings.warn(text, stacklevel=4)


def run_options(workers: int | None, cluster: Any, force: bool, progress: bool) -> RunOptions:
    """Without `progress` there is no bar, and warnings are Python's."""
    return RunOptions(workers, cluster, force, TerminalWatcher() if progress else _Warner())


def run(
    config: Config,
    *,
    out: str | PathLike[str] | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    cluster: Any = None,
    force: bool = False,
    progress: bool = False,
) -> Outcome:
    """Run an experiment from a path, a bundled name or a mapping, as `kdvrun run` does.

    `overrides` maps dotted keys to values. `cluster` is a Dask client or a scheduler's address.
    With `progress`, a bar and the warnings go to standard error; without, warnings and failed
    cases are Python warnings. A failed case raises nothing: look at `ok` and at its record.
    """
    options = run_options(workers, cluster, force, progress)
    experiment = load_experiment(config, overrides)
    outcome = run_with_summary(experiment, None if out is None else Path(out), options)
    for text in () if progress else failures(outcome):
        warnings.warn(text, stacklevel=2)
    return outcome


def run_with_summary(
    experiment: Experiment, out: Path | None, options: RunOptions, prescribed: bool = False
) -> Outcome:
    """Run an experiment in its folder, and pass every warning to the watcher once.

    Where the grid is `prescribed`, advice on it goes only to the summary files.
    """
    with open_folder(out or default_folder(experiment.name)) as folder:
        for text in config_warnings(experiment):
            options.watcher.note(text)
        outcome = run_experiment(experiment, folder, options)
        late = [
            (record.label, record.warnings[len(case.warnings) :])
            for record, case in zip(outcome.records, experiment.cases, strict=True)
        ]
        for text in () if prescribed else gathered(late):
            options.watcher.note(text)
        try:
            write_summary(outcome)
        except OSError as error:
            outcome.fault = f"the summary could not be written to {folder.path}: {error.strerror}"
    if outcome.interrupted:
        stop = Interrupted()
        stop.outcome = outcome
        raise stop
    return outcome
