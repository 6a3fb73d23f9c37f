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


def _where(finding: Finding) -> str:
    return ", ".join(
        f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}"
        for key, value in finding.case.sweep.items()
    )


def _cell(verdict: Verdict) -> str:
    if verdict.defect is None:
        return "failed" if verdict.applies else "n/a"
    word = "kept" if verdict.preserved else "BROKEN" + "*" * verdict.mesh_only
    return f"{word} {verdict.defect:.0e}" if verdict.defect else f"{word} {0:>5}"


def _notes(findings: Sequence[Finding]) -> list[str]:
    notes = []
    if any(verdict.mesh_only for finding in findings for verdict in finding.verdicts):
        notes.append("* Only the mesh: the wave that it carries is the same to round-off.")
    if not all(verdict.applies for finding in findings for verdict in finding.verdicts):
        notes.append("n/a: the equation itself lacks this symmetry.")
    firsts = [finding.verdicts[0] for finding in findings]
    chosen = {
        f"{verdict.points} points and a step of {verdict.step:.3g}": None
        for verdict, finding in zip(firsts, findings, strict=True)
        if verdict.step
        and None in (finding.case.settings.domain.points, finding.case.settings.time.step)
    }
    if chosen:
        notes.append(f"The config leaves the grid open. This test took {'; '.join(chosen)}.")
    for cause, reason in _CUT_SHORT.items():
        cut = [verdict for verdict in firsts if verdict.cut_short == cause]
        labels = [verdict.label for verdict in cut]
        if times := [verdict.time for verdict in cut if verdict.time is not None]:
            ends = dict.fromkeys(f"{time:.3g}" for time in (min(times), max(times)))
            who = ", ".join(labels) if len(labels) <= 3 else f"{len(labels)} schemes"
            notes.append(
                f"For {who}, runs are compared only up to t = {' … '.join(ends)}, {reason}."
            )
    return notes


def symmetry_tables(survey: Symmetries) -> list[Table]:
    """One for each point of the sweep."""
    columns = [Column("Scheme", key=True), *(Column(title, "g") for title in _HEADINGS)]
    tables = []
    for where, members in groupby(survey.findings, _where):
        group = list(members)
        rows = [[item.case.settings.label, *map(_cell, item.verdicts)] for item in group]
        subject = ", ".join(filter(None, (survey.name, where)))
        title = f"{subject}: relative defects (kept: preserved to round-off)"
        tables.append(Table(title, columns, rows, _notes(group)))
    return tables


def symmetry_csv(survey: Symmetries) -> str:
    rows = [verdict.sweep | vars(verdict) for verdict in survey.verdicts]
    keys = [key for key in rows[0] if key != "sweep"]
    return to_csv(keys, [[row[key] for key in keys] for row in rows])


def failure_lines(survey: Symmetries) -> list[str]:
    lines = []
    for finding in survey.findings:
        for message, members in groupby(finding.verdicts, lambda verdict: verdict.message):
            names = [verdict.symmetry for verdict in members]
            parts = [_where(finding), *(names if len(names) < len(finding.verdicts) else ())]
            detail = ", ".join(filter(None, parts))
            if message:
                lines.append(
                    f"{finding.case.settings.label}{f' ({detail})' * bool(detail)}: {message}"
                )
    return lines
