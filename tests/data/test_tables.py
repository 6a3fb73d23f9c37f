"""Text tables as people save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kdvrun import InputError
from kdvrun.config.initial_file import InitialOptions
from kdvrun.data.formats.request import Request
from kdvrun.data.formats.texttable import read_table
from kdvrun.data.samples import check_samples
from kdvrun.data.text import decode

X = [0.0, 0.25, 0.5, 0.75, 1.0, 1.25]
U = [0.001, -0.5, 2.0, 1.125, -0.0625, 0.03]


def rows(form="{x},{u}"):
    """The lines of X and U in a format, where {i} is the row's number."""
    pairs = enumerate(zip(X, U, strict=True))
    return "".join(form.format(x=x, u=u, i=i) + "\n" for i, (x, u) in pairs)


def read(content, decimal=None, **wanted):
    """The checked x and u of a table, as lists."""
    text = decode(content if isinstance(content, bytes) else content.encode(), "t")
    x, u, place, *_ = read_table(text, Request(InitialOptions(file="t", decimal=decimal, **wanted)))
    data = check_samples(u, x, "t", place, {})
    nodes = None if x is None else data.x.tolist()
    return nodes, data.u.tolist()


CLEAN = "x,u\n" + rows()
FORMS = {
    "clean": CLEAN,
    "no header": rows(),
    "no last newline": CLEAN.strip(),
    "bom without a header": rows().encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": ("Höhe über Null\nx (µm);u (µm)\n" + rows("{x};{u}")).encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "dos end": CLEAN + "\x1a",
    "spaces": "  x      u\n" + rows("{x:8.3f} {u:9.4f}  "),
    "comma and space": "x, u\n" + rows("{x}, {u}"),
    "comma and tab": rows("{x},\t{u}"),
    "runs of tabs": rows("{x}\t{u}").replace("\t", "\t\t", 2),
    "tabs and spaces": rows("{x}\t{u}").replace("\t", " ", 2),
    "excel's hint": "sep=;\nx;u\n" + rows("{x};{u}"),
    "decimal commas": "x;u\n" + rows("{x};{u}").replace(".", ","),
    "decimal commas and tabs": rows("{x:g}\t{u:g}").replace(".", ","),
    "decimal commas and spaces": rows("{x:g} {u:g}").replace(".", ","),
    "quoted decimal commas": rows('"{x}";"{u}"').replace(".", ",").replace(";", ","),
    "fortran": "   6\n" + rows("{x:14.5E}{u:14.5E}").replace("E", "D"),
    "fortran with commas": rows("{x:.5E};{u:.5E}").replace("E", "d").replace(".", ","),
    "typeset minus": CLEAN.replace("-", "−"),
    "full-width": CLEAN.replace("0", "０", 2),
    "title": "Tank run 3, 12 May 2024\n\n" + CLEAN,
    "title without a header": "Run 3\n" + rows("{x} {u}"),
    "title with a date": "2024-05-12 tank test\n" + rows("{x} {u}"),
    "title that says x": "Profile of u against x at t = 0.5\n" + rows("{x} {u}"),
    "settings above": "depth,0.1\ngauges,6\n" + CLEAN,
    "comments": "# 1,2\n% 3,4\nx,u\n" + rows("{x},{u} # ok") + "# end\n",
    "units row": "u,x\nm,m\n" + rows("{u},{x}"),
    "empty rows": "\n,\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": ",x,u,\n" + rows(",{x},{u},"),
    "swapped": "U,X\n" + rows("{u},{x}"),
    "swapped with units": "u (m)  x (m)\n" + rows("{u} {x}"),
    "swapped in a comment": "# u x\n" + rows("{u} {x}"),
    "swapped, other marks": "# u, x\n" + rows("{u} {x}"),
    "other names": "Ort,Pegel\n" + rows(),
    "pandas": ",x,u\n" + rows("{i},{x},{u}"),
    "pandas, unnamed": ",0,1\n" + rows("{i},{x},{u}"),
    "pandas, unnamed, tabs": "\t0\t1\n" + rows("{i}\t{x}\t{u}"),
    "pandas, unnamed, no index": "0,1\n" + rows(),
    "pandas, x as the index": ",u\n" + rows(),
    "pandas, unnamed, x as the index": ",0\n" + rows(),
    "r": '"x" "u"\n' + rows('"{i}" {x} {u}'),
    "text columns": "name,x,note,u\n" + rows('G{i},{x},"a, b",{u}'),
    "a remark": CLEAN.replace("2.0", "2.0,crest"),
    "a gap elsewhere": "x\tv\tu\n" + rows("{x}\t{i}\t{u}").replace("\t3\t", "\t\t"),
    "markdown": "| x | u |\n|---|---|\n" + rows("| {x} | {u} |"),
    "descending": "".join(reversed(rows().splitlines(True))),
    "sideways": " ".join(map(str, X)) + "\n" + " ".join(map(str, U)),
    "sideways with names": ",".join(map(str, ["u", *U])) + "\n" + ",".join(map(str, ["x", *X])),
}


@pytest.mark.parametrize("name", FORMS)
def test_forms_of_two_columns(name):
    assert read(FORMS[name]) == (X, U)


@pytest.mark.parametrize(
    "text",
    [
        rows("{u}"),
        "u\n" + rows("{u}"),
        "Gauge 3\n" + rows("{u}"),
        rows("{u:g}").replace(".", ","),
        "U\n" + rows("{u}").replace(".", ","),
        ",u\n" + rows("{i},{u}"),
        ",0\n" + rows("{i},{u}"),
        ";0\n" + rows("{i};{u}").replace(".", ","),
        "\nu\n\n" + rows("{u}") + "\n\n",
        rows("{u}\n"),
        rows("{u}").replace("2.0", "# the crest\n2.0"),
        ", ".join(map(str, U)),
    ],
)
def test_forms_of_u_alone(text):
    assert read(text) == (None, U)


