"""Reading u and its axis from a text table, as spreadsheets, loggers and programs save them."""

import re
from dataclasses import replace
from itertools import pairwise

from kdvrun.data import limits
from kdvrun.data.formats.cells import to_arrays
from kdvrun.data.formats.columns import ColumnChooser
from kdvrun.data.formats.dialect import SPACES, is_number, split, split_header
from kdvrun.data.formats.header import (
    find_headings,
    first_data_row,
    remark_on_time_unit,
    take_pandas_header,
)
from kdvrun.data.formats.names import has_sought_name
from kdvrun.data.formats.request import Columns, Request
from kdvrun.data.formats.rows import PADDING, RowLayout, Table
from kdvrun.data.formats.time_columns import Joined, find_time_columns
from kdvrun.data.units import Heading
from kdvrun.errors import InputError
from kdvrun.notices import Notice

_DOS_END_OF_FILE = "\x1a"
_TO_PLAIN_CHARACTERS = str.maketrans(
    dict.fromkeys("−–", "-")  # typeset minus signs
    | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")  # non-breaking, thin and wide spaces
    | dict.fromkeys("\ufeff\u200b" + _DOS_END_OF_FILE, "")  # invisible characters
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
)
_ONE_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eEdD][-+]?\d+)?")  # with a decimal comma, if any
_NOT_TWO_INTEGERS = re.compile(r",0\d|^-0,")  # nobody writes the integers 05 or -0
_SUMMARY = re.compile(r"\W*(total|sum|mean|average)\b", re.IGNORECASE)
_LONGEST_ROW_NUMBER = 18  # digits, which is what a 64-bit integer always holds


def read_table(
    text: str, request: Request, delimiter: str = "", line_noun: str = "line"
) -> Columns:
    """Read u and its axis from the text of a table, and work out whatever its layout leaves open.

    That includes the `delimiter`, unless it is given. Messages call a line by `line_noun`.
    """
    table = Table(_split_lines(text, request.source), request, delimiter, line_noun)
    pandas_names, notices = take_pandas_header(table)
    may_be_one_column = table.delimiter == "," and request.axis_is != "needed" and not pandas_names
    if may_be_one_column and _commas_are_decimal_marks(table):
        table.delimiter = SPACES

    layout, row_count = table.usual_layout()
    if _profiles_are_rows(request, layout, row_count):
        table = table.transposed()
        layout, _ = table.usual_layout()
        return _read_columns(table, layout, pandas_names=[], notices=())
    return _read_columns(table, layout, pandas_names, notices)


def _split_lines(text: str, source: str) -> list[str]:
    """The lines of a text, with plain characters for typeset ones. Too much text is refused."""
    if text.count("\n") > limits.DATA_LINES:
        raise InputError(f"{source} is over the limit of {limits.DATA_LINES} lines; thin it out")
    if not text.isascii() or _DOS_END_OF_FILE in text:
        text = text.translate(_TO_PLAIN_CHARACTERS)
    lines = text.split("\n")
    if max(map(len, lines)) > limits.LINE_LENGTH:
        number = next(n for n, line in enumerate(lines, 1) if len(line) > limits.LINE_LENGTH)
        raise InputError(
            f"{source}, line {number}: it is over the limit of {limits.LINE_LENGTH} characters; "
            "write one sample on each line"
        )
    return lines


def _commas_are_decimal_marks(table: Table) -> bool:
    """Whether rows such as `0,5` are one number each, and not two. If unclear, it is refused."""
    rows = [row.strip() for row in table.sample if table.value_columns(row)]
    numbers = [row for row in rows if _ONE_NUMBER.fullmatch(row)]
    if not numbers:
        return False
    decimal = table.request.options.decimal
    if decimal is not None:
        return decimal == "comma" and 2 * len(numbers) > len(rows)
    if 10 * len(numbers) < 9 * len(rows):  # over a tenth of the rows cannot be one number
        return False

    # A header tells the number of columns.
    first = next(i for i, row in table.rows.items() if _ONE_NUMBER.fullmatch(row.strip()))
    above = [line.lstrip("# ") for line in table.lines[:first] if line.strip()]
    if above:
        names = split_header(above[-1], ",")
        if has_sought_name(names, table.request):
            return len(names) == 1

    # As two columns, the part before the comma would be x, which never changes its direction.
    integer_parts = [float(re.split("[,eEdD]", row)[0]) for row in numbers]
    steps = list(pairwise(integer_parts))
    could_be_x = (
        all(a < b for a, b in steps)
        or all(a > b for a, b in steps)
        or all(a == b for a, b in steps)
    )
    if not could_be_x and any(map(_NOT_TWO_INTEGERS.search, numbers)):
        return True

    index = next((i for i, row in table.rows.items() if i >= first and "," in row), first)
    raise table.error(
        index,
        f"{table.rows[index].strip()[:60]} may be two numbers, or one with a decimal comma; "
        f"set {table.request.block}.decimal to `point` for two, or to `comma` for one",
    )


def _profiles_are_rows(request: Request, layout: RowLayout, row_count: int) -> bool:
    """Whether the table lies on its side: the config says so, or it is one or two long rows."""
    if request.options.layout is not None:
        return request.options.layout == "rows"
    if request.wanted:
        return False
    return row_count <= 2 and len(layout.value_columns) >= limits.MIN_SAMPLES


