"""The solitons in a config's initial data, or in results."""

import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from kdvrun.analysis.solitons.census import Census, observe, predict
from kdvrun.config.bundled import bundled_configs
from kdvrun.config.source import Config, Overrides
from kdvrun.data.limits import LARGEST_VALUE
from kdvrun.errors import InputError
from kdvrun.experiment.load import load_experiment
from kdvrun.experiment.records import MANIFEST, Outcome, read_manifest
from kdvrun.report.tables.summary import config_notices
from kdvrun.storage.ensemblefile import FILE_NAME
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import is_result, load_result


def solitons(
    source: Config | Result | Outcome, *, overrides: Overrides = (), background: float | None = None
) -> list[Census]:
    """Predict the solitons in the initial data, as `kdvrun solitons` does.

    `source` is a config, a result, or an experiment's outcome or folder. There is a census for
    each problem of a config, and for each result. Its `solitons` have a `height`, a `speed` and
    a `width`, and after a run also `crest_height`, `crest_x` and `drift`.
    """
    notes: list[str] = []
    censuses, failures = take_censuses(source, overrides, background, notes.append)
    for text in notes + failures:
        warnings.warn(text, stacklevel=2)
    return censuses


def take_censuses(
    source: Config | Result | Outcome,
    overrides: Overrides,
    background: float | None,
    warn: Callable[[str], None],
) -> tuple[list[Census], list[str]]:
    """The censuses, and a line for each run that did not complete."""
    if background is not None and not abs(background) < LARGEST_VALUE:
        raise InputError("--background must be a finite value of u")
    if not isinstance(source, Mapping | Result | Outcome):
        if os.path.isdir(source) and source not in bundled_configs():
            if Path(source, FILE_NAME).exists() and not Path(source, MANIFEST).exists():
                load_result(Path(source, FILE_NAME))  # which says what to do with an ensemble
            source = read_manifest(Path(source))
        elif is_result(Path(source)):
            source = load_result(source)
    if not isinstance(source, Result | Outcome):
        experiment = load_experiment(source, overrides).checked_for("solitons")
        for notice in config_notices(experiment):
            warn(str(notice))
        return predict(experiment, background), []
    if overrides:
        raise InputError("--set changes a config, and a result is already computed; leave it out")
    records = source.records if isinstance(source, Outcome) else []
    failures = [f"{one.label}: {one.status}, so it has no file" for one in records if not one.file]
    runs: list[tuple[Result, dict[str, Any]]] = (
        [(source, {})]
        if isinstance(source, Result)
        else [(one.load(), one.sweep) for one in records if one.file]
    )
    failures += [
        f"{result.label}: {result.status}, so it has no crests: {result.message}"
        for result, _ in runs
        if not result.ok
    ]
    return [replace(observe(result, background), sweep=sweep) for result, sweep in runs], failures
