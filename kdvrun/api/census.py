"""The solitons in a config's initial data, or in results."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from kdvrun.analysis.solitons.census import Census, observe, predict
from kdvrun.api.warning import warn_caller
from kdvrun.arguments import (
    CONFIG,
    NUMBER,
    either,
    instance_of,
    optional,
    require,
)
from kdvrun.config.bundled import bundled_configs
from kdvrun.config.source import Config, Overrides, checked_overrides
from kdvrun.data.limits import LARGEST_VALUE
from kdvrun.errors import InputError
from kdvrun.experiment.load import load_experiment
from kdvrun.experiment.records import MANIFEST, Outcome, read_manifest
from kdvrun.report.tables.summary import config_notices
from kdvrun.storage.ensemblefile import FILE_NAME
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import is_result, load_result

_SOURCE = either(
    "a config's path, name or mapping, a result or its file, or an outcome or its folder",
    CONFIG,
    instance_of("a result or an outcome", Result, Outcome),
)


def solitons(
    source: Config | Result | Outcome, *, overrides: Overrides = (), background: float | None = None
) -> list[Census]:
    """Predict the solitons in the initial data, as `kdvrun solitons` does.

    `source` is a config, a result, or an experiment's outcome or folder. There is a census for
    each problem of a config, and for each result. Its `solitons` have a `height`, a `speed` and
    a `width`, and after a run also `crest_height`, `crest_x` and `drift`.
    """
    require(_SOURCE, source=source)
    require(optional(NUMBER), background=background)
    overrides = checked_overrides(overrides)
    if background is not None:
        background = np.asarray(background, float).item()

    censuses, failures = take_censuses(source, overrides, background, warn_caller)
    warn_caller(*failures)
    return censuses


def take_censuses(
    source: Config | Result | Outcome,
    overrides: Overrides,
    background: float | None,
    warn: Callable[[str], None],
) -> tuple[list[Census], list[str]]:
    """The censuses, and a line for each run that did not complete.

    `warn` is given each warning about a config.
    """
    if background is not None and not abs(background) < LARGEST_VALUE:
        raise InputError("--background must be a finite value of u")
    source = _opened(source)
    if not isinstance(source, Result | Outcome):
        experiment = load_experiment(source, overrides).checked_for("solitons")
        for notice in config_notices(experiment):
            warn(str(notice))
        return predict(experiment, background), []
    if overrides:
        raise InputError("--set changes a config, and a result is already computed; leave it out")
    if isinstance(source, Result):
        return [observe(source, background)], _unfinished([source])
    return _observe_outcome(source, background)


def _opened(source: Config | Result | Outcome) -> Config | Result | Outcome:
    """The outcome or the result that a path leads to. Any other source is returned as it is."""
    if isinstance(source, Mapping | Result | Outcome):
        return source
    path = Path(source)
    if os.path.isdir(source) and source not in bundled_configs():
        if (path / FILE_NAME).exists() and not (path / MANIFEST).exists():
            load_result(path / FILE_NAME)  # raises an error that says what to do with an ensemble
        return read_manifest(path)
    if is_result(path):
        return load_result(path)
    return source


def _observe_outcome(outcome: Outcome, background: float | None) -> tuple[list[Census], list[str]]:
    """A census for each record that has a file, and a line for each run that did not complete."""
    censuses, results, without_file = [], [], []
    for record in outcome.records:
        if not record.file:
            without_file.append(f"{record.label}: {record.status}, so it has no file")
            continue
        result = record.load()
        results.append(result)
        censuses.append(replace(observe(result, background), sweep=record.sweep))
    return censuses, without_file + _unfinished(results)


def _unfinished(results: list[Result]) -> list[str]:
    """A line for each result whose run did not complete."""
    return [
        f"{result.label}: {result.status}, so it has no crests: {result.message}"
        for result in results
        if not result.ok
    ]
