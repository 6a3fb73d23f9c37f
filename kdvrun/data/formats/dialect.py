"""How the rows of a text table are split into cells, and the cells read as numbers."""

import csv
import re
from collections.abc import Callable, Sequence

SPACES = " "
"""The delimiter that stands for any run of white space."""

_DELIMITERS = (";", "|", "\t", ",", SPACES)
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_BARE_EXPONENT = re.compile(r"([-+]?[0-9]*\.[0-9]+)([-+][0-9]{3})")  # Fortran's 1.0-100
_WITH_THOUSANDS = {  # by decimal mark: 1,234.5 and 1.234,5
    "point": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"),
    "comma": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"),
}
_NUMBER_FORMS = (_NUMBER, _BARE_EXPONENT, *_WITH_THOUSANDS.values())
_QUOTED_OR_BARE_WORD = re.compile(r'"([^"]*)"|(\S+)')
_NAME_BETWEEN_SPACES = re.compile(r'"([^"]*)"|(\S+(?: (?:[(\[]\S*|# ?\d+))*)')
_FORMULA = re.compile(r"=[-+($]*\w.*")
_LONGEST_NUMBER = 400  # characters; a longer cell would only make the patterns slow


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    if len(cell) > _LONGEST_NUMBER:
        return False
    return any(form.fullmatch(cell) for form in _NUMBER_FORMS)


def is_formula(cell: str) -> bool:
    """Whether a cell holds a spreadsheet's formula in place of its value."""
    return _FORMULA.fullmatch(cell) is not None


def may_be_thousands(cell: str) -> bool:
    """Whether the commas in a cell such as 1,000 could set thousands apart."""
    return "." not in cell and _WITH_THOUSANDS["point"].fullmatch(cell) is not None


def to_number(cell: str, decimal: str, mark_is_given: bool) -> float | None:
    """The number in a cell, or None. `decimal` is "point" or "comma".

    The other mark may set thousands apart, but only if the user gave the decimal mark, or if the
    cell has both.
    """
    thousands_mark = "," if decimal == "point" else "."
    if thousands_mark in cell:
        is_unambiguous = mark_is_given or ("," in cell and "." in cell)
        if not is_unambiguous or not _WITH_THOUSANDS[decimal].fullmatch(cell):
            return None
        cell = cell.replace(thousands_mark, "")
    if "_" in cell:  # Python would read 1_000
        return None
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return _fortran_number(cell)


def _fortran_number(cell: str) -> float | None:
    """The number in a cell with one of Fortran's exponents, as in 1.0D-3 or 1.0-100; or None."""
    if not is_number(cell):
        return None
    cell = cell.lower().replace("d", "e").replace(",", ".")
    cell = _BARE_EXPONENT.sub(r"\1e\2", cell)
    return float(cell) if _NUMBER.fullmatch(cell) else None


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without quotes, padding, or empty ones at the end."""
    if '"' not in line:
        if delimiter == SPACES:
            return line.split()
        cells = line.split(delimiter)
    elif delimiter == SPACES:
        cells = [quoted or bare for quoted, bare in _QUOTED_OR_BARE_WORD.findall(line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_header(line: str, delimiter: str) -> list[str]:
    """The names in a header, which may use another delimiter than the numbers do.

    A unit or a number stays with its name, as in `x (m)` and `Gauge #1`.
    """
    if delimiter != SPACES and delimiter in line:
        return split(line, delimiter)
    for mark in (";", "\t", ","):
        if mark in line.strip():
            return split(line, mark)
    single_spaced = " ".join(line.split())
    return [quoted or bare for quoted, bare in _NAME_BETWEEN_SPACES.findall(single_spaced)]


def find_delimiter(lines: Sequence[str], is_value: Callable[[str], bool]) -> str:
    """The delimiter that splits most rows into values.

    The comma is tried last, since it may be a decimal mark.
    """

    def is_whole_value(cell: str) -> bool:
        """Whether a cell is a value, and not a piece such as `1,` of the row `1, 2`."""
        cell = cell.strip().strip('"')
        return is_value(cell) and not cell.startswith(",") and not cell.endswith(",")

    def has_value_before_tab(row: str) -> bool:
        return any(map(is_whole_value, row.split("\t")[:-1]))

    def is_values_between_spaces(row: str) -> bool:
        cells = split(row, SPACES)
        return len(cells) > 1 and all(map(is_whole_value, cells))

    rows = [line for line in lines if any(_has_number(line, mark) for mark in _DELIMITERS)]
    for mark in (";", "|"):
        if _mostly([mark in row and _has_number(row, mark) for row in rows]):
            return mark
    if _mostly([has_value_before_tab(row) for row in rows]):
        return SPACES if _tabs_are_padding(rows) else "\t"
    if _mostly([is_values_between_spaces(row) for row in rows]):
        return SPACES
    later_rows = rows[len(rows) // 2 :]  # a comma further up may belong to a title
    return "," if any("," in row for row in later_rows) else SPACES


def _mostly(votes: list[bool]) -> bool:
    return 2 * votes.count(True) > len(votes)


def _has_number(line: str, delimiter: str) -> bool:
    return any(map(is_number, split(line, delimiter)))


def _tabs_are_padding(rows: Sequence[str]) -> bool:
    """Whether tabs only line the columns up, so that two in a row enclose no empty cell."""
    for row in rows:
        numbers = [word for word in row.split() if is_number(word)]
        if len(numbers) > row.count("\t") + 1:  # some have only spaces between them
            return True
    widths_by_tab = {len(split(row, "\t")) for row in rows}
    widths_by_space = {len(split(row, SPACES)) for row in rows}
    return len(widths_by_space) < len(widths_by_tab)