def test_columns_by_name_and_by_number():
    text = "t,Pos [m],Gauge A,Gauge B\n" + rows("7,{x},{i},{u}")
    assert read(text, x="pos", u="gauge b") == read(text, x="2", u="4") == (X, U)
    assert read(text, x="none", u="Gauge B") == (None, U)
    with pytest.raises(InputError, match="Did you mean 'Gauge A'"):
        read(text, x="pos", u="GaugeA")
    with pytest.raises(InputError, match="say which hold x and u"):
        read(text)
    with pytest.raises(InputError, match="from 1 to 4"):
        read(text, x="0", u="1")
    with pytest.raises(InputError, match="2 columns named"):
        read("x,u,u\n" + rows("{x},{u},{u}"))


@pytest.mark.parametrize("line", [2, 4, 7])
@pytest.mark.parametrize(
    "row",
    ["{x},", ",{u}", "{x}", "{x},NaN", "{x},n/a", "inf,1", "{x},1.2.3", "ca. {x},1", "{x},1,5"],
)
def test_a_bad_row_names_its_line(line, row):
    lines = CLEAN.splitlines()
    lines[line - 1] = row.format(x=X[line - 2], u=U[line - 2])
    with pytest.raises(InputError, match=f"^t, line {line}: "):
        read("\n".join(lines))
    with pytest.raises(InputError, match=f"^t, line {line - 1}: "):
        read("\n".join(lines[1:]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("0.75", "0.5"), r"line 5: x = 0.5 is repeated \(first at t, line 4\)"),
        (CLEAN.replace("0.75", "0.4"), "line 5: x = 0.4 is out of order"),
        (CLEAN + rows(), "line 8: x = 0 is repeated"),
        ("x;u\n" + rows("{x};{u}").replace("1.125", "1,12"), "line 5: .* decimal mark"),
        ("x,u\n" + rows().replace(".", ","), "line 2: "),
        ("n,x,u\n" + rows("a,{x},{u}") + "Total,9,9", "line 8: this is a summary"),
        ("u\n#DIV/0!\n" + rows("{u}"), "line 2: u is '#DIV/0!'"),
        ('u\n""\n' + rows("{u}"), "line 2: u is missing"),
        ("u\nabout 0.5\n" + rows("{u}"), "line 2: "),
        ("u\n" + rows("{u}").replace("2.0", ""), "line 4: u is missing"),
        (rows("{u},").replace("2.0", ""), "line 3: u is missing"),
        (rows("{u}\n").replace("2.0", " "), "line 5: u is missing"),
        (",0\n" + rows("{i},{u}").replace("2,2.0", "2,"), "line 4: u is missing"),
        (",0\n" + rows("{i},{u}").replace("2,2.0\n", ""), "line 4: .* jumps from 1 to 3"),
        ("x,u\n", "no rows of numbers"),
        ("", "no rows of numbers"),
        ("0,1.5\n1,2.5\n", "at least 4"),
        (b"\x89PNG\0\0\0\x0dIHDR" * 9, "not a text file"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_real_ambiguity_is_left_to_the_user():
    text = "0,5\n1,25\n2,5\n3,75\n"
    with pytest.raises(InputError, match="line 1: 0,5 may be two numbers"):
        read(text)
    assert read(text, "comma") == (None, [0.5, 1.25, 2.5, 3.75])
    assert read(text, "point") == read("x,u\n" + text) == ([0, 1, 2, 3], [5, 25, 5, 75])
    text = "1;998\n2;999\n3;1,000\n4;1,001\n"
    with pytest.raises(InputError, match="line 3: the comma in 1,000"):
        read(text)
    assert read(text, "point")[1] == [998, 999, 1000, 1001]
    assert read("1;999,5\n2;1.000,5\n3;0,5\n4;2")[1] == [999.5, 1000.5, 0.5, 2]


def test_fortran_drops_the_letter_from_long_exponents():
    assert read("0.25-101\n0.5E-99\n1.0\n0.5-100")[1] == [0.25e-101, 0.5e-99, 1, 0.5e-100]


@pytest.mark.slow
@settings(max_examples=30)
@given(
    u=st.lists(st.floats(-1e9, 1e9), min_size=4, max_size=12),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    form=st.sampled_from(["{!r}", "{:.17e}", "{:+.17E}", '"{!r}"']),
    above=st.sampled_from(["", "x{}u\n", "# note\n\nX (m){}U (m)\n", "A title\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_saved_table_reads_back(u, marks, form, above, newline, encoding):
    x = (np.arange(len(u)) / 4 - 1).tolist()
    lines = [
        marks[0].join(form.format(value).replace(".", marks[1]) for value in pair)
        for pair in zip(x, u, strict=True)
    ]
    text = above.format(marks[0]) + "\n".join(lines)
    assert read(text.replace("\n", newline).encode(encoding)) == (x, u)


@given(st.text('0123456789.,;|\t\n\n\n -ed"#xu', max_size=80).map(str.encode) | st.binary())
def test_anything_else_is_read_or_refused(content):
    try:
        x, u = read(content)
    except InputError as error:
        assert str(error).startswith(("t, ", "t has ", "t is ", "in t, "))  # it names the file
    else:
        assert np.isfinite(u).all() and (x is None or (np.diff(x) > 0).all())
