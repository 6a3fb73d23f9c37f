"""An experiment, run in its folder."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from kdvrun.analysis.convergence.sweeps import fit_orders
from kdvrun.api.warning import WarningWatcher, warn_caller
from kdvrun.arguments import CONFIG, FLAG, PATH, optional, require
from kdvrun.config.source import Config, Overrides, checked_overrides
from kdvrun.errors import Interrupted
from kdvrun.experiment.batch import RunOptions, obtain
from kdvrun.experiment.cases import Case, Experiment
from kdvrun.experiment.folder import default_folder, joined, open_folder
from kdvrun.experiment.load import load_experiment
from kdvrun.experiment.records import Outcome
from kdvrun.experiment.runner import plan_experiment
from kdvrun.experiment.tasks import CaseTask
from kdvrun.notices import Notice
from kdvrun.report.progress import TerminalWatcher
from kdvrun.report.tables.summary import distinct_notices, failures, write_summary
from kdvrun.solver.control import Watcher

NoticeFilter: TypeAlias = Callable[[Case, Notice], bool]


def run_options(workers: int | None, cluster: Any, force: bool, progress: bool) -> RunOptions:
    """The options that the arguments of `run` stand for.

    With `progress`, a bar and the warnings go to the terminal. Without, warnings are Python's.
    """
    require(FLAG, force=force, progress=progress)
    watcher = TerminalWatcher() if progress else WarningWatcher()
    return RunOptions(workers, cluster, force, watcher)


def interruption(outcome: Any) -> Interrupted:
    """The exception for work that a signal has stopped. It carries what had finished."""
    stop = Interrupted()
    stop.outcome = outcome
    return stop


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
    require(CONFIG, config=config)
    require(optional(PATH), out=out)
    overrides = checked_overrides(overrides)
    options = run_options(workers, cluster, force, progress)

    experiment = load_experiment(config, overrides, member=member)
    folder = None if out is None else Path(out)
    if member is not None:
        from kdvrun.experiment.ensembles.plan import member_alone

        experiment = member_alone(experiment, config, overrides)
        if folder is None:
            folder = default_folder(experiment.name) / f"member-{member}"
    [outcome] = run_together([(experiment, folder)], options)
    if not progress:
        warn_caller(*failures(outcome))
    return outcome


def run_together(
    work: Sequence[tuple[Experiment, Path | None]],
    options: RunOptions,
    is_expected: NoticeFilter = lambda case, notice: False,
) -> list[Outcome]:
    """Run experiments as one batch, each in its folder, and pass each warning to the watcher once.

    A warning for which `is_expected` holds goes only to the records and the summary files.
    """
    experiments = [experiment for experiment, _ in work]
    with ExitStack() as stack:
        folders = []
        tasks: list[CaseTask] = []
        measurers = []  # each makes its experiment's outcome from the finished batch
        for experiment, out in work:
            folder = stack.enter_context(open_folder(out or default_folder(experiment.name)))
            known = [(case, case.notices) for case in experiment.cases]
            _pass_on(known, options.watcher, is_expected)
            own_tasks, measure = plan_experiment(experiment, folder.path)
            folders.append(folder)
            tasks += own_tasks
            measurers.append(measure)

        batch = obtain(tasks, joined(folders), options)
        outcomes = [measure(batch) for measure in measurers]

        for experiment, outcome, folder in zip(experiments, outcomes, folders, strict=True):
            _pass_on(_notices_from_runs(experiment, outcome), options.watcher, is_expected)
            try:
                if not any(item.interrupted for item in outcomes):
                    fit_orders(experiment, outcome.records, folder, options)
            except KeyboardInterrupt:  # fitting may run further cases
                outcome.interrupted = True
            _write_summary(outcome, folder.path)
    if any(outcome.interrupted for outcome in outcomes):
        raise interruption(outcomes[0])
    return outcomes


def _notices_from_runs(
    experiment: Experiment, outcome: Outcome
) -> list[tuple[Case, Sequence[Notice]]]:
    """Each case with the warnings that its run added. A record lists the case's own first."""
    pairs = zip(experiment.cases, outcome.records, strict=True)
    return [(case, record.notices[len(case.notices) :]) for case, record in pairs]


def _pass_on(
    notices_by_case: Iterable[tuple[Case, Sequence[Notice]]],
    watcher: Watcher,
    is_expected: NoticeFilter,
) -> None:
    """Give the watcher each unexpected warning once, however many cases have it."""
    unexpected = []
    for case, notices in notices_by_case:
        kept = [notice for notice in notices if not is_expected(case, notice)]
        unexpected.append((case.settings.label, kept))
    for notice in distinct_notices(unexpected):
        watcher.warn(notice)


def _write_summary(outcome: Outcome, folder: Path) -> None:
    """Write the summary files. A failure to do so goes into the outcome, which is still of use."""
    try:
        write_summary(outcome)
    except OSError as error:
        outcome.fault = f"the summary could not be written to {folder}: {error.strerror}"
