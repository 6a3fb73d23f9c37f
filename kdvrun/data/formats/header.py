"""Finding where the numbers of a text table begin, and the names and units above them."""

import re

from kdvrun.data.clock import SECONDS_PER_UNIT
from kdvrun.data.formats.cells import MISSING
from kdvrun.data.formats.columns import has_sought_name, unit_in
from kdvrun.data.formats.dialect import SPACES, is_number, split_header, to_number
from kdvrun.data.formats.rows import EMPTY_CELL, RowLayout, Table
from kdvrun.notices import Notice

_ROW_COUNT = re.compile(r"[4-9]|[1-9]\d+")  # as programs write before the rows; it may be a year
_DIGIT = re.compile(r"\d")
_DECIMAL_FRACTION = re.compile(r"\d[.,]\d")
_INTEGER = re.compile(r"[-+]?\d+")
_HEADER_LINES = 10  # how far above the numbers the names are looked for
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


def names_and_units(table: Table, first: int, layout: RowLayout) -> tuple[list[str], list[str]]:
    """The name and the unit of each column, from the lines above the line `first`; "" if unknown.

    The names may be in a comment, and a rule, a row of units or comments may lie below them.
    """
    candidates = _candidate_headers(table, first, layout)
    if not candidates:
        return [""] * layout.width, [""] * layout.width
    wanted = {text.casefold() for text in table.request.wanted.values()}

    def merit(row: list[str]) -> tuple[int, bool, bool]:
        """Prefer the config's names, then the usual names, then anything but a row of units."""
        wanted_count = len(wanted & {cell.casefold() for cell in row})
        is_units = any(cell.strip("[()]") in SECONDS_PER_UNIT for cell in row)
        return wanted_count, has_sought_name(row, table.request), not is_units

    names = max(candidates, key=merit)
    unit_row = candidates[0]
    if unit_row is names or len(unit_row) != len(names):
        unit_row = [""] * len(names)
    units = [
        unit_in(name) or unit_in(cell) or cell for name, cell in zip(names, unit_row, strict=True)
    ]
    return names, units


def _candidate_headers(table: Table, first: int, layout: RowLayout) -> list[list[str]]:
    """The lines above the line `first` that have a cell for each column, the nearest first."""
    width = layout.width
    above = [index for index in range(first) if table.lines[index].strip(" \t,;|")]
    candidates = []
    for index in reversed(above[-_HEADER_LINES:]):
        is_comment = index not in table.rows
        line = table.lines[index].lstrip(" \t#%!/") if is_comment else table.rows[index]
        names = split_header(line, table.delimiter)
        is_surely_header = (
            index == above[-1] and not is_comment and has_sought_name(names[:1], table.request)
        )
        if len(names) == width - 1:
            if layout.date_columns:
                names.insert(layout.date_columns[0], "")  # one name for the date and its clock time
            elif len(names) > 1 and line.startswith('"'):
                names.insert(0, "")  # R gives the column of row names no name
        # Split at its spaces, any sentence has many cells, so there the count must be exact.
        if len(names) == width or (len(names) > width and table.delimiter != SPACES):
            candidates.append(names)
            continue
        has_too_few_names = 1 < len(names) < len(layout.value_columns)
        if is_surely_header and has_too_few_names and table.delimiter == ",":
            raise table.error(
                first,
                f"it has {width} cells under {len(names)} names; if the commas are also decimal "
                "marks, save the table with semicolons between the columns",
            )
    return candidates
