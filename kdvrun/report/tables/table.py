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
    title: str
    number: str | None = None
    """The format of its numbers; None for a column of text."""
    key: bool = False
    """It tells rows apart, so it is repeated when a wide table is split."""

    def show(self, cell: Cell) -> str:
        if cell is None:
            return "-" if self.number else ""
        return printable(cell) if isinstance(cell, str) else format(cell + 0, self.number or "g")


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = field(default_factory=list)

    def shown(self) -> list[list[str]]:
        return [
            [column.show(cell) for column, cell in zip(self.columns, row, strict=True)]
            for row in self.rows
        ]


def markdown_text(text: str) -> str:
    text = " ".join(printable(text).split())
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    text = re.sub(r"[\\`*_\[\]|~$]|^[#+-](?=[\s#-])|(?<= )#(?=#*$)|:(?=//)", r"\\\g<0>", text)
    return re.sub(r"^\d+(?=[.)] )", r"\g<0>\\", text)  # it would begin a list


def to_markdown(table: Table, level: int = 2) -> str:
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
    text = re.sub(r"-(?=-)|[!?](?=`)", "\\g<0>\0", " ".join(printable(text).split()))  # ligatures
    return "".join(_LATEX.get(character, character) for character in text).replace("\0", "{}")


def to_latex(table: Table) -> str:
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
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def safe(cell: object) -> object:
        # Where the list separator is a semicolon, a spreadsheet begins a cell after each one.
        formula = r"^(?=\s*[-=+@])|(?<=;)(?=[-+@]|\s*=)"
        return re.sub(formula, "'", printable(cell)) if isinstance(cell, str) else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(safe, row) for row in [header, *rows])
    return text.getvalue()
