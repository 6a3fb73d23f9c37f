"""How the rows of a text table are split into cells, and the cells read as numbers."""

import csv
import re
from collections.abc import Callable, Sequence

_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_BARE_EXPONENT = re.compile(r"([-+]?[0-9]*\.[0-9]+)([-+][0-9]{3})")  # Fortran's 1.0-100
_GROUPED = {
    "point": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"),
    "comma": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"),
}
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_UNIT = re.compile(r"\s+(?=[(\[])")
_LONGEST_NUMBER = 400

SPACES = " "


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    if len(cell) > _LONGEST_NUMBER:
        return False
    return any(form.fullmatch(cell) for form in (_NUMBER, _BARE_EXPONENT, *_GROUPED.values()))


def may_be_thousands(cell: str) -> bool:
    return "." not in cell and _GROUPED["point"].fullmatch(cell) is not None


def to_number(cell: str, decimal: str, grouped: bool) -> float | None:
    """`decimal` is point or comma. With `grouped`, a lone other mark sets thousands apart."""
    other = "," if decimal == "point" else "."
    if other in cell:
        both = "," in cell and "." in cell
        if not ((grouped or both) and _GROUPED[decimal].fullmatch(cell)):
            return None
        cell = cell.replace(other, "")
    try:
        return (
            None if "_" in cell else float(cell if decimal == "point" else cell.replace(",", "."))
        )
    except ValueError:
        if not is_number(cell):
            return None
    cell = _BARE_EXPONENT.sub(r"\1e\2", cell.lower().replace("d", "e").replace(",", "."))
    return float(cell) if _NUMBER.fullmatch(cell) else None


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without quotes, padding, or empty ones at the end."""
    if '"' not in line:
        if delimiter == SPACES:
            return line.split()
        cells = line.split(delimiter)
    elif delimiter == SPACES:
        cells = [quoted or bare for quoted, bare in _WORD.findall(line)]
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
    """A unit stays with its name, as in `x (m)`. Names may be parted otherwise than numbers."""
    if delimiter in line and delimiter != SPACES:
        return split(line, delimiter)
    mark = next((mark for mark in ";\t," if mark in line.strip()), SPACES)
    return split(_UNIT.sub("", " ".join(line.split())) if mark == SPACES else line, mark)


def find_delimiter(lines: Sequence[str], is_value: Callable[[str], bool]) -> str:
    """The one that gives the most rows of numbers. A comma is the last to be taken for it."""

    def mostly(votes: list[bool]) -> bool:
        return 2 * sum(votes) > len(votes)

    def whole(cell: str) -> bool:
        """A value, and not the piece of a row that a comma parts."""
        cell = cell.strip().strip('"')
        return is_value(cell) and "," not in (cell[0], cell[-1])

    marks = (";", "|", "\t", ",", SPACES)
    rows = [line for line in lines if any(any(map(is_number, split(line, mark))) for mark in marks)]
    for mark in marks[:2]:
        if mostly([mark in row and any(map(is_number, split(row, mark))) for row in rows]):
            return mark
    if mostly(["\t" in row and any(map(whole, row.split("\t")[:-1])) for row in rows]):
        # Runs of tabs may line columns up, or may stand around empty cells.
        strict = {len(split(row, "\t")) for row in rows}
        loose = {len(split(row, SPACES)) for row in rows}
        spaced = any(
            len(list(filter(is_number, row.split()))) > row.count("\t") + 1 for row in rows
        )
        return SPACES if spaced or len(loose) < len(strict) else "\t"
    words = [split(row, SPACES) for row in rows]
    if mostly([len(row) > 1 and all(map(whole, row)) for row in words]):
        return SPACES
    return "," if any("," in row for row in rows[len(rows) // 2 :]) else SPACES
