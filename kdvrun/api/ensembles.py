"""`kdvrun.ensemble`: many draws of a random config, solved into one file."""

from os import PathLike
from pathlib import Path
from typing import Any

from kdvrun.api.running import run_options
from kdvrun.api.warning import warn_caller
from kdvrun.arguments import CONFIG, PATH, optional, require
from kdvrun.config.source import Config, Overrides, checked_overrides
from kdvrun.experiment.ensembles.load import load_ensemble
from kdvrun.experiment.ensembles.plan import plan_ensemble
from kdvrun.experiment.ensembles.runner import EnsembleOutcome, run_ensemble
from kdvrun.experiment.folder import default_folder
from kdvrun.report.tables.ensemble import failure_lines, warning_notices


def ensemble(
    config: Config,
    *,
    out: str | PathLike[str] | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    cluster: Any = None,
    force: bool = False,
    progress: bool = False,
) -> EnsembleOutcome:
    """Solve the members of a random config into one file, as `kdvrun ensemble` does.

    The outcome has `file`, `size`, `completed`, `seconds` and `ok`, and serves as the file's path.
    A failed member raises nothing. The rest is as for `run`.
    """
    require(CONFIG, config=config)
    require(optional(PATH), out=out)
    overrides = checked_overrides(overrides)
    options = run_options(workers, cluster, force, progress)
    plan = plan_ensemble(load_ensemble(config, overrides))
    folder = default_folder(plan.ensemble.name) if out is None else Path(out)
    outcome = run_ensemble(plan, folder, options)
    for notice in warning_notices(outcome):
        options.watcher.warn(notice)
    if not progress:
        warn_caller(*(f"failed: {line}" for line in failure_lines(outcome)))
    return outcome
