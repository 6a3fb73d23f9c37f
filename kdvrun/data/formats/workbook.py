"""Excel's .xlsx, each sheet of which is read as a text table."""

import io
from collections.abc import Iterator
from contextlib import closing
from datetime import date, time, timedelta
from typing import Any

from kdvrun.data import limits
from kdvrun.data.formats.request import Columns, Request
from kdvrun.data.formats.texttable import read_table
from kdvrun.data.formats.variables import check_size
from kdvrun.errors import InputError
from kdvrun.notices import Notice


def read_workbook(content: bytes, request: Request) -> Columns:
    from openpyxl import load_workbook

    source, wanted = request.source, request.options.sheet
    with closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book:
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if wanted is None:
            titles = [key for key in sheets if any(map(_has_number, _rows(sheets[key], source)))]
            titles = titles or list(sheets)[:1]
        else:
            titles = [key for key in sheets if key.casefold() == wanted.casefold()]
            titles = titles or [key for n, key in enumerate(sheets, 1) if str(n) == wanted]
        if not titles:
            raise InputError(
                f"{source} has no sheet {wanted!r:.80}; set {request.block}.sheet to one of "
                + ", ".join(map(repr, sheets))
            )
        text = "\n".join("\t".join(map(_text, row)) for row in _rows(sheets[titles[0]], source))
    found = read_table(text, request, "\t", "row")
    note = Notice(
        "several-sheets",
        f"in {source}, the sheet {titles[0]!r} is read, and not "
        f"{', '.join(map(repr, titles[1:7]))}",
        f"pick one with {request.block}.sheet",
    )
    return found._replace(notices=(note,) * (len(titles) > 1) + found.notices)


def _rows(sheet: Any, source: str) -> Iterator[tuple[Any, ...]]:
    """A small file can place a cell very far away, or repeat a long text."""
    sheet.reset_dimensions()
    size = 0
    for count, row in enumerate(sheet.iter_rows(values_only=True)):
        size += len(row) + sum(len(cell) for cell in row if isinstance(cell, str))
        check_size(size, source)
        if count > limits.DATA_LINES:
            raise InputError(f"{source} is over the limit of {limits.DATA_LINES} rows; thin it out")
        yield row


def _has_number(row: tuple[Any, ...]) -> bool:
    return any(isinstance(cell, int | float) for cell in row)


def _text(cell: Any) -> str:
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
