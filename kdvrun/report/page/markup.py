"""Text, lists, tables and images as HTML. Each is cut or shrunk, so that the page stays small."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape

from kdvrun.report.tables.table import Table

MOST_ITEMS = 40
"""The most items of a list, or notes of a table, that are shown."""
# In characters:
_LONGEST_TEXT = 20_000
_LONGEST_REMARK = 1000
LONGEST_CELL = 200

_PICTURE_BYTES = 320_000
_TABLE_BYTES = 250_000
_ALL_TABLES_BYTES = 2 * _TABLE_BYTES


def escaped(text: str, most: int = _LONGEST_TEXT) -> str:
    """HTML that shows just this text, cut after so many characters."""
    return escape(text if len(text) <= most else text[:most] + "…")


def note(text: str, most: int = _LONGEST_TEXT) -> str:
    """A paragraph in small print."""
    return f'<p class="note">{escaped(text, most)}</p>'


def remark_list(lines: Sequence[str], css_class: str) -> str:
    """A list of failures or warnings; empty if there are none."""
    if not lines:
        return ""
    shown = list(lines[:MOST_ITEMS])
    if len(lines) > MOST_ITEMS:
        shown.append(f"{len(lines) - MOST_ITEMS} more are in summary.csv")
    items = "".join(f"<li>{escaped(line, _LONGEST_REMARK)}</li>\n" for line in shown)
    return f'<ul class="{css_class}">{items}</ul>'


def _size(html: str) -> int:
    return len(html.encode(errors="replace"))


def tables_html(tables: Sequence[Table]) -> str:
    """As many of the tables as there is room for, and a note on the rest."""
    html = ""
    for shown, table in enumerate(tables):
        if _size(html) > _ALL_TABLES_BYTES:
            return html + note(f"{len(tables) - shown} more tables are in the folder.")
        html += _table_html(table)
    return html


def _table_html(table: Table) -> str:
    rows = []
    size = 0
    for cells in table.shown():
        rows.append(_row_html(table, cells, "td"))
        size += _size(rows[-1])
        if size > _TABLE_BYTES:
            break
    notes = list(table.notes[:MOST_ITEMS])
    if len(rows) < len(table.rows):
        notes.append(
            f"The first {len(rows)} of {len(table.rows)} rows; "
            "the experiment's folder has them all."
        )
    head = _row_html(table, (column.title for column in table.columns), "th")
    body = "\n".join(rows)
    footnotes = "".join(note(text, _LONGEST_REMARK) + "\n" for text in notes)
    return (
        f'<h3>{escaped(table.title)}</h3>\n<div class="table" tabindex="0"><table>'
        f"<thead>{head}</thead>\n<tbody>{body}</tbody></table></div>\n{footnotes}"
    )


def _row_html(table: Table, cells: Iterable[str], tag: str) -> str:
    """One row. HTML lets the end tags of rows and cells be left out."""
    html = "<tr>"
    for cell, column in zip(cells, table.columns, strict=True):
        attributes = ' class="n"' if column.number else ""
        html += f"<{tag}{attributes}>{escaped(cell, LONGEST_CELL)}"
    return html


def figure_html(png: bytes, caption: str) -> str:
    """A captioned picture that lies within the page."""
    source = "data:image/png;base64," + base64.b64encode(shrunk(png)).decode()
    caption = escaped(caption)
    return (
        f"<figure><figcaption>{caption}.</figcaption>"
        f'<img alt="{caption}" src="{source}"></figure>\n'
    )


def shrunk(png: bytes) -> bytes:
    """A PNG that is small enough: as it is, or else in 256 colours, or else with fewer pixels."""
    from PIL import Image

    image = Image.open(io.BytesIO(png)).convert("RGB")
    while len(png) > _PICTURE_BYTES:
        stream = io.BytesIO()
        few_colours = image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        few_colours.save(stream, "PNG")
        png = stream.getvalue()
        image = image.resize((image.width * 4 // 5, image.height * 4 // 5))
    return png
