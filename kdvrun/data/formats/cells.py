"""The picked cells of a text table, as numbers."""

import re
from collections.abc import Callable

import numpy as np

from kdvrun.data.clock import is_stamp
from kdvrun.data.formats.dialect import is_number, may_be_thousands, to_number
from kdvrun.data.formats.request import Request
from kdvrun.errors import InputError
from kdvrun.options import Array

MISSING = re.compile(r"[-+]?(nan|inf|infinity)|na|n/a|null|none|-*|\?|\*+|#.*", re.IGNORECASE)


def to_arrays(
    cells: dict[str, list[str]], request: Request, place: Callable[[int], str]
) -> dict[str, Array]:
    """In a record, a missing value becomes NaN, and clock times stay text."""
    arrays, faults, gap, told = {}, [], "", request.options.decimal
    if request.axis == "t":
        cells, gap = _without_gaps(cells), "nan"
        if is_stamp(next(filter(None, cells["t"]), "")):
            arrays["t"] = np.array(cells.pop("t"), object)
    decimal = told or _decimal_mark(cells, request, place)
    for key, column in cells.items():
        values = [to_number(cell or gap, decimal, bool(told)) for cell in column]
        if None in values:
            faults.append((values.index(None), key))
        arrays[key] = np.array(values, float)
    if not faults:
        return arrays
    at, key = min(faults)
    cell = cells[key][at]
    if is_number(cell):
        raise InputError(
            f"{place(at)}: {key} is {cell[:60]!r}, but the decimal mark is a {decimal}; use one "
            f"mark throughout, or set {request.block}.decimal if the other one sets thousands apart"
        )
    fault = f"is {cell[:60]!r}, not a number" if cell else "is missing"
    raise InputError(f"{place(at)}: {key} {fault}; give it a value, or delete the line")


def _without_gaps(cells: dict[str, list[str]]) -> dict[str, list[str]]:
    """With empty cells for what stands for no value, and for further lines of the header."""
    first = next((at for at, cell in enumerate(cells["t"]) if re.search(r"\d", cell)), 0)
    return {
        key: [
            "" if at < first or MISSING.fullmatch(cell) else cell for at, cell in enumerate(column)
        ]
        for key, column in cells.items()
    }


def _decimal_mark(
    cells: dict[str, list[str]], request: Request, place: Callable[[int], str]
) -> str:
    every = [cell for column in cells.values() for cell in column]
    commas = [cell for cell in every if cell.rfind(",") > cell.rfind(".")]
    if not commas or len(commas) < sum("." in cell for cell in every):
        return "point"
    if all(map(may_be_thousands, commas)):
        column = next(column for column in cells.values() if commas[0] in column)
        raise InputError(
            f"{place(column.index(commas[0]))}: the comma in {commas[0][:60]} may mark decimals "
            f"or thousands; set {request.block}.decimal to `comma` or `point`"
        )
    return "comma"
