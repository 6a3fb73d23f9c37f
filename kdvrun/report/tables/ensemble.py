"""How an ensemble ended, in a few lines whatever its size."""

from kdvrun.experiment.ensembles.room import in_bytes
from kdvrun.experiment.ensembles.work import EnsembleOutcome
from kdvrun.report.tables.table import Column, Table
from kdvrun.storage.members import Note

_NAMED, _LINES = 5, 12


def ensemble_table(outcome: EnsembleOutcome) -> Table:
    counts = {
        "Members": outcome.size,
        "Completed": outcome.completed,
        "Failed": outcome.size - outcome.completed,
        "Reused": outcome.reused,
    }
    columns = [Column(title, "d") for title in counts]
    columns += [Column("Largest estimate", ".1e"), Column("Seconds", ".1f"), Column("File")]
    size = in_bytes(outcome.file.stat().st_size)
    row = [*counts.values(), outcome.estimated_error, outcome.seconds, size]
    return Table("Ensemble", columns, [row])


def _line(note: Note, size: int) -> str:
    first, count = note.members[0], len(note.members)
    if count == 1:
        return f"member {first}: {note.text}"
    named = ", ".join(map(str, note.members[:_NAMED])) + ", ..." * (count > _NAMED)
    who = f"all {size} members" if count == size else f"{count} members ({named})"
    return f"{who}, as in member {first}: {note.text}"


def note_lines(notes: list[Note], size: int) -> list[str]:
    lines = [_line(note, size) for note in notes[:_LINES]]
    more = len(notes) - _LINES
    return lines + [f"{more} more kinds, which the file's attributes list"] * (more > 0)
