"""The paper's tables, at full size."""

import csv
import io
import json
import re
from pathlib import Path

import plain_schemes
import pytest
from support import ROOT, cli, rms, zk_reference

import kdvrun
from kdvrun.paper.printed import TABLES

COMMITTED = ROOT / "results" / "paper"
PRINTED_CELLS = {1: 8, 2: 12, 3: 10, 4: 44, 5: 14}


def _rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_reproduce_gives_the_independent_values_and_the_committed_files():
    ended = cli("reproduce", "--check", "--json", "--workers", 1)
    assert ended.returncode == 0, ended.stderr
    records = json.loads(ended.stdout)
    for number, count in PRINTED_CELLS.items():
        assert sum(r["table"] == number and r["paper"] is not None for r in records) == count
    for record in records:
        if record["independent"] is not None:
            assert record["value"] == pytest.approx(record["independent"], rel=0.01), record
        if record["verdict"] == "differs":  # no row is excused that would pass as agreeing
            assert record["value"] != pytest.approx(record["paper"], rel=0.05), record
        if record["verdict"] == "round-off":
            assert record["value"] < 2e-12

    written = Path("results/paper")
    assert {path.name for path in written.glob("[!.]*")} == {
        p.name for p in COMMITTED.glob("[!.]*")
    }
    for number in TABLES:
        ours, theirs = (
            _rows((f / f"table{number}.csv").read_text("utf-8")) for f in (written, COMMITTED)
        )
        for new, old in zip(ours, theirs, strict=True):
            assert float(new.pop("value")) == pytest.approx(float(old.pop("value")), 2e-4, 1e-11)
            assert new == old
    page = (written / "README.md").read_text("utf-8")
    assert set(re.findall(r"## (\w+ \d)", page)) == {
        *(f"Table {n}" for n in TABLES),
        *(f"Figure {n}" for n in (1, 2, 3)),
    }

    [file] = Path("results/zk/support").glob("*.h5")
    reference, (x, u) = kdvrun.load_result(file), zk_reference()
    assert (reference.points, reference.steps) == (2048, 3666930)
    assert rms(reference.evaluate(x) - u) == pytest.approx(9.38e-4, rel=0.01)


def _independent(number, config, label, column=0, where=""):
    [part] = [part for part in TABLES[number] if part.config == config]
    [row] = [row for row in part.rows if (row.label, row.where) == (label, where)]
    return pytest.approx(row.cells[column].independent, rel=1e-3)


@pytest.mark.parametrize(
    "problem, curvature, slope", [("cnoidal", 1e6, 5e6), ("soliton", 1e4, 1e4)]
)
def test_the_expected_momentum_changes_are_those_of_plain_numpy(problem, curvature, slope):
    for label, arguments in {
        "projection": ("projection",),
        "projection cons": ("projection", True),
        "adaptive curvature": ("curvature", False, curvature),
        "adaptive slope": ("slope", False, slope),
    }.items():
        expected = _independent(4, problem, label, 1)
        assert plain_schemes.momentum_change(problem, *arguments) == expected


def test_the_expected_ramp_and_boost_values_are_those_of_plain_numpy():
    assert plain_schemes.ramp_rmse(False) == _independent(2, "algebraic", "standard", 1)
    assert plain_schemes.ramp_rmse(True) == _independent(2, "algebraic", "standard cons", 1)
    for cells in (-1, 5, 10):
        expected = _independent(5, "galilean_boost", "standard cons", 0, f"c/Δx = {cells}")
        assert plain_schemes.boost_difference(cells) == expected


@pytest.mark.parametrize(
    "number, change",
    [(2, "time.step=2e-3"), (3, "schemes.stepping=five-point"), (4, "domain.points=44")],
)
def test_check_fails_when_a_value_strays(number, change):
    changes = ["--set", change] + ["--set", "schemes.conservative=false"] * (number == 3)
    shown = cli("table", number, *changes, "--workers", 1)
    assert shown.returncode == 0 and "OUTSIDE" in shown.stdout
    checked = cli("table", number, *changes, "--check")
    assert checked.returncode == 1 and f"check failed: Table {number}, standard" in checked.stderr


def test_a_failed_run_leaves_its_cell_empty():
    ended = cli(
        "table", 4, "--set", "time.end=3", "--set", "schemes=[{name: lagrangian}]", "--json"
    )
    assert ended.returncode == 1
    soliton = [record for record in json.loads(ended.stdout) if "soliton" in record["quantity"]]
    assert {record["value"] for record in soliton} == {None}


def test_formats():
    text, markdown, latex, table = (
        cli("table", 4, "--format", form).stdout for form in ("text", "md", "latex", "csv")
    )
    assert max(map(len, text.splitlines())) <= 80
    assert re.search(r"^standard +3.98e-03 +3.98e-03 .* agrees$", text, re.M)
    assert "| standard | 3.98e-03 | 3.98e-03 |" in markdown
    assert "standard & 3.98e-03 & 3.98e-03 &" in latex and latex.isascii()
    first = _rows(table)[0]
    assert (first["scheme"], first["quantity"], first["paper"]) == (
        "standard",
        "cnoidal_rmse",
        "0.00398",
    )
