"""The grid of schemes against symmetries."""

from collections.abc import Sequence
from itertools import groupby

from kdvrun.analysis.symmetry.defects import Finding, Verdict
from kdvrun.report.tables.table import Column, Table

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
        return "failed"
    word = "kept" if verdict.preserved else "BROKEN" + "*" * verdict.mesh_only
    return f"{word} {verdict.defect:.0e}" if verdict.defect else f"{word} {0:>5}"


def _notes(findings: Sequence[Finding]) -> list[str]:
    notes = []
    if any(verdict.mesh_only for finding in findings for verdict in finding.verdicts):
        notes.append("* Only the mesh: the wave that it carries is the same to round-off.")
    chosen = {
        f"{finding.points} points and a step of {finding.step:.3g}": None
        for finding in findings
        if finding.step
        and None in (finding.case.settings.domain.points, finding.case.settings.time.step)
    }
    if chosen:
        notes.append(f"The config leaves the grid open. This test took {'; '.join(chosen)}.")
    for cause, reason in _CUT_SHORT.items():
        cut = [finding for finding in findings if finding.cut_short == cause]
        labels = [finding.case.settings.label for finding in cut]
        if times := [finding.time for finding in cut if finding.time is not None]:
            ends = dict.fromkeys(f"{time:.3g}" for time in (min(times), max(times)))
            who = ", ".join(labels) if len(labels) <= 3 else f"{len(labels)} schemes"
            notes.append(
                f"For {who}, runs are compared only up to t = {' … '.join(ends)}, {reason}."
            )
    return notes


def symmetry_tables(name: str, findings: Sequence[Finding]) -> list[Table]:
    """One for each point of the sweep."""
    columns = [Column("Scheme", key=True), *(Column(title, "g") for title in _HEADINGS)]
    tables = []
    for where, members in groupby(findings, _where):
        group = list(members)
        rows = [[item.case.settings.label, *map(_cell, item.verdicts)] for item in group]
        title = (
            f"{name}{', ' * bool(where)}{where}: relative defects (kept: preserved to round-off)"
        )
        tables.append(Table(title, columns, rows, _notes(group)))
    return tables


def failure_lines(findings: Sequence[Finding]) -> list[str]:
    lines = []
    for finding in findings:
        for message, members in groupby(finding.verdicts, lambda verdict: verdict.message):
            names = [verdict.symmetry for verdict in members]
            parts = [_where(finding), *(names if len(names) < len(finding.verdicts) else ())]
            detail = ", ".join(filter(None, parts))
            if message:
                lines.append(
                    f"{finding.case.settings.label}{f' ({detail})' * bool(detail)}: {message}"
                )
    return lines
