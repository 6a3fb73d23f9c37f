"""A survey of the symmetries that each scheme of a config keeps."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from kdvrun.analysis.symmetry.survey import Symmetries, survey
from kdvrun.api.running import interruption, run_options
from kdvrun.api.warning import warn_caller
from kdvrun.arguments import CONFIG, FLAG, PATH, optional, require
from kdvrun.config.source import Config, Overrides, checked_overrides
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
    require(CONFIG, config=config)
    require(optional(PATH), out=out)
    require(FLAG, full=full)
    overrides = checked_overrides(overrides)
    options = run_options(workers, cluster, force, progress)

    experiment = load_experiment(config, overrides).checked_for("symmetry")
    if out is not None:
        prove_writable(Path(out))
    notices = [notice for case in experiment.cases for notice in case.notices]
    for notice in dict.fromkeys(notices):  # each once, in order
        options.watcher.warn(notice)
    symmetries = survey(experiment, full, options)
    if symmetries.interrupted:
        raise interruption(symmetries)
    if not progress:
        warn_caller(*failure_lines(symmetries))
    if out is None:
        return symmetries
    return replace(symmetries, files=_write_files(symmetries, Path(out)))


def _write_files(symmetries: Symmetries, folder: Path) -> tuple[Path, Path]:
    """Write the verdicts as Markdown and as CSV, and return the two paths."""
    markdown, csv = folder / "symmetry.md", folder / "symmetry.csv"
    write_text(markdown, "\n".join(to_markdown(table) for table in symmetry_tables(symmetries)))
    write_text(csv, symmetry_csv(symmetries))
    return markdown, csv
