"""Tables for a terminal. Text wraps and wide tables are split, but a number is never cut."""

import re
import shutil
import sys

from rich.cells import cell_len, chop_cells

from kdvrun.data.text import printable
from kdvrun.report.tables.table import Table

_GAP = 2
_NARROWEST_TEXT = 16
_LONGEST_WORD = 32  # a text column stays wide enough for words, such as alpha=1e+04, up to this


def width() -> int:
    """The terminal's width; 80 when the output is piped."""
    return max(40, shutil.get_terminal_size().columns) if sys.stdout.isatty() else 80


def paragraph(text: str, indent: str = "", room: int | None = None) -> str:
    """Wrapped at spaces only, so that paths and numbers stay whole."""
    return "\n".join(_fill(printable(text), room or width(), indent, whole=True))


def to_terminal(table: Table, room: int | None = None) -> str:
    room = room or width()
    rows = [[printable(column.title) for column in table.columns], *table.shown()]
    natural = [max(cell_len(row[i]) for row in rows) for i in range(len(table.columns))]
    least = [
        size if column.number else min(size, _narrowest([row[i] for row in rows], room))
        for i, (size, column) in enumerate(zip(natural, table.columns, strict=True))
    ]
    keys = [i for i, column in enumerate(table.columns) if column.key]
    while len(keys) > 1 and sum(least[i] + _GAP for i in keys) > room - 12:
        keys.pop()
    groups = [list(keys)]
    for i in (i for i in range(len(table.columns)) if i not in keys):
        crowded = sum(least[j] + _GAP for j in groups[-1]) + least[i] > room
        if crowded and len(groups[-1]) > len(keys):
            groups.append(list(keys))
        groups[-1].append(i)
    parts = [paragraph(table.title, room=room)]
    for group in groups:
        sizes = {i: natural[i] for i in group}
        while sum(sizes.values()) + _GAP * (len(group) - 1) > room:
            widest = max(group, key=lambda i: sizes[i] - least[i])
            if sizes[widest] == least[widest]:
                break
            sizes[widest] -= 1
        lines = [_lines(table, row, sizes) for row in rows]
        rule = "-" * (sum(sizes.values()) + _GAP * (len(group) - 1))
        parts.append("\n".join([lines[0], rule, *lines[1:]]))
    if table.notes:
        parts.append("\n".join(paragraph(note, "  ", room) for note in table.notes))
    return "\n\n".join(parts) + "\n"


def _narrowest(cells: list[str], room: int) -> int:
    words = (cell_len(word) + 1 for cell in cells for word in cell.split())
    fitting = (size for size in words if size <= min(_LONGEST_WORD, room // 2))
    return max([_NARROWEST_TEXT, *fitting])


def _fill(text: str, size: int, indent: str, whole: bool) -> list[str]:
    """Lines of at most `size` cells. With `whole`, an ASCII word may stick out instead."""
    lines, line = [], ""
    for gap, word in re.findall(r"( *)([^ ]+)", text):
        if line and cell_len(line + gap + word) > size:
            lines.append(line)
            line, gap = "", indent
        line += gap + word
        while cell_len(line) > size > len(indent) + 2 and not (whole and word.isascii()):
            lines.append(chop_cells(line, size)[0])
            line = indent + line[len(lines[-1]) :]
    return [*lines, line]


def _wrap(text: str, size: int) -> list[str]:
    return [text] if cell_len(text) <= size else _fill(text, size, " ", whole=False)


def _lines(table: Table, row: list[str], sizes: dict[int, int]) -> str:
    wrapped = {i: _wrap(row[i], size) for i, size in sizes.items()}
    lines = []
    for depth in range(max(map(len, wrapped.values()))):
        cells = []
        for i, pieces in wrapped.items():
            text = pieces[depth] if depth < len(pieces) else ""
            padding = " " * (sizes[i] - cell_len(text))
            cells.append(padding + text if table.columns[i].number else text + padding)
        lines.append((" " * _GAP).join(cells).rstrip())
    return "\n".join(lines)
