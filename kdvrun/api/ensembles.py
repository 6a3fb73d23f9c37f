"""`kdvrun.ensemble`."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

from kdvrun.api.arguments import CONFIG, PATH, checked_overrides, optional, require
from kdvrun.api.running import run_options
from kdvrun.config.source import Config, Overrides
from kdvrun.experiment.ensembles.load import load_ensemble
from kdvrun.experiment.ensembles.recipe import recipe_of
from kdvrun.experiment.ensembles.work import EnsembleOutcome, run_ensemble
from kdvrun.experiment.folder import default_folder
from kdvrun.notices import as_notice
from kdvrun.report.tables.ensemble import note_lines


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
    recipe = recipe_of(load_ensemble(config, overrides))
    folder = default_folder(recipe.ensemble.name) if out is None else Path(out)
    outcome = run_ensemble(recipe, folder, options)
    for text in note_lines(outcome.warnings, outcome.size):
        options.watcher.warn(as_notice(text))
    for text in () if progress else note_lines(outcome.failures, outcome.size):
        warnings.warn(f"failed: {text}", stacklevel=2)
    return outcome
