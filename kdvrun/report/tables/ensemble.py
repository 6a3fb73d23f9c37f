"""How an ensemble ended, in a few lines whatever its size."""

from kdvrun.experiment.disk import format_bytes
from kdvrun.experiment.ensembles.runner import EnsembleOutcome
from kdvrun.notices import Notice, texts
from kdvrun.report.tables.table import Column, Table
from kdvrun.storage.member_messages import FAILURE, WARNING, MemberMessage

_MOST_NAMED = 5  # members in a line
_MOST_LINES = 12  # of failures, and of warnings, so that they fit on a screen


def ensemble_table(outcome: EnsembleOutcome) -> Table:
    """One row with the counts of members, the largest estimate, the time and the file's size."""
    counts = {
        "Members": outcome.size,
        "Completed": outcome.completed,
        "Failed": outcome.size - outcome.completed,
        "Reused": outcome.reused,
    }
    columns = [Column(title, "d") for title in counts]
    columns += [Column("Largest estimate", ".1e"), Column("Seconds", ".1f"), Column("File")]
    size = format_bytes(outcome.file.stat().st_size)
    row = [*counts.values(), outcome.estimated_error, outcome.seconds, size]
    return Table("Ensemble", columns, [row])


def warning_notices(outcome: EnsembleOutcome) -> list[Notice]:
    """A notice for each cause of a warning, which begins with the members that have it."""
    return _summarised(outcome.messages_of(WARNING), outcome.size)


def failure_lines(outcome: EnsembleOutcome) -> list[str]:
    """A line for each cause of a failure, which begins with the members that have it."""
    return texts(_summarised(outcome.messages_of(FAILURE), outcome.size))


def _summarised(messages: list[MemberMessage], size: int) -> list[Notice]:
    notices = []
    for message in messages[:_MOST_LINES]:
        notices.append(Notice(message.code, f"{_which(message.members, size)}: {message.text}"))
    more = len(messages) - _MOST_LINES
    if more > 0:
        notices.append(Notice("more-kinds", f"{more} more kinds, which the file's attributes list"))
    return notices


def _which(members: list[int], size: int) -> str:
    """Some of an ensemble's members in words, ending with the one whose message is shown."""
    first = f"member {members[0]}"
    if len(members) == 1:
        return first
    if len(members) == size:
        return f"all {size} members, as in {first}"
    named = ", ".join(map(str, members[:_MOST_NAMED]))
    if len(members) > _MOST_NAMED:
        named += ", ..."
    return f"{len(members)} members ({named}), as in {first}"
