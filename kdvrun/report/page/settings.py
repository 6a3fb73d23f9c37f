"""The parts of the report that say what was solved: the equation, the settings and the versions."""

import json
import math
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import yaml

from kdvrun.analysis.convergence.study import Study
from kdvrun.experiment.records import Outcome
from kdvrun.models import pick_model
from kdvrun.report.page.markup import LONGEST_CELL, escaped, note
from kdvrun.report.plots.collection import Collection
from kdvrun.version import __version__

_Job: TypeAlias = Outcome | Study
"""What `kdvrun run` or `kdvrun converge` left in a folder."""


def _jobs_by_heading(collection: Collection) -> dict[str, _Job]:
    """What wrote to the folder. Each has a heading only if both a run and a study did."""
    outcome, study = collection.outcome, collection.study
    if study and outcome.records:
        return {"<h3>The run</h3>": outcome, "<h3>The convergence study</h3>": study}
    return {"": study or outcome}


def statement_html(collection: Collection) -> str:
    """What the cases solve, as the model of the first states it."""
    configs = []
    for job in _jobs_by_heading(collection).values():
        configs += job.configs
    if not configs:
        return ""
    model = pick_model(configs[0])
    statement = model.statement([config for config in configs if pick_model(config) is model])
    if not statement.left_side:
        return escaped(statement.words)
    left_side = re.sub(r"_(\w+)", r"<sub>\1</sub>", statement.left_side)
    parts = [f"<i>{left_side}</i> = 0"]
    for letter, value in statement.coefficients.items():
        shown = "varied" if value is None else f"= {escaped(value, LONGEST_CELL)}"
        parts.append(f"<i>{letter}</i> {shown}")
    return ", &ensp;".join(parts)


def settings_html(collection: Collection) -> str:
    """For each job, one config for all its cases, with every default written out."""
    jobs = _jobs_by_heading(collection)
    return "".join(heading + _config_html(job) for heading, job in jobs.items())


def _config_html(job: _Job) -> str:
    if not job.configs:
        return ""
    cases = job.series if isinstance(job, Study) else job.records
    sweep = _swept_values([case.sweep for case in cases])
    points = math.prod(len(values) for values in sweep.values())
    at_first_point = job.configs[: max(1, len(job.configs) // points)]
    # A stored config may leave out its scheme if that is the default.
    schemes = [config.get("schemes", ["spectral"])[0] for config in at_first_point]
    config = job.configs[0] | {"schemes": schemes}

    # A case holds the values of the parameters and not their names, so these cannot be swept.
    parameters = [key for key in sweep if key.startswith("parameters.")]
    for key in parameters:
        del sweep[key]
    if sweep:
        config["sweep"] = sweep
    text = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)
    html = f"<pre>{escaped(text)}</pre>"
    if parameters:
        html += note(
            f"These are for the first value of {', '.join(parameters)}. "
            "Each result file holds its own."
        )
    return html


def _swept_values(points: Sequence[dict[str, Any]]) -> dict[str, list[Any]]:
    """The distinct values that each key takes at these points of a sweep."""
    by_text: dict[str, dict[str, Any]] = {}  # a value may be a list or a mapping, which has no hash
    for point in points:
        for key, value in point.items():
            by_text.setdefault(key, {})[json.dumps(value)] = value
    return {key: list(values.values()) for key, values in by_text.items()}


def provenance_html(collection: Collection) -> str:
    """The command and the versions behind each job, and behind the page."""
    html = ""
    for heading, job in _jobs_by_heading(collection).items():
        versions = ", ".join(f"{name} {number}" for name, number in job.versions.items())
        html += (
            f"{heading}<dl><dt>Command</dt><dd><code>{escaped(job.command)}</code></dd>"
            f"<dt>Computed with</dt><dd>{escaped(versions)}</dd></dl>"
        )
    return html + note(f"This page was written by kdvrun {__version__}.")
