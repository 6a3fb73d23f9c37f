"""`kdvrun.symmetry`."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from kdvrun.analysis.symmetry.survey import Symmetries, survey
from kdvrun.api.running import run_options
from kdvrun.config.source import Config, Overrides
from kdvrun.errors import Interrupted
from kdvrun.experiment.folder import prove_writable
from kdvrun.experiment.load import load_experiment
from kdvrun.report.tables.symmetry import failure_lines, symmetry_csv, symmetry_tables
from kdvrun.report.tables.table import to_markdown
from kdvrun.storage.locking import write_text


def symmetry(
    config: Config,
    *,
    out: str | PathLike[str] | None = None,
    overrides: Overrides = (),
    full: bool = False,
    workers: int | None = None,
    cluster: Any = None,
    force: bool = False,
    progress: bool = False,
) -> Symmetries:
    """Measure which symmetries each scheme of a config keeps, as `kdvrun symmetry` does.

    Long runs are cut short unless `full`. Files are written only if `out` is given, and nothing
    is reused, so `force` changes nothing. The rest is as for `run`.
    """
    options = run_options(workers, cluster, force, progress)
    experiment = load_experiment(config, overrides).checked_for("symmetry")
    if out is not None:
        prove_writable(Path(out))
    for notice in dict.fromkeys(notice for case in experiment.cases for notice in case.notices):
        options.watcher.warn(notice)
    found = survey(experiment, full, options)
    if found.interrupted:
        stop = Interrupted()
        stop.outcome = found
        raise stop
    for text in () if progress else failure_lines(found):
        warnings.warn(text, stacklevel=2)
    if out is None:
        return found
    files = Path(out, "symmetry.md"), Path(out, "symmetry.csv")
    write_text(files[0], "\n".join(map(to_markdown, symmetry_tables(found))))
    write_text(files[1], symmetry_csv(found))
    return replace(found, files=files)
