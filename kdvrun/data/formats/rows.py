"""The rows of a text table: its lines without comments, and the way that they split into cells."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from kdvrun.data.clock import are_date_and_time, is_timestamp
from kdvrun.data.formats.dialect import find_delimiter, is_formula, is_number, split
from kdvrun.data.formats.request import Request
from kdvrun.errors import InputError

PADDING = ' \t,;|"\f'
"""A line with only these characters is empty."""
EMPTY_CELL = '""'
"""How CSV writes a row whose only cell is empty."""

# A comment is a line that starts with %, !, // or ```, or whatever follows a # that starts a word.
# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells.
_COMMENT = re.compile(r"(?:^\s*(?:%|!|//|```)|(?:^|(?<=\s))#(?!N/A|[A-Z/0]{3,6}[!?]))")

# The layout is worked out from a sample of the rows, so that a large file takes no longer.
_SAMPLE_ROWS = 400
_SAMPLE_CHARACTERS = 100_000
_MIN_SAMPLE_ROWS = 3


class RowLayout(NamedTuple):
    """What the usual row of a table holds. Columns count from 0."""

    value_columns: tuple[int, ...]
    """The columns of numbers, and in a record also those of clock times and dates."""
    date_columns: tuple[int, ...]
    """The columns of dates whose clock time is in the next column."""
    width: int
    """The number of cells, without any remarks at the end of some rows."""


class Table:
    """The lines of a text table, sorted into rows and the rest, with the delimiter of its cells."""

    def __init__(self, lines: list[str], request: Request, delimiter: str, line_noun: str) -> None:
        """An empty `delimiter` is worked out. Messages call a line by `line_noun`."""
        self.lines = lines
        self.request = request
        self.line_noun = line_noun
        self.is_grid = bool(delimiter)
        """Whether it was made from cells, so that each is surely in its own column."""
        self.rows = _rows_of(lines, self.is_grid)
        """The lines that are neither empty nor comments, by their index in `lines`."""
        self.sample = _sample_of(list(self.rows.values()))
        """Evenly spread rows, from which the layout is worked out."""
        self.delimiter = delimiter or find_delimiter(self.sample, self.is_value)

    def place(self, index: int) -> str:
        """The name of a line in messages."""
        return f"{self.request.source}, {self.line_noun} {index + 1}"

    def error(self, index: int, message: str) -> InputError:
        """An error that names a line."""
        return InputError(f"{self.place(index)}: {message}")

    def cells(self, row: str) -> list[str]:
        return split(row, self.delimiter)

    def is_value(self, cell: str) -> bool:
        """Whether a cell is a number or a formula for one, or in a record a timestamp."""
        if is_number(cell) or is_formula(cell):
            return True
        return self.request.axis == "t" and is_timestamp(cell)

    def value_columns(self, row: str) -> tuple[int, ...]:
        """The columns in which a row has values."""
        return tuple(i for i, cell in enumerate(self.cells(row)) if self.is_value(cell))

    def usual_layout(self) -> tuple[RowLayout, int]:
        """The layout of most rows in the sample, and how many rows there have any values."""
        patterns = [self.value_columns(row) for row in self.sample]
        counts = Counter(pattern for pattern in patterns if pattern)
        if not counts:
            raise InputError(
                f"{self.request.source} has no rows of numbers; give a table of "
                f"{self.request.key(self.request.axis)} and {self.request.key('u')}"
            )
        usual = max(counts, key=lambda pattern: (counts[pattern], len(pattern)))
        usual_rows = [
            self.cells(row)
            for row, pattern in zip(self.sample, patterns, strict=True)
            if pattern == usual
        ]
        dates = []
        if self.request.axis == "t":
            for column, (cell, next_cell) in enumerate(pairwise(usual_rows[0])):
                if are_date_and_time(cell, next_cell):
                    dates.append(column)
        return RowLayout(usual, tuple(dates), min(map(len, usual_rows))), counts.total()

    def usual_rows(self, layout: RowLayout) -> list[list[str]]:
        """The cells of those rows in the sample that have that layout."""
        rows = [row for row in self.sample if self.value_columns(row) == layout.value_columns]
        return [self.cells(row) for row in rows]

    def drop_first_row(self) -> None:
        """Leave the first row out from now on, because it is a header."""
        self.sample = self.sample_without_first_row()
        del self.rows[min(self.rows)]

    def sample_without_first_row(self) -> list[str]:
        first_row = next(iter(self.rows.values()))
        return self.sample[1:] if self.sample[0] is first_row else self.sample

    def transposed(self) -> "Table":
        """The table whose rows are the columns of this one. Rows without values are left out."""
        rows = {
            index: self.cells(row) for index, row in self.rows.items() if self.value_columns(row)
        }
        width = len(next(iter(rows.values())))
        for index, cells in rows.items():
            if len(cells) != width:
                raise self.error(index, f"it has {len(cells)} cells, and the first {width}")
        columns = zip(*rows.values(), strict=True)
        lines = ["\t".join(cell or EMPTY_CELL for cell in column) for column in columns]
        return Table(lines, self.request, "\t", "column")


def _rows_of(lines: list[str], is_grid: bool) -> dict[int, str]:
    """The lines that hold something once their comments are cut off, by their index."""
    rows = {}
    for index, line in enumerate(lines):
        # Most lines are plainly numbers, and are spared the slower search for a comment.
        if line[-1:].isdigit() and "#" not in line and line.lstrip()[0] not in "%!/":
            rows[index] = line
            continue
        if not line:
            continue
        row = _COMMENT.split(line, maxsplit=1)[0]
        if is_grid and row.strip() and not row.endswith("\t"):  # the # is inside a cell
            row = line
        if row.strip(PADDING) or row.strip() == EMPTY_CELL:
            rows[index] = row
    return rows


def _sample_of(rows: list[str]) -> list[str]:
    """Evenly spread rows that end with the last one. The longer the rows, the fewer are taken."""
    longest = max(map(len, rows), default=0)
    most = min(_SAMPLE_ROWS, _MIN_SAMPLE_ROWS + _SAMPLE_CHARACTERS // (longest + 1))
    stride = len(rows) // most + 1
    return list(reversed(rows[::-stride]))
