"""Labels stay plain text in every form of a table, and no number is cut."""

import csv
import io
import re
import unicodedata
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from support import ZK, cli, on_grid, write_config

from kdvrun.report.tables.table import Column, Table, latex_text, to_csv, to_latex, to_markdown
from kdvrun.report.tables.terminal import to_terminal

LABELS = [
    *("[bold]a[/bold] [/]", "a|b \\| c", "*a* _b_ `c` ~~d~~", "![a](b) <b>&amp;</b>", "# a #"),
    *("- a", "1. a", "---", "> a", "$x^2$ 5% {a}", "\\input{a}", "=1+1", "../../a", "a\\"),
]


def labelled(label):
    return Table(label, [Column(label), Column("n", ".1f")], [[label, -1.5]], [label])


def cells(text):
    """The width on a terminal."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


@pytest.mark.parametrize("label", LABELS)
def test_markdown_renders_the_label_itself(label):
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(to_markdown(labelled(label)))
    shown = [[(c.type, c.content) for c in t.children] for t in tokens if t.type == "inline"]
    assert shown == [[("text", text)] for text in (label, label, "n", label, "-1.5", label)]


@pytest.mark.parametrize("label", LABELS)
def test_the_terminal_shows_the_label_itself(label):
    assert to_terminal(labelled(label), 80).count(label) >= 4


@pytest.mark.parametrize("label", LABELS)
def test_latex_has_no_live_character(label):
    escapes = r"\\[&%$#_{}]|\\text[a-z]+\{\}|\{[][*]?\}"
    assert not re.search(r"[][\\&%$#_{}^~*<>|]|--", re.sub(escapes, " ", latex_text(label)))
    assert to_latex(labelled(label)).count(latex_text(label)) >= 4


def test_latex_sets_greek():
    assert latex_text("δ = 5%") == r"$\delta$ = 5\%"


@pytest.mark.parametrize(
    "label", ["=1+1", "+a", "-a", "@a", " =a", "\t=a", "a;=b", 'a",=b', "a\r=b"]
)
@pytest.mark.parametrize("separator", ",;")
def test_no_spreadsheet_cell_is_a_formula(label, separator):
    rows = list(csv.reader(io.StringIO(to_csv(["a", "n"], [[label, 2.5]])), delimiter=separator))
    assert len(rows) == 2 and not any(cell.lstrip()[:1] in tuple("=+-@") for cell in rows[1])


def test_csv_keeps_numbers_and_ordinary_text():
    assert to_csv(["a", "b"], [["x, y - z", -1.5]]) == 'a,b\n"x, y - z",-1.5\n'


@pytest.mark.parametrize("form", [to_terminal, to_markdown, to_latex])
def test_control_codes_are_dropped(form):
    assert not re.search("[\x1b\x07\r\u202e]", form(labelled("a\x1b[2J\x07\r\u202eb")))


@given(
    labels=st.lists(st.text("ab 波形é", min_size=1, max_size=120), min_size=1, max_size=3),
    numbers=st.lists(st.floats(-1e200, 1e200), min_size=1, max_size=14),
)
def test_any_table_fits_with_its_numbers_whole(labels, numbers):
    columns = [Column("Scheme", key=True), *(Column("error", ".6e") for _ in numbers)]
    table = Table(labels[0] + "波", columns, [[label, *numbers] for label in labels])
    text = to_terminal(table, 80)
    assert max(map(cells, text.splitlines())) <= 80
    printed = sorted(re.findall(r"\S+e[-+]\d+", text))
    assert printed == sorted(f"{number + 0:.6e}" for number in numbers * len(labels))


def test_a_number_in_a_label_is_not_cut():
    columns = [Column("Scheme", key=True), *[Column("error", ".6e")] * 6]
    table = Table("t", columns, [["adaptive smoothing=0.000123456789", *[1.0] * 6]])
    assert "smoothing=0.000123456789" in to_terminal(table, 80)


def test_wide_characters_line_up():
    table = Table("t", [Column("a"), Column("n", "d")], [["波形", 1], ["e\u0301", 2], ["abc", 3]])
    assert len(set(map(cells, to_terminal(table, 80).splitlines()[2:]))) == 1


def test_labels_from_a_config_to_the_files():
    labels = ["../../[red]up[/]", "=cmd|x", "波"]
    schemes = [{"name": "spectral", "label": label} for label in labels]
    config = on_grid(ZK, 32, 1e-3, schemes=schemes) | {"time": {"end": 0.01, "step": 1e-3}}
    done = cli("run", write_config(config), "--out", "a/b/c", "--workers", 1)
    assert done.returncode == 0 and all(label in done.stdout for label in labels)
    files = list(Path().rglob("*.h5"))
    assert len(files) == 3 and all(re.fullmatch(r"a/b/c/[a-z0-9-]+\.h5", str(f)) for f in files)
    with open("a/b/c/summary.csv", encoding="utf-8-sig") as summary:
        assert [row["label"] for row in csv.DictReader(summary)] == [labels[0], "'=cmd|x", "波"]
