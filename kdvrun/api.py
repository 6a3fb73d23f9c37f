"""The functions that `kdvrun` exports."""

import warnings
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from kdvrun.config.convert import build
from kdvrun.config.initial import read_exact
from kdvrun.config.load import Config, Overrides, load_experiment
from kdvrun.config.node import from_python
from kdvrun.equation import Equation
from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.control import Watcher
from kdvrun.experiment.records import Outcome
from kdvrun.options import Array
from kdvrun.report.progress import TerminalWatcher
from kdvrun.report.summary import failures, run_with_summary


class _Warner(Watcher):
    def note(self, text: str) -> None:
        warnings.warn(text, stacklevel=4)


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
    options = RunOptions(workers, cluster, force, TerminalWatcher() if progress else _Warner())
    experiment = load_experiment(config, overrides)
    outcome = run_with_summary(experiment, None if out is None else Path(out), options)
    for text in () if progress else failures(outcome):
        warnings.warn(text, stacklevel=2)
    return outcome


def exact_solution(
    name: str, /, *, equation: Mapping[str, Any] | None = None, **parameters: Any
) -> Callable[[Any, Any], Array]:
    """The function u(t, x) of an exact solution on the whole line.

    `parameters`, `transform` among them, and `equation` are as in a config.
    """
    coefficients = build(Equation, from_python(equation, "equation"), "equation")
    return read_exact(from_python({"solution": name, **parameters}, name), coefficients).wave