def _read_columns(
    table: Table, layout: RowLayout, pandas_names: list[str], notices: tuple[Notice, ...]
) -> Columns:
    """Choose the columns of u and its axis, and read them. `notices` are the warnings so far."""
    request = table.request
    first = first_data_row(table, layout)
    headings = list(map(Heading, pandas_names)) or find_headings(table, first, layout)
    names = [heading.name for heading in headings]
    indices = [index for index in table.rows if index >= first]

    # pandas and R number the rows in a first column that has no name.
    row_numbers = None
    if any(names) and not names[0] and layout.value_columns[0] == 0:
        row_numbers = _row_numbers(table, indices)
    numeric = layout.value_columns[1:] if row_numbers else layout.value_columns
    stamps = find_time_columns(names, table.usual_rows(layout)) if request.axis == "t" else []
    other_parts = {column for stamp in stamps for column in stamp.columns[1:]}
    chooser = ColumnChooser(request, headings, timestamps=[stamp.columns[0] for stamp in stamps])
    choice = chooser.pick([column for column in numeric if column not in other_parts])

    if _SUMMARY.match(table.rows[indices[-1]]) and not _SUMMARY.match(table.rows[first]):
        raise table.error(indices[-1], "this is a summary, not a sample; delete the line")

    def place(at: int) -> str:
        return table.place(indices[at])

    parts = {"u": Joined((choice.u,), "".join)}
    if choice.x is not None:
        alone = Joined((choice.x,), "".join)
        parts = {
            request.axis: next((one for one in stamps if choice.x in one.columns), alone)
        } | parts
    arrays = to_arrays(_chosen_cells(table, indices, layout, parts, len(names)), request, place)

    heading = Heading()
    if choice.x is None:  # closing up a gap would then move every later sample
        if row_numbers:
            _check_no_skipped_numbers(table, indices, row_numbers)
        else:
            _check_no_empty_rows(table, indices)
    else:
        heading = replace(headings[choice.x], remark=remark_on_time_unit(table, first))
    notices += choice.notices
    return Columns(
        arrays.get(request.axis), arrays["u"], place, notices, heading, headings[choice.u]
    )


def _row_numbers(table: Table, indices: list[int]) -> list[int] | None:
    """The first column of these lines, if it holds only whole numbers."""
    numbers = []
    for index in indices:
        cells = table.cells(table.rows[index])
        if not cells or not cells[0].isdecimal() or len(cells[0]) > _LONGEST_ROW_NUMBER:
            return None
        numbers.append(int(cells[0]))
    return numbers


def _chosen_cells(
    table: Table, indices: list[int], layout: RowLayout, parts: dict[str, Joined], name_count: int
) -> dict[str, list[str]]:
    """The text of each part in these lines, under its key, which is "x" or "t", or "u"."""
    last_chosen = max(max(part.columns) for part in parts.values())
    width = max(layout.value_columns[-1], last_chosen) + 1
    cells: dict[str, list[str]] = {key: [] for key in parts}
    for index in indices:
        row = split(table.rows[index], table.delimiter)
        if len(row) != width:
            _check_odd_width(table, index, row, width, name_count, last_chosen)
            row += [""] * (width - len(row))
        for key, (columns, join) in parts.items():
            cells[key].append(join([row[column] for column in columns]))
    return cells


def _check_odd_width(
    table: Table, index: int, row: list[str], width: int, name_count: int, last_chosen: int
) -> None:
    """Refuse a row of another width than the rest, if its cells may be in the wrong columns."""
    if len(row) > width:
        # Further cells are fine if they are remarks, or lie under a name.
        unnamed = row[max(width, name_count) :]
        is_harmless = not any(map(is_number, unnamed))
    elif len(row) <= last_chosen:
        is_harmless = True  # the missing x or u gets a message of its own
    else:
        # A short row is fine if its delimiters show that its last cells are just empty.
        delimiters = table.rows[index].count(table.delimiter)
        is_harmless = table.is_grid or (table.delimiter != SPACES and delimiters >= width - 1)
    if not is_harmless:
        raise table.error(
            index, f"it has {len(row)} cells, where the other rows have {width}; mend or delete it"
        )


def _check_no_skipped_numbers(table: Table, indices: list[int], row_numbers: list[int]) -> None:
    """Refuse row numbers that do not go in equal steps."""
    steps = [after - before for before, after in pairwise(row_numbers)]
    usual = min(steps, key=abs, default=0)
    for at, step in enumerate(steps):
        if step != usual:
            raise table.error(
                indices[at + 1],
                f"the row number jumps from {row_numbers[at]} to {row_numbers[at + 1]}, and u "
                "alone must be evenly spaced; fill in the missing rows, or add a column "
                + table.request.axis,
            )


def _check_no_empty_rows(table: Table, indices: list[int]) -> None:
    """Refuse empty lines between samples, unless there are as many between every two."""
    if indices[-1] - indices[0] + 1 == len(indices):
        return
    empty_runs = []
    for before, after in pairwise(indices):
        between = range(before + 1, after)
        empty_runs.append([index for index in between if not table.lines[index].strip(PADDING)])
    usual = min(map(len, empty_runs))
    for run in empty_runs:
        if len(run) > usual:
            raise table.error(
                run[usual],
                f"u is missing, and without {table.request.axis} every later sample would move up; "
                "give it a value, or delete the line if no sample belongs there",
            )
