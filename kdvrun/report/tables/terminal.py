"""Tables for a terminal. Text wraps and wide tables are split, but a number is never cut."""

import re
import shutil
import sys
from collections.abc import Collection
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from kdvrun.data.text import printable
from kdvrun.report.tables.table import Table

_GAP = 2  # spaces between columns
_PIPED_WIDTH = 80
_NARROWEST_TERMINAL = 40
_NARROWEST_TEXT = 16
_LONGEST_WORD = 32  # a text column stays wide enough for words, such as alpha=1e+04, up to this
_ROOM_FOR_A_NUMBER = 12  # the repeated columns of a split table leave at least this


def width() -> int:
    """The width of the terminal, or a usual one when the output is piped."""
    if not sys.stdout.isatty():
        return _PIPED_WIDTH
    return max(_NARROWEST_TERMINAL, shutil.get_terminal_size().columns)


def paragraph(text: str, indent: str = "", room: int | None = None) -> str:
    """The text wrapped at spaces only, so that paths and numbers stay whole."""
    return "\n".join(_fill(printable(text), room or width(), indent, keep_words=True))


def to_terminal(table: Table, room: int | None = None) -> str:
    """The table as lines of at most that width, in several parts if its columns need more."""
    room = room or width()
    rows = [[printable(column.title) for column in table.columns], *table.shown()]
    natural, least = [], []  # the width of each column, unwrapped and wrapped as far as may be
    for index, column in enumerate(table.columns):
        cells = [row[index] for row in rows]
        size = max(map(cell_len, cells))
        natural.append(size)
        least.append(size if column.number else min(size, _narrowest(cells, room)))
    parts = [paragraph(table.title, room=room)]
    for group in _split_columns(table, least, room):
        sizes = _squeeze({index: natural[index] for index in group}, least, room)
        headings, *body = (_format_row(table, row, sizes) for row in rows)
        parts.append("\n".join([headings, "-" * _total_width(sizes.values()), *body]))
    if table.notes:
        parts.append("\n".join(paragraph(note, "  ", room) for note in table.notes))
    return "\n\n".join(parts) + "\n"


def _total_width(sizes: Collection[int]) -> int:
    return sum(sizes) + _GAP * (len(sizes) - 1)


def _narrowest(cells: list[str], room: int) -> int:
    """The least width of a column of text that breaks none of its words of a usual length."""
    narrowest = _NARROWEST_TEXT
    for word in " ".join(cells).split():
        size = cell_len(word) + 1  # a wrapped line is indented
        if size <= min(_LONGEST_WORD, room // 2):
            narrowest = max(narrowest, size)
    return narrowest


def _split_columns(table: Table, least: list[int], room: int) -> list[list[int]]:
    """The indices of the columns in groups that fit. Each group begins with the key columns."""

    def width_of(group: list[int]) -> int:
        return _total_width([least[index] for index in group])

    keys = [index for index, column in enumerate(table.columns) if column.key]
    while len(keys) > 1 and width_of(keys) + _GAP + _ROOM_FOR_A_NUMBER > room:
        keys.pop()
    bundles: list[list[int]] = []  # of columns that stay together
    for index, column in enumerate(table.columns):
        if column.follows:
            bundles[-1].append(index)
        elif index not in keys:
            bundles.append([index])
    groups = [list(keys)]
    for bundle in bundles:
        if groups[-1] != keys and width_of(groups[-1] + bundle) > room:
            groups.append(list(keys))
        groups[-1] += bundle
    return groups


def _squeeze(natural: dict[int, int], least: list[int], room: int) -> dict[int, int]:
    """Widths by column that fit the room if they can. The column with most to spare gives way."""
    sizes = dict(natural)
    while _total_width(sizes.values()) > room:
        loosest = max(sizes, key=lambda index: sizes[index] - least[index])
        if sizes[loosest] == least[loosest]:
            break
        sizes[loosest] -= 1
    return sizes


def _fill(text: str, size: int, indent: str, keep_words: bool) -> list[str]:
    """Lines of at most `size` cells. With `keep_words`, an ASCII word may stick out instead."""
    lines = []
    line = ""
    for gap, word in re.findall(r"( *)([^ ]+)", text):
        if line and cell_len(line + gap + word) > size:
            lines.append(line)
            line, gap = "", indent
        line += gap + word
        if (keep_words and word.isascii()) or size <= len(indent) + 2:
            continue  # in the latter case, a wide character might never fit after the indent
        while cell_len(line) > size:
            head = chop_cells(line, size)[0]
            lines.append(head)
            line = indent + line.removeprefix(head)
    return [*lines, line]


def _wrap_cell(text: str, size: int) -> list[str]:
    return [text] if cell_len(text) <= size else _fill(text, size, " ", keep_words=False)


def _format_row(table: Table, row: list[str], sizes: dict[int, int]) -> str:
    """One row, on as many lines as its cells need, in the columns that `sizes` holds."""
    wrapped = [_wrap_cell(row[index], size) for index, size in sizes.items()]
    lines = []
    for pieces in zip_longest(*wrapped, fillvalue=""):
        cells = []
        for text, (index, size) in zip(pieces, sizes.items(), strict=True):
            padding = " " * (size - cell_len(text))
            cells.append(padding + text if table.columns[index].number else text + padding)
        lines.append((" " * _GAP).join(cells).rstrip())
    return "\n".join(lines)
