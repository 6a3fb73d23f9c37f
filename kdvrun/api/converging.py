"""A convergence study, run in its folder."""

from os import PathLike
from pathlib import Path
from typing import Any

from kdvrun.analysis.convergence.refinement import study_convergence
from kdvrun.analysis.convergence.study import Study
from kdvrun.api.running import run_options
from kdvrun.api.warning import warn_caller
from kdvrun.arguments import CONFIG, PATH, or_empty, require
from kdvrun.config.source import Config, Overrides, checked_overrides
from kdvrun.experiment.folder import default_folder, open_folder
from kdvrun.experiment.load import load_experiment
from kdvrun.notices import texts
from kdvrun.report.tables.convergence import write_study_summary
from kdvrun.report.tables.summary import config_notices


def converge(
    config: Config,
    *,
    out: str | PathLike[str] | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    cluster: Any = None,
    force: bool = False,
    progress: bool = False,
) -> Study:
    """Measure each scheme's orders in space and in time, as `kdvrun converge` does.

    The arguments are those of `run`. The study's `series` hold the `fitted` and the `declared`
    orders, and their `rows` the errors. A failed case raises nothing: look at `ok`.
    """
    require(CONFIG, config=config)
    require(or_empty(PATH), out=out)
    overrides = checked_overrides(overrides)
    options = run_options(workers, cluster, force, progress)

    experiment = load_experiment(config, overrides).checked_for("converge")
    with open_folder(Path(out or default_folder(experiment.name))) as folder:
        notices = config_notices(experiment)
        for notice in notices:
            options.watcher.warn(notice)
        study = study_convergence(experiment, folder, options)
        study.warnings = texts(notices)
        write_study_summary(study)
    if not progress:
        warn_caller(*study.failures)
    return study
