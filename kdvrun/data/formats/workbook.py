"""Reading Excel's .xlsx files, by turning one sheet into a text table."""

import io
import re
import zipfile
from contextlib import closing
from typing import Any

from kdvrun.data import limits
from kdvrun.data.formats.budget import Budget
from kdvrun.data.formats.request import Columns, Request
from kdvrun.data.formats.texttable import read_table
from kdvrun.errors import InputError
from kdvrun.notices import Notice

_LISTED_SHEETS = 6  # in the warning that there are others
_LISTS_OF_PARTS = {
    "xl/workbook.xml": re.compile(rb"""sheet [^<>]*:id=["']([^"']*)"""),
    "xl/_rels/workbook.xml.rels": re.compile(rb"""Target=["']([^"']*)"""),
}


def read_workbook(content: bytes, request: Request, budget: Budget) -> Columns:
    """Read u and its axis from the sheet that the config names, or the first with numbers."""
    from openpyxl import load_workbook

    from kdvrun.data.formats.sheet import Sheet

    budget.check(_count_elements(content), limits.ELEMENTS)
    with closing(load_workbook(io.BytesIO(content), read_only=True, keep_links=False)) as book:
        sheets = {sheet.title: Sheet(sheet, budget) for sheet in book.worksheets}
        title, *others = _candidate_titles(sheets, request)
        text = sheets[title].as_text(has_times=request.axis == "t")
    columns = read_table(text, request, delimiter="\t", line_noun="row")
    if not others:
        return columns
    listed = ", ".join(map(repr, others[:_LISTED_SHEETS]))
    notice = Notice(
        "several-sheets",
        f"in {request.source}, the sheet {title!r} is read, and not {listed}",
        f"pick one with {request.block}.sheet",
    )
    return columns._replace(notices=(notice, *columns.notices))


def _count_elements(content: bytes) -> int:
    """The XML elements in all the parts of a workbook, which the time to read it goes by."""
    count = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.infolist():
            with archive.open(member) as stream:
                part = stream.read(member.file_size)
            if b"<!ENTITY" in part and member.filename.endswith(".xml"):
                raise ValueError("the format forbids entities, which could hide more elements")
            if member.filename in _LISTS_OF_PARTS:
                listed = _LISTS_OF_PARTS[member.filename].findall(part)
                if len(set(listed)) < len(listed):
                    raise ValueError("a part is listed twice, and would be read twice")
            count += part.count(b"<") - part.count(b"</")
    return count


def _candidate_titles(sheets: dict[str, Any], request: Request) -> list[str]:
    """The titles of the sheets that could be meant. There is at least one, or it is refused."""
    wanted = request.options.sheet
    if wanted is None:
        titles = [title for title, sheet in sheets.items() if sheet.has_numbers()]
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
