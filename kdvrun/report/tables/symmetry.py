"""The grid of schemes against symmetries."""

from collections.abc import Sequence
from itertools import groupby

from kdvrun.analysis.symmetry.defects import Verdict
from kdvrun.analysis.symmetry.survey import Finding, Symmetries
from kdvrun.report.tables.table import Column, Table, to_csv

_HEADINGS = ("Space shift", "Time shift", "Scaling", "Galilean boost")
_CUT_SHORT = {
    "cost": "to be quick; --full runs to the end",
    "round-off": "since round-off then grows too large to tell from a break",
}
_MOST_NAMED = 3  # schemes in a note; more are only counted


def _sweep_point(finding: Finding) -> str:
    """The swept keys of a finding's case with their values; empty if nothing is swept."""
    parts = []
    for key, value in finding.case.sweep.items():
        parts.append(f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}")
    return ", ".join(parts)


def _cell(verdict: Verdict) -> str:
    if verdict.defect is None:
        return "failed" if verdict.applies else "n/a"
    if verdict.preserved:
        word = "kept"
    elif verdict.mesh_only:
        word = "BROKEN*"
    else:
        word = "BROKEN"
    defect = f"{verdict.defect:.0e}" if verdict.defect else "0"
    return f"{word} {defect:>5}"


def _notes(findings: Sequence[Finding]) -> list[str]:
    verdicts = [verdict for finding in findings for verdict in finding.verdicts]
    notes = []
    if any(verdict.mesh_only for verdict in verdicts):
        notes.append("* Only the mesh: the wave that it carries is the same to round-off.")
    if not all(verdict.applies for verdict in verdicts):
        notes.append("n/a: the equation itself lacks this symmetry.")
    if grids := _chosen_grids(findings):
        notes.append(f"The config leaves the grid open. This test took {'; '.join(grids)}.")
    return notes + _notes_on_short_runs(findings)


def _chosen_grids(findings: Sequence[Finding]) -> list[str]:
    """Each distinct grid that the test chose for a case whose config leaves it open."""
    grids = []
    for finding in findings:
        settings = finding.case.settings
        verdict = finding.verdicts[0]  # all of a case's verdicts share a grid
        if verdict.step and None in (settings.domain.points, settings.time.step):
            grids.append(f"{verdict.points} points and a step of {verdict.step:.3g}")
    return list(dict.fromkeys(grids))


def _notes_on_short_runs(findings: Sequence[Finding]) -> list[str]:
    """A note for each reason for which some runs were not compared up to their end."""
    one_per_case = [finding.verdicts[0] for finding in findings]
    notes = []
    for cause, reason in _CUT_SHORT.items():
        cut = [verdict for verdict in one_per_case if verdict.cut_short == cause]
        times = [verdict.time for verdict in cut if verdict.time is not None]
        if not times:
            continue
        earliest, latest = f"{min(times):.3g}", f"{max(times):.3g}"
        until = earliest if earliest == latest else f"{earliest} … {latest}"
        labels = [verdict.label for verdict in cut]
        schemes = ", ".join(labels) if len(labels) <= _MOST_NAMED else f"{len(labels)} schemes"
        notes.append(f"For {schemes}, runs are compared only up to t = {until}, {reason}.")
    return notes


def symmetry_tables(survey: Symmetries) -> list[Table]:
    """A table for each point of the sweep."""
    columns = [Column("Scheme", key=True), *(Column(title, "g") for title in _HEADINGS)]
    tables = []
    for point, members in groupby(survey.findings, _sweep_point):
        group = list(members)
        rows = [[item.case.settings.label, *map(_cell, item.verdicts)] for item in group]
        name = ", ".join(filter(None, (survey.name, point)))
        title = f"{name}: relative defects (kept: preserved to round-off)"
        tables.append(Table(title, columns, rows, _notes(group)))
    return tables


def symmetry_csv(survey: Symmetries) -> str:
    """A row for each verdict, with a column for each swept key."""
    rows = [verdict.sweep | vars(verdict) for verdict in survey.verdicts]
    keys = [key for key in rows[0] if key != "sweep"]
    return to_csv(keys, [[row[key] for key in keys] for row in rows])


def failure_lines(survey: Symmetries) -> list[str]:
    """A line for each failure, which names the symmetries that it hit unless that is all."""
    lines = []
    for finding in survey.findings:
        for message, members in groupby(finding.verdicts, lambda verdict: verdict.message):
            if not message:
                continue
            details = [_sweep_point(finding)] if finding.case.sweep else []
            symmetries = [verdict.symmetry for verdict in members]
            if len(symmetries) < len(finding.verdicts):
                details += symmetries
            name = finding.case.settings.label
            if details:
                name += f" ({', '.join(details)})"
            lines.append(f"{name}: {message}")
    return lines
