"""An experiment, run in its folder."""

import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from itertools import takewhile
from os import PathLike
from pathlib import Path
from traceback import walk_stack
from typing import Any

from kdvrun.analysis.convergence.sweeps import fit_orders
from kdvrun.config.source import Config, Overrides
from kdvrun.errors import Interrupted
from kdvrun.experiment.batch import RunOptions, obtain
from kdvrun.experiment.cases import Case, Experiment
from kdvrun.experiment.folder import default_folder, joined, open_folder
from kdvrun.experiment.load import load_experiment
from kdvrun.experiment.records import Outcome
from kdvrun.experiment.runner import plan_experiment
from kdvrun.notices import Notice
from kdvrun.report.progress import TerminalWatcher
from kdvrun.report.tables.summary import failures, gathered, write_summary
from kdvrun.solver.control import Watcher


class _Warner(Watcher):
    def warn(self, notice: Notice) -> None:
        """It is laid at the caller's door, however deep it arose."""
        names = (
            frame.f_globals.get("__package__") or "" for frame, _ in walk_stack(sys._getframe())
        )
        inside = takewhile(lambda name: name.partition(".")[0] == "kdvrun", names)
        warnings.warn(str(notice), stacklevel=1 + len(list(inside)))


def run_options(workers: int | None, cluster: Any, force: bool, progress: bool) -> RunOptions:
    """Without `progress` there is no bar, and warnings are Python's."""
    return RunOptions(workers, cluster, force, TerminalWatcher() if progress else _Warner())


def run(
    config: Config,
    *,
    out: str | PathLike[str] | None = None,
    overrides: Overrides = (),
    member: int | None = None,
    workers: int | None = None,
    cluster: Any = None,
    force: bool = False,
    progress: bool = False,
) -> Outcome:
    """Run an experiment from a path, a bundled name or a mapping, as `kdvrun run` does.

    `overrides` maps dotted keys to values. `cluster` is a Dask client or a scheduler's address.
    `member` picks one member of a random config.
    With `progress`, a bar and the warnings go to standard error; without, warnings and failed
    cases are Python warnings. A failed case raises nothing: look at `ok` and at its record.
    """
    options = run_options(workers, cluster, force, progress)
    experiment = load_experiment(config, overrides, member=member)
    if member is not None:
        from kdvrun.experiment.ensembles.plan import member_alone

        experiment = member_alone(experiment, config, overrides)
        out = default_folder(experiment.name) / f"member-{member}" if out is None else out
    [outcome] = run_together([(experiment, None if out is None else Path(out))], options)
    for text in () if progress else failures(outcome):
        warnings.warn(text, stacklevel=2)
    return outcome


def run_together(
    work: Sequence[tuple[Experiment, Path | None]],
    options: RunOptions,
    foreseen: Callable[[Case, Notice], bool] = lambda case, notice: False,
) -> list[Outcome]:
    """Run experiments as one batch, each in its folder, and pass each warning to the watcher once.

    A warning that is `foreseen` goes only to the records and the summary files.
    """

    def warn(found: Iterable[tuple[Case, Sequence[Notice]]]) -> None:
        news = (
            (case.settings.label, [notice for notice in notices if not foreseen(case, notice)])
            for case, notices in found
        )
        for notice in gathered(news):
            options.watcher.warn(notice)

    with ExitStack() as stack:
        folders, plans = [], []
        for experiment, out in work:
            folders.append(stack.enter_context(open_folder(out or default_folder(experiment.name))))
            warn((case, case.notices) for case in experiment.cases)
            plans.append(plan_experiment(experiment, folders[-1].path))
        batch = obtain([task for tasks, _ in plans for task in tasks], joined(folders), options)
        outcomes = [measure(batch) for _, measure in plans]
        for (experiment, _), outcome, folder in zip(work, outcomes, folders, strict=True):
            pairs = zip(experiment.cases, outcome.records, strict=True)
            warn((case, record.notices[len(case.notices) :]) for case, record in pairs)
            try:
                if not any(item.interrupted for item in outcomes):
                    fit_orders(experiment, outcome.records, folder, options)
            except KeyboardInterrupt:
                outcome.interrupted = True
            try:
                write_summary(outcome)
            except OSError as error:
                outcome.fault = (
                    f"the summary could not be written to {folder.path}: {error.strerror}"
                )
    if any(outcome.interrupted for outcome in outcomes):
        stop = Interrupted()
        stop.outcome = outcomes[0]
        raise stop
    return outcomes
