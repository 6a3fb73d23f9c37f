"""Finding where the numbers of a text table begin, and the names and units above them."""

import re

from kdvrun.data.formats.cells import MISSING
from kdvrun.data.formats.dialect import SPACES, is_number, split_header, to_number
from kdvrun.data.formats.names import has_sought_name, wanted_names
from kdvrun.data.formats.rows import EMPTY_CELL, RowLayout, Table
from kdvrun.data.units import SECONDS_PER_UNIT, Heading, normalised
from kdvrun.notices import Notice

_ROW_COUNT = re.compile(r"[4-9]|[1-9]\d+")  # as programs write before the rows; it may be a year
_DIGIT = re.compile(r"\d")
_DECIMAL_FRACTION = re.compile(r"\d[.,]\d")
_INTEGER = re.compile(r"[-+]?\d+")
_NUMBER_SIGN_IN_A_NAME = re.compile(r"# ?\d")  # as in Gauge #1, which starts no comment
_TIME_AND_A_WORD = re.compile(r"(?:\btimes?|\bt|units?)[\W_]+(?:(?:is|are|in|units?)\W+)*([^\W_]+)")
_HEADER_LINES = 10  # how far above the numbers the names are looked for
_REMARK_LINES = 500  # and a remark on the unit of time
_BEFORE_A_UNIT = re.compile(r"[(\[]| since ")
_MOST_WORDS = 3  # in a name or a unit
_MIN_PANDAS_ROWS = 3  # the header and two samples, which show the direction of x


def take_pandas_header(table: Table) -> tuple[list[str], tuple[Notice, ...]]:
    """Remove the line `0,1,...` or `,0,1,...` with which pandas heads columns that have no names.

    Returns the names, which are empty if there is no such line, and a warning if it is unclear.
    """
    if len(table.sample) < _MIN_PANDAS_ROWS:
        return [], ()
    index, line = next(iter(table.rows.items()))
    names = table.cells(line)
    if not names:
        return [], ()
    has_index_column = names[0] == ""
    numbers = names[1:] if has_index_column else names
    if numbers != [str(n) for n in range(len(numbers))]:
        return [], ()
    rows = [cells for cells in map(table.cells, table.sample_without_first_row()) if cells]
    if not rows or max(map(len, rows)) != len(names) or not all(cells[0] for cells in rows):
        return [], ()

    read_as = f"{table.place(index)}: {line.strip()[:60]} is read as"
    notices = []
    if has_index_column:
        if not all(cells[0].isdecimal() for cells in rows):  # it may be a sample without its x
            cause, advice = f"{read_as} a header from pandas", "if it is a sample, give its x"
            notices.append(Notice("ambiguous-header", cause, advice))
    elif not _are_written_as_floats(rows):
        return [], ()
    elif len(names) == 1 or _may_follow_zero(rows):
        cause, advice = f"{read_as} a sample", "if it is a header from pandas, delete the line"
        return [], (Notice("ambiguous-first-sample", cause, advice),)
    table.drop_first_row()
    return names, tuple(notices)


def _are_written_as_floats(rows: list[list[str]]) -> bool:
    """Whether every cell has a decimal mark or an exponent, as pandas writes all its floats."""
    return all(is_number(cell) and not _INTEGER.fullmatch(cell) for row in rows for cell in row)


def _may_follow_zero(rows: list[list[str]]) -> bool:
    """Whether a sample at x = 0 could come before these rows, as their x leads away from 0."""
    first = to_number(rows[0][0], "point", mark_is_given=False)
    last = to_number(rows[-1][0], "point", mark_is_given=False)
    if first is None or last is None:
        return True
    return first * (last - first) > 0


def first_data_row(table: Table, layout: RowLayout) -> int:
    """The index of the line where the samples begin.

    A damaged sample at the top counts, so that it is refused and does not pass for a title.
    """
    first_damaged = None
    below_names = False
    for index, line in table.rows.items():
        row = table.cells(line)
        cells = _value_cells(row, layout)
        if all(map(table.is_value, cells)):
            return index if first_damaged is None else first_damaged
        if len(row) == 1 and _ROW_COUNT.fullmatch(row[0]) and not below_names:
            continue
        if has_sought_name(row, table.request):
            first_damaged = None
            below_names = True
        elif _is_damaged_sample(table, line, layout, below_names):
            if first_damaged is None:
                first_damaged = index
        elif not any(map(table.is_value, cells)):  # a title, so all above it are titles too
            first_damaged = None
    raise AssertionError("the layout is that of one of the rows")


def _value_cells(row: list[str], layout: RowLayout) -> list[str]:
    """The cells of a row that should hold values, with "" for those beyond its end."""
    return [row[column] if column < len(row) else "" for column in layout.value_columns]


