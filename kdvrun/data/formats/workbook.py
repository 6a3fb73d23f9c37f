"""Reading Excel's .xlsx files, by turning one sheet into a text table."""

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

_LISTED_SHEETS = 6  # in the warning that there are others


def read_workbook(content: bytes, request: Request) -> Columns:
    """Read u and its axis from the sheet that the config names, or the first with numbers."""
    from openpyxl import load_workbook

    source = request.source
    with closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book:
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        title, *others = _candidate_titles(sheets, request)
        lines = ["\t".join(map(_cell_text, row)) for row in _rows(sheets[title], source)]
    columns = read_table("\n".join(lines), request, delimiter="\t", line_noun="row")
    if not others:
        return columns
    listed = ", ".join(map(repr, others[:_LISTED_SHEETS]))
    notice = Notice(
        "several-sheets",
        f"in {source}, the sheet {title!r} is read, and not {listed}",
        f"pick one with {request.block}.sheet",
    )
    return columns._replace(notices=(notice, *columns.notices))


def _candidate_titles(sheets: dict[str, Any], request: Request) -> list[str]:
    """The titles of the sheets that could be meant. There is at least one, or it is refused."""
    wanted = request.options.sheet
    if wanted is None:
        titles = [title for title in sheets if _has_numbers(sheets[title], request.source)]
        if not titles:
            titles = list(sheets)[:1]
    else:
        titles = [title for title in sheets if title.casefold() == wanted.casefold()]
        if not titles:
            titles = [title for number, title in enumerate(sheets, 1) if str(number) == wanted]
    if not titles:
        raise InputError(
            f"{request.source} has no sheet {wanted!r:.80}; set {request.block}.sheet to one of "
            + ", ".join(map(repr, sheets))
        )
    return titles


def _rows(sheet: Any, source: str) -> Iterator[tuple[Any, ...]]:
    """The values in each row of a sheet, up to the limits on a data file.

    Even a small file can pass them, by placing a cell very far away or by repeating a long text.
    """
    sheet.reset_dimensions()  # the size that a sheet declares may be wrong
    size = 0
    for count, row in enumerate(sheet.iter_rows(values_only=True)):
        size += len(row) + sum(len(cell) for cell in row if isinstance(cell, str))
        check_size(size, source)
        if count > limits.DATA_LINES:
            raise InputError(f"{source} is over the limit of {limits.DATA_LINES} rows; thin it out")
        yield row


def _has_numbers(sheet: Any, source: str) -> bool:
    return any(isinstance(cell, int | float) for row in _rows(sheet, source) for cell in row)


def _cell_text(cell: Any) -> str:
    """A cell's value as text, with no tab, line end or double quote to upset the table."""
    if cell is None:
        return ""
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    return " ".join(str(cell).replace('"', "'").split())
