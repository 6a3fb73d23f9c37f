"""An experiment's tables, failures and warnings, and the summary files beside its results."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from kdvrun.experiment.cases import Experiment
from kdvrun.experiment.records import Outcome, write_manifest
from kdvrun.models import pick_model, presentation_of
from kdvrun.notices import Notice
from kdvrun.report.tables.crests import crest_tables, gauge_figures
from kdvrun.report.tables.errors import MEASURES, error_tables
from kdvrun.report.tables.gauges import write_gauges
from kdvrun.report.tables.names import describe_case, naming_columns, sweep_cell, swept_keys
from kdvrun.report.tables.table import Table, markdown_text, to_csv, to_markdown
from kdvrun.report.units import shared_units
from kdvrun.storage.locking import write_text

TABLE_LAYOUTS: dict[str, Callable[..., list[Table]]] = {
    "errors": error_tables,
    "crests": crest_tables,
    "crests and troughs": partial(crest_tables, troughs=True),
}
"""The layouts that a model's `Presentation.tables` can name."""

_CSV_FIELDS = (
    *("points", "step", "steps", "time", "status", *MEASURES),
    *("order", "momentum_range", "stall", "seconds", "file", "message", "warnings", "speed"),
)


def distinct_notices(cases: Iterable[tuple[str, Sequence[Notice]]], most: int = 12) -> list[Notice]:
    """Each distinct warning of these labelled cases once, after its labels unless all have it.

    Beyond `most` of them, one more notice counts the rest.
    """
    labels_by_notice: dict[Notice, list[str]] = {}
    all_labels = set()
    for label, notices in cases:
        all_labels.add(label)
        for notice in notices:
            labels_by_notice.setdefault(notice, []).append(label)
    found = []
    for notice, labels in labels_by_notice.items():
        if set(labels) != all_labels:
            notice = replace(notice, cause=f"{'; '.join(dict.fromkeys(labels))}: {notice.cause}")
        found.append(notice)
    if len(found) > most:
        found[most:] = [Notice("more-warnings", f"{len(found) - most} more are in summary.csv")]
    return found


def config_notices(experiment: Experiment) -> list[Notice]:
    """The warnings that are known before any run."""
    return distinct_notices((case.settings.label, case.notices) for case in experiment.cases)


def summary_tables(outcome: Outcome) -> list[Table]:
    """The tables of an experiment, in the layout that its model asks for."""
    presentation = presentation_of(outcome.configs)
    naming = naming_columns(outcome.records, presentation.case_heading)
    return TABLE_LAYOUTS[presentation.tables](outcome, naming, shared_units(outcome.configs))


def failures(outcome: Outcome) -> list[str]:
    """A line for each case that did not complete, and for whatever else went wrong."""
    lines = []
    for record in outcome.records:
        if not record.ok:
            lines.append(f"{describe_case(record)}: {record.status}: {record.message}")
    if any(record.unmeasured for record in outcome.records):
        lines.append("a run to compare with did not complete, so some errors are unknown")
    if outcome.fault:
        lines.append(outcome.fault)
    return lines


def write_summary(outcome: Outcome) -> None:
    """Write summary.csv, summary.md, the manifest, and a CSV file of each result's gauges."""
    write_text(outcome.folder / "summary.csv", _summary_csv(outcome))
    write_text(outcome.folder / "summary.md", _summary_markdown(outcome))
    write_manifest(outcome)
    for record, config in zip(outcome.records, outcome.configs, strict=True):
        if record.ok and record.file and pick_model(config).has_gauges(config):
            reached = [gauge["reached"] for gauge in record.gauges or ()]
            write_gauges(record.file, shared_units([config]), reached)


def _summary_csv(outcome: Outcome) -> str:
    keys = swept_keys(outcome.records)
    at_gauges = [gauge_figures(record) for record in outcome.records]
    fields = [*_CSV_FIELDS, *dict.fromkeys(name for figures in at_gauges for name in figures)]
    rows = []
    for record, figures in zip(outcome.records, at_gauges, strict=True):
        values = record.to_json(outcome.folder) | {"warnings": " | ".join(record.warnings)}
        point = [sweep_cell(record.sweep.get(key)) for key in keys]
        rows.append([record.label, record.scheme, *point, *map((values | figures).get, fields)])
    return to_csv(["label", "scheme", *keys, *fields], rows)


def _summary_markdown(outcome: Outcome) -> str:
    parts = [to_markdown(table) for table in summary_tables(outcome)]
    warnings = distinct_notices((record.label, record.notices) for record in outcome.records)
    remarks = failures(outcome) + [f"Warning: {notice}" for notice in warnings]
    if remarks:
        parts.append("".join(f"- {markdown_text(text)}\n" for text in remarks))
    return "\n".join(parts)
