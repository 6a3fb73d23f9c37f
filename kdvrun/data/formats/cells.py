"""Turning the chosen cells of a text table into numbers."""

import re
from collections.abc import Callable

import numpy as np

from kdvrun.data.clock import is_timestamp
from kdvrun.data.formats.dialect import is_formula, is_number, may_be_thousands, to_number
from kdvrun.data.formats.request import Request
from kdvrun.errors import InputError
from kdvrun.options import Array

MISSING = re.compile(r"[-+]?(nan|inf|infinity)|na|n/a|null|none|-*|\?|\*+|#.*", re.IGNORECASE)
"""What people and programs write in a cell that has no value."""


def to_arrays(
    cells: dict[str, list[str]], request: Request, place: Callable[[int], str]
) -> dict[str, Array]:
    """Convert the columns under the keys "u" and "x" or "t". The first bad cell is refused.

    In a record against time, a missing value becomes NaN, and clock times stay text.
    """
    arrays = {}
    empty_means = ""
    if request.axis == "t" or request.allows_blanks:
        cells = _with_missing_emptied(cells)
        empty_means = "nan"
        first_time = next((cell for cell in cells.get("t", ()) if cell), "")
        if is_timestamp(first_time):
            arrays["t"] = np.array(cells.pop("t"), object)

    mark_is_given = request.options.decimal is not None
    decimal = request.options.decimal or _decimal_mark(cells, request, place)
    bad_cells = []
    for key, column in cells.items():
        values = [to_number(cell or empty_means, decimal, mark_is_given) for cell in column]
        if None in values:
            bad_cells.append((values.index(None), key))
        arrays[key] = np.array(values, float)
    if bad_cells:
        at, key = min(bad_cells)
        fault = _fault(cells[key][at], decimal, request.block)
        raise InputError(f"{place(at)}: {request.key(key)} {fault}")
    return arrays


def _fault(cell: str, decimal: str, block: str) -> str:
    """Why a cell could not be read, and the remedy, as the end of a message."""
    if not cell:
        return "is missing; give it a value, or delete the line"
    if is_formula(cell):
        return (
            "is a formula with no saved value; open the file in a spreadsheet program and save it "
            "again, so that its formulas are worked out"
        )
    if not is_number(cell):
        return f"is {cell[:60]!r}, not a number; give it a value, or delete the line"
    return (
        f"is {cell[:60]!r}, but the decimal mark is a {decimal}; use one mark throughout, or set "
        f"{block}.decimal if the other one sets thousands apart"
    )


def _with_missing_emptied(cells: dict[str, list[str]]) -> dict[str, list[str]]:
    """A record's columns, with "" for each missing value and for further lines of the header."""
    times = enumerate(cells.get("t", ()))
    first = next((at for at, cell in times if re.search(r"\d", cell) or is_formula(cell)), 0)
    emptied = {}
    for key, column in cells.items():
        body = ["" if MISSING.fullmatch(cell) else cell for cell in column[first:]]
        emptied[key] = [""] * first + body
    return emptied


def _decimal_mark(
    cells: dict[str, list[str]], request: Request, place: Callable[[int], str]
) -> str:
    """The decimal mark, "point" or "comma", that most cells use. An unclear comma is refused."""
    all_cells = [cell for column in cells.values() for cell in column]
    with_comma = [cell for cell in all_cells if cell.rfind(",") > cell.rfind(".")]
    if not with_comma or len(with_comma) < sum("." in cell for cell in all_cells):
        return "point"
    if all(map(may_be_thousands, with_comma)):
        example = with_comma[0]
        column = next(column for column in cells.values() if example in column)
        raise InputError(
            f"{place(column.index(example))}: the comma in {example[:60]} may mark decimals or "
            f"thousands; set {request.block}.decimal to `comma` or `point`"
        )
    return "comma"
