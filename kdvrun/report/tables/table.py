"""A table, and its text forms. Whatever a cell says stays plain text in each of them."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from kdvrun.data.text import printable

Cell: TypeAlias = str | float | None


@dataclass(frozen=True)
class Column:
    """A column's heading, and how its cells are shown."""

    title: str
    number: str | None = None
    """The format of its numbers; None for a column of text."""
    key: bool = False
    """Whether it tells rows apart, and so is repeated when a wide table is split."""
    follows: bool = False
    """Whether it belongs to the column before it, from which it is then never parted."""

    def show(self, cell: Cell) -> str:
        """The text of one cell."""
        if cell is None:
            return "-" if self.number else ""
        if isinstance(cell, str):
            return printable(cell)
        return format(cell + 0, self.number or "g")  # adding 0 turns −0.0 into 0.0


@dataclass(frozen=True)
class Table:
    """Rows of cells under a title, with notes below them."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = field(default_factory=list)

    def shown(self) -> list[list[str]]:
        """The text of each cell, row by row."""
        return [
            [column.show(cell) for column, cell in zip(self.columns, row, strict=True)]
            for row in self.rows
        ]


_MARKDOWN_MARKUP = re.compile(
    r"""
    [\\`*_\[\]|~$]      # markup wherever it stands
    | ^[#+-](?=[\s#-])  # the start of a heading, a list or a rule
    | (?<=[ ])\#(?=\#*$)  # the end of a heading
    | :(?=//)           # a link
    """,
    re.VERBOSE,
)


def markdown_text(text: str) -> str:
    """Markdown that shows just this text, on one line."""
    text = " ".join(printable(text).split())
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    text = _MARKDOWN_MARKUP.sub(r"\\\g<0>", text)
    return re.sub(r"^\d+(?=[.)] )", r"\g<0>\\", text)  # it would begin a list


def to_markdown(table: Table, level: int = 2) -> str:
    """The table as Markdown, under a heading of that level."""

    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(cells) + " |"

    lines = [
        f"{'#' * level} {markdown_text(table.title)}",
        "",
        line([markdown_text(column.title) for column in table.columns]),
        line(["---:" if column.number else ":---" for column in table.columns]),
        *(line([markdown_text(cell) for cell in row]) for row in table.shown()),
    ]
    for note in table.notes:
        lines += ["", markdown_text(note)]
    return "\n".join(lines) + "\n"


# Each letter, followed by its name in LaTeX.
_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta κkappa λlambda μmu νnu ξxi πpi ρrho "
    "σsigma τtau φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΣSigma ΦPhi ΨPsi ΩOmega"
)
_LATEX = {
    **{word[0]: f"$\\{word[1:]}$" for word in _GREEK.split()},
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}"},  # after \\ they would be read as its arguments
    **{"≥": r"$\ge$", "≈": r"$\approx$", "³": "$^3$", "∞": r"$\infty$", "−": "$-$"},
    **{"±": r"$\pm$", "≤": r"$\le$", "²": "$^2$", "∫": r"$\int$", "–": "--", "×": r"$\times$"},
}


def latex_text(text: str) -> str:
    """LaTeX that shows just this text, on one line."""
    text = " ".join(printable(text).split())
    text = re.sub(r"-(?=-)|[!?](?=`)", "\\g<0>\0", text)  # \0 marks where {} must part a ligature
    return "".join(_LATEX.get(character, character) for character in text).replace("\0", "{}")


def to_latex(table: Table) -> str:
    """The table as a LaTeX float that needs no package."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(latex_text, cells)) + r" \\"

    alignment = "".join("r" if column.number else "l" for column in table.columns)
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{latex_text(table.title)}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        line([column.title for column in table.columns]),
        r"\hline",
        *map(line, table.shown()),
        r"\hline",
        r"\end{tabular}",
        *(rf"\par\smallskip\raggedright {latex_text(note)}" for note in table.notes),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def to_csv(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """The rows as CSV. Text that a spreadsheet would take for a formula gets an apostrophe."""

    def safe(cell: object) -> object:
        # Where the list separator is a semicolon, a spreadsheet begins a cell after each one.
        formula = r"^(?=\s*[-=+@])|(?<=;)(?=[-+@]|\s*=)"
        return re.sub(formula, "'", printable(cell)) if isinstance(cell, str) else cell

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in [header, *rows]:
        writer.writerow(map(safe, row))
    return text.getvalue()