def _is_damaged_sample(table: Table, line: str, layout: RowLayout, below_names: bool) -> bool:
    """Whether a row that lacks some of its values looks more like a sample than like a title."""
    row = table.cells(line)
    cells = _value_cells(row, layout)
    bad_cells = [cell for cell in cells if not table.is_value(cell)]
    extra_cells = len(row) - (layout.value_columns[-1] + 1)

    is_rule = not "".join(cells).strip("-*") and line.strip() != EMPTY_CELL  # as in ---|---
    if all(map(MISSING.fullmatch, bad_cells)) and not is_rule:  # as in 0.5,NaN
        return True
    if extra_cells <= 0:
        if is_number(cells[0]):  # as in 0.5,high
            return True
        has_some_value = len(bad_cells) < len(cells)
        if has_some_value and any(map(_DIGIT.search, bad_cells)):  # as in ca. 0.5,1
            return True
    return below_names and extra_cells <= 1 and _DECIMAL_FRACTION.search(line) is not None


def find_headings(table: Table, first: int, layout: RowLayout) -> list[Heading]:
    """The heading of each column, from the lines above the line `first`.

    The names may be in a comment. A rule, comments, units or more names may lie below them.
    """
    candidates = _candidate_headers(table, first, layout)
    if not candidates:
        return [Heading()] * layout.width
    wanted = wanted_names(table.request)

    def merit(row: list[str]) -> tuple[int, bool, bool]:
        """Prefer the config's names, then the usual names, then anything but a row of units."""
        wanted_count = len(wanted & {cell.casefold() for cell in row})
        is_units = any(cell.strip("[()]") in SECONDS_PER_UNIT for cell in row)
        return wanted_count, has_sought_name(row, table.request), not is_units

    names = max(candidates, key=merit)
    at = candidates.index(names)
    below, above = [row for row in candidates[:at] if not _is_prose(row)], []
    for row in candidates[at + 1 :]:
        if any(map(table.is_value, row)):  # settings, such as `Duration (min), 5`
            break
        above.append(row)

    def column(rows: list[list[str]], index: int) -> tuple[str, ...]:
        return tuple(
            row[index] for row in rows if index < len(row) and row[index] not in ("", names[index])
        )

    return [Heading(name, column(below, i), column(above, i)) for i, name in enumerate(names)]


def _is_prose(cells: list[str]) -> bool:
    """Whether a line is a sentence that only happens to split into as many parts as a row."""
    return len(_BEFORE_A_UNIT.split(cells[0])[0].split()) > _MOST_WORDS


def remark_on_time_unit(table: Table, first: int) -> str:
    """Words above the line `first`, such as `time in ms`, that give a unit other than seconds."""
    for index in reversed(_lines_above(table, first, _REMARK_LINES)):
        for match in _TIME_AND_A_WORD.finditer(normalised(table.lines[index])):
            if SECONDS_PER_UNIT.get(match[1], 1) != 1:
                return " ".join(re.findall(r"[^\W_]+", match[0]))
    return ""


def _lines_above(table: Table, first: int, most: int) -> list[int]:
    """The indices of the last so many lines before `first` that are not empty."""
    return [index for index in range(first) if table.lines[index].strip(" \t,;|")][-most:]


def _candidate_headers(table: Table, first: int, layout: RowLayout) -> list[list[str]]:
    """The lines above the line `first` that have a cell for each column, the nearest first."""
    above = _lines_above(table, first, _HEADER_LINES)
    candidates = []
    for index in reversed(above):
        line = table.lines[index]
        if index not in table.rows:
            readings = [line.lstrip(" \t#%!/"), line]  # a comment, or a first column called #
        elif _NUMBER_SIGN_IN_A_NAME.search(line):
            readings = [line, table.rows[index]]
        else:
            readings = [table.rows[index], line]
        names = next(filter(None, (_names_in(text, table, layout) for text in readings)), None)
        if names is not None:
            candidates.append(names)
        elif index == above[-1] and index in table.rows:
            _check_for_decimal_commas(table, first, table.rows[index], layout)
    return candidates


def _names_in(line: str, table: Table, layout: RowLayout) -> list[str] | None:
    """A name for each column, if the line has them."""
    names, width = split_header(line, table.delimiter), layout.width
    keeps_columns = table.is_grid or line.count(table.delimiter) >= width - 1
    if 0 < len(names) < width and table.delimiter != SPACES and keeps_columns:
        if len(names) > 1 or has_sought_name(names, table.request):  # and is no title
            return names + [""] * (width - len(names))
    elif len(names) == width - 1:
        if layout.date_columns:
            names.insert(layout.date_columns[0], "")  # one name for the date and its clock time
        elif len(names) > 1 and line.startswith('"'):
            names.insert(0, "")  # R gives the column of row names no name
    # Split at its spaces, any sentence has many cells, so there the count must be exact.
    if len(names) == width or (len(names) > width and table.delimiter != SPACES):
        return names
    return None


def _check_for_decimal_commas(table: Table, first: int, header: str, layout: RowLayout) -> None:
    """Refuse a table with commas between its cells, and more numbers in a row than names."""
    names = split_header(header, table.delimiter)
    has_too_few_names = 1 < len(names) < len(layout.value_columns)
    if has_too_few_names and table.delimiter == "," and has_sought_name(names[:1], table.request):
        raise table.error(
            first,
            f"it has {layout.width} cells under {len(names)} names; if the commas are also "
            "decimal marks, save the table with semicolons between the columns",
        )
